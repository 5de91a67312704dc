"""The graph in plain numpy: the reference for the kernel, and the workhorse wherever speed matters less."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..frozen import frozen
from .graph import PERSON, ROW, Node, ordered
from .operations import OPERATIONS

Lookup = Callable[[Node], Any]


@frozen
class Panel:
    """Which rows are whose: person p has the rows from `offsets[p]` up to `offsets[p + 1]`, at least one."""

    offsets: Ints

    @property
    def people(self) -> int:
        return len(self.offsets) - 1

    @property
    def rows(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> Ints:
        return np.repeat(np.arange(self.people), self.lengths)

    def sum_rows(self, values: Floats) -> Floats:
        filled = np.broadcast_to(values, (*np.shape(values)[:-1], self.rows))
        return filled if self.people == self.rows else np.add.reduceat(filled, self.offsets[:-1], axis=-1)


class Program:
    """Some nodes, put in order once to be evaluated many times.

    The last axis of an array runs over rows, or over people for a node that depends on no row. Any axes before it
    (draws, say) broadcast. `lookup` gives the leaves, and the nodes at which `stop` holds.
    """

    def __init__(self, roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> None:
        self.roots = list(roots)
        self._order = ordered(self.roots, stop)
        self.inputs = {node for node in self._order if not node.args or (stop is not None and stop(node))}
        last_use = {arg: node for node in self._order if node not in self.inputs for arg in node.args}
        self._finished: dict[Node, list[Node]] = {}
        kept = set(self.roots)
        for arg, node in last_use.items():
            if arg not in kept:
                self._finished.setdefault(node, []).append(arg)

    def run(self, lookup: Lookup, panel: Panel | None = None) -> list[Floats]:
        """Without a panel, everything is worked out row by row, a person's traits too."""
        values: dict[Node, Floats] = {}
        with np.errstate(all="ignore"):
            for node in self._order:
                if node in self.inputs:
                    values[node] = np.asarray(node.value if node.op == "constant" else lookup(node), dtype=float)
                    continue
                values[node] = _operate(node, values, panel)
                for arg in self._finished.get(node, ()):
                    del values[arg]
        return [values[root] for root in self.roots]


def _operate(node: Node, values: Mapping[Node, Floats], panel: Panel | None) -> Floats:
    args = [values[arg] for arg in node.args]
    if panel is None:
        return args[0] if node.op == "per_person" else np.asarray(OPERATIONS[node.op](*args))
    if node.op == "per_person":
        return args[0][..., panel.offsets[:-1]]
    if (node.level & ROW or node.op == "sum_rows") and panel.people != panel.rows:
        args = [
            value[..., panel.owner] if arg.level & (PERSON | ROW) == PERSON and value.shape[-1:] > (1,) else value
            for arg, value in zip(node.args, args, strict=True)
        ]
    return panel.sum_rows(args[0]) if node.op == "sum_rows" else np.asarray(OPERATIONS[node.op](*args))


def evaluate(roots: Iterable[Node], lookup: Lookup, panel: Panel | None = None) -> list[Floats]:
    return Program(roots).run(lookup, panel)


def with_parameters(lookup: Lookup, parameters: Mapping[str, Any]) -> Lookup:
    return lambda node: parameters[node.value] if node.op == "parameter" else lookup(node)
