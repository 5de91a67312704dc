"""The course of a search: its starts, and for a simulated likelihood its growing sets of draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..arrays import Floats
from ..model.likelihood.likelihood import Likelihood
from ..progress import Progress
from .covariance import Covariance, covariance_at
from .objective import Objective, Simulation
from .optimiser import Bounds, Optimum, Point, StoppingRule, escape, maximise, positive
from .starts import first_point

DEFAULT_DRAWS = 1024
_MAX_AUTOMATIC_DRAWS = 32_768
_MAX_AUTOMATIC_WORK = 250_000_000  # choices × draws
_WANTED_ERROR = 0.03  # standard errors
_MIN_DRAWS = 64
_MIN_ADAPTING_DRAWS, _MAX_ADAPTING_DRAWS = 256, 4096
_ADAPTING_ROUNDS = 8
_ERROR_STREAMS = (1, 2, 3)  # stream 0 is for estimating, and those from 100 for adapting

_EXACT = StoppingRule(near=1e-7, tolerance=1e-10, central=True)
_ROUGH = StoppingRule(near=0.3, iterations=150)
_SIMULATED = StoppingRule(near=2e-3, tolerance=1e-6, iterations=200)
_FOLLOWED = StoppingRule(near=1e-3, iterations=200)
_ROUGH_EACH, _SETTLED_EACH = 1e-2, 5e-5  # what is left to the maximum, for each parameter of many
_ESCAPES = 4
_HESSIAN_DRAWS = 40_000  # over all people
_NEARBY = 0.02  # squared standard errors, for each parameter


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Where a search has got to."""

    likelihood: Likelihood
    values: dict[str, float]


@dataclass(frozen=True, eq=False)
class Attempt:
    optimum: Optimum
    simulation: Simulation | None
    covariance: Covariance | None = None
    simulation_errors: Floats | None = None  # for each parameter, in its standard errors


