"""The chosen alternative's lead: its utility less the logsum of the others on offer. A transfer price measures it."""

import math
from collections.abc import Sequence
from functools import reduce

from ...formula.functions import both, either, exp, log_normal_cdf, log_sum_exp, negation
from ...formula.graph import ONE, Node, select
from ...formula.normal import log_normal_density, logistic_to_normal, softplus
from ..families.base import BoundAlternative


def has_rival(alternatives: Sequence[BoundAlternative]) -> Node:
    if sum(alternative.available is ONE for alternative in alternatives) > 1:
        return ONE
    return reduce(either, (both(alternative.available, negation(alternative.chosen)) for alternative in alternatives))


def lead_of(alternatives: Sequence[BoundAlternative], logsum: Node = ONE) -> Node:
    """Return V(chosen) - θ ln Σ exp(V(j) / θ) over the other available j. Without any it is NaN, to be masked."""
    if len(alternatives) == 2:
        return select(alternatives[0].chosen, 1, -1) * (alternatives[0].utility - alternatives[1].utility)
    chosen = alternatives[-1].utility
    for alternative in alternatives[:-1]:
        chosen = select(alternative.chosen, alternative.utility, chosen)
    rivals = [select(both(o.available, negation(o.chosen)), o.utility / logsum, -math.inf) for o in alternatives]
    return chosen - logsum * log_sum_exp(rivals)


def normal_margin(lead: Node, kind: str) -> Node:
    """Return the q for which Φ(q) is the chosen alternative's probability (Lee's transformation, for a logit)."""
    return lead if kind == "probit" else logistic_to_normal(lead)


def expected_error(lead: Node, kind: str) -> Node:
    """Return the mean of the lead's error among those who chose so: the inverse Mills ratio of a probit, or
    Dubin and McFadden's -(p_r / p_c · ln p_r + ln p_c) of a logit."""
    if kind == "probit":
        return exp(log_normal_density(lead) - log_normal_cdf(lead))
    return softplus(lead) * exp(-lead) + softplus(-lead)
