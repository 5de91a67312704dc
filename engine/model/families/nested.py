"""Nested and cross-nested logit."""

from collections.abc import Sequence

from ...formula.functions import log
from ...formula.graph import ONE, select
from .base import BoundAlternative, BoundNest
from .tree import TreeNode, choose_down_tree, logit_over

_LOG_OF_NO_SHARE = -1e4  # finite, so that a nest with nothing else on offer stays a number


def root(alternatives: Sequence[BoundAlternative], nests: Sequence[BoundNest], *, normalised: bool) -> TreeNode:
    """A nest is worth U + θ ln Σ exp((V + ln α) / θ); not normalised, its members are not divided by θ."""

    def gather(nest: BoundNest, members: list[TreeNode]) -> TreeNode:
        shares = (nest.shares.get(name, ONE) for name in nest.members)
        inclusive_values = [
            m.inclusive_value + select(share, log(share), _LOG_OF_NO_SHARE)
            for m, share in zip(members, shares, strict=True)
        ]
        logsum = ONE if normalised and len(members) == 1 else nest.logsum  # where it would only cancel out
        inverse = 1 / logsum if normalised else ONE
        inner = logit_over(
            [
                member._replace(inclusive_value=inclusive_value * inverse)
                for member, inclusive_value in zip(members, inclusive_values, strict=True)
            ]
        )
        return inner._replace(inclusive_value=nest.utility + logsum * inner.inclusive_value)

    return choose_down_tree(alternatives, nests, gather)
