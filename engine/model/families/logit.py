"""Multinomial logit."""

import math
from collections.abc import Sequence
from functools import reduce

from ...formula.functions import shifted_sum_exp
from ...formula.graph import DRAW, ZERO, Node, apply, select, total
from ...formula.regroup import RandomTerms, random_terms
from .base import Offer

_NEAR = 20  # a sum of exponentials that peaks within this of 0 is moderate as it stands


def log_probability(offers: Sequence[Offer]) -> Node:
    """Return V(chosen) - ln Σ exp V(j), summed over the available j."""
    if len(offers) > 1 and any(offer.utility.level & DRAW for offer in offers):
        return _against_one(offers)
    shift, rest = shifted_sum_exp([_if_available(offer) for offer in offers])
    return (_chosen_utility(offers) - shift) - rest


def _if_available(offer: Offer) -> Node:
    return select(offer.available, offer.utility, -math.inf)


def _chosen_utility(offers: Sequence[Offer]) -> Node:
    return reduce(lambda others, offer: select(offer.chosen, offer.utility, others), offers[:-1], offers[-1].utility)


def _against_one(offers: Sequence[Offer]) -> Node:
    """The same, with one alternative's work less at every draw: its utility is taken from all, and so is 0."""
    base, others = _differences(offers)
    terms = [_if_available(offer) for offer in others]
    peak = reduce(lambda a, b: apply("peak", a, b), terms, _if_available(base))
    shift = apply("if_less", apply("abs", peak), _NEAR, 0, peak)
    own = select(base.available, apply("exp_of_zero", -shift), 0)
    rest = apply("log_moderate", total(apply("exp_moderate", term - shift) for term in terms) + own)
    return (_chosen_utility([*others, base]) - shift) - rest


def _differences(offers: Sequence[Offer]) -> tuple[Offer, list[Offer]]:
    """Under a random coefficient that all alternatives share, it is the data that are subtracted, once and for all."""
    parts = {offer: random_terms(offer.utility) for offer in offers}
    base = min(offers, key=lambda offer: len(parts[offer].data))
    shared = [coefficient for coefficient in parts[base].data if all(coefficient in p.data for p in parts.values())]

    def less(own: Node, of_base: Node) -> Node:
        return own - select(base.available, of_base, 0)

    def difference(own: RandomTerms, of_base: RandomTerms) -> Node:
        fixed, rest = less(own.fixed, of_base.fixed), less(own.without(shared), of_base.without(shared))
        return total([fixed, *(less(own.data[c], of_base.data[c]) * c for c in shared), rest])

    others = [offer._replace(utility=difference(parts[offer], parts[base])) for offer in offers if offer is not base]
    return base._replace(utility=ZERO), others
