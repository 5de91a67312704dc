"""The tables and plots of a forecast."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...messages import counted
from ...output.figure import Figure, Series
from ...output.table import PERCENT, TEXT, Cell, Heading, Table, serious, shown_alike
from .elasticities import Demand
from .forecaster import BASE, IntervalEstimate, ScenarioResult, Shares, interval_method
from .market.focus_tables import flat_top, focus_exhibits
from .market.tables import market_exhibits
from .run import ForecastResult
from .scenario import FAR_OUTSIDE

_POINTS = "+.1f"
_RUNS = (
    "In the short run habit holds; in the long run it is left out. A preference held before the choice is not habit, "
    "and one survey cannot always tell the two apart."
)
_SURPLUS = (
    "The surplus is the area under the model's demand curves, from no change to the scenario; 0 where cost does not "
    "count."
)
_FIELLER = " Its interval is Fieller's, unless the cost coefficient is random or differs by class."
_MAX_INTERVAL_ROWS = 48


def _points(band: IntervalEstimate) -> tuple[float, ...]:
    return tuple(100 * figure for figure in band)


def _share_cells(found: Shares, name: str) -> tuple[Cell, ...]:
    share, change = found.shares[name].estimate, found.changes[name]
    return share - change.estimate, share, *_points(change)


def _method(forecasts: ForecastResult) -> str:
    calibrated = " The constants are calibrated to the market shares." * bool(forecasts.shifts)
    how = "credible intervals from the posterior draws" if forecasts.is_credible else "intervals by the delta method"
    how = "each person at their own tastes; " * forecasts.is_conditional + how
    return f"Weighted means over {counted(forecasts.choices, 'choice')}; {how}.{calibrated}"


def surplus_words(forecasts: ForecastResult, result: ScenarioResult) -> str:
    if result.surplus is None:
        return ""
    estimate, low, high = shown_alike(*result.surplus)
    is_open = math.isinf(result.surplus.low) or math.isinf(result.surplus.high)
    interval = f" ({forecasts.level} interval {low} to {high})" * bool(low)
    interval = ", but the data put no bounds on it" if is_open else interval
    return f"Consumer surplus changes by {estimate} {forecasts.money_unit} for each choice{interval}."


def _base_exhibits(forecasts: ForecastResult, result: ScenarioResult) -> Iterator[Table | Figure]:
    shifted = [Heading("Constant shifted by", ".3f")] * bool(forecasts.shifts)
    yield Table(
        title="Shares with no change",
        headings=(
            Heading("Alternative", TEXT),
            *(Heading(t, PERCENT) for t in ("Share", f"{forecasts.level} from", "to")),
            *shifted,
        ),
        rows=[
            (name, *band, *[forecasts.shifts.get(name)] * len(shifted))
            for name, band in result.everybody.shares.items()
        ],
        notes=(_method(forecasts),),
    )
    if result.segments:
        yield Table(
            title=f"Shares with no change, by {forecasts.segment}",
            headings=(
                Heading(forecasts.segment, TEXT),
                *(Heading(name, PERCENT) for name in result.everybody.shares),
            ),
            rows=[(label, *(b.estimate for b in found.shares.values())) for label, found in result.segments.items()],
        )


def _scenario_exhibits(forecasts: ForecastResult, result: ScenarioResult) -> Iterator[Table | Figure]:
    name, everybody = result.name, result.everybody
    names, levels = list(everybody.shares), (Heading("Before", PERCENT), Heading("After", PERCENT))
    notes = [f"The scenario: {'; '.join(result.changes) or 'no change'}.", _method(forecasts)]
    if runs := [label.lower() for label, found in result.runs.items() if found is everybody]:
        notes.append(f"These shares are for the {runs[0]}.")
    notes += [_SURPLUS + _FIELLER * (not forecasts.is_credible)] * bool(result.surplus)
    change = [Heading(title, _POINTS) for title in ("Change, points", f"{forecasts.level} from", "to")]
    bounds = (Heading(f"{forecasts.level} from", PERCENT), Heading("to", PERCENT))
    yield Table(
        title=f"Shares: {name}",
        headings=(Heading("Alternative", TEXT), *levels, *bounds, *change),
        rows=[
            (n, *_share_cells(everybody, n)[:2], *everybody.shares[n][1:], *_points(everybody.changes[n]))
            for n in names
        ],
        lead=surplus_words(forecasts, result),
        notes=notes,
    )
    changes = [_points(everybody.changes[n]) for n in names]
    x, low, high = (list(column) for column in zip(*changes, strict=True))
    spans = {"low": low, "high": high} if all(a <= b for a, b in zip(low, high, strict=True)) else {"low": x, "high": x}
    points = Series(kind="points", x=x, y=[-k for k in range(len(names))], low=spans["low"], high=spans["high"])
    yield Figure(
        title=f"Change in shares: {name}",
        x_label="Percentage points",
        y_label="",
        series=[points],
        y_names=names,
        x_marks=(0,),
    )
    for title, heading, parts in (
        (f"Short and long run: {name}", "Run", result.runs),
        (f"Shares by {forecasts.segment}: {name}", forecasts.segment, result.segments),
    ):
        if parts:
            yield Table(
                title=title,
                headings=(Heading(heading, TEXT), Heading("Alternative", TEXT), *levels, *change),
                rows=[
                    (label * (n == names[0]), n, *_share_cells(found, n))
                    for label, found in parts.items()
                    for n in names
                ],
                notes=[_RUNS] * (parts is result.runs),
            )
    if losers := {origin: flows for origin, flows in result.switches.items() if sum(flows.values()) > 5e-5}:
        yield Table(
            title=f"Who switches to what: {name}",
            headings=(Heading("From", TEXT), *(Heading(f"to {n}", ".2%") for n in names)),
            rows=[(origin, *(None if n == origin else flows[n] for n in names)) for origin, flows in losers.items()],
            notes=("Shares of all choices. Where several alternatives change, this is the least switching needed.",),
        )


def _warned(
    exhibits: Iterator[Table | Figure], forecasts: ForecastResult, result: ScenarioResult
) -> list[Table | Figure]:
    warnings = serious([*forecasts.messages, *forecasts.scenarios[BASE].messages, *result.messages])
    ranges = [
        m.plain.cause for m in result.messages if m.level == "note" and m.code in ("outside-the-data", "no-surplus")
    ]
    return [replace(one, warnings=warnings, notes=[*one.notes, *ranges * (k == 0)]) for k, one in enumerate(exhibits)]


def scenario_exhibits(forecasts: ForecastResult, result: ScenarioResult) -> list[Table | Figure]:
    return _warned(
        (_base_exhibits if result.name == BASE else _scenario_exhibits)(forecasts, result),
        forecasts,
        result,
    )


def elasticity_exhibits(forecasts: ForecastResult) -> list[Table | Figure]:
    base = forecasts.scenarios[BASE]
    table = Table(
        title="Elasticities",
        headings=(Heading("1% more of", TEXT), *(Heading(name, ".3f") for name in base.everybody.shares)),
        rows=[
            (forecasts.titles[label], *(band.estimate for band in found.values()))
            for label, found in forecasts.elasticities.items()
        ],
        notes=(
            "The percentage by which each share moves, from where it is with no change: direct for the column's own "
            "alternative, cross for the rest.",
        ),
    )
    is_short = len(table.rows) * len(base.everybody.shares) <= _MAX_INTERVAL_ROWS
    intervals = Table(
        title="Elasticities, with intervals",
        headings=(
            Heading("1% more of", TEXT),
            Heading("Share of", TEXT),
            *(Heading(t, ".3f") for t in ("Elasticity", f"{forecasts.level} from", "to")),
        ),
        rows=[
            (forecasts.titles[label], name, *found[name])
            for label, found in forecasts.elasticities.items()
            for name in (found if is_short else [max(found, key=lambda name: abs(found[name].estimate))])
            if not math.isnan(found[name].low)
        ],
        notes=(
            interval_method(forecasts.is_credible) + " For each column, the share that it moves most." * (not is_short),
        ),
    )
    return _warned((one for one in (table, intervals) if one.rows), forecasts, base)


def _price_curve(
    demand: Demand, level: str, title: str, y_label: str, y: Sequence[float], ends: Sequence[tuple[float, float]]
) -> Figure:
    notes = ["The dotted line is today's price. All else stays as it is today, whatever the scenario."]
    if (most := max(demand.outside)) > FAR_OUTSIDE:
        notes.append(
            f"Up to {most:.0%} of the prices on this curve are beyond the survey's range, and rest on the formula."
        )
    lines = [Series(kind="line", x=demand.prices, y=y)]
    if not math.isnan(ends[0][0]):
        notes.append(f"The dashed lines are the {level} interval.")
        lines += [Series(kind="dashed", x=demand.prices, y=list(side)) for side in zip(*ends, strict=True)]
    axis, today = f"Mean price ({demand.unit})", demand.prices[demand.factors.index(1)]
    return Figure(title=title, x_label=axis, y_label=y_label, series=lines, x_marks=(today,), notes=notes)


def revenue_figure(demand: Demand, level: str) -> Figure:
    title = f"{'Outlay' if demand.is_received else 'Revenue'} of {demand.alternative}"
    return _price_curve(demand, level, title, f"{demand.unit} per choice", demand.revenues, demand.revenue_intervals)


def revenue_words(demand: Demand) -> str:
    best = demand.factors[demand.revenues.index(max(demand.revenues))]
    words = f"Revenue is highest at {best:.0%} of today's price."
    if best in (demand.factors[0], demand.factors[-1]):
        words = f"Revenue is still rising at {best:.0%} of today's price, where the curve ends."
    elif ends := flat_top(dict(zip(demand.factors, demand.revenues, strict=True)), "{:.0%}".format):
        words += f" {ends}"
    if (share := demand.outside[demand.factors.index(best)]) > FAR_OUTSIDE:
        words += f" At {best:.0%}, {share:.0%} of the prices are beyond the survey's range."
    return words


def _demand_exhibits(demand: Demand, level: str) -> Iterator[Table | Figure]:
    name, revenue = demand.alternative, "Outlay" if demand.is_received else "Revenue"
    shares = [100 * share for share in demand.shares]
    ends = [(100 * low, 100 * high) for low, high in demand.share_intervals]
    yield _price_curve(demand, level, f"Demand for {name}", "Share (%)", shares, ends)
    yield revenue_figure(demand, level)
    yield Table(
        title=f"Demand and {revenue.lower()} of {name}",
        headings=(
            *(Heading("Of today's price", ".0%"), Heading("Mean price"), Heading("Share", PERCENT)),
            *(Heading(revenue), Heading(f"{level} from"), Heading("to"), Heading("Prices outside the data", ".0%")),
        ),
        rows=[
            (
                factor,
                demand.prices[k],
                demand.shares[k],
                demand.revenues[k],
                *demand.revenue_intervals[k],
                demand.outside[k],
            )
            for k, factor in enumerate(demand.factors)
        ][::5],
        lead=revenue_words(demand) * (not demand.is_received),
        notes=(
            f"Prices are in {demand.unit}. {revenue} is for each choice made in the whole market, and counts only "
            "the choices in which the price matters: a pass holder pays nothing.",
        ),
    )


def demand_exhibits(forecasts: ForecastResult) -> list[Table | Figure]:
    exhibits = _demand_exhibits(forecasts.demand, forecasts.level) if forecasts.demand else iter(())
    return _warned(exhibits, forecasts, forecasts.scenarios[BASE])


def forecast_exhibits(forecasts: ForecastResult) -> list[Table | Figure]:
    scenarios = [one for result in forecasts.scenarios.values() for one in scenario_exhibits(forecasts, result)]
    markets = []
    for name, result in forecasts.markets.items():
        markets += market_exhibits(result, forecasts.segment, forecasts.messages)
        if focus := forecasts.focus.get(name):
            markets += focus_exhibits(focus, [*forecasts.messages, *result.messages])
    return [*markets, *scenarios, *elasticity_exhibits(forecasts), *demand_exhibits(forecasts)]