class Search:
    def __init__(self, objective: Objective, bounds: Bounds) -> None:
        self._objective, self._bounds = objective, bounds
        self._asked = objective.likelihood.model.estimation.draws
        self._draws = self._asked or DEFAULT_DRAWS
        self._adapting_streams = count(100)
        self._measured: tuple[Floats, Floats] | None = None
        self.label = ""

    def _climb(
        self, theta: Floats, simulation: Simulation | None, stopping: StoppingRule, curvature: Floats | None = None
    ) -> Optimum:
        objective = self._objective
        stage = self.label + (f"{simulation.draws.count:,} draws" if simulation else "Searching")

        def report(point: Point) -> None:
            so_far = Snapshot(objective.likelihood, dict(zip(objective.names, point.theta.tolist(), strict=True)))
            objective.runner.monitor.report(Progress(stage, point.value * objective.mean_weight, partial=so_far))

        function = objective.function(simulation)
        return maximise(function, first_point(objective, function, theta), self._bounds, stopping, curvature, report)

    def _climb_followed(self, theta: Floats, simulation: Simulation) -> Optimum:
        """Climb where the draws follow the parameters, and the Hessian comes from other draws than the slope.

        Near a spread of 0 it may bend upwards though nothing higher lies that way; only its size then counts.
        """
        stopping = _FOLLOWED._replace(near=max(_FOLLOWED.near, _SETTLED_EACH * len(theta)))
        for _ in range(_ESCAPES):
            optimum = self._climb(theta, simulation, stopping, self._information(simulation, theta))
            hessian = self._information(simulation, optimum.point.theta)
            higher = escape(self._objective.function(simulation), optimum.point, hessian, self._bounds)
            if higher is None or higher.value < optimum.point.value + stopping.near:
                return replace(optimum, curvature=positive(hessian))
            theta = higher.theta
        return replace(optimum, curvature=hessian, converged=False)

    def _information(self, simulation: Simulation, theta: Floats) -> Floats:
        """Return minus the Hessian where the draws follow the parameters. It needs few, and serves nearby too."""
        if self._measured:
            moved, matrix = theta - self._measured[0], self._measured[1]
            if abs(moved @ matrix @ moved) < _NEARBY * len(theta):
                return matrix
        objective = self._objective
        objective.runner.monitor.report(Progress(self.label + "Working out the errors"))
        wanted = 2 ** math.ceil(math.log2(max(_HESSIAN_DRAWS / len(objective.weights), 2 * _MIN_DRAWS)))
        self._measured = theta, objective.information(theta, simulation.using(min(wanted, simulation.draws.count), 0))
        return self._measured[1]

    def _adapt(self, theta: Floats, simulation: Simulation, draws: int, passes: int = _ADAPTING_ROUNDS) -> Simulation:
        """Adapting on the draws that are then used would flatter the likelihood, so each round has its own."""
        draws = min(max(draws, _MIN_ADAPTING_DRAWS), _MAX_ADAPTING_DRAWS)
        for _ in range(passes):
            if simulation.density is None:
                break
            found, settled = self._objective.adapted(theta, simulation.using(draws, next(self._adapting_streams)))
            simulation = replace(found, draws=simulation.draws)
            if settled:
                break
        return simulation

    def adapted(self, theta: Floats, draws: int) -> Simulation:
        """Return draws that suit the answers as they now stand."""
        return self._adapt(theta, self._objective.simulation(draws), draws)

    def rough(self, theta: Floats) -> Floats:
        """Return a point near the maximum, found as cheaply as can be."""
        simulation = self._objective.simulation(_MIN_DRAWS) if self._objective.likelihood.dimensions else None
        return self._climb(theta, simulation, _ROUGH).point.theta

    def explore(self, theta: Floats) -> Attempt:
        """Go from a start to its maximum, or for a simulated likelihood to near it, on a part of the draws."""
        if not self._objective.likelihood.dimensions:
            return Attempt(self._climb(theta, None, _EXACT), None)
        few = min(self._draws, DEFAULT_DRAWS, max(self._draws // 8, _MIN_DRAWS))
        passes, rough = 1, _ROUGH
        if self._objective.draws_follow:
            passes, rough = 3, _ROUGH._replace(near=max(_ROUGH.near, _ROUGH_EACH * len(theta)))
        simulation = self._adapt(theta, self._objective.simulation(few), 2 * few, passes)
        optimum = self._climb(theta, simulation, rough)
        most = optimum.most_information
        for _ in range(_ADAPTING_ROUNDS if simulation.density else 0):
            before = optimum.point.theta
            simulation = self._adapt(before, simulation.using(min(2 * few, self._draws), 0), 4 * few, passes=3)
            optimum = self._climb(before, simulation, rough, optimum.curvature)
            moved = optimum.point.theta - before
            if moved @ optimum.curvature @ moved < 1 + len(moved) / 4:
                break
        return Attempt(replace(optimum, most_information=np.maximum(most, optimum.most_information)), simulation)

    def log_likelihood(self, attempt: Attempt) -> float:
        """Return the log-likelihood by which starts are compared, with the weights scaled to average 1."""
        objective, point = self._objective, attempt.optimum.point
        if attempt.simulation:
            simulation = self._adapt(point.theta, attempt.simulation, self._draws).using(self._draws, 0)
            point = objective.function(simulation)(point.theta)
        return point.value if point.is_finite else -np.inf

    def finish(self, attempt: Attempt) -> Attempt:
        """Return the attempt with its covariance, after going on to as many draws as it needs."""
        objective, optimum, simulation = self._objective, attempt.optimum, attempt.simulation
        if simulation is None:
            return replace(attempt, covariance=covariance_at(objective.function(None), optimum, self._bounds))
        pivoted = self._finish_pivoted(optimum, simulation) if objective.draws_follow else None
        return pivoted or self._with_enough_draws(optimum, simulation)

    def _finish_pivoted(self, optimum: Optimum, simulation: Simulation) -> Attempt | None:
        """Finish on a pivoted factor of the tastes' covariance, and put all that is found in the model's own terms."""
        is_free = np.isinf(self._bounds.lower) & np.isinf(self._bounds.upper)
        simulation = self._adapt(optimum.point.theta, simulation, _MIN_DRAWS, passes=1)
        if not (found := self._objective.pivoted(optimum.point.theta, simulation, is_free)) or not simulation.density:
            return None
        search, pivoting = Search(found[0], self._bounds), found[1]
        search._adapting_streams = self._adapting_streams
        theta, density = pivoting.into(optimum.point.theta, simulation.density)
        simulation = Simulation(simulation.draws, density, theta)
        start = search._climb_followed(theta, simulation).point
        most = np.where(np.isin(np.arange(len(theta)), pivoting.parameters), 0, optimum.most_information)
        optimum = replace(optimum, point=start, most_information=np.maximum(most, np.diag(start.outer_product)))
        end = search._with_enough_draws(optimum, simulation, pivoting.covariance_slopes)

        covariance, point = end.covariance, end.optimum.point
        if not (covariance and end.simulation and end.simulation.density):
            return None
        if (covariance.flat | covariance.runaway)[pivoting.parameters].any():  # which only its own names can explain
            return None
        theta, density, slopes = pivoting.back(point.theta, end.simulation.density)
        inverse = np.linalg.pinv(slopes)
        point = Point(theta, point.value, point.scores @ inverse, point.weights)
        classical, robust = (slopes @ matrix @ slopes.T for matrix in (covariance.classical, covariance.robust))
        return Attempt(
            replace(end.optimum, point=point, curvature=inverse.T @ end.optimum.curvature @ inverse),
            Simulation(end.simulation.draws, density, theta),
            replace(covariance, classical=classical, robust=robust),
            end.simulation_errors,
        )

    def _with_enough_draws(
        self, optimum: Optimum, simulation: Simulation, judged: Callable[[Floats], Floats] | None = None
    ) -> Attempt:
        """`judged` gives the derivatives of the figures whose simulation error counts, if not the parameters."""
        objective, most_information = self._objective, optimum.most_information
        draws, choices = self._draws, objective.likelihood.sample.panel.rows
        most = self._asked or min(_MAX_AUTOMATIC_DRAWS, _MAX_AUTOMATIC_WORK // choices)
        curvature = optimum.curvature
        while True:
            simulation = self._adapt(optimum.point.theta, simulation, draws).using(draws, 0)
            if objective.draws_follow:
                optimum = self._climb_followed(optimum.point.theta, simulation)
            else:
                optimum = self._climb(optimum.point.theta, simulation, _SIMULATED, curvature)
            optimum = replace(optimum, most_information=most_information)
            covariance = covariance_at(objective.function(simulation), optimum, self._bounds, simulated=True)
            slopes = judged(optimum.point.theta) if judged else np.eye(len(most_information))
            errors = self._simulation_errors(optimum.point, simulation, covariance, slopes)
            worst, curvature = errors.max(initial=0), optimum.curvature
            if not worst > _WANTED_ERROR or 2 * draws > most or covariance.flat.any() or covariance.runaway.any():
                return Attempt(optimum, simulation, covariance, errors)
            # With these points the error falls a little faster than the square root of their number.
            wanted = draws * min((worst / _WANTED_ERROR) ** 1.5, 8)
            while draws < wanted and 2 * draws <= most:
                draws *= 2

    def _simulation_errors(
        self, point: Point, simulation: Simulation, covariance: Covariance, slopes: Floats
    ) -> Floats:
        """Return how far other draws would move each estimate, in the smaller of its two standard errors.

        People's scrambles are independent, so a few scrambles give the variance of the total score well, as the sum
        of each person's. Pooling the scrambles into one larger set of draws shows the bias.
        """
        objective = self._objective
        objective.runner.monitor.report(Progress("Checking the draws"))
        streams = _ERROR_STREAMS[: 2 if objective.draws_follow else None]  # their errors are even over people
        runs = [objective.by_person(point.theta, simulation.using(simulation.draws.count, s)) for s in streams]
        counted = point.weights > 0
        values = np.array([run[0][counted] for run in runs])
        with np.errstate(all="ignore"):
            scores = (
                np.array([point.scores[counted], *(run[1][counted] for run in runs)]) * point.weights[counted, None]
            )
            moves = scores @ (covariance.classical @ slopes.T)
            variance = moves.var(axis=0, ddof=1).sum(axis=0)
            shares = np.exp(values - values.max(axis=0))
            pooled = np.einsum("sp,spk->k", shares / shares.sum(axis=0), moves[1:])
            bias = (moves[1:].mean(axis=0).sum(axis=0) - pooled) * len(runs) / (len(runs) - 1)
            classical, robust = (np.diag(slopes @ m @ slopes.T) for m in (covariance.classical, covariance.robust))
            unit = np.maximum(np.minimum(classical, robust), 0.25 * classical)  # a robust error can be 0 by accident
            return np.where(covariance.known, np.sqrt((variance + bias**2) / unit), 0)
