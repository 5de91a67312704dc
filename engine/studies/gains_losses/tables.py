"""The tables and plots of the study of gains against losses."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.wtp.tables import QUOTED_NOTE
from ...output.figure import Figure, Series
from ...output.table import P_VALUE, TEXT, Heading, Table
from .asymmetry import Asymmetry, TradeOff
from .pivot import Changes


def asymmetry_table(kinks: Sequence[Asymmetry], suffix: str, source: str) -> Table:
    notes = [source, "The ratio is |increase| / |decrease|; t and p test whether the two are equal in size."]
    if any(found.powers != (1, 1) for found in kinks):
        notes.append("With powers, these hold at a change of one unit.")
    return Table(
        title=f"Asymmetry{suffix}",
        headings=(
            *(Heading("Attribute", TEXT), Heading("Increase"), Heading("Decrease"), Heading("Ratio", ".2f")),
            *(Heading("Its error", ".2f"), Heading("t", ".2f"), Heading("p", P_VALUE)),
        ),
        rows=[(k.name, k.increase, k.decrease, k.ratio, k.ratio_se, k.t, k.p) for k in kinks],
        notes=notes,
    )


def trade_off_table(cost: str, trades: Mapping[str, TradeOff], suffix: str, source: str) -> Table:
    def inverse(trade: TradeOff, value: float | None) -> float | None:
        return trade.per / value if value else None

    rows = [
        (name, side, quote.estimate, *(quote.interval or (None, None)), inverse(trade, quote.estimate), trade.unit)
        for name, trade in trades.items()
        for side, quote in (("pay for a gain", trade.pay_quote), ("accept a loss", trade.accept_quote))
    ]
    return Table(
        title=f"Willingness to pay and to accept, in {cost}{suffix}",
        headings=(
            *(Heading("Attribute", TEXT), Heading("To", TEXT), Heading("Value"), Heading("95% from"), Heading("to")),
            *(Heading("Inverse", ".3g"), Heading("Unit", TEXT)),
        ),
        rows=rows,
        notes=(
            f"{source} {QUOTED_NOTE} An open end is left empty.",
            "The inverse is in the attribute's own units for one unit of money.",
            "An increase from zero also bears its own term, which these leave out.",
        ),
    )


def asymmetry_figure(found: Asymmetry, changes: Changes, suffix: str) -> Figure:
    """Plot utility against the change in an attribute.

    Whichever side is the gain is mirrored onto the other, so that the gap between the lines is the asymmetry.
    """
    sides = [
        (1, changes.largest_increase, found.increase, found.powers[0]),
        (-1, changes.largest_decrease, found.decrease, found.powers[1]),
    ]
    gain, loss = sorted(sides, key=lambda side: -side[2])
    steps = np.linspace(0, 1, 41)

    def curve(way: int, reach: float, size: float, power: float) -> dict[str, list[float]]:
        return {"x": (way * reach * steps).tolist(), "y": (size * (reach * steps) ** power).tolist()}

    gained, lost, mirrored = curve(*gain), curve(*loss), curve(loss[0], loss[1], -gain[2], gain[3])
    return Figure(
        title=f"Utility of a change in {found.name}{suffix}",
        x_label=f"Change in {found.name} from the reference",
        y_label="Utility",
        series=[
            Series(kind="line", x=gained["x"], y=gained["y"], label="Gain", colour=0),
            Series(kind="line", x=lost["x"], y=lost["y"], label="Loss", colour=1),
            Series(kind="dashed", x=mirrored["x"], y=mirrored["y"], label="Gain, mirrored", colour=0),
        ],
        x_marks=(0,),
    )
