"""What an asymmetric model says: how unequal gains and losses are, and what each is worth."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..estimation.fit import Estimates
from ..formula.syntax import names_in
from ..messages import Message
from ..report.figure import Figure, Series
from ..report.table import P_VALUE, TEXT, Heading, Table
from ..spec.attributes import Attribute, attributes_of
from ..spec.model import Value, Wtp
from ..values.appraisal import point_estimate
from ..values.intervals import Interval, delta_error, two_sided_p
from ..values.quantities import Valuer
from ..values.wtp import attribute_formulas, unit_change
from .pivot import Changes


@dataclass(frozen=True)
class Kink:
    """What one unit more, and one unit less, than the reference adds to utility."""

    name: str
    increase: float
    decrease: float
    ratio: float  # |increase| / |decrease|
    ratio_se: float
    t: float  # of |increase| - |decrease|
    p: float
    powers: tuple[float, float]

    @property
    def is_known(self) -> bool:
        return math.isfinite(self.t)


def kink(valuer: Valuer, attribute: Attribute, estimates: Estimates) -> Kink:
    alternative, subject = next(pair for pair in attribute.subjects.items() if pair[1].reference)
    formulas = (Value(formula=unit_change(alternative, subject, up=up)) for up in (True, False))
    means = [valuer.quantity(attribute.name, formula).mean for formula in formulas]
    up, down = sizes = np.array([mean.at(estimates.values) for mean in means])
    d_up, d_down = (np.sign(size) * mean.gradient(estimates.values) for size, mean in zip(sizes, means, strict=True))
    usable = 1.0 if not any((mean.uses & ~estimates.known).any() for mean in means) else math.nan
    with np.errstate(all="ignore"):
        ratio = abs(up / down)
        ratio_se = usable * delta_error((d_up - ratio * d_down) / abs(down), estimates.robust)
        t = usable * (abs(up) - abs(down)) / np.float64(delta_error(d_up - d_down, estimates.robust))
    found = estimates.by_name
    first, second = (
        next((found[name] for name in names_in(row.cells[alternative].expression) if name in found), 1.0)
        for row in attribute.rows[:2]
    )
    return Kink(
        attribute.name, float(up), float(down), float(ratio), ratio_se, float(t), two_sided_p(t), (first, second)
    )


@dataclass(frozen=True)
class TradeOff:
    unit: str
    pay: float | None
    pay_interval: tuple[float, float] | None
    accept: float | None
    accept_interval: tuple[float, float] | None
    per: float  # the units of the attribute to which the values refer


def trade_offs(valuer: Valuer, cost: Attribute, estimates: Estimates, messages: list[Message]) -> dict[str, TradeOff]:
    """Return each attribute's willingness to pay and to accept, against one cost. Their warnings join `messages`."""
    model, found = valuer.model, {}
    model = replace(model, wtp=replace(model.wtp, cost=cost.columns) if model.wtp.cost else Wtp(cost=cost.columns))
    for attribute in attributes_of(model):
        if attribute.name == cost.name or not any(subject.reference for subject in attribute.subjects.values()):
            continue
        pay, accept = (
            point_estimate(valuer.quantity(f"{name} against {cost.name}", next(iter(values.values()))), estimates)
            for name, _, values in attribute_formulas(model, attribute, cost)
        )
        messages += [*pay.messages, *accept.messages]
        pay_bounds, accept_bounds = (
            (delta.low, delta.high) if isinstance(delta := one.intervals["delta"], Interval) else None
            for one in (pay, accept)
        )
        unit = model.wtp.units.get(attribute.name)
        found[attribute.name] = TradeOff(
            pay.unit, pay.estimate, pay_bounds, accept.estimate, accept_bounds, unit.per if unit else 1
        )
    return found


def asymmetry_table(kinks: Sequence[Kink], suffix: str, source: str) -> Table:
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
        (name, side, value, *(bounds or (None, None)), inverse(trade, value), trade.unit)
        for name, trade in trades.items()
        for side, value, bounds in (
            ("pay for a gain", trade.pay, trade.pay_interval),
            ("accept a loss", trade.accept, trade.accept_interval),
        )
    ]
    return Table(
        title=f"Willingness to pay and to accept, in {cost}{suffix}",
        headings=(
            *(Heading("Attribute", TEXT), Heading("To", TEXT), Heading("Value"), Heading("95% from"), Heading("to")),
            *(Heading("Inverse", ".3g"), Heading("Unit", TEXT)),
        ),
        rows=rows,
        notes=(
            f"{source} Delta method.",
            "The inverse is in the attribute's own units for one unit of money.",
            "An increase from zero also bears its own term, which these leave out.",
        ),
    )


def kink_figure(found: Kink, changes: Changes, suffix: str) -> Figure:
    """Whichever side is the gain is mirrored onto the other, so that the gap between the lines is the asymmetry."""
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
