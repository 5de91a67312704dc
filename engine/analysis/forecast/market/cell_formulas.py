"""Writing a graph as the formulas of a spreadsheet's cells."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from ....formula.graph import PERSON, ROW, Node, ordered

_HUGE = 1e300  # stands for infinity, which a cell cannot hold
_DEEPEST = 20  # of operations within one cell
_TEMPLATES = {
    "add": "({0}+{1})",
    "subtract": "({0}-{1})",
    "multiply": "({0}*{1})",
    "divide": "({0}/{1})",
    "negate": "(-{0})",
    **dict.fromkeys(("exp", "exp_moderate", "exp_of_zero"), "EXP(MAX({0},-700))"),
    **dict.fromkeys(("log", "log_moderate"), "LN({0})"),
    "sqrt": "SQRT({0})",
    "abs": "ABS({0})",
    "floor": "INT({0})",
    "min": "MIN({0},{1})",
    **dict.fromkeys(("max", "peak"), "MAX({0},{1})"),
    "==": "IF({0}={1},1,0)",
    "!=": "IF({0}={1},0,1)",
    "<": "IF({0}<{1},1,0)",
    "<=": "IF({0}<={1},1,0)",
    "and": "IF({0}=0,0,IF({1}=0,0,1))",
    "or": "IF({0}=0,IF({1}=0,0,1),1)",
    "select": "IF({0}=0,{2},{1})",
    "power": "POWER({0},{1})",
    "if_less": "IF({0}<{1},{2},{3})",
    "with_slope": "{0}",
}


def cell_number(value: float) -> float:
    """Return a number that a cell can hold. An unknown one is never used, or the shares would have been refused."""
    return 0.0 if math.isnan(value) else max(-_HUGE, min(value, _HUGE))


class CellFormulas:
    """Sorts the parts of some formulas by what they depend on: the people's rows, the `inputs`, or both.

    Those of the people alone are `figures`, which are worked out beforehand. Of the others, each part that is used
    twice, or lies too deep, gets cells of its own: `single` ones, or a column of `by_row` ones.
    """

    def __init__(self, roots: Sequence[Node], inputs: Sequence[Node]) -> None:
        live = set(inputs)
        for node in ordered(roots):
            if not live.isdisjoint(node.args):
                live.add(node)
        order = ordered(roots, lambda node: node not in live)
        computed = [node for node in order if node in live and node.args]
        uses = Counter(arg for node in computed for arg in node.args)
        feeds_rows = {arg for node in computed if _varies(node) for arg in node.args}
        self.figures = [node for node in order if node not in live and _varies(node)]
        self.single: list[Node] = []
        self.by_row: list[Node] = []
        depths: dict[Node, int] = {}
        for node in computed:
            depth = 1 + max(depths.get(arg, 0) for arg in node.args)
            if uses[node] > 1 or node in roots or depth > _DEEPEST or (node in feeds_rows and not _varies(node)):
                (self.by_row if _varies(node) else self.single).append(node)
            else:
                depths[node] = depth

    def formula(self, node: Node, addresses: Mapping[Node, str]) -> str:
        """Return the formula of a part that has its own cell, given the addresses of all such parts."""

        def written(part: Node) -> str:
            if part in addresses and part is not node:
                return addresses[part]
            if part.op == "constant":
                return f"({number!r})" if (number := cell_number(part.value)) < 0 else repr(number)
            return _TEMPLATES[part.op].format(*map(written, part.args))

        return "=" + written(node)


def _varies(node: Node) -> bool:
    return bool(node.level & (ROW | PERSON))
