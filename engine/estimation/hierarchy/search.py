"""The course of a search whose draws follow the parameters. It needs few of them until its last steps."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...progress import Progress
from ..covariance import covariance_at
from ..objective import Objective, Simulation
from ..optimiser import Bounds, Optimum, Point, StoppingRule, escape, positive
from ..search import MAX_AUTOMATIC_DRAWS, WANTED_ERROR, Attempt, Search

_EXPLORING_DRAWS, _PILOT_DRAWS = 128, 256
_HESSIAN_DRAWS, _MIN_HESSIAN_DRAWS = 40_000, 64  # over all people, and for each
_MAX_AUTOMATIC_WORK = 110_000_000  # people × tastes × draws
_HOPELESS = 50  # times the draws that can be had: a warning would come all the same
_ROUNDS, _ESCAPES = 8, 4
_NEARBY = 0.02  # squared standard errors for each parameter, within which a Hessian still serves


class FollowedSearch(Search):
    def __init__(self, objective: Objective, bounds: Bounds) -> None:
        super().__init__(objective, bounds)
        self._measured: tuple[Floats, Floats] | None = None
        # What may be left to the maximum grows with the number of parameters, as the noise of the draws does.
        size = len(objective.names)
        self._rough = StoppingRule(near=max(0.3, size / 100), iterations=150)
        self._fine = StoppingRule(near=max(1e-3, (size / 1400) ** 2), iterations=200)

    def explore(self, theta: Floats) -> Attempt:
        simulation = self._objective.simulation(min(self._draws, _EXPLORING_DRAWS))
        curvature, most = None, np.zeros(len(theta))
        for _ in range(_ROUNDS):
            simulation = self._adapt(theta, simulation, _PILOT_DRAWS, passes=3)
            optimum = self._climb(theta, simulation, self._rough, curvature)
            moved, theta = optimum.point.theta - theta, optimum.point.theta
            curvature, most = optimum.curvature, np.maximum(most, optimum.most_information)
            if moved @ curvature @ moved < 1 + len(moved) / 4:
                break
        return Attempt(replace(optimum, most_information=most), simulation)

    def finish(self, attempt: Attempt) -> Attempt:
        assert attempt.simulation is not None
        theta, most = attempt.optimum.point.theta, attempt.optimum.most_information
        simulation = self._adapt(theta, attempt.simulation, 2 * _PILOT_DRAWS, passes=1)
        pivoted = self._finish_pivoted(theta, simulation, most)
        return pivoted or self._finish(theta, simulation, most, lambda _: np.eye(len(theta)))

    def _finish_pivoted(self, theta: Floats, simulation: Simulation, most: Floats) -> Attempt | None:
        """Finish on a pivoted factor of the tastes' covariance, and put all that is found in the model's own terms."""
        is_free = np.isinf(self._bounds.lower) & np.isinf(self._bounds.upper)
        if not (found := self._objective.pivoted(theta, simulation, is_free)) or not simulation.density:
            return None
        (objective, pivoting), most = found, most.copy()
        theta, density = pivoting.into(theta, simulation.density)
        most[pivoting.parameters] = 0  # they are other parameters now
        search, simulation = FollowedSearch(objective, self._bounds), Simulation(simulation.draws, density, theta)
        end = search._finish(theta, simulation, most, pivoting.covariance_slopes)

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

    def _finish(
        self, theta: Floats, simulation: Simulation, most: Floats, judged: Callable[[Floats], Floats]
    ) -> Attempt:
        """Settle on a few draws, and measure their error, which falls at least as the root of their number.

        `judged` gives the derivatives of the figures whose error counts.
        """
        objective, pilot = self._objective, simulation.using(min(self._draws, _PILOT_DRAWS), 0)
        optimum = self._settled(theta, pilot, most)
        covariance = covariance_at(objective.function(pilot), optimum, self._bounds, simulated=True)
        errors = self._simulation_errors(optimum.point, pilot, covariance, judged(optimum.point.theta))

        draws, wanted = self._draws, pilot.draws.count * (errors.max(initial=0) / WANTED_ERROR) ** 2
        affordable = _MAX_AUTOMATIC_WORK // (len(objective.weights) * objective.likelihood.dimensions)
        most_draws = min(affordable, MAX_AUTOMATIC_DRAWS)
        is_hopeless = wanted > _HOPELESS * most_draws or covariance.flat.any() or covariance.runaway.any()
        while not (self._asked or is_hopeless) and draws < wanted and 2 * draws <= most_draws:
            draws *= 2
        simulation = simulation.using(draws, 0)
        if draws > pilot.draws.count:
            optimum = self._settled(optimum.point.theta, simulation, optimum.most_information)
            covariance = covariance_at(objective.function(simulation), optimum, self._bounds, simulated=True)
        return Attempt(optimum, simulation, covariance, errors * math.sqrt(pilot.draws.count / draws))

    def _settled(self, theta: Floats, simulation: Simulation, most: Floats) -> Optimum:
        """Climb to the maximum, and give it a Hessian, which comes from fewer draws.

        Near a spread of 0 that may bend upwards though nothing higher lies that way; only its size then counts.
        """
        for _ in range(_ESCAPES):
            optimum = self._climb(theta, simulation, self._fine, self._information(theta, simulation))
            optimum = replace(optimum, most_information=np.maximum(most, optimum.most_information))
            hessian = self._information(optimum.point.theta, simulation)
            higher = escape(self._objective.function(simulation), optimum.point, hessian, self._bounds)
            if higher is None or higher.value < optimum.point.value + self._fine.near:
                return replace(optimum, curvature=positive(hessian))
            theta = higher.theta
        return replace(optimum, curvature=hessian, converged=False)

    def _information(self, theta: Floats, simulation: Simulation) -> Floats:
        if self._measured:
            moved, matrix = theta - self._measured[0], self._measured[1]
            if abs(moved @ matrix @ moved) < _NEARBY * len(theta):
                return matrix
        objective = self._objective
        objective.runner.monitor.report(Progress(self.label + "Working out the errors"))
        wanted = 2 ** math.ceil(math.log2(max(_HESSIAN_DRAWS / len(objective.weights), _MIN_HESSIAN_DRAWS)))
        self._measured = theta, objective.information(theta, simulation.using(min(wanted, self._draws), 0))
        return self._measured[1]
