"""What a formula does when its inputs change, worked out on the graph so that its spelling does not matter."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..arrays import Floats
from .functions import TESTS
from .graph import ZERO, Node, apply, constant, leaves, ordered, select, substitute
from .interpreter import Lookup, evaluate


def is_test(node: Node) -> bool:
    """Whether it is a comparison of data, and so 1 or 0."""
    return node.op in TESTS and node.is_data


def parameters_in(nodes: Iterable[Node]) -> frozenset[str]:
    return frozenset(node.value for node in leaves(nodes, "parameter"))


def change_in(root: Node, after: Mapping[Node, Node], before: Mapping[Node, Node]) -> Node:
    """Return `root` with one set of replacements, less `root` with another. Terms that do not change are left out."""
    order = ordered([root], lambda node: node in after or node in before)
    new, old = (dict(zip(order, substitute(order, side), strict=True)) for side in (after, before))
    gaps: dict[Node, Node] = {}
    for node in order:
        args = () if node in after or node in before else node.args
        moving = [new[arg] is not old[arg] for arg in args]
        if new[node] is old[node]:
            gaps[node] = ZERO
        elif args and node.op in ("add", "subtract", "negate"):
            gaps[node] = apply(node.op, *(gaps[arg] for arg in args))
        elif (node.op == "multiply" and moving.count(True) == 1) or (node.op == "divide" and moving == [True, False]):
            gaps[node] = apply(node.op, *(gaps[a] if moves else new[a] for a, moves in zip(args, moving, strict=True)))
        elif args and node.op == "select" and not moving[0]:
            gaps[node] = select(new[args[0]], gaps[args[1]], gaps[args[2]])
        else:
            gaps[node] = new[node] - old[node]
    return gaps[root]


def at_arbitrary_values(node: Node, data: Lookup | None = None) -> Floats:
    """Evaluate a formula at arbitrary positive parameters and draws, and without `data` at arbitrary columns too.

    Formulas that agree there are equal, and one that is 0 there is always 0, but for a chance that can be ignored.
    """

    def lookup(leaf: Node) -> Any:
        return data(leaf) if data and leaf.is_data else 0.3 + 0.6 * zlib.crc32(repr(leaf.value).encode()) / 2**32

    return evaluate([node], lookup)[0]


def with_constants_put_in(nodes: Sequence[Node], data: Lookup) -> list[Node]:
    """Return the formulas with a number in the place of each part that is the same in all the rows."""
    parts = [node for node in ordered(nodes) if node.is_data and node.level]
    found = zip(parts, evaluate(parts, data), strict=True)
    return substitute(nodes, {part: constant(v.flat[0]) for part, v in found if (v == v.flat[0]).all()})
