"""The formula graph: interned nodes, and constructors that fold constants."""

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Union

import numpy as np

from .operations import OPERATIONS

# What a node depends on. A draw belongs to a person, so DRAW implies PERSON.
PARAMETER, PERSON, ROW, DRAW = 1, 2, 4, 8

_LEAF_LEVELS = {
    "constant": 0,
    "text": 0,
    "parameter": PARAMETER,  # value: its name
    "column": ROW,  # value: (column, alternative or None)
    "matches": ROW,  # value: (column key, text)
    "same": ROW,  # value: (column key, column key)
    "supplied": ROW,  # value: the name of an array with an entry for each choice
    "personal": PERSON,  # value: the name of an array with an entry for each person
    "normal": DRAW | PERSON,  # value: its dimension; stands for whichever draws are put in its place
    "uniform": DRAW | PERSON,  # value: its dimension of the scrambled Sobol sequence
    "draw_index": DRAW | PERSON,
    "given": DRAW | PERSON,  # value: its row in an array with an entry for each person and draw
}

Operand = Union["Node", float]


class Node:
    """One operation. Equal sub-formulas are the same object, so nodes compare by identity."""

    __slots__ = ("__weakref__", "args", "level", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any, level: int) -> None:
        self.op, self.args, self.value, self.level = op, args, value, level

    def __repr__(self) -> str:
        return f"<{self.op} {self.value if not self.args else len(self.args)}>"

    @property
    def is_data(self) -> bool:
        """Whether it can be worked out once, before any estimate or draw."""
        return not self.level & (PARAMETER | DRAW)

    def __add__(self, other: Operand) -> "Node":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Node":
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> "Node":
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Node":
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> "Node":
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> "Node":
        return apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> "Node":
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return apply("divide", other, self)

    def __neg__(self) -> "Node":
        return apply("negate", self)


_interned: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()
_interning = threading.Lock()


def _intern(op: str, args: tuple[Node, ...], value: Any, level: int) -> Node:
    key = (op, value.hex() if op == "constant" else value, *map(id, args))
    with _interning:
        node = _interned.get(key)
        if node is None:
            node = _interned[key] = Node(op, args, value, level)
        return node


def leaf(op: str, value: Any = None) -> Node:
    return _intern(op, (), value, _LEAF_LEVELS[op])


def constant(value: float) -> Node:
    return leaf("constant", float(value) + 0.0)  # adding 0 turns -0 into 0


def parameter(name: str) -> Node:
    return leaf("parameter", name)


def as_node(operand: Operand) -> Node:
    return operand if isinstance(operand, Node) else constant(operand)


ZERO, ONE, MINUS_ONE, NAN = constant(0), constant(1), constant(-1), constant(math.nan)


def apply(op: str, *operands: Operand) -> Node:
    """Return the node for an operation of `operations.OPERATIONS`, or for a reduction to the person."""
    args = tuple(map(as_node, operands))
    level = 0
    for arg in args:
        level |= arg.level
    if op in ("sum_rows", "per_person"):
        if args[0] is ZERO or (op == "per_person" and not level & ROW):
            return args[0]
        return _intern(op, args, None, level & ~ROW | PERSON)
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return constant(float(OPERATIONS[op](*(np.float64(arg.value) for arg in args))))
    return _simplified(op, args) or _intern(op, args, None, level)


def _simplified(op: str, args: tuple[Node, ...]) -> Node | None:
    first, last = args[0], args[-1]
    if op == "add":
        if last.op == "negate":
            return first - last.args[0]
        return last if first is ZERO else first if last is ZERO else None
    if op == "subtract":
        return first if last is ZERO else -last if first is ZERO else None
    if op == "multiply":
        for factor, other in ((first, last), (last, first)):
            if factor in (ZERO, ONE, MINUS_ONE):
                return ZERO if factor is ZERO else other if factor is ONE else -other
    if op == "divide" and (last is ONE or first is ZERO):
        return first
    if op == "negate" and first.op == "negate":
        return first.args[0]
    if op == "select":
        if first.op == "constant":
            return NAN if first is NAN else last if first is ZERO else args[1]
        return last if args[1] is last else None
    return None


def select(test: Operand, chosen: Operand, otherwise: Operand) -> Node:
    """Return `chosen` where `test` is not 0. What the other branch holds never matters, in the gradient either."""
    return apply("select", test, chosen, otherwise)


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def ordered(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Return every node under the roots, arguments first. Where `stop` holds, a node counts as a leaf."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node in seen:
                continue
            seen.add(node)
            if node.args and (stop is None or not stop(node)):
                stack.append((node, iter(node.args)))
                break
            order.append(node)
        else:
            if (finished := stack.pop()[0]) is not None:
                order.append(finished)
    return order


def leaves(roots: Iterable[Node], op: str) -> list[Node]:
    return [node for node in ordered(roots) if node.op == op]


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    roots = list(roots)
    rebuilt = dict(replacements)
    for node in ordered(roots, replacements.__contains__):
        if node not in rebuilt:
            args = tuple(rebuilt[arg] for arg in node.args)
            rebuilt[node] = node if args == node.args else apply(node.op, *args)
    return [rebuilt[root] for root in roots]
