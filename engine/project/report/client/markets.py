"""The section on market shares: the markets, and the scenarios."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....analysis.forecast.forecaster import BASE, IntervalEstimate, ScenarioResult, interval_level
from ....analysis.forecast.market.simulator import MarketResult
from ....analysis.forecast.market.tables import products_table
from ....analysis.forecast.run import ForecastResult
from ....output.figure import Figure, Series
from ....output.table import TEXT, Heading, Table, shown
from ..description import joined_words
from ..summary import share_moves
from .subject import Section, Subject
from .wording import Money, quoted, readable

_MAX_NAMED = 4  # groups, in one sentence


def _gain_words(forecasts: ForecastResult, result: ScenarioResult) -> Iterator[str]:
    if (surplus := result.surplus) and surplus.low > -math.inf and surplus.high < math.inf:
        money = Money.of(forecasts.money_unit)
        ends = sorted(end if surplus.estimate >= 0 else -end for end in (surplus.low, surplus.high))
        low, high = (shown(end, money.style(surplus.estimate)) for end in ends)
        way = "better" if surplus.estimate >= 0 else "worse"
        gain = money.words(abs(surplus.estimate))
        yield f"People are {way} off by {gain} for each choice ({forecasts.level} interval {low} to {high})."


def _scenario(forecasts: ForecastResult, result: ScenarioResult) -> Table:
    shares, changes = result.everybody
    runs = [
        f"These shares are for the {label.lower()}." for label, run in result.runs.items() if run is result.everybody
    ]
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
        lead=f"Under {quoted(readable(result.name))}, {share_moves(result.everybody)}",
        notes=[*runs, *_gain_words(forecasts, result)],
    )


def _leader(market: MarketResult) -> str:
    """Name the product with the largest share, and the next. What only stays on offer is not ranked."""
    ranked = sorted(market.products, key=lambda name: -market.shares[name].estimate)[:2]
    names, shares = [quoted(readable(name)) for name in ranked], [market.shares[name] for name in ranked]
    words = f"In the market {quoted(readable(market.name))}, {names[0]} takes {shares[0].estimate:.0%}"
    if len(ranked) == 1:
        return f"{words}."
    if shares[1].high < shares[0].low:
        return f"{words}, ahead of {names[1]} with {shares[1].estimate:.0%}."
    return f"{words} and {names[1]} {shares[1].estimate:.0%}."


def _favourites(market: MarketResult, groups: Mapping[str, Mapping[str, IntervalEstimate]]) -> str:
    leads: dict[str, list[str]] = {}
    for label, shares in groups.items():
        leads.setdefault(max(market.products, key=lambda name: shares[name].estimate), []).append(readable(label))
    if len(leads) == 1:
        return f"{quoted(readable(*leads))} is the leading product in every group."
    words = [
        f"{quoted(readable(name))}{' leads' * (not k)} in {joined_words(own)}"
        for k, (name, own) in enumerate(leads.items())
    ]
    return f"{'; '.join(words)}." if len(groups) <= _MAX_NAMED else ""


def _market(market: MarketResult, segment: str) -> Iterator[Table | Figure]:
    name, products = quoted(readable(market.name)), products_table(market)
    names = [readable(one) for one in market.shares]
    yield Table(
        title=f"The products in the market {name}",
        headings=(Heading("Attribute", TEXT), *(Heading(readable(one), TEXT) for one in market.products)),
        rows=[
            (readable(heading.title), *(row[k] for row in products.rows))
            for k, heading in enumerate(products.headings)
            if k
        ],
    )
    x, low, high = zip(*market.shares.values(), strict=True)
    bars = Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], style=".0%")
    has_intervals = not any(map(math.isnan, low))
    yield Figure(
        title=f"Shares in the market {name}",
        x_label="Share of choices" + f", with its {interval_level(market.is_credible)} interval" * has_intervals,
        y_label="",
        series=[replace(bars, low=low, high=high) if has_intervals else bars],
        y_names=names,
        lead=_leader(market),
        notes=("The shares are adjusted to match those that are known.",) * bool(market.adjustments),
    )
    for split, groups in ((readable(segment), market.segments), ("Class", market.classes)):
        if groups:
            yield Table(
                title=f"Shares in the market {name}, by {quoted(split) if groups is market.segments else 'class'}",
                headings=(Heading(split, TEXT), *(Heading(one, ".0%") for one in names)),
                rows=[(readable(label), *(one.estimate for one in own.values())) for label, own in groups.items()],
                lead=_favourites(market, groups),
            )


def markets_section(subject: Subject) -> Section:
    forecasts = subject.reported.forecasts
    if not (forecasts and subject.usable) or any(message.level == "error" for message in forecasts.all_messages):
        return Section()
    exhibits = [one for market in forecasts.markets.values() for one in _market(market, forecasts.segment)]
    scenarios = [_scenario(forecasts, one) for name, one in forecasts.scenarios.items() if name != BASE]
    return Section(
        [*exhibits, *scenarios], [*map(_leader, forecasts.markets.values()), *(one.lead for one in scenarios)]
    )
