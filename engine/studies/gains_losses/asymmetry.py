"""What an asymmetric model says: how unequal gains and losses are, and what each is worth."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.analyse import value_estimate
from ...analysis.result import QuotedFigure
from ...analysis.wtp.attributes.trades import trades_of
from ...analysis.wtp.attributes.values import AttributeValues
from ...analysis.wtp.inference import quoted
from ...analysis.wtp.intervals import delta_error, two_sided_p
from ...analysis.wtp.quantities import Valuer
from ...estimation.fit import Estimates
from ...formula.syntax import names_in
from ...frozen import frozen
from ...messages import Message
from ...model.likelihood.attribute_changes import unit_change
from ...model.likelihood.attributes import BoundAttribute
from ...model.spec.model import Wtp
from ...model.spec.subjects import TermGroup


@frozen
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
    bound = valuer.attribute(attribute.name)
    assert bound is not None
    change = unit_change(valuer.utilities, bound)
    alternative = next(iter(change.down))
    means = [valuer.of_slope(alternative, side[alternative]).mean for side in (change.up, change.down)]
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


@frozen
class TradeOff:
    """The intervals are the delta method's; the tables give the figures to quote."""

    unit: str
    pay: float | None
    pay_interval: tuple[float | None, float | None] | None
    accept: float | None
    accept_interval: tuple[float | None, float | None] | None
    per: float  # the units of the attribute to which the values refer
    pay_quote: QuotedFigure
    accept_quote: QuotedFigure


def trade_offs(
    valuer: Valuer, cost: BoundAttribute, estimates: Estimates, messages: list[Message]
) -> dict[str, TradeOff]:
    """Return each attribute's willingness to pay and to accept, against one cost. Their warnings join `messages`."""
    wtp, values, found = valuer.model.outputs.wtp, AttributeValues(valuer), {}
    trades = [
        t
        for t in trades_of(valuer.utilities, valuer.attributes, cost, wtp if wtp.cost else Wtp())
        if t.change.is_kinked
    ]
    for pair in zip(trades[::2], trades[1::2], strict=True):
        results = [
            quoted(replace(values.overall(trade), name=f"{trade.name} against {cost.name}", wording=None), estimates)
            for trade in pair
        ]
        messages += [message for result in results for message in result.messages]
        pay, accept = map(value_estimate, results)
        found[pair[0].change.name] = TradeOff(
            unit=pay.unit,
            pay=pay.estimate,
            pay_interval=pay.intervals["delta"],
            accept=accept.estimate,
            accept_interval=accept.intervals["delta"],
            per=pair[0].unit.per,
            pay_quote=pay.quote,
            accept_quote=accept.quote,
        )
    return found
