"""Cutting a graph into what numpy works out beforehand and what the kernel does."""

from collections.abc import Sequence

from ..graph import DRAW, PARAMETER, PERSON, ROW, Node, ordered


class Plan:
    """The kernel's task: for each person, ln of the mean of exp(`log_value`) over draws, and the mean of each
    output weighted by exp(`log_value`). Without draws those are simply the values themselves.

    With draws, all that holds none is an input. Without, only the data and the functions of parameters alone are.

    With a `pointwise` block, nothing is averaged: it gives every root at every draw, that many draws at a time.
    """

    def __init__(self, log_value: Node, outputs: Sequence[Node], pointwise: int = 0) -> None:
        self.roots, self.pointwise = (log_value, *outputs), pointwise
        self.simulated = bool(pointwise) or any(root.level & DRAW for root in self.roots)
        order = ordered(self.roots, self.is_input)
        inputs = [node for node in order if self.is_input(node) and node.op != "constant"]
        self.scalar_inputs = [node for node in inputs if not node.level & (PERSON | ROW)]
        self.person_inputs = [node for node in inputs if node.level & (PERSON | ROW) == PERSON]
        self.row_inputs = [node for node in inputs if node.level & ROW]
        self.sums = [node for node in order if node.op == "sum_rows" and not self.is_input(node)]
        self.size = len(order)

    def is_input(self, node: Node) -> bool:
        if self.simulated:
            return not node.level & DRAW
        return node.is_data or node.level == PARAMETER
