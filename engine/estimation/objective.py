"""The log-likelihood and its scores, as a function of a vector of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Floats
from ..formula.derivatives import gradient
from ..formula.graph import Node, parameter, substitute
from ..formula.interpreter import Lookup
from ..formula.kernel.evaluator import Evaluator, Runner
from ..formula.kernel.sobol import Draws
from ..model.likelihood.likelihood import Likelihood
from .optimiser import Function, Point
from .sampling import ImportanceDensity, draw_graph, moment_nodes, settings


@dataclass(frozen=True, eq=False)
class Simulation:
    """One fixed set of draws for everybody. Without an importance density they are plain."""

    draws: Draws
    density: ImportanceDensity | None

    def using(self, count: int, stream: int) -> "Simulation":
        return replace(self, draws=replace(self.draws, count=count, stream=stream))


class Objective:
    """Weights are scaled to a mean of 1, so that tolerances mean the same whatever they sum to."""

    def __init__(self, likelihood: Likelihood, runner: Runner) -> None:
        self.likelihood, self.runner = likelihood, runner
        self.names = list(likelihood.parameters)
        self.mean_weight, self.weights = likelihood.sample.mean_weight, likelihood.sample.scaled_weights
        self._adaptive = likelihood.dimensions > 0 and likelihood.model.estimation.sampling == "adaptive"
        self._supplied: dict[Evaluator, ImportanceDensity] = {}

    def simulation(self, count: int) -> Simulation:
        likelihood = self.likelihood
        draws = Draws(likelihood.sample.keys(), likelihood.dimensions, count, likelihood.model.estimation.seed)
        prior = ImportanceDensity.prior(likelihood.sample.panel.people, likelihood.dimensions)
        return Simulation(draws, prior if self._adaptive else None)

    def evaluator(self, outputs: Sequence[Node]) -> Evaluator:
        """Return an evaluator of each person's log-likelihood and of their posterior means of `outputs`."""
        likelihood = self.likelihood
        normals, log_weight = draw_graph(likelihood.dimensions, adaptive=self._adaptive)
        log_value, *outputs = substitute([likelihood.log_value, *outputs], normals)
        sample = likelihood.sample
        return Evaluator(log_value + log_weight, outputs, sample.frame.lookup, sample.panel, self.runner)

    @cached_property
    def _scores(self) -> Evaluator:
        frame = self.likelihood.sample.frame
        is_finite = cache(lambda node: bool(np.isfinite(frame.values(node)).all()))
        return self.evaluator(gradient(self.likelihood.log_value, [parameter(name) for name in self.names], is_finite))

    @cached_property
    def _moments(self) -> Evaluator:
        return self.evaluator(moment_nodes(self.likelihood.dimensions))

    def prepare(self) -> tuple[Evaluator, ...]:
        """Set off the compiling of the evaluators that a search needs, in the order in which it needs them."""
        return (self._moments, self._scores) if self._adaptive else (self._scores,)

    def answer_anew(self, data: Lookup) -> None:
        """Put other choices in the place of the sample's, and keep all else that is bound."""
        for evaluator in self.prepare():
            evaluator.resupply(data)

    def run(self, evaluator: Evaluator, theta: Floats, simulation: Simulation | None) -> tuple[Floats, Floats]:
        parameters = dict(zip(self.names, theta.tolist(), strict=True))
        if simulation is None:
            return evaluator(parameters)
        if simulation.density and self._supplied.get(evaluator) is not simulation.density:
            evaluator.supply(simulation.density.arrays())
            self._supplied[evaluator] = simulation.density
        return evaluator(parameters | settings(simulation.draws.count), simulation.draws)

    def by_person(self, theta: Floats, simulation: Simulation | None) -> tuple[Floats, Floats]:
        return self.run(self._scores, theta, simulation)

    def function(self, simulation: Simulation | None, weights: Floats | None = None) -> Function:
        weights = self.weights if weights is None else weights
        ignored = np.flatnonzero(weights == 0)

        def at(theta: Floats) -> Point:
            values, scores = self.by_person(theta, simulation)
            values[ignored], scores[ignored] = 0, 0
            with np.errstate(all="ignore"):
                return Point(theta, float((weights * values).sum()), scores, weights)

        return at

    def moments(self, theta: Floats, simulation: Simulation) -> Floats:
        """Return each person's posterior moments of the underlying normals, as these draws see them."""
        return self.run(self._moments, theta, simulation)[1]
