"""Multinomial logit."""

import math
from collections.abc import Sequence
from functools import reduce

from ...formula.functions import shifted_sum_exp
from ...formula.graph import DRAW, ZERO, Node, apply, select, total
from ...formula.regroup import RandomTerms, random_terms
from .base import BoundAlternative

_NEAR = 20  # a sum of exponentials that peaks within this of 0 is moderate as it stands


def log_probability(alternatives: Sequence[BoundAlternative]) -> Node:
    """Return V(chosen) - ln Σ exp V(j), summed over the available j."""
    if len(alternatives) > 1 and any(alternative.utility.level & DRAW for alternative in alternatives):
        return _against_one(alternatives)
    shift, rest = shifted_sum_exp([_if_available(alternative) for alternative in alternatives])
    return (_chosen_utility(alternatives) - shift) - rest


def _if_available(alternative: BoundAlternative) -> Node:
    return select(alternative.available, alternative.utility, -math.inf)


def _chosen_utility(alternatives: Sequence[BoundAlternative]) -> Node:
    return reduce(
        lambda others, alternative: select(alternative.chosen, alternative.utility, others),
        alternatives[:-1],
        alternatives[-1].utility,
    )


def _against_one(alternatives: Sequence[BoundAlternative]) -> Node:
    """The same, with one alternative's work less at every draw: its utility is taken from all, and so is 0."""
    base, others = _differences(alternatives)
    terms = [_if_available(alternative) for alternative in others]
    peak = reduce(lambda a, b: apply("peak", a, b), terms, _if_available(base))
    shift = apply("if_less", apply("abs", peak), _NEAR, 0, peak)
    own = select(base.available, apply("exp_of_zero", -shift), 0)
    rest = apply("log_moderate", total(apply("exp_moderate", term - shift) for term in terms) + own)
    return (_chosen_utility([*others, base]) - shift) - rest


def _differences(alternatives: Sequence[BoundAlternative]) -> tuple[BoundAlternative, list[BoundAlternative]]:
    """Under a random coefficient that all alternatives share, it is the data that are subtracted, once and for all."""
    parts = {alternative: random_terms(alternative.utility) for alternative in alternatives}
    base = min(alternatives, key=lambda alternative: len(parts[alternative].data))
    shared = [coefficient for coefficient in parts[base].data if all(coefficient in p.data for p in parts.values())]

    def less(own: Node, of_base: Node) -> Node:
        return own - select(base.available, of_base, 0)

    def difference(own: RandomTerms, of_base: RandomTerms) -> Node:
        fixed, rest = less(own.fixed, of_base.fixed), less(own.without(shared), of_base.without(shared))
        return total([fixed, *(less(own.data[c], of_base.data[c]) * c for c in shared), rest])

    others = [
        alternative._replace(utility=difference(parts[alternative], parts[base]))
        for alternative in alternatives
        if alternative is not base
    ]
    return base._replace(utility=ZERO), others
