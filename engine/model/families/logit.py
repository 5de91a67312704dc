"""Logit: multinomial, nested and cross-nested."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...formula.functions import exp, log, shifted_sum_exp
from ...formula.graph import DRAW, ONE, ZERO, Node, apply, select, total
from ...formula.normal import logistic_to_normal, softplus
from ...formula.regroup import RandomTerms, random_terms
from .base import BinaryError, BoundAlternative, BoundNest, ChoiceSet, Family, Nesting
from .tree import TreeNode, choose_down_tree, logit_over

_LOG_OF_NO_SHARE = -1e4  # finite, so that a nest with nothing else on offer stays a number
_NEAR = 20  # a sum of exponentials that peaks within this of 0 is moderate as it stands


def multinomial(alternatives: Sequence[BoundAlternative]) -> Node:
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


def _root(choice: ChoiceSet) -> TreeNode:
    """Return the top of the tree. A nest brings U + θ ln Σ exp((V + ln α) / θ); not normalised, without the / θ."""

    def gather(nest: BoundNest, members: list[TreeNode]) -> TreeNode:
        shares = (nest.shares.get(name, ONE) for name in nest.members)
        inclusive_values = [
            m.inclusive_value + select(share, log(share), _LOG_OF_NO_SHARE)
            for m, share in zip(members, shares, strict=True)
        ]
        logsum = ONE if choice.normalised and len(members) == 1 else nest.logsum  # where it would only cancel out
        inverse = 1 / logsum if choice.normalised else ONE
        inner = logit_over(
            [
                member._replace(inclusive_value=inclusive_value * inverse)
                for member, inclusive_value in zip(members, inclusive_values, strict=True)
            ]
        )
        return inner._replace(inclusive_value=nest.utility + logsum * inner.inclusive_value)

    return choose_down_tree(choice, gather)


def _carried(choice: ChoiceSet, name: str, utility: Node) -> Node:
    """A nest's own term counts as if each member had it, and a θ that is not normalised scales the members."""
    above = [nest for nest in choice.nests if name in nest.members]
    paths = [_carried(choice, n.name, n.utility + (ONE if choice.normalised else n.logsum) * utility) for n in above]
    if len(set(paths)) < 2:
        return paths[0] if paths else utility
    shares = [nest.shares[name] for nest in above]
    return total(share * path for share, path in zip(shares, paths, strict=True)) / total(shares)


def _log_probability(choice: ChoiceSet) -> Node:
    return _root(choice).log_probability if choice.nests else multinomial(choice.alternatives)


def _mean_if_chosen(difference: Node) -> Node:
    """Return Dubin and McFadden's -(p_r / p_c · ln p_r + ln p_c)."""
    return softplus(difference) * exp(-difference) + softplus(-difference)


FAMILY = Family(
    name="logit",
    label="Logit",
    noun="logit",
    methods="In a logit, each alternative is chosen in proportion to the exponential of its utility (McFadden 1974).",
    log_probability=_log_probability,
    logsum=lambda choice: _root(choice).inclusive_value,
    takes_later_picks=True,
    nesting=Nesting(
        "nested logit",
        "In a nested logit, the alternatives of a nest are closer substitutes, the further its θ is below 1 "
        "(Williams 1977).",
        carried=_carried,
    ),
    error=BinaryError(logistic_to_normal, _mean_if_chosen, lambda x: -np.logaddexp(0, -x), "Dubin and McFadden 1984"),
)
