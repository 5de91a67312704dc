"""Reverse-mode derivatives, built as more graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .functions import both, either, log, negation, truth
from .graph import MINUS_ONE, ONE, ROW, ZERO, Node, apply, ordered, select

IsFinite = Callable[[Node], bool]


class _Adjoint(NamedTuple):
    """A derivative that is exactly 0 wherever `guard` is 0, that is, in the branches not taken."""

    value: Node
    guard: Node


def gradient(root: Node, variables: Sequence[Node], is_finite: IsFinite = lambda _: False) -> list[Node]:
    """Return the derivative of `root` by each variable, which may be any node.

    `is_finite` may vouch for data nodes that hold no NaN or infinity, which saves masking their products.
    The derivative of a sum over rows is made of further sums over the same rows, so that one pass serves all.
    """
    return jacobian([root], variables, is_finite)[0]


def jacobian(
    roots: Sequence[Node], variables: Sequence[Node], is_finite: IsFinite = lambda _: False
) -> list[list[Node]]:
    """Return the `gradient` of each root. A sum over rows that several of them hold is gone through once."""
    wanted = set(variables)
    active = set(wanted)
    for node in ordered(roots, wanted.__contains__):
        if not active.isdisjoint(node.args) and any(arg in active for arg, _ in _partials_exist(node)):
            active.add(node)
    sweep = _Sweep(active, wanted, is_finite)
    rows = (sweep.run(root, wanted.__contains__) for root in roots)
    return [[found[variable].value if variable in found else ZERO for variable in variables] for found in rows]


class _Sweep:
    def __init__(self, active: set[Node], wanted: set[Node], is_finite: IsFinite) -> None:
        self._active, self._wanted, self._is_finite = active, wanted, is_finite
        self._within_sums: dict[Node, dict[Node, _Adjoint]] = {}

    def run(self, root: Node, is_end: Callable[[Node], bool]) -> dict[Node, _Adjoint]:
        adjoints = {root: _Adjoint(ONE, ONE)}
        ends = {}
        for node in reversed(ordered([root], lambda node: is_end(node) or node not in self._active)):
            adjoint = adjoints.pop(node, None)
            if adjoint is None or node not in self._active:
                continue
            if is_end(node):
                ends[node] = adjoint
                continue
            for arg, share in self._shares(node, adjoint):
                if (before := adjoints.get(arg)) is not None:
                    adjoints[arg] = _Adjoint(before.value + share.value, either(before.guard, share.guard))
                else:
                    adjoints[arg] = share
        return ends

    def _shares(self, node: Node, adjoint: _Adjoint) -> Iterator[tuple[Node, _Adjoint]]:
        if node.op == "sum_rows":
            if node not in self._within_sums:
                inner = self.run(node.args[0], lambda part: not part.level & ROW or part in self._wanted)
                self._within_sums[node] = inner
            for arg, derivative in self._within_sums[node].items():
                summed = apply("sum_rows", derivative.value)
                share = self._times(adjoint, summed)
                # A branch that no row takes leaves a sum of exactly 0, and that must go on masking what lies behind it.
                yield arg, share if derivative.guard is ONE else share._replace(guard=both(share.guard, truth(summed)))
        elif (test := _branch_test(node)) is not None:
            for arg, taken in zip(node.args[-2:], (test, negation(test)), strict=True):
                if arg in self._active:
                    guard = both(adjoint.guard, taken)
                    yield arg, _Adjoint(select(guard, adjoint.value, 0), guard)
        else:
            for arg, position in _partials_exist(node):
                if arg in self._active:
                    yield arg, self._times(adjoint, _partial(node, position))

    def _times(self, adjoint: _Adjoint, partial: Node) -> _Adjoint:
        product = adjoint.value * partial
        if adjoint.guard is ONE or partial in (ONE, MINUS_ONE) or partial.op == "parameter":
            return _Adjoint(product, adjoint.guard)
        harmless = partial.is_data and self._is_finite(partial)  # otherwise 0 * NaN would leak out of the branch
        return _Adjoint(product if harmless else select(adjoint.guard, product, 0), adjoint.guard)


def _branch_test(node: Node) -> Node | None:
    """For an operation that passes on one of its last two arguments, return the test that picks the first."""
    match node.op:
        case "select":
            return truth(node.args[0])
        case "if_less":
            return apply("if_less", *node.args[:2], 1, 0)
        case "min":  # at a knot of a piecewise line, min and max together give the slope from the left
            return apply("<=", *node.args)
        case "max":
            return apply("<", *reversed(node.args))
    return None


def _partials_exist(node: Node) -> list[tuple[Node, int]]:
    """Return the arguments through which a derivative flows, with their positions."""
    if node.op in ("==", "!=", "<", "<=", "and", "or", "floor", "peak"):
        return []
    positions = {"select": (1, 2), "if_less": (2, 3), "with_slope": (1,)}.get(node.op, range(len(node.args)))
    return [(node.args[position], position) for position in positions]


def _partial(node: Node, position: int) -> Node:
    first, last = node.args[0], node.args[-1]
    match node.op, position:
        case ("add" | "per_person", _) | ("subtract", 0):
            return ONE
        case "subtract" | "negate", _:
            return MINUS_ONE
        case "multiply", _:
            return node.args[1 - position]
        case "divide", _:
            return -node * (1 / last) if position else 1 / last
        case "exp" | "exp_moderate" | "exp_of_zero", _:
            return node
        case "log" | "log_moderate", _:
            return 1 / first
        case "sqrt", _:
            return 0.5 / node
        case "abs", _:
            return apply("if_less", first, 0, -1, 1)
        case "power", _:
            return select(first, node * log(first), 0) if position else last * apply("power", first, last - 1)
        case "with_slope", _:
            return last
    raise NotImplementedError(f"the derivative of {node.op}")
