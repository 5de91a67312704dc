"""The course of a search: its starts, and for a simulated likelihood its growing sets of draws."""

from dataclasses import replace
from itertools import count

import numpy as np

from ..arrays import Floats
from ..frozen import frozen
from ..model.likelihood.likelihood import Likelihood
from ..progress import Progress
from .covariance import Covariance, covariance_at
from .objective import Objective, Simulation
from .optimiser import Bounds, Optimum, Point, StoppingRule, maximise
from .starts import first_point

DEFAULT_DRAWS = 1024
MAX_AUTOMATIC_DRAWS = 32_768
_MAX_AUTOMATIC_WORK = 250_000_000  # choices × draws
WANTED_ERROR = 0.03  # standard errors
_MIN_DRAWS = 64
_MIN_ADAPTING_DRAWS, _MAX_ADAPTING_DRAWS = 256, 4096
_ADAPTING_ROUNDS = 8
_ERROR_STREAMS = (1, 2, 3)  # stream 0 is for estimating, and those from 100 for adapting

_EXACT = StoppingRule(near=1e-7, tolerance=1e-10, central=True)
_ROUGH = StoppingRule(near=0.3, iterations=150)
_SIMULATED = StoppingRule(near=2e-3, tolerance=1e-6, iterations=200)


@frozen(eq=False)
class Snapshot:
    """Where a search has got to."""

    likelihood: Likelihood
    values: dict[str, float]


@frozen(eq=False)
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
        start, with_information = first_point(objective, function, theta), None
        if simulation and stopping.tolerance and objective.has_quick_information(simulation.draws.count):
            with_information = objective.function_with_information(simulation)
        return maximise(function, start, self._bounds, stopping, curvature, report, with_information)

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
        self._objective.prepare_information(self._draws)
        few = min(self._draws, DEFAULT_DRAWS, max(self._draws // 8, _MIN_DRAWS))
        simulation = self._adapt(theta, self._objective.simulation(few), 2 * few, passes=1)
        optimum = self._climb(theta, simulation, _ROUGH)
        most = optimum.most_information
        for _ in range(_ADAPTING_ROUNDS if simulation.density else 0):
            before = optimum.point.theta
            simulation = self._adapt(before, simulation.using(min(2 * few, self._draws), 0), 4 * few, passes=3)
            optimum = self._climb(before, simulation, _ROUGH, optimum.curvature)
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
        draws, choices = self._draws, objective.likelihood.sample.panel.rows
        most = self._asked or min(MAX_AUTOMATIC_DRAWS, _MAX_AUTOMATIC_WORK // choices)
        curvature = optimum.curvature
        while True:
            simulation = self._adapt(optimum.point.theta, simulation, draws).using(draws, 0)
            optimum = replace(
                self._climb(optimum.point.theta, simulation, _SIMULATED, curvature),
                most_information=attempt.optimum.most_information,
            )
            covariance = covariance_at(objective.function(simulation), optimum, self._bounds, simulated=True)
            errors = self._simulation_errors(optimum.point, simulation, covariance, np.eye(len(curvature)))
            worst, curvature = errors.max(initial=0), optimum.curvature
            if not worst > WANTED_ERROR or 2 * draws > most or covariance.flat.any() or covariance.runaway.any():
                return Attempt(optimum, simulation, covariance, errors)
            # With these points the error falls a little faster than the square root of their number.
            wanted = draws * min((worst / WANTED_ERROR) ** 1.5, 8)
            while draws < wanted and 2 * draws <= most:
                draws *= 2

    def _simulation_errors(
        self, point: Point, simulation: Simulation, covariance: Covariance, slopes: Floats
    ) -> Floats:
        """Return how far other draws would move some figures, each in the smaller of its two standard errors.

        `slopes` are the figures' derivatives by the parameters.

        People's scrambles are independent, so a few scrambles give the variance of the total score well, as the sum
        of each person's. Pooling the scrambles into one larger set of draws shows the bias.
        """
        objective = self._objective
        objective.runner.monitor.report(Progress("Checking the draws"))
        runs = [objective.by_person(point.theta, simulation.using(simulation.draws.count, s)) for s in _ERROR_STREAMS]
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
