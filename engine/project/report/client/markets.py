"""The section on market shares: the markets, and the scenarios."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ....analysis.forecast.changes import Change, changes_of, column_title, level_words, owner_and_test, priced_by
from ....analysis.forecast.forecaster import BASE, IntervalEstimate, ScenarioResult, interval_level
from ....analysis.forecast.market.focus import Focus
from ....analysis.forecast.market.focus_tables import demand_figure, flat_top, search_table
from ....analysis.forecast.market.simulator import MarketResult
from ....analysis.forecast.market.tables import products_table
from ....analysis.forecast.run import ForecastResult
from ....analysis.forecast.tables import revenue_figure, revenue_words
from ....analysis.plain_words import column_words
from ....model.spec.model import Scenario
from ....output.figure import Figure, Series
from ....output.table import TEXT, Cell, Heading, Table, interval_row, shown
from ..description import joined_words
from ..summary import share_moves
from .subject import Section, Subject
from .wording import Money, quoted, readable

_MAX_NAMED = 4  # groups, in one sentence
_MAX_CLAUSES = 2


def _gain_words(forecasts: ForecastResult, result: ScenarioResult) -> Iterator[str]:
    if (surplus := result.surplus) and surplus.low > -math.inf and surplus.high < math.inf:
        money = Money.of(forecasts.money_unit)
        ends = sorted(end if surplus.estimate >= 0 else -end for end in (surplus.low, surplus.high))
        low, high = (shown(end, money.style(surplus.estimate)) for end in ends)
        way = "better" if surplus.estimate >= 0 else "worse"
        gain = money.words(abs(surplus.estimate))
        yield f"People are {way} off by {gain} for each choice ({forecasts.level} interval {low} to {high})."


def _change_words(subject: Subject, change: Change) -> str:
    model = subject.reported.model
    owner, test = owner_and_test(model, change)
    if change.column in column_words(model):
        label = column_words(model)[change.column]
        title = readable(label) + column_title(model, change.column, owner and readable(owner)).removeprefix(label)
    else:
        title = subject.words.get(change.column, readable(change.column)) + f" of {readable(owner or '')}" * bool(owner)
    size, wtp = change.size_text, model.outputs.wtp
    costs = (one for one in (subject.valuer.attributes if subject.valuer else ()) if one.is_cost)
    if change.how == "amount" and wtp.currency and any(change.column in one.columns for one in costs):
        size = Money.of(wtp.currency).words(abs(change.size) / wtp.cost_per)
    if level := level_words(model, change):
        words = f"becomes {quoted(level)}"
    elif change.how in ("percent", "amount"):
        words = f"{'falls' if change.size < 0 else 'rises'} by {size.lstrip('+-')}"
    else:
        words = f"becomes {size}" if change.how == "value" else "changes"
    return f"{quoted(title)} {words}" + " for some people" * bool(test)


def _what_changes(subject: Subject, scenario: Scenario) -> list[str]:
    """Return a clause for each thing that a scenario does, with no formula."""
    return [
        *(f"{quoted(readable(gone))} is withdrawn" for gone in scenario.remove),
        *(f"{quoted(readable(new))} is added, like {quoted(readable(one.like))}" for new, one in scenario.add.items()),
        *(_change_words(subject, change) for change in changes_of(scenario)),
    ]


def _own_run(result: ScenarioResult) -> str:
    """Return "long run" or "short run" where habit makes them differ: the one that the model gives by itself."""
    return next((label.lower() for label, run in result.runs.items() if run is result.everybody), "")


def _moves(result: ScenarioResult) -> str:
    """Say how the shares move. With habit either run alone would mislead, so both are given."""
    words = share_moves(result.everybody, readable)
    for label, run in result.runs.items():
        if run is not result.everybody:
            words = f"in the {_own_run(result)} {words} In the {label.lower()}, {share_moves(run, readable)}"
    return words


def _scenario(subject: Subject, forecasts: ForecastResult, result: ScenarioResult) -> Table:
    clauses = _what_changes(subject, subject.reported.model.outputs.scenarios[result.name])
    is_short = 0 < len(clauses) <= _MAX_CLAUSES
    opening = f"If {joined_words(clauses)}" if is_short else f"Under {quoted(readable(result.name))}"
    described = [f"In this scenario, {'; '.join(clauses)}."] * (len(clauses) > _MAX_CLAUSES)
    shares, changes = result.everybody
    runs = [f"The table is for the {_own_run(result)}."] * bool(result.runs)
    return Table(
        title=f"Shares under {quoted(readable(result.name))}",
        headings=(
            *(Heading("Option", TEXT), Heading("Before", ".1%"), Heading("After", ".1%")),
            *(Heading(title, "+.1f") for title in ("Change, points", f"{forecasts.level} interval from", "to")),
        ),
        rows=[
            (readable(name), share.estimate - changes[name].estimate, share.estimate, *(100 * x for x in changes[name]))
            for name, share in shares.items()
        ],
        lead=f"{opening}, {_moves(result)}",
        notes=[*described, *runs, *_gain_words(forecasts, result)],
    )


def _revenue(subject: Subject, forecasts: ForecastResult) -> Section:
    """Give the revenue of the alternative whose demand was worked out, if a scenario changes its price.

    It is a finding only where the curve holds the scenario's own change. Its top says nothing of a toll's yield.
    """
    model, demand, cost = subject.reported.model, forecasts.demand, subject.valuer.cost if subject.valuer else None
    if not demand or demand.is_received:
        return Section()
    every = (change for scenario in model.outputs.scenarios.values() for change in changes_of(scenario))
    if not (changes := [change for change in every if priced_by(model, cost, change) == demand.alternative]):
        return Section()
    name, gains = readable(demand.alternative), dict(zip(demand.factors, demand.revenue_changes, strict=True))
    top = f"The revenue of {name}" + revenue_words(demand).removeprefix("Revenue")
    words, notes = top, []
    change = changes[0]
    factor = round(1 + change.size / 100, 9)
    is_for_all = change.how == "percent" and not owner_and_test(model, change)[1]
    if is_for_all and factor in gains and math.isfinite((gain := gains[factor]).estimate):
        way = "rises" if gain.estimate >= 0 else "falls"
        opening = f"If {_change_words(subject, change)} and nothing else changes"
        ends = f" ({forecasts.level} interval {shown(gain.low, '+.1%')} to {shown(gain.high, '+.1%')})"
        ends *= math.isfinite(gain.low)
        ends += f", but it may {'fall' if gain.estimate >= 0 else 'rise'}" * (gain.low < 0 < gain.high)
        words, notes = f"{opening}, the revenue of {name} {way} by {abs(gain.estimate):.1%}{ends}.", [top]
    is_finding = words != top
    if run := next(filter(None, map(_own_run, forecasts.scenarios.values())), ""):
        words += f" That is in the {run}."
    notes.append(f"Revenue is all that people pay for {name}, whoever gets it, and not the yield of a toll or a tax.")
    figure = revenue_figure(demand, forecasts.level)
    figure = replace(figure, title=f"The revenue of {name} at each price", lead=words, notes=(*notes, *figure.notes))
    return Section([figure], [words] * is_finding)


def _called(market: MarketResult) -> str:
    name = readable(market.name)
    return "the market" if name == "Market" else f"the market {quoted(name)}"


def _leader(market: MarketResult) -> str:
    """Name the product with the largest share, and the next. What only stays on offer is not ranked."""
    ranked = sorted(market.products, key=lambda name: -market.shares[name].estimate)[:2]
    names, shares = [quoted(readable(name)) for name in ranked], [market.shares[name] for name in ranked]
    words = f"In {_called(market)}, {names[0]} takes {shares[0].estimate:.0%}"
    if len(ranked) == 1:
        return f"{words}."
    if shares[1].high < shares[0].low:
        return f"{words}, ahead of {names[1]} with {shares[1].estimate:.0%}."
    return f"{words} and {names[1]} {shares[1].estimate:.0%}."


def _clear_leader(products: Iterable[str], shares: Mapping[str, IntervalEstimate]) -> str | None:
    """Return the product with the largest share, unless another's interval overlaps or its share prints alike."""
    first, *rest = sorted(products, key=lambda name: -shares[name].estimate)
    top, rivals = shares[first], (shares[name] for name in rest)
    is_close = any(one.high >= top.low or round(one.estimate, 2) == round(top.estimate, 2) for one in rivals)
    return None if is_close else first


