"""Hierarchical elimination by aspects."""

from collections.abc import Sequence

from ...formula.functions import log_sum_exp
from ...formula.graph import Node
from .base import Branch, Offer
from .tree import Limb, descend, fork


def log_probability(offers: Sequence[Offer], branches: Sequence[Branch]) -> Node:
    """A branch is taken in proportion to all the weights on and under it. A utility is the log of its link's weight."""

    def gather(branch: Branch, members: list[Limb]) -> Limb:
        inner = fork(members)
        return inner._replace(worth=log_sum_exp([inner.worth, branch.utility]))

    return descend(offers, branches, gather).log_probability
