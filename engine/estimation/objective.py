"""The log-likelihood and its scores, as a function of a vector of parameters."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats
from ..formula.derivatives import IsFinite, gradient
from ..formula.graph import Node, parameter, substitute
from ..formula.interpreter import Lookup
from ..formula.kernel.evaluator import Evaluator, Runner
from ..formula.kernel.sobol import Draws
from ..frozen import frozen
from ..messages import InputError
from ..model.likelihood.likelihood import Likelihood
from .optimiser import Function, Point
from .sampling import ImportanceDensity, draw_graph, moment_nodes, settings
from .second_derivatives import graph_is_quicker, information_from, second_order_nodes

if TYPE_CHECKING:
    from .hierarchy.integral import Following, Integral
    from .hierarchy.pivoting import Pivoting

_MANY_SPREADS, _MANY_CHOICES = 7, 3


@frozen(eq=False)
class Simulation:
    """One fixed set of draws for everybody. Without an importance density they are plain.

    With an `anchor`, the density is that for those parameters, and follows any others: see `hierarchy.integral`.
    """

    draws: Draws
    density: ImportanceDensity | None
    anchor: Floats | None = None

    def using(self, count: int, stream: int) -> "Simulation":
        return replace(self, draws=replace(self.draws, count=count, stream=stream))


def _point(theta: Floats, values: Floats, scores: Floats, weights: Floats) -> Point:
    ignored = np.flatnonzero(weights == 0)
    values[ignored], scores[ignored] = 0, 0
    with np.errstate(all="ignore"):
        return Point(theta, float((weights * values).sum()), scores, weights)


class Objective:
    """Weights are scaled to a mean of 1, so that tolerances mean the same whatever they sum to."""

    def __init__(self, likelihood: Likelihood, runner: Runner) -> None:
        self.likelihood, self.runner = likelihood, runner
        self.names = list(likelihood.parameters)
        self.mean_weight, self.weights = likelihood.sample.mean_weight, likelihood.sample.scaled_weights
        self._adaptive = likelihood.dimensions > 0 and likelihood.model.estimation.sampling == "adaptive"
        self._supplied: dict[Evaluator, ImportanceDensity] = {}
        self._followed: tuple[ImportanceDensity, Following] | None = None

    def simulation(self, count: int) -> Simulation:
        likelihood = self.likelihood
        draws = Draws(likelihood.sample.keys(), likelihood.dimensions, count, likelihood.model.estimation.seed)
        prior = ImportanceDensity.prior(likelihood.sample.panel.people, likelihood.dimensions)
        return Simulation(draws, prior if self._adaptive else None)

    def evaluator(self, outputs: Sequence[Node], *, is_seldom_run: bool = False) -> Evaluator:
        """Return an evaluator of each person's log-likelihood and of their posterior means of `outputs`."""
        likelihood = self.likelihood
        normals, log_weight = draw_graph(likelihood.dimensions, adaptive=self._adaptive)
        log_value, *outputs = substitute([likelihood.log_value, *outputs], normals)
        sample = likelihood.sample
        lookup, panel = sample.frame.lookup, sample.panel
        return Evaluator(log_value + log_weight, outputs, lookup, panel, self.runner, is_seldom_run=is_seldom_run)

    @cached_property
    def _is_finite(self) -> IsFinite:
        return cache(self.likelihood.sample.frame.is_finite)

    @cached_property
    def _score_nodes(self) -> list[Node]:
        return gradient(self.likelihood.log_value, [parameter(name) for name in self.names], self._is_finite)

    @cached_property
    def _scores(self) -> Evaluator:
        return self.evaluator(self._score_nodes)

    @cached_property
    def _second_order(self) -> Evaluator:
        variables = [parameter(name) for name in self.names]
        return self.evaluator(second_order_nodes(self._score_nodes, variables, self._is_finite), is_seldom_run=True)

    @cached_property
    def _moments(self) -> Evaluator:
        return self.evaluator(moment_nodes(self.likelihood.dimensions))

    @cached_property
    def _integral(self) -> "Integral | None":
        """What serves many tastes, where each person's choices say enough of theirs for it to pay."""
        panel, correlated = self.likelihood.sample.panel, len(self.likelihood.model.structure.correlate)
        spreads = self.likelihood.dimensions + correlated * (correlated - 1) // 2
        if not (self._adaptive and spreads >= _MANY_SPREADS and panel.rows >= _MANY_CHOICES * panel.people):
            return None
        from .hierarchy.integral import Integral
        from .hierarchy.levels import levels_of

        try:
            return Integral(levels_of(self.likelihood), self.runner)
        except InputError:  # its population is not a normal one
            return None

    @property
    def draws_follow(self) -> bool:
        return self._integral is not None

    def _following(self, simulation: Simulation) -> "tuple[Integral, Following]":
        integral, density, anchor = self._integral, simulation.density, simulation.anchor
        assert integral is not None
        assert density is not None
        assert anchor is not None
        if self._followed is None or self._followed[0] is not density:
            self._followed = (density, integral.following(anchor, density, simulation.draws))
        return integral, self._followed[1]

    def prepare(self) -> tuple[Evaluator, ...]:
        """Set off the compiling of the evaluators that a search needs, in the order in which it needs them."""
        if self._integral:
            return (self._integral.evaluator,)
        return (self._moments, self._scores) if self._adaptive else (self._scores,)

    def answer_anew(self, data: Lookup) -> None:
        """Put other choices in the place of the sample's, and keep all else that is bound."""
        self._followed = None
        for evaluator in (*self.prepare(), *filter(None, [vars(self).get("_second_order")])):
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
        if simulation and simulation.anchor is not None and self._integral:
            integral, following = self._following(simulation)
            return integral.by_person(theta, following, simulation.draws)
        return self.run(self._scores, theta, simulation)

    def function(self, simulation: Simulation | None, weights: Floats | None = None) -> Function:
        weights = self.weights if weights is None else weights
        return lambda theta: _point(theta, *self.by_person(theta, simulation), weights)

    def function_with_information(self, simulation: Simulation) -> Function:
        """Return the same function by way of the graph's second derivatives, so that its points have their Hessian."""

        def at(theta: Floats) -> Point:
            values, means = self.run(self._second_order, theta, simulation)
            exact = information_from(means, self.weights, len(theta))
            return replace(_point(theta, values, means[:, : len(theta)], self.weights), information=exact)

        return at

    def adapted(self, theta: Floats, simulation: Simulation) -> tuple[Simulation, bool]:
        """Return draws that suit each person better, as these draws see them, and whether all have settled."""
        assert simulation.density
        if not self._integral:
            density, is_settled = simulation.density.updated(self.run(self._moments, theta, simulation)[1])
            return replace(simulation, density=density), is_settled
        integral, following = self._following(
            replace(simulation, anchor=theta) if simulation.anchor is None else simulation
        )
        density, is_settled = integral.adapted(theta, following, simulation.draws)
        return Simulation(simulation.draws, density, theta), is_settled

    def has_quick_information(self, draws: int) -> bool:
        """Whether `function_with_information` takes less time than differences of the scores."""
        return not self._integral and graph_is_quicker(self._score_nodes, self.likelihood.sample.panel.rows * draws)

    def prepare_information(self, draws: int) -> Evaluator | None:
        """Set off the compiling of the Hessian, if it is to come from the graph, so that a search hides the wait."""
        return self._second_order if self.has_quick_information(draws) else None

    def information(self, theta: Floats, simulation: Simulation) -> Floats:
        """Return minus the Hessian under draws that follow the parameters."""
        from .hierarchy.hessian import information

        integral, following = self._following(simulation)
        return information(integral, theta, following, simulation.draws, self.weights)

    def pivoted(self, theta: Floats, simulation: Simulation, is_free: Bools) -> "tuple[Objective, Pivoting] | None":
        """Return the same likelihood with its correlated tastes in the order that suits `theta`, if it can be had."""
        from .hierarchy.pivoting import pivoting_at

        (integral, following), model = self._following(simulation), self.likelihood.model
        tastes = np.array([list(model.random).index(name) for name in model.structure.correlate], dtype=int)
        if (pivoting := pivoting_at(integral.population, tastes, theta, following.steps, is_free)) is None:
            return None
        other = copy(self)
        other._followed, other._integral = None, copy(integral)
        other._integral.population = pivoting.pivoted
        return other, pivoting
