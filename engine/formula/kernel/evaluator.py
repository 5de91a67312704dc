"""A graph bound to its data, ready to be evaluated at any parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import field

from ...arrays import Floats
from ...frozen import frozen
from ...progress import Monitor
from ..graph import PARAMETER, Node, leaves, ordered
from ..interpreter import Lookup, Panel, Program, evaluate, with_parameters
from .backends import Interpreted, MachineCode
from .jit import can_compile
from .plan import Plan
from .sobol import Draws
from .threads import available_cores


@frozen
class Runner:
    """How work is carried out. None of it changes a result beyond rounding."""

    threads: int = field(default_factory=available_cores)
    monitor: Monitor = field(default_factory=Monitor)
    compiled: bool = field(default_factory=can_compile)


class Evaluator:
    """See `Plan` for what is computed. One evaluator serves one thread at a time."""

    def __init__(
        self,
        log_value: Node,
        outputs: Sequence[Node],
        data: Lookup,
        panel: Panel,
        runner: Runner,
        pointwise: int = 0,
        *,
        is_seldom_run: bool = False,
    ) -> None:
        plan = Plan(log_value, outputs, pointwise)
        self._data, self._panel, self._runner, self._simulated = data, panel, runner, plan.simulated
        self._backend = (
            MachineCode(plan, panel, runner.monitor, is_seldom_run) if runner.compiled else Interpreted(plan, panel)
        )
        inputs = [*plan.scalar_inputs, *plan.person_inputs, *plan.row_inputs]
        self._moving = Program((node for node in inputs if node.level & PARAMETER), lambda node: node.is_data)
        self._loaded = {node for node in inputs if node.is_data}
        fixed = [node for node in ordered(inputs, lambda node: node.is_data) if node.is_data and node.level]
        self._personal = [node for node in fixed if leaves([node], "personal")]
        self._supplied = [node for node in fixed if leaves([node], "supplied") and node not in self._personal]
        self._kept: dict[Node, Floats] = {}
        self._load([node for node in fixed if not leaves([node], "personal")], data)

    def _load(self, nodes: Sequence[Node], lookup: Lookup) -> None:
        for node in nodes:  # one at a time, so that a large survey is never held twice
            self._runner.monitor.check()
            (values,) = evaluate([node], lookup, self._panel)
            if node in self._loaded:
                self._backend.load({node: values})
            if node in self._moving.inputs:
                self._kept[node] = values

    def supply(self, personal: Mapping[str, Floats]) -> None:
        """Set the arrays that the graph's `personal` leaves stand for."""
        self._load(self._personal, lambda node: personal[node.value] if node.op == "personal" else self._data(node))

    def resupply(self, data: Lookup) -> None:
        """Read the graph's `supplied` leaves again, from data that are otherwise the same."""
        self._data = data
        self._load(self._supplied, data)

    def __call__(self, parameters: Mapping[str, float], draws: Draws | None = None) -> tuple[Floats, Floats]:
        """Return each person's log value, and the (people, outputs) means."""
        values = self._moving.run(with_parameters(self._kept.__getitem__, parameters), self._panel)
        self._backend.load(dict(zip(self._moving.roots, values, strict=True)))
        out = self._backend.run(draws if self._simulated else None, self._runner.threads, self._runner.monitor)
        return out[:, 0], out[:, 1:]

    def at_each_draw(self, people: slice, given: Floats, draws: Draws | None = None) -> Floats:
        """Return (people, roots, draws) of a pointwise graph, whose `given` leaves are the rows of a like array.

        The graph holds no parameters, so several threads may call this at once.
        """
        return self._backend.run_pointwise(people, given, draws, self._runner.monitor)
