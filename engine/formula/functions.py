"""Functions that are built from the graph's operations, so the kernel and the derivatives need not know them."""

import math
from collections.abc import Sequence
from functools import reduce

from .graph import DRAW, NAN, ONE, PARAMETER, ZERO, Node, Operand, apply, as_node, constant, select, total
from .operations import QUANTILE_ABOVE, QUANTILE_BELOW

# ln Q(x) + x²/2 - ln t as a polynomial in 2t - 1, with t = 4 / (4 + x): a Chebyshev fit, good to 1.3e-14 for x ≥ 0.
_NORMAL_TAIL = (
    *(-1.6669543059673568, 0.8048571559157649, 0.18867367280450628, 0.008203119401798964, -0.02303182164175188),
    *(-0.009219441106625946, 0.0020655913485564887, 0.002751856251677821, 0.00019216908591531364),
    *(-0.0006695662354120223, -0.00019346958020101436, 0.00014200144576460562, 7.680586913492615e-05),
    *(-2.5388117150771355e-05, -2.3647368915849098e-05, 3.2706142498920803e-06, 5.984890026598155e-06),
    *(-8.412119456232715e-08, -1.1344634466107487e-06, -8.276849461323543e-08, 1.1758128806838156e-07),
    1.5601933442076148e-08,
)
TESTS = ("==", "!=", "<", "<=", "and", "or", "matches", "same")  # the operations that give 1 or 0
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LARGEST_UNROLLED_POWER = 16
_GAMMA_STEPS = 10


def exp(x: Operand) -> Node:
    return apply("exp", x)


def log(x: Operand) -> Node:
    return apply("log", x)


def polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """Horner's rule; the coefficients run from the constant upwards."""
    return reduce(lambda value, coefficient: value * x + coefficient, reversed(coefficients), ZERO)


def power(base: Node, exponent: Node) -> Node:
    """Return base^exponent. Its derivative by the exponent is 0 where the base is 0, as gains and losses need."""
    if base.is_data and exponent.is_data:
        return apply("power", base, exponent)
    if exponent.op == "constant" and exponent.value.is_integer() and abs(exponent.value) <= _LARGEST_UNROLLED_POWER:
        product = reduce(Node.__mul__, [base] * int(abs(exponent.value)), ONE)
        return product if exponent.value >= 0 else 1 / product
    # A negative base has a power only for whole exponents, which an estimated one does not stay.
    negative = NAN if exponent.level & (PARAMETER | DRAW) else apply("power", -1, exponent)
    size = exp(exponent * log(apply("abs", base)))
    at_zero = select(apply("<", 0, exponent), 0, select(apply("==", exponent, 0), 1, math.inf))
    return select(base, size * select(apply("<", base, 0), negative, 1), at_zero)


def boxcox(x: Node, exponent: Node) -> Node:
    """Return (x^exponent - 1) / exponent, which passes smoothly through ln x at an exponent of 0."""
    logarithm = log(x)
    y = exponent * logarithm
    series = logarithm * polynomial(y, [1 / math.factorial(k) for k in range(1, 8)])
    positive = apply("if_less", apply("abs", y), 0.02, series, (exp(y) - 1) / exponent)
    return select(x, positive, select(apply("<", 0, exponent), -1 / exponent, -math.inf))


def gamma(x: Node) -> Node:
    """Return Γ(x) for x > 0, to 12 digits: Stirling's series at x + 10, brought down by Γ(x + 1) = x Γ(x)."""
    far = x + _GAMMA_STEPS
    series = polynomial(1 / (far * far), (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)) / far
    steps = total(log(x + k) for k in range(_GAMMA_STEPS))
    return exp((far - 0.5) * log(far) - far + LOG_ROOT_TWO_PI + series - steps)


def increase(x: Node, reference: Node) -> Node:
    return apply("max", x - reference, 0)


def decrease(x: Node, reference: Node) -> Node:
    return apply("max", reference - x, 0)


def shifted_sum_exp(terms: Sequence[Node]) -> tuple[Node, Node]:
    """Return (m, ln Σ exp(term - m)), whose sum is the logsum. A term may be -inf, though not all of them."""
    shift = reduce(lambda a, b: apply("peak", a, b), terms[1:] or terms, terms[0])
    return shift, apply("log_moderate", total(apply("exp_moderate", term - shift) for term in terms))


def log_sum_exp(terms: Sequence[Node]) -> Node:
    shift, rest = shifted_sum_exp(terms)
    return shift + rest


def _log_tail_ratio(distance: Node) -> Node:
    """Return ln Q(distance) + distance²/2."""
    t = 4 / (4 + distance)
    return log(t) + polynomial(2 * t - 1, _NORMAL_TAIL)


def log_normal_cdf(x: Node) -> Node:
    """Return ln Φ(x). It and its derivative stay accurate far into the lower tail."""
    half_square = 0.5 * x * x
    ratio = _log_tail_ratio(apply("abs", x))
    value = apply("if_less", x, 0, ratio - half_square, log(1 - exp(ratio - half_square)))
    log_slope = apply("if_less", x, 0, -ratio, -half_square - value) - LOG_ROOT_TWO_PI
    return apply("with_slope", value, x, exp(log_slope))


def normal_tail(x: Node) -> Node:
    """Return the probability that a standard normal lies beyond |x|, on one side."""
    return exp(_log_tail_ratio(apply("abs", x)) - 0.5 * x * x)


def tail_distance(log_tail: Node) -> Node:
    """Return the x ≥ 0 beyond which a standard normal lies with the probability exp(log_tail)."""
    t = apply("sqrt", -2 * log_tail)
    return t - polynomial(t, QUANTILE_ABOVE) / polynomial(t, QUANTILE_BELOW)


def normal_quantile(share: Node) -> Node:
    """Return the inverse of Φ, for a share at least 2^-40 from 0 and from 1. It has no derivative."""
    return apply("normal_quantile", share)


def truth(x: Operand) -> Node:
    node = as_node(x)
    return node if node.op in TESTS else apply("!=", node, 0)


def both(a: Node, b: Node) -> Node:
    return b if a is ONE else a if b is ONE or a is b else apply("and", a, b)


def either(a: Node, b: Node) -> Node:
    return ONE if ONE in (a, b) else b if a is ZERO else a if b is ZERO or a is b else apply("or", a, b)


def negation(x: Node) -> Node:
    return apply("==", x, constant(0))
