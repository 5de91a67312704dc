"""Reorder sums and products so that parts which change less often become nodes of their own."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from .graph import DRAW, ONE, ROW, ZERO, Node, apply, ordered, total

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


class RandomTerms(NamedTuple):
    """A sum, as what holds no draws, the data under each random coefficient, and all else."""

    fixed: Node
    data: dict[Node, Node]
    rest: Node

    def without(self, coefficients: Sequence[Node]) -> Node:
        """Return all that holds draws, but for these coefficients' terms."""
        return total(data * own for own, data in self.data.items() if own not in coefficients) + self.rest


def random_terms(node: Node) -> RandomTerms:
    """Take apart a sum that has been regrouped."""
    fixed, rest = ZERO, ZERO
    data: dict[Node, Node] = {}
    # A sum that is used twice stays whole, or one that doubles itself again and again would have no end.
    uses = Counter(arg for part in ordered([node], lambda part: part.op not in _SUM) for arg in part.args)
    stack = [(node, 1)]
    while stack:
        term, sign = stack.pop()
        if not term.level & DRAW:
            fixed += sign * term
        elif not term.level & ROW:
            data[term] = data.get(term, ZERO) + sign
        elif term.op in _SUM and uses[term] < 2:
            stack.extend(reversed([(arg, sign * own) for arg, own in zip(term.args, _SUM[term.op], strict=True)]))
        elif term.op == "multiply" and term.args[0].is_data and not term.args[1].level & ROW:
            data[term.args[1]] = data.get(term.args[1], ZERO) + sign * term.args[0]
        else:
            rest += sign * term
    return RandomTerms(fixed, data, rest)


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
