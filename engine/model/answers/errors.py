"""The standard distributions that an answer's error may have. An open end is given as ±FAR."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...formula.functions import exp, log, normal_quantile
from ...formula.graph import Node, apply, constant
from ...formula.normal import log_normal_between, log_normal_density, softplus
from ..spec.answers import LINKS

_LARGEST_POWER = 300.0  # of e, in the extreme value's upper tail, where nothing is left


class ErrorDistribution(NamedTuple):
    log_between: Callable[[Node, Node, Node], Node]  # ln P(low < centre + error ≤ high), from low, high and centre
    log_density: Callable[[Node], Node]
    quantile: Callable[[float], float]
    sd: float
    draw: Callable[["np.random.Generator", int], Floats]


def _logistic_between(low: Node, high: Node, centre: Node) -> Node:
    """F(b) - F(a) = F(b) · (1 - F(a)) · (1 - exp(a - b)), whose last factor is free of the centre."""
    return log(1 - exp(low - high)) - softplus(centre - high) - softplus(low - centre)


def _extreme_between(low: Node, high: Node, centre: Node) -> Node:
    """The chance of lying above x is exp(-exp x)."""
    first, second = (exp(apply("min", end - centre, _LARGEST_POWER)) for end in (low, high))
    gap = second - first
    return log(apply("if_less", gap, 1e-5, gap * (1 - gap / 2), 1 - exp(-gap))) - first


NORMAL = ErrorDistribution(
    lambda low, high, centre: log_normal_between(low - centre, high - centre),
    log_normal_density,
    lambda share: float(normal_quantile(constant(share)).value),
    1.0,
    lambda generator, size: generator.standard_normal(size),
)
LOGISTIC = ErrorDistribution(
    _logistic_between,
    lambda x: -softplus(x) - softplus(-x),
    lambda share: math.log(share / (1 - share)),
    math.pi / math.sqrt(3),
    lambda generator, size: generator.logistic(size=size),
)
EXTREME = ErrorDistribution(  # of the smallest value, which is that of the logarithm of a Weibull
    _extreme_between,
    lambda x: x - exp(x),
    lambda share: math.log(-math.log1p(-share)),
    math.pi / math.sqrt(6),
    lambda generator, size: -generator.gumbel(size=size),
)
ERRORS = dict(zip(LINKS, (LOGISTIC, NORMAL, EXTREME), strict=True))  # by the name of the link
