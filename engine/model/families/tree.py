"""A choice made step by step down a tree. The families differ only in what a nest is worth to its parent."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from ...formula.functions import either, log_sum_exp
from ...formula.graph import ZERO, Node, select
from .base import BoundNest, ChoiceSet


class TreeNode(NamedTuple):
    """An alternative or a nest, as the nest above it sees it."""

    inclusive_value: Node
    available: Node
    holds_choice: Node
    log_probability: Node  # of the chosen alternative, once this node is taken; it counts only if `holds_choice`
    alternatives: frozenset[str]


def logit_over(nodes: Sequence[TreeNode]) -> TreeNode:
    """Return the logit among nodes, with its logsum. Where none is available that is NaN, to be masked."""
    if len(nodes) == 1:
        return nodes[0]
    logsum = log_sum_exp([select(node.available, node.inclusive_value, -math.inf) for node in nodes])
    paths = [(node.inclusive_value - logsum) + node.log_probability for node in nodes]
    alternatives = frozenset().union(*(node.alternatives for node in nodes))
    if len(alternatives) < sum(len(node.alternatives) for node in nodes):  # several paths lead to one alternative
        taken = log_sum_exp(
            [select(node.holds_choice, path, -math.inf) for node, path in zip(nodes, paths, strict=True)]
        )
    else:
        taken = paths[-1]
        for node, path in zip(nodes[:-1], paths, strict=False):
            taken = select(node.holds_choice, path, taken)
    available, holds_choice = (reduce(either, tests) for tests in zip(*(node[1:3] for node in nodes), strict=True))
    return TreeNode(logsum, available, holds_choice, taken, alternatives)


def choose_down_tree(
    choice: ChoiceSet,
    gather: Callable[[BoundNest, list[TreeNode]], TreeNode],
) -> TreeNode:
    """Return the root, which has the choice's log-probability. `gather` makes a nest's node from its members'."""
    nodes = {o.name: TreeNode(o.utility, o.available, o.chosen, ZERO, frozenset([o.name])) for o in choice.alternatives}
    for nest in choice.nests:
        nodes[nest.name] = gather(nest, [nodes[member] for member in nest.members])
    nested = {member for nest in choice.nests for member in nest.members}
    return logit_over([node for name, node in nodes.items() if name not in nested])
