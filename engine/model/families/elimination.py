"""Hierarchical elimination by aspects."""

from collections.abc import Sequence

from ...formula.functions import log_sum_exp
from ...formula.graph import Node
from .base import BoundAlternative, BoundNest
from .tree import TreeNode, choose_down_tree, logit_over


def log_probability(alternatives: Sequence[BoundAlternative], nests: Sequence[BoundNest]) -> Node:
    """A branch is taken in proportion to all the weights on and under it. A utility is the log of its link's weight."""

    def gather(nest: BoundNest, members: list[TreeNode]) -> TreeNode:
        inner = logit_over(members)
        return inner._replace(inclusive_value=log_sum_exp([inner.inclusive_value, nest.utility]))

    return choose_down_tree(alternatives, nests, gather).log_probability
