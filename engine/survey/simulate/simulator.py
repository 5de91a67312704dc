"""Answers drawn from a model: for the examples, for `worthwhile simulate`, and for testing a method."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Dataset
from ...formula.graph import DRAW, Node, leaves
from ...formula.interpreter import Program
from ...messages import InputError
from ...model.answers.numeric import needs_first_step
from ...model.binding.frame import Frame
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import likelihood_on
from ...model.likelihood.probabilities import probability_nodes
from ...model.likelihood.sample import bind, with_choices
from ...model.spec.model import Model, Response, Screen
from .writing import ChoiceWriter, with_amounts

_MAX_REDRAWS = 10_000


@dataclass(frozen=True, eq=False)
class SimulatedChoices:
    """One simulated survey so far, with an entry for each choice: whose tastes, which class, and what was chosen."""

    normals: Floats
    classes: Ints
    frame: Frame
    choices: Ints


class Simulator:
    """A parameter that `truth` omits is at its start. It may draw from several threads at once."""

    def __init__(self, model: Model, dataset: Dataset, truth: Mapping[str, float]) -> None:
        if needs_first_step(model) or (model.response and (model.response.answers_only or model.response.power)):
            cause = "This model describes the answers given the choices, or under a power, so it cannot be simulated."
            raise InputError("bad-value", cause, remedy="Simulate from a joint model of choices and plain answers.")
        # Who is left out for their answers is decided anew, on the new ones.
        screen = Screen(duplicates=model.data.screen.duplicates)
        self.model = model = replace(model, data=replace(model.data, drop_always=None, holdback=0.0, screen=screen))
        scope = Scope(model, dataset.columns)
        self.likelihood = likelihood_on(scope, bind(scope, dataset, answered=model.data.skip_gaps), answered=False)
        self.truth = {name: truth.get(name, entry.start) for name, entry in self.likelihood.parameters.items()}
        self._shares = Program(self.likelihood.class_shares().values())
        self._chances = [Program(probability_nodes(self.likelihood, latent)) for latent in self.likelihood.alternatives]
        nodes = [node for program in self._chances for node in program.roots]
        self._has_inertia = any(node.value.startswith("today ") for node in leaves(nodes, "supplied"))
        self._is_steady = not (self._has_inertia or any(node.level & DRAW for node in nodes))
        self._steady: Floats | None = None

    def _table(self, program: Program, frame: Frame, normals: Floats) -> Floats:
        def lookup(node: Node) -> Any:
            if node.op == "parameter":
                return self.truth[node.value]
            return normals[node.value] if node.op == "normal" else frame.lookup(node)

        return np.array([np.broadcast_to(values, len(frame)) for values in program.run(lookup)])

    def _by_class(self, programs: Iterable[Program], people: SimulatedChoices) -> Floats:
        return np.array([self._table(program, people.frame, people.normals) for program in programs])

    def choose(self, generator: np.random.Generator) -> SimulatedChoices:
        likelihood = self.likelihood
        frame, panel = likelihood.sample.frame, likelihood.sample.panel
        normals = generator.standard_normal((likelihood.dimensions, panel.people))[:, panel.owner]
        classes = _drawn(self._table(self._shares, frame, normals), generator.random(panel.people)[panel.owner])
        people = SimulatedChoices(normals, classes, frame, np.full(len(frame), -1))
        if not self.model.has_choice:
            return people
        chance = generator.random(len(frame))
        for _ in range(1 + self._has_inertia):  # later choices hang on the first
            chances = self._by_class(self._chances, people) if self._steady is None else self._steady
            if self._steady is None:
                self._require_chances(chances.sum(axis=1).min(axis=0))
                self._steady = chances if self._is_steady else None
            choices = _drawn(_own(chances, classes), chance)
            people = replace(people, frame=with_choices(likelihood.scope, frame, panel, choices), choices=choices)
        return people

    def _require_chances(self, totals: Floats) -> None:
        if (wrong := ~(totals > 0)).any():
            frame = self.likelihood.sample.frame
            raise InputError(
                "bad-start",
                "At these parameter values some choices have no probabilities.",
                place=frame.dataset.place(frame.rows[wrong]),
                remedy="Check that an alternative is on offer there, and that no θ or other divisor is 0.",
            )

    @cached_property
    def _writer(self) -> ChoiceWriter:
        return ChoiceWriter(self.likelihood.scope, self.likelihood.sample)

    def table(self, people: SimulatedChoices, generator: np.random.Generator) -> Dataset:
        """Return the table with these choices in it, and numeric answers drawn to go with them."""
        dataset = self._writer.written(people.choices) if self.model.has_choice else people.frame.dataset
        if self.model.response is None:
            return dataset
        people = replace(people, frame=replace(people.frame, dataset=dataset))  # who answers may hang on the choice
        return with_amounts(self.model, people.frame, self._amounts(self.model.response, people, generator))

    def _amounts(self, response: Response, people: SimulatedChoices, generator: np.random.Generator) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        size, scope = len(people.frame), Scope(self.model, people.frame.dataset.columns)

        def limit(source: str | None, default: float) -> Floats:
            return people.frame.values(scope.data_formula(source or repr(default), "[response]"))

        distributions: Sequence[Program] = [
            Program(distribution) for distribution in self.likelihood.distributions.values()
        ]
        mean, sd, _, rho, margin = _own(self._by_class(distributions, people), people.classes)
        found, waiting = np.full(size, np.nan), np.abs(limit(response.when, 1)) > 0
        if not (np.isfinite(mean) & (sd > 0) & (np.abs(rho) <= 1))[waiting].all():
            cause = "At these parameter values an answer has no mean, no positive deviation, or no correlation."
            raise InputError("bad-start", cause, place="In [response].", remedy="Give its parameters other values.")
        floor = limit(response.truncated_below, -np.inf)
        for _ in range(_MAX_REDRAWS):
            luck = -ndtri_exp(log_ndtr(margin) - generator.exponential(size=size))  # given that it is above -margin
            drawn = mean + sd * (rho * luck + np.sqrt(1 - rho**2) * generator.standard_normal(size))
            found, waiting = np.where(waiting, drawn, found), waiting & (drawn <= floor)
            if not waiting.any():
                limits = limit(response.censored_below, -np.inf), limit(response.censored_above, np.inf)
                return np.asarray(np.clip(found, *limits))
        cause = "Almost no answer of some rows would lie above the truncation limit."
        raise InputError("bad-value", cause, place="In [response].", remedy="Raise the mean or the deviation.")


def _own(by_class: Floats, classes: Ints) -> Floats:
    return np.asarray(
        (by_class if len(by_class) == 1 else np.take_along_axis(by_class, classes[None, None], axis=0))[0]
    )


def _drawn(shares: Floats, chance: Floats) -> Ints:
    cumulative = np.cumsum(shares, axis=0)
    return np.asarray((cumulative < chance * cumulative[-1]).sum(axis=0))


def simulate_answers(model: Model, dataset: Dataset, truth: Mapping[str, float], seed: int) -> Dataset:
    """Return the table with its choices, and its numeric answers, drawn afresh."""
    simulator, generator = Simulator(model, dataset, truth), np.random.default_rng(seed % 2**64)
    return simulator.table(simulator.choose(generator), generator)
