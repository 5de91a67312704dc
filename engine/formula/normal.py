"""The normal distribution's probabilities, in logarithms, accurate far into the tails.

An open end is given as ±FAR: a true infinity would turn the arithmetic to NaN.
"""

import math
from collections.abc import Iterable

import numpy as np

from .functions import LOG_ROOT_TWO_PI, exp, log, log_normal_cdf, log_sum_exp, tail_distance
from .graph import ZERO, Node, Operand, apply, total

FAR = 1e30
_QUADRATURE_POINTS = 28
_REACH_SQUARED = 52.0  # beyond it, the integrand is below e^-26 of its top
_NOTHING = -1e300  # a logarithm of 0 that can still be added to and compared


def log_normal_density(x: Node) -> Node:
    return -0.5 * x * x - LOG_ROOT_TWO_PI


def _if_less(a: Operand, b: Operand, chosen: Operand, otherwise: Operand) -> Node:
    return apply("if_less", a, b, chosen, otherwise)


def _with_slopes(value: Node, slopes: Iterable[tuple[Node, Node]]) -> Node:
    """Return `value`, with these derivatives by these variables and no others."""
    return apply("with_slope", value, ZERO, ZERO) + total(apply("with_slope", ZERO, *pair) for pair in slopes)


def _log_gap(first: Node, second: Node) -> Node:
    """Return ln |exp(first) - exp(second)|."""
    return _if_less(first, second, second, first) + log(1 - exp(-apply("abs", first - second)))


def log_normal_between(low: Node, high: Node) -> Node:
    """Return ln(Φ(high) - Φ(low)), for low < high."""
    side = _if_less(low + high, 0, 1, -1)  # whichever tail is nearer keeps its digits
    value = _log_gap(log_normal_cdf(side * low), log_normal_cdf(side * high))
    return _with_slopes(
        value, [(low, -exp(log_normal_density(low) - value)), (high, exp(log_normal_density(high) - value))]
    )


def log_normal_strip(low: Node, high: Node, margin: Node, correlation: Node) -> Node:
    """Return ln P(low < z < high and u > -margin), for standard normals z and u with |correlation| < 1."""
    rest = apply("sqrt", 1 - correlation * correlation)
    mirrored = (_if_less(correlation, 0, -other, end) for end, other in ((low, high), (high, low)))
    value = _strip(*mirrored, margin=margin, rho=apply("abs", correlation), rest=rest)
    slopes, by_correlation = [], ZERO
    for end, sign in ((low, -1), (high, 1)):
        given_end, height = (margin + correlation * end) / rest, log_normal_density(end) - value
        slopes.append((end, sign * exp(height + log_normal_cdf(given_end))))
        by_correlation = by_correlation - sign * exp(height + log_normal_density(given_end)) / rest
    inside = log_normal_between((low + correlation * margin) / rest, (high + correlation * margin) / rest)
    slopes += [(margin, exp(log_normal_density(margin) + inside - value)), (correlation, by_correlation)]
    return _with_slopes(value, slopes)


def _strip(*ends: Node, margin: Node, rho: Node, rest: Node) -> Node:
    """With u = ρz + rest·w, integrate φ(x)·(Φ(m + kx) - Φ(floor)) over z where ρ is small and over w where it is
    large. Then k ≤ 1, so the integrand is smooth however near 1 the correlation is."""
    low, high = ends

    def either_way(over_z: Operand, over_w: Operand) -> Node:
        return _if_less(rho, rest, over_z, over_w)

    w_from, w_to = (-margin - rho * high) / rest, (-margin - rho * low) / rest
    start, stop = either_way(low, w_from), either_way(high, w_to)
    m, k = margin / either_way(rest, rho), either_way(rho / rest, rest / rho)
    top = _if_less(m, 0, -m * k / (1 + k * k), 0)
    centre = apply("min", apply("max", top, start), stop)
    distance = apply("abs", centre - top)
    reach = _REACH_SQUARED / (apply("sqrt", distance * distance + _REACH_SQUARED) + distance)
    start, stop = apply("max", start, centre - reach), apply("min", stop, centre + reach)
    side = either_way(1, _if_less(high, 0, -1, 1))
    floor = log_normal_cdf(either_way(-FAR, -side * high))
    middle, half = 0.5 * (start + stop), 0.5 * (stop - start)
    terms = []
    for point, weight in zip(*np.polynomial.legendre.leggauss(_QUADRATURE_POINTS), strict=True):
        x = middle + half * float(point)
        terms.append(math.log(weight) + log_normal_density(x) + _log_gap(log_normal_cdf(side * (m + k * x)), floor))
    integral = log(half) + log_sum_exp([_if_less(_NOTHING, term, term, _NOTHING) for term in terms])
    whole_band = either_way(_NOTHING, log_normal_cdf(-w_to) + log_normal_between(low, high))
    return log_sum_exp([_if_less(_NOTHING, integral, integral, _NOTHING), whole_band])


def softplus(x: Node) -> Node:
    """Return ln(1 + exp x), which keeps its digits where it is tiny."""
    small = exp(-apply("abs", x))
    value = _if_less(x, 0, 0, x) + _if_less(small, 1e-5, small * (1 - small * (0.5 - small / 3)), log(1 + small))
    return apply("with_slope", value, x, exp(x - value))


def logistic_to_normal(x: Node) -> Node:
    """Return the q for which Φ(q) = 1 / (1 + exp -x)."""
    log_tail = -softplus(apply("abs", x))
    distance = tail_distance(log_tail)
    for _ in range(2):  # Newton's steps
        reached = log_normal_cdf(-distance)
        distance = distance + (reached - log_tail) * exp(reached - log_normal_density(distance))
    slope = exp(2 * log_tail + apply("abs", x) - log_normal_density(distance))
    return apply("with_slope", _if_less(x, 0, -distance, distance), x, slope)
