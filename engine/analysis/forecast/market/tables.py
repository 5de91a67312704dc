"""The tables and plots of a market."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ....messages import Message
from ....output.figure import Figure, Series
from ....output.table import PERCENT, TEXT, Cell, Heading, Table, serious
from ..forecaster import IntervalEstimate, interval_level, interval_method
from .simulator import MarketResult


def products_table(market: MarketResult) -> Table:
    labels = dict.fromkeys(label for levels in market.products.values() for label in levels)
    return Table(
        title=f"Products: {market.name}",
        headings=(Heading("Product", TEXT), *(Heading(label, TEXT) for label in labels)),
        rows=[(name, *(levels.get(label, "") for label in labels)) for name, levels in market.products.items()],
    )


def shares_table(market: MarketResult) -> Table:
    adjusted = [Heading("Utility adjusted by", "+.2f")] * bool(market.adjustments)
    ends = (Heading(f"{interval_level(market.is_credible)} from", PERCENT), Heading("to", PERCENT))
    return Table(
        title=f"Shares: {market.name}",
        headings=(Heading("Product", TEXT), Heading("Share", PERCENT), *ends, *adjusted),
        rows=[(name, *band, *[market.adjustments.get(name)] * len(adjusted)) for name, band in market.shares.items()],
        notes=(" ".join([*market.method, interval_method(market.is_credible)]),),
    )


def shares_figure(market: MarketResult) -> Figure:
    """A bar for each product, in its own colour, with its interval."""
    series = []
    for k, (share, low, high) in enumerate(market.shares.values()):
        bar = Series(kind="row_bars", x=[100 * share], y=[-k], colour=k)
        series.append(bar if math.isnan(low) else replace(bar, low=[100 * low], high=[100 * high]))
    return Figure(
        title=f"Share of each product: {market.name}",
        x_label=f"Share (%), with its {interval_level(market.is_credible)} interval",
        y_label="",
        series=series,
        y_names=list(market.shares),
    )


def _group_table(title: str, heading: str, groups: Mapping[str, Mapping[str, IntervalEstimate]]) -> Table:
    return Table(
        title=title,
        headings=(Heading(heading, TEXT), *(Heading(name, PERCENT) for name in next(iter(groups.values())))),
        rows=[(label, *(band.estimate for band in shares.values())) for label, shares in groups.items()],
    )


def group_tables(market: MarketResult, segment: str) -> Iterator[Table]:
    """Yield the shares by segment and by class, where there are any."""
    if market.segments:
        yield _group_table(f"Shares by {segment}: {market.name}", segment, market.segments)
    if market.classes:
        yield _group_table(f"Shares by class: {market.name}", "Class", market.classes)


def market_exhibits(market: MarketResult, segment: str = "", messages: Sequence[Message] = ()) -> list[Table | Figure]:
    """Return the products, their shares as a table and a plot, and those by segment and class.

    `segment` and `messages` are those of the forecast that the market is part of.
    """
    warnings = serious([*messages, *market.messages])
    exhibits: list[Table | Figure] = [shares_table(market), shares_figure(market), *group_tables(market, segment)]
    return [products_table(market), *(replace(one, warnings=warnings) for one in exhibits)]


def models_table(market: str, results: Mapping[str, MarketResult], messages: Sequence[Message]) -> Table:
    """Set several models' shares of one market side by side. `results` go by the names of the models."""
    names = dict.fromkeys(name for result in results.values() for name in result.shares)

    def cells(band: IntervalEstimate | None) -> tuple[Cell, ...]:
        if band is None:
            return None, None
        return band.estimate, "" if math.isnan(band.low) else f"{band.low:.1%} to {band.high:.1%}"

    return Table(
        title=f"Shares under each model: {market}",
        headings=(
            Heading("Product", TEXT),
            *(
                heading
                for model, result in results.items()
                for heading in (
                    Heading(model, PERCENT),
                    Heading(f"{interval_level(result.is_credible)} interval", TEXT),
                )
            ),
        ),
        rows=[
            (name, *(cell for result in results.values() for cell in cells(result.shares.get(name)))) for name in names
        ],
        warnings=serious(messages),
    )
