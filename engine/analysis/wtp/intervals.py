"""Intervals that follow from the covariance alone: the delta method and Fieller's."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Estimates
from ...formula.graph import DRAW, ROW, ordered, parameter
from ...frozen import frozen
from ...messages import InputError
from .algebra import is_affine
from .enumeration import Mean
from .quantities import Quantity

METHODS = {
    "delta": "Delta method",
    "fieller": "Fieller",
    "simulated": "Simulated (Krinsky-Robb)",
    "likelihood-ratio": "Likelihood ratio",
    "bootstrap": "Bootstrap over people",
}
CREDIBLE = "credible"  # not asked for: a posterior has it in the place of all the others
TITLES = {CREDIBLE: "Credible (posterior draws)", **METHODS}


class CredibleLevel(float):
    """The level of intervals that come from a posterior. Whatever prints it calls them credible."""


def level_for(estimates: Estimates, confidence: float = 0.95) -> float:
    return confidence if estimates.draws is None else CredibleLevel(confidence)


@frozen
class Interval:
    """An open end is infinite."""

    low: float
    high: float
    note: str = ""

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


@frozen
class NotApplicable:
    reason: str


Outcome = Interval | NotApplicable


def critical_value(confidence: float) -> float:
    if not 0.5 <= confidence <= 0.9999:
        cause = f"The confidence level is {100 * confidence:g}%."
        raise InputError("bad-value", cause, remedy="Give a level from 50% to 99.99%.")
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def two_sided_p(t: float) -> float:
    return math.erfc(abs(t) / math.sqrt(2))


def chi_squared_p(statistic: float, degrees: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(degrees, max(statistic, 0)))


def delta_error(slopes: Floats, covariance: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.sqrt(np.maximum(slopes @ covariance @ slopes, 0)))


def delta(estimate: float, error: float, confidence: float) -> Interval:
    margin = critical_value(confidence) * error
    return Interval(estimate - margin, estimate + margin)


def weak_denominator(quantity: Quantity, estimates: Estimates, confidence: float) -> tuple[float, float]:
    """Return the largest share of people for whom some denominator may be zero, and its mean t-ratio among them."""
    found, parameters = [(0.0, math.inf)], [parameter(name) for name in estimates.names]
    implied = [node for node in quantity.money if not node.is_data]
    for node in dict.fromkeys([*(node for node in quantity.denominators() if is_affine(node, parameters)), *implied]):
        if not node.level & DRAW:
            inverse = Mean(1 / node, estimates.names, quantity.population)
            t_ratios, shares = inverse.denominator_t_ratios(estimates.values, estimates.robust)
            if (weak := t_ratios < critical_value(confidence)).any():
                found.append((float(shares[weak].sum()), float(np.average(t_ratios[weak], weights=shares[weak]))))
    return max(found)


def fieller(mean: Mean, estimates: Estimates, confidence: float) -> Outcome:
    """Return the V for which (above - V·below)² ≤ z²·Var(above - V·below)."""
    parameters = [parameter(name) for name in estimates.names]
    if any(part.level & (ROW | DRAW) for part in ordered([mean.below])):
        return NotApplicable("The marginal utility of cost differs between people, so this is not a single ratio.")
    is_linear = is_affine(mean.above, parameters) and is_affine(mean.below, parameters)
    if not (is_linear or mean.is_plain_ratio):
        return NotApplicable("The value is not a ratio of two sums of coefficients.")
    (above, below), slopes = mean.ratio_sides(estimates)
    return ratio_interval(above, below, slopes @ estimates.robust @ slopes.T, confidence)


def ratio_interval(above: float, below: float, covariance: Floats, confidence: float) -> Interval:
    """Fieller's interval, from the 2 × 2 covariance of the two sides."""
    spread = critical_value(confidence) ** 2 * covariance
    a, b, c = below**2 - spread[1, 1], above * below - spread[0, 1], above**2 - spread[0, 0]
    discriminant = float(b * b - a * c)
    if a == 0 or (a < 0 and discriminant <= 0):
        return Interval(-math.inf, math.inf, "No value can be ruled out.")
    low, high = sorted(float(b + sign * math.sqrt(max(discriminant, 0))) / float(a) for sign in (-1, 1))
    if a < 0:
        return Interval(-math.inf, math.inf, f"Only the values from {low:.4g} to {high:.4g} can be ruled out.")
    return Interval(low, high)


def agreement_p(figures: Sequence[tuple[float, float]]) -> float:
    """Return the p of Wald's test that independent estimates, each given with its error, are of one number."""
    estimates, errors = np.array(figures, dtype=float).T
    weights = 1 / errors**2
    return chi_squared_p(float(weights @ (estimates - weights @ estimates / weights.sum()) ** 2), len(figures) - 1)
