"""What an asymmetric model says: how unequal gains and losses are, and what each is worth."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.wtp.attribute_values import attribute_formulas, unit_change
from ...analysis.wtp.inference import point_estimate
from ...analysis.wtp.intervals import Interval, delta_error, two_sided_p
from ...analysis.wtp.quantities import Valuer
from ...estimation.fit import Estimates
from ...formula.syntax import names_in
from ...messages import Message
from ...model.spec.model import Value, Wtp
from ...model.spec.records import updated
from ...model.spec.subjects import TermGroup, term_groups


@dataclass(frozen=True)
class Asymmetry:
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


def kink(valuer: Valuer, attribute: TermGroup, estimates: Estimates) -> Asymmetry:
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
    return Asymmetry(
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


def trade_offs(valuer: Valuer, cost: TermGroup, estimates: Estimates, messages: list[Message]) -> dict[str, TradeOff]:
    """Return each attribute's willingness to pay and to accept, against one cost. Their warnings join `messages`."""
    model, found = valuer.model, {}
    model = updated(
        model, wtp=replace(model.outputs.wtp, cost=cost.columns) if model.outputs.wtp.cost else Wtp(cost=cost.columns)
    )
    for attribute in term_groups(model):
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
        unit = model.outputs.wtp.units.get(attribute.name)
        found[attribute.name] = TradeOff(
            pay.unit, pay.estimate, pay_bounds, accept.estimate, accept_bounds, unit.per if unit else 1
        )
    return found
