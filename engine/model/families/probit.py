"""Binary probit."""

import numpy as np

from ...arrays import Floats
from ...formula.functions import both, exp, log_normal_cdf
from ...formula.graph import Node, select
from ...formula.normal import log_normal_density
from .base import BinaryError, ChoiceSet, Family


def _log_probability(choice: ChoiceSet) -> Node:
    """Return ln Φ(V chosen - V other), or 0 where only one alternative is available."""
    first, second = choice.alternatives
    margin = select(first.chosen, 1, -1) * (first.utility - second.utility)
    return select(both(first.available, second.available), log_normal_cdf(margin), 0)


def _inverse_mills_ratio(difference: Node) -> Node:
    return exp(log_normal_density(difference) - log_normal_cdf(difference))


def _log_cdf(x: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(x))


FAMILY = Family(
    name="probit",
    label="Probit",
    noun="probit",
    methods="In a probit, the difference between the two utilities has a normal error (Train 2009).",
    log_probability=_log_probability,
    alternatives=2,
    error=BinaryError(lambda difference: difference, _inverse_mills_ratio, _log_cdf, "Heckman 1979"),
)