def _favourites(products: Collection[str], groups: Mapping[str, Mapping[str, IntervalEstimate]]) -> str:
    """Say which product leads in each group, and in which groups none clearly does."""
    leads: dict[str, list[str]] = {}
    close = []
    for label, shares in groups.items():
        if (leader := _clear_leader(products, shares)) is None:
            close.append(readable(label))
        else:
            leads.setdefault(leader, []).append(readable(label))
    if not leads:
        return "No product is clearly ahead in any group."
    if len(leads) == 1 and not close:
        return f"{quoted(readable(*leads))} is the leading product in every group."
    words = [
        f"{quoted(readable(name))}{' leads' * (not k)} in {joined_words(own)}"
        for k, (name, own) in enumerate(leads.items())
    ]
    doubt = f" No product is clearly ahead in {joined_words(close)}." if close else ""
    return f"{'; '.join(words)}.{doubt}" if len(groups) <= _MAX_NAMED else ""


def _market(market: MarketResult, segment: str) -> Iterator[Table | Figure]:
    name, products = _called(market), products_table(market)
    names = [readable(one) for one in market.shares]
    yield Table(
        title=f"The products in {name}",
        headings=(Heading("Attribute", TEXT), *(Heading(readable(one), TEXT) for one in market.products)),
        rows=[
            (readable(heading.title), *(row[k] for row in products.rows))
            for k, heading in enumerate(products.headings)
            if k
        ],
    )
    x, low, high = zip(*market.shares.values(), strict=True)
    bars = Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], style=".0%")
    has_intervals, level = not any(map(math.isnan, low)), interval_level(market.is_credible)
    yield Figure(
        title=f"Shares in {name}",
        x_label="Share of choices" + f", with its {level} interval" * has_intervals,
        y_label="",
        series=[replace(bars, low=low, high=high) if has_intervals else bars],
        y_names=names,
        lead=_leader(market),
        notes=("The shares are adjusted to match those that are known.",) * bool(market.adjustments),
    )
    for split, groups in ((readable(segment), market.segments), ("Class", market.classes)):
        rows: list[Sequence[Cell]] = []
        for label, own in groups.items():
            rows.append((readable(label), *(one.estimate for one in own.values())))
            rows += [interval_row([(one.low, one.high) for one in own.values()], ".0%")] * has_intervals
        if rows:
            yield Table(
                title=f"Shares in {name}, by {quoted(split) if groups is market.segments else 'class'}",
                headings=(Heading(split, TEXT), *(Heading(one, ".0%") for one in names)),
                rows=rows,
                notes=(f"Under each share is its {level} interval.",) * has_intervals,
                lead=_favourites(market.products, groups),
            )


