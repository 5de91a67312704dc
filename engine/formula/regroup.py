"""Reorder sums and products so that parts which change less often become nodes of their own."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import reduce

from .graph import DRAW, ONE, ROW, Node, apply, ordered, total

_SUM = {"add": (1, 1), "subtract": (1, -1), "negate": (-1,)}
_PRODUCT = {"multiply": (1, 1), "divide": (1, -1)}
_Parts = list[tuple[Node, int]]


def regroup(roots: Sequence[Node]) -> list[Node]:
    """Turn `b * time / 100` into `b * (time / 100)`, and gather the terms that hold no draws.

    The first takes a division out of the kernel, the second all the fixed terms out of the loop over draws.
    Formulas of data alone stay as written, so a comparison sees the very number that its author meant.
    """
    order = ordered(roots, lambda node: node.is_data)
    uses = Counter(arg for node in order if not node.is_data for arg in node.args) + Counter(roots)
    absorbed = {
        arg
        for node in order
        for family in (_SUM, _PRODUCT)
        if node.op in family and not node.is_data
        for arg in node.args
        if arg.op in family and uses[arg] == 1 and not arg.is_data
    }
    rebuilt: dict[Node, Node] = {}
    for node in order:
        if node.is_data or not node.args:
            rebuilt[node] = node
        elif node in absorbed:
            continue
        elif node.op in _SUM:
            rebuilt[node] = total(_sum(parts) for parts in _groups(node, _SUM, absorbed, rebuilt, _term_rank))
        elif node.op in _PRODUCT:
            rebuilt[node] = reduce(
                Node.__mul__, map(_product, _groups(node, _PRODUCT, absorbed, rebuilt, _factor_rank))
            )
        else:
            rebuilt[node] = apply(node.op, *(rebuilt[arg] for arg in node.args))
    return [rebuilt[root] for root in roots]


def _groups(
    root: Node,
    family: dict[str, tuple[int, ...]] | dict[str, tuple[int, int]],
    absorbed: set[Node],
    rebuilt: dict[Node, Node],
    rank: Callable[[Node], int],
) -> list[_Parts]:
    groups: defaultdict[int, _Parts] = defaultdict(list)
    stack = [(root, 1)]
    while stack:
        node, sign = stack.pop()
        if node is root or node in absorbed:
            stack.extend(reversed([(arg, sign * own) for arg, own in zip(node.args, family[node.op], strict=True)]))
        else:
            groups[rank(node)].append((rebuilt[node], sign))
    if family is _PRODUCT and 1 in groups and 0 in groups:
        groups[1] += groups.pop(0)
    return [groups[key] for key in sorted(groups)]


def _term_rank(node: Node) -> int:
    return node.level & (DRAW | ROW)


def _factor_rank(node: Node) -> int:
    """Numbers (0) join the data (1); then come coefficients, and last whatever mixes the two."""
    if node.is_data:
        return 1 if node.level else 0
    return 2 + (node.level & (DRAW | ROW))


def _sum(parts: _Parts) -> Node:
    return total(node if sign > 0 else -node for node, sign in parts)


def _product(parts: _Parts) -> Node:
    above = reduce(Node.__mul__, (node for node, sign in parts if sign > 0), ONE)
    return reduce(Node.__truediv__, (node for node, sign in parts if sign < 0), above)
