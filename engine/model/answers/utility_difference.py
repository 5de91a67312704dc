"""The chosen alternative's lead: its utility less the logsum of the others on offer. A transfer price measures it."""

import math
from collections.abc import Sequence
from functools import reduce

from ...formula.functions import both, either, exp, log_normal_cdf, log_sum_exp, negation
from ...formula.graph import ONE, Node, select
from ...formula.normal import log_normal_density, logistic_to_normal, softplus
from ..families.base import Offer


def has_rival(offers: Sequence[Offer]) -> Node:
    if sum(offer.available is ONE for offer in offers) > 1:
        return ONE
    return reduce(either, (both(offer.available, negation(offer.chosen)) for offer in offers))


def lead_of(offers: Sequence[Offer], logsum: Node = ONE) -> Node:
    """Return V(chosen) - θ ln Σ exp(V(j) / θ) over the other available j. Without any it is NaN, to be masked."""
    if len(offers) == 2:
        return select(offers[0].chosen, 1, -1) * (offers[0].utility - offers[1].utility)
    chosen = offers[-1].utility
    for offer in offers[:-1]:
        chosen = select(offer.chosen, offer.utility, chosen)
    rivals = [select(both(o.available, negation(o.chosen)), o.utility / logsum, -math.inf) for o in offers]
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