def _best_price(focus: Focus, money: Money) -> Iterator[str]:
    """Say where profit is highest, or without costs revenue, and how flat its top is."""
    goal = "revenue" if math.isnan(focus.unit_cost) else "profit"
    earned = {point.price: getattr(point, goal).estimate for point in focus.curve}
    best = max(earned, key=earned.__getitem__)
    if not earned[best] > 0:
        return
    where = ", the highest price tested" * (best == max(earned)) + ", the lowest price tested" * (best == min(earned))
    yield f"Its {goal} is highest at {money.words(best)}{where}."
    yield from filter(None, [flat_top(earned, money.words)])


def _one_product(focus: Focus) -> Iterator[Table | Figure]:
    """Yield its demand against its price. Its best version says something only where levels have costs."""
    name, money = quoted(readable(focus.product)), Money.of(focus.money)
    if len(focus.curve) > 1:
        first, last = focus.curve[0], focus.curve[-1]
        shares = f"{first.share.estimate:.0%} at {money.words(first.price)}"
        figure = demand_figure(focus)
        yield replace(
            figure,
            title=f"The share of {name} at each price",
            lead=f"{name} would take {shares}, and {last.share.estimate:.0%} at {money.words(last.price)}.",
            notes=(*_best_price(focus, money), "Competitors keep their prices.", *figure.notes),
        )
    if focus.search and "profit" in focus.search.best:
        yield search_table(focus, focus.search)


def markets_section(subject: Subject) -> Section:
    forecasts = subject.reported.forecasts
    if not (forecasts and subject.usable) or any(message.level == "error" for message in forecasts.all_messages):
        return Section()
    exhibits: list[Table | Figure] = []
    for name, market in forecasts.markets.items():
        exhibits += _market(market, forecasts.segment)
        exhibits += _one_product(forecasts.focus[name]) if name in forecasts.focus else ()
    scenarios = [_scenario(subject, forecasts, one) for name, one in forecasts.scenarios.items() if name != BASE]
    revenue = _revenue(subject, forecasts)
    return Section(
        [*exhibits, *scenarios, *revenue.blocks],
        [*map(_leader, forecasts.markets.values()), *(one.lead for one in scenarios), *revenue.findings],
    )
