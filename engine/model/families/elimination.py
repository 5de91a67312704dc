"""Hierarchical elimination by aspects."""

from ...formula.functions import log_sum_exp
from ...formula.graph import Node
from . import logit
from .base import BoundNest, ChoiceSet, Family, Nesting
from .tree import TreeNode, choose_down_tree, logit_over

_METHODS = (
    "In elimination by aspects, a branch of the tree is taken in proportion to all the weights on and under it "
    "(Tversky and Sattath 1979; Batley and Toner 2003)."
)


def _log_probability(choice: ChoiceSet) -> Node:
    """A branch is taken in proportion to all the weights on and under it. A utility is the log of its link's weight."""

    def gather(nest: BoundNest, members: list[TreeNode]) -> TreeNode:
        inner = logit_over(members)
        return inner._replace(inclusive_value=log_sum_exp([inner.inclusive_value, nest.utility]))

    return choose_down_tree(choice, gather).log_probability if choice.nests else logit.multinomial(choice.alternatives)


FAMILY = Family(
    name="heba",
    label="Elimination by aspects",
    noun="elimination-by-aspects model",
    methods=_METHODS,
    log_probability=_log_probability,
    nesting=Nesting("elimination-by-aspects model", _METHODS, by_weight=True),
    needs_nests=True,
    error=logit.FAMILY.error,
)
