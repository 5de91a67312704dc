"""Means of a distribution of values with a cap: the data say nothing of what lies beyond the prices on offer."""

import math
from statistics import NormalDist

import numpy as np

from ...frozen import frozen

_POINTS = 20_000


@frozen
class Capped:
    beyond: float  # the share above the cap
    truncated: float  # the mean of those below it
    censored: float  # the mean with the rest counted at the cap

    @staticmethod
    def of(cap: float, below: float, truncated: float) -> "Capped":
        return Capped(1 - below, truncated, below * truncated + (1 - below) * cap if below else cap)


def lognormal(mean: float, sd: float, cap: float) -> Capped:
    """Return the capped means of a lognormal. `mean` and `sd` are those of the logarithm."""
    z, cdf = (math.log(cap) - mean) / max(sd, 1e-12), NormalDist().cdf
    return Capped.of(cap, cdf(z), lognormal_mean(mean, sd) * cdf(z - sd) / cdf(z) if cdf(z) else math.nan)


def lognormal_mean(mean: float, sd: float) -> float:
    return math.exp(min(mean + sd**2 / 2, 700))


def log_logistic(median: float, scale: float, cap: float) -> Capped:
    """W = median · exp(ε / scale): the logistic error, read as taste."""
    below = 0.5 + 0.5 * math.tanh(scale * math.log(cap / median) / 2)
    shares = below * (np.arange(_POINTS) + 0.5) / _POINTS
    return Capped.of(cap, below, float(np.mean(median * (shares / (1 - shares)) ** (1 / scale))))


def log_logistic_mean(median: float, scale: float) -> float:
    return median * (math.pi / scale) / math.sin(math.pi / scale) if scale > 1 else math.inf
