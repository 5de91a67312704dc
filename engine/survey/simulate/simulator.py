"""Answers drawn from a model: for the examples, for `worthwhile simulate`, and for testing a method."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...data.dataset import Dataset
from ...formula.interpreter import Program
from ...messages import InputError
from ...model.answers.amount.distribution import needs_first_step
from ...model.answers.base import SimulatedPeople, drawn_from
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import likelihood_on
from ...model.likelihood.sample import bind
from ...model.spec.model import Model


class Simulator:
    """Draws surveys from a model. A parameter that `truth` omits is at its start. It is safe in threads."""

    def __init__(self, model: Model, dataset: Dataset, truth: Mapping[str, float]) -> None:
        response = model.response
        if needs_first_step(model) or (response and (response.link.answers_only or response.error.power)):
            cause = "This model describes the answers given the choices, or under a power, so it cannot be simulated."
            raise InputError("bad-value", cause, remedy="Simulate from a joint model of choices and plain answers.")
        # Who is left out for their answers is decided anew, on the new ones.
        self.model = model = model.with_data(rows=model.data.rows.blind_to_answers())
        scope = Scope(model, dataset.columns)
        self.likelihood = likelihood_on(scope, bind(scope, dataset, answered=model.data.rows.skip_gaps), answered=False)
        self.truth = {name: truth.get(name, entry.start) for name, entry in self.likelihood.parameters.items()}
        self._shares = Program(self.likelihood.class_shares().values())
        self._kept: dict[object, Floats] = {}

    def choose(self, generator: np.random.Generator) -> SimulatedPeople:
        """Draw each person's tastes, their class, and their choices."""
        likelihood = self.likelihood
        frame, panel = likelihood.sample.frame, likelihood.sample.panel
        normals = generator.standard_normal((likelihood.dimensions, panel.people))[:, panel.owner]
        unknown = np.full(len(frame), -1)
        people = SimulatedPeople(self.truth, normals, unknown, frame, unknown, self._kept)
        classes = drawn_from(people.values(self._shares), generator.random(panel.people)[panel.owner])
        people = replace(people, classes=classes)
        for answer in likelihood.answers:
            people = answer.draw(people, generator)
        return people

    def table(self, people: SimulatedPeople, generator: np.random.Generator) -> Dataset:
        """Return the table with these choices in it, and further answers drawn to go with them."""
        for answer in self.likelihood.answers:  # who gives one answer may hang on another
            people = replace(people, frame=replace(people.frame, dataset=answer.write(people, generator)))
        return people.frame.dataset


def simulate_answers(model: Model, dataset: Dataset, truth: Mapping[str, float], seed: int) -> Dataset:
    """Return the table with all its answers drawn afresh."""
    simulator, generator = Simulator(model, dataset, truth), np.random.default_rng(seed % 2**64)
    return simulator.table(simulator.choose(generator), generator)
