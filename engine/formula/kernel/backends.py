"""The two ways to carry out a plan. Both take its inputs in the same form, and give (people, roots) results."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from ...arrays import Floats, Ints
from ...progress import Monitor
from ..graph import ROW, Node
from ..interpreter import Panel, Program
from .codegen import PEOPLE_IN_BLOCK, generate
from .jit import compile_kernel
from .plan import Plan
from .routines import NO_WEIGHT
from .sobol import Draws
from .threads import abandonable, awaited, for_each, in_background
from .vectors import LOG_OF_LEAST

_KERNEL_CHUNK = 15_000_000  # operations in one call: a few milliseconds
_CACHE_LINE = 64  # bytes
_NUMPY_CHUNK = 20_000  # rows × draws in one array


def _chunks(offsets: Ints, rows_each: float) -> list[tuple[int, int]]:
    cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], max(rows_each, 1)))
    return list(pairwise(sorted({*cuts.tolist(), len(offsets) - 1})))


class _Packing:
    """People side by side in lanes, those with as many rows together. Short lanes repeat their last row."""

    def __init__(self, panel: Panel) -> None:
        order = np.argsort(-panel.lengths, kind="stable")
        self.persons = np.concatenate([order, np.repeat(order[-1:], -len(order) % PEOPLE_IN_BLOCK)]).reshape(
            -1, PEOPLE_IN_BLOCK
        )
        self.place_of_person = np.argsort(order)
        lengths = panel.lengths[self.persons]
        blocks = Panel(np.concatenate([[0], np.cumsum(lengths[:, 0])]))
        self.offsets = blocks.offsets
        step = (np.arange(blocks.rows) - blocks.offsets[blocks.owner])[:, None]
        self.live = step < lengths[blocks.owner]
        self.rows = panel.offsets[self.persons][blocks.owner] + np.minimum(step, lengths[blocks.owner] - 1)


class MachineCode:
    """It is compiled in the background, so whatever is done before its first run costs no more time."""

    def __init__(self, plan: Plan, panel: Panel, monitor: Monitor, is_seldom_run: bool = False) -> None:
        self._plan, self._panel = plan, panel
        self._source = source = abandonable(lambda: generate(plan), monitor)
        self._compiling = in_background(lambda: compile_kernel(source.text, is_seldom_run))
        self._packing = packing = None if plan.simulated else _Packing(panel)
        self._offsets = np.ascontiguousarray(packing.offsets if packing else panel.offsets, dtype=np.int64)
        lanes = (PEOPLE_IN_BLOCK,) if packing else ()
        self._scalars = np.zeros(len(plan.scalar_inputs))
        self._persons = np.zeros((len(self._offsets) - 1, len(plan.person_inputs), *lanes))
        self._rows = np.zeros((self._offsets[-1], len(plan.row_inputs) + bool(packing), *lanes))
        if packing:
            self._rows[:, -1] = packing.live
        self._pointers = [array.ctypes.data for array in (self._offsets, self._scalars, self._persons, self._rows)]
        groups = (plan.scalar_inputs, plan.person_inputs, plan.row_inputs)
        self._slots = {node: index for group in groups for index, node in enumerate(group)}

    def load(self, inputs: Mapping[Node, Floats]) -> None:
        packing, panel = self._packing, self._panel
        for node, values in inputs.items():
            slot = self._slots[node]
            if node.level & ROW:
                self._rows[:, slot] = np.broadcast_to(values, panel.rows)[packing.rows if packing else ...]
            elif slot < len(self._scalars) and self._plan.scalar_inputs[slot] is node:
                self._scalars[slot] = values
            else:
                self._persons[:, slot] = np.broadcast_to(values, panel.people)[packing.persons if packing else ...]

    def run(self, draws: Draws | None, threads: int, monitor: Monitor) -> Floats:
        if self._packing:
            out = np.empty((len(self._persons), len(self._plan.roots), PEOPLE_IN_BLOCK))
            self._fill(out, None, threads, monitor)
            return out.transpose(0, 2, 1).reshape(-1, out.shape[1])[self._packing.place_of_person]
        assert draws is not None
        sums = np.zeros((len(self._persons), 1 + len(self._plan.roots)))
        sums[:, 0] = NO_WEIGHT
        self._fill(sums, draws, threads, monitor)
        with np.errstate(all="ignore"):
            return np.column_stack([sums[:, 0] + np.log(sums[:, 1] / draws.count), sums[:, 2:] / sums[:, 1:2]])

    def _fill(self, out: Floats, draws: Draws | None, threads: int, monitor: Monitor) -> None:
        count = draws.count if draws else 0
        chunks = _chunks(self._offsets, _KERNEL_CHUNK / (self._plan.size * (count or PEOPLE_IN_BLOCK)))
        call = self._bound(draws, out, out, monitor)
        for_each(lambda chunk: call(*chunk, count), chunks, threads, monitor)

    def run_pointwise(self, people: slice, given: Floats, draws: Draws | None, monitor: Monitor) -> Floats:
        count = given.shape[2]
        padding = -count % self._plan.pointwise
        given = np.pad(given, ((0, 0), (0, 0), (0, padding))) if padding else np.ascontiguousarray(given)
        out = np.empty((len(given), len(self._plan.roots), count + padding))
        self._bound(draws, given, out, monitor)(people.start, people.stop, count + padding)
        return out[:, :, :count]

    def _bound(
        self, draws: Draws | None, given: Floats, out: Floats, monitor: Monitor
    ) -> Callable[[int, int, int], None]:
        """Return the kernel as a function of a range of units and the number of draws."""
        points = [draws.points.ctypes.data, draws.words.ctypes.data] if draws else [0, 0]
        pointers = [*self._pointers, *points, given.ctypes.data, out.ctypes.data]
        strides = (*((draws.points.shape[1], 2 * draws.dimensions) if draws else (0, 0)), given.shape[1])
        compiled = awaited(self._compiling, monitor)

        def call(first: int, last: int, count: int) -> None:
            scratch = np.empty(self._source.scratch + _CACHE_LINE // 8)
            start = scratch.ctypes.data
            compiled.call(*pointers, start + -start % _CACHE_LINE, first, last, count, *strides)

        return call


class Interpreted:
    def __init__(self, plan: Plan, panel: Panel) -> None:
        self._plan, self._panel = plan, panel
        self._program = Program(plan.roots, plan.is_input)
        self._inputs: dict[Node, Floats] = {}

    def load(self, inputs: Mapping[Node, Floats]) -> None:
        self._inputs.update(inputs)

    def run(self, draws: Draws | None, threads: int, monitor: Monitor) -> Floats:
        out = np.empty((self._panel.people, len(self._plan.roots)))

        def fill(chunk: tuple[int, int]) -> None:
            out[slice(*chunk)] = self._chunk(*chunk, draws).T

        for_each(fill, _chunks(self._panel.offsets, _NUMPY_CHUNK / (draws.count if draws else 1)), threads, monitor)
        return out

    def run_pointwise(self, people: slice, given: Floats, draws: Draws | None, monitor: Monitor) -> Floats:
        monitor.check()
        return self._at_each_draw(people.start, people.stop, given.shape[2], draws, given).transpose(2, 0, 1)

    def _at_each_draw(self, first: int, last: int, count: int, draws: Draws | None, given: Floats | None) -> Floats:
        """Return (roots, draws, people)."""
        offsets = self._panel.offsets[first : last + 1]

        def lookup(node: Node) -> Floats:
            if draws and node.op == "uniform":
                return draws.uniform(node.value, slice(first, last), slice(count))
            if node.op == "draw_index":
                return np.arange(count, dtype=float)[:, None]
            if given is not None and node.op == "given":
                return given[:, node.value].T
            values = self._inputs[node]
            return (
                values[offsets[0] : offsets[-1]] if node.level & ROW else values[first:last] if values.ndim else values
            )

        values = self._program.run(lookup, Panel(offsets - offsets[0]))
        return np.stack([np.broadcast_to(value, (count, last - first)) for value in values])

    def _chunk(self, first: int, last: int, draws: Draws | None) -> Floats:
        stacked = self._at_each_draw(first, last, draws.count if draws else 1, draws, None)
        if not draws:
            return stacked[:, 0]
        with np.errstate(all="ignore"):
            top = np.maximum(stacked[0].max(axis=0), NO_WEIGHT)
            weights = np.where(stacked[0] - top < LOG_OF_LEAST, 0, np.exp(stacked[0] - top))
            means = np.where(weights != 0, weights * stacked[1:], 0).sum(axis=1) / weights.sum(axis=0)
            return np.vstack([top + np.log(weights.mean(axis=0)), means])
