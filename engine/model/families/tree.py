"""A choice made step by step down a tree. The families differ only in what a nest is worth to its parent."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from ...formula.functions import either, log_sum_exp
from ...formula.graph import ZERO, Node, select
from .base import Branch, Offer


class Limb(NamedTuple):
    """An alternative or a nest, as the nest above it sees it."""

    worth: Node
    available: Node
    holds_choice: Node
    log_probability: Node  # of the chosen alternative, once this limb is taken; it counts only if `holds_choice`
    alternatives: frozenset[str]


def fork(limbs: Sequence[Limb]) -> Limb:
    """Return the logit among limbs, with its logsum as its worth. Where none is available it is NaN, to be masked."""
    if len(limbs) == 1:
        return limbs[0]
    logsum = log_sum_exp([select(limb.available, limb.worth, -math.inf) for limb in limbs])
    paths = [(limb.worth - logsum) + limb.log_probability for limb in limbs]
    alternatives = frozenset().union(*(limb.alternatives for limb in limbs))
    if len(alternatives) < sum(len(limb.alternatives) for limb in limbs):  # several paths lead to one alternative
        taken = log_sum_exp(
            [select(limb.holds_choice, path, -math.inf) for limb, path in zip(limbs, paths, strict=True)]
        )
    else:
        taken = paths[-1]
        for limb, path in zip(limbs[:-1], paths, strict=False):
            taken = select(limb.holds_choice, path, taken)
    available, holds_choice = (reduce(either, tests) for tests in zip(*(limb[1:3] for limb in limbs), strict=True))
    return Limb(logsum, available, holds_choice, taken, alternatives)


def descend(offers: Sequence[Offer], branches: Sequence[Branch], gather: Callable[[Branch, list[Limb]], Limb]) -> Limb:
    """Return the root, which has the choice's log-probability. `gather` makes a nest's limb from its members'."""
    limbs = {o.name: Limb(o.utility, o.available, o.chosen, ZERO, frozenset([o.name])) for o in offers}
    for branch in branches:
        limbs[branch.name] = gather(branch, [limbs[member] for member in branch.members])
    nested = {member for branch in branches for member in branch.members}
    return fork([limb for name, limb in limbs.items() if name not in nested])
