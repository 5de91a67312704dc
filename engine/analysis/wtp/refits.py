"""Intervals that fit the model again: the likelihood ratio, and the bootstrap over people."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...estimation.optimiser import Bounds, Point, StoppingRule, maximise
from ...formula.graph import parameter
from ...formula.kernel.evaluator import Runner
from ...progress import Progress
from .algebra import is_affine
from .enumeration import Mean
from .intervals import Interval, NotApplicable, Outcome, critical_value, delta_error
from .simulated import percentile_bounds

_EXACT_RESAMPLES, _SIMULATED_RESAMPLES = 1000, 200
_FURTHEST = 1e5  # standard errors; a bound beyond that counts as open
_MAX_FAILURES = 0.1


class Profile:
    """The highest log-likelihood that a value allows. One parameter, the pivot, is solved for to hold the value."""

    def __init__(self, mean: Mean, fit: Fit, objective: Objective, pivot: int) -> None:
        self._mean, self._fit, self._pivot = mean, fit, pivot
        self._function = objective.function(fit.simulation)
        self._top = self._function(fit.theta).value
        self._others = np.arange(len(fit.theta)) != pivot
        self._solutions = {mean.at(fit.estimates.values): fit.theta}

    def _slopes(self, theta: Floats) -> Floats:
        return self._mean.gradient(theta * self._fit.signs) * self._fit.signs

    def _holding(self, value: float, theta: Floats) -> Floats | None:
        theta, k = theta.copy(), self._pivot
        with np.errstate(all="ignore"):
            for _ in range(200):
                step = (value - self._mean.at(theta * self._fit.signs)) / self._slopes(theta)[k]
                theta[k] += step
                if not np.isfinite(step) or abs(step) <= 1e-12 * abs(theta[k]) + 1e-300:
                    break
            else:
                return None
        return theta if self._fit.bounds.lower[k] <= theta[k] <= self._fit.bounds.upper[k] else None

    def loss(self, value: float) -> float:
        """Return how much lower the maximum is with the value held there; infinite where it cannot be held."""
        others, k = self._others, self._pivot
        nearest = min(self._solutions, key=lambda known: abs(known - value))
        start = self._solutions[nearest]

        def whole(free: Floats) -> Floats | None:
            return self._holding(value, np.insert(free, k, start[k]))

        def reduced(free: Floats) -> Point:
            if (theta := whole(free)) is None:
                return Point(free, -math.inf, np.zeros((1, len(free))), np.ones(1))
            point, slopes = self._function(theta), self._slopes(theta)
            with np.errstate(all="ignore"):
                scores = point.scores[:, others] - np.outer(point.scores[:, k], slopes[others] / slopes[k])
            return Point(free, point.value, scores, point.weights)

        # Far out, a ratio is best reached by shrinking its denominator, so try that as a start too.
        shrunk = np.where(self._mean.uses, start * (nearest / value if value else 1), start)
        bounds = Bounds(self._fit.bounds.lower[others], self._fit.bounds.upper[others])
        points = [point for theta in (start, shrunk) if (point := reduced(bounds.clip(theta[others]))).is_finite]
        if not points:
            return math.inf
        best = maximise(reduced, max(points, key=lambda point: point.value), bounds, StoppingRule(near=1e-6)).point
        if (theta := whole(best.theta)) is not None:
            self._solutions[value] = theta
        return self._top - best.value


def _pivot(mean: Mean, fit: Fit) -> int:
    """Prefer a parameter in which the value is linear, and then the one that moves it most."""
    estimates = fit.estimates
    influence = np.abs(mean.gradient(estimates.values)) * np.sqrt(np.diag(estimates.classical))

    def merit(k: int) -> tuple[bool, float]:
        return influence[k] > 0 and is_affine(mean.above / mean.below, [parameter(estimates.names[k])]), influence[k]

    return max(range(len(influence)), key=merit)


def _crossing(distance: Callable[[float], float], critical: float, *, may_jump: bool) -> float:
    """Return where a rising function of x ≥ 0, about equal to x, reaches the critical value; NaN if it leaps past it,
    which only a bound on a parameter can excuse."""
    inside, outside = (0.0, 0.0), None
    x = critical
    for _ in range(60):
        y = distance(x)
        if abs(y - critical) < 1e-4:
            return x
        if y < critical:
            inside = (x, y)
        else:
            outside = (x, y)
        if outside is None:
            x *= min(max(critical / max(y, 1e-9), 1.02 if x < 2 * critical else 2), 4)
            if x > _FURTHEST:
                return math.inf
        elif outside[0] - inside[0] < 1e-6 * x:
            break
        else:
            share = (critical - inside[1]) / (outside[1] - inside[1]) if math.isfinite(outside[1]) else 0.5
            x = inside[0] + min(max(share, 0.02), 0.98) * (outside[0] - inside[0])
    return x if may_jump or critical - inside[1] < 0.01 else math.nan


def likelihood_ratio(mean: Mean, fit: Fit, objective: Objective, confidence: float) -> Outcome:
    """Return the values whose restricted fit loses less than half the χ² quantile."""
    if np.ptp(objective.weights[objective.weights > 0]) > 1e-12:
        return NotApplicable("A weighted likelihood does not follow the χ² distribution that this method needs.")
    estimate = mean.at(fit.estimates.values)
    error = delta_error(
        mean.gradient(fit.estimates.values), fit.estimates.classical * objective.mean_weight * objective.weights.max()
    )
    if not error > 0:
        return NotApplicable("The value does not move with any estimated parameter.")
    profile, critical = Profile(mean, fit, objective, _pivot(mean, fit)), critical_value(confidence)

    def bound(side: int) -> float:
        def distance(x: float) -> float:
            objective.runner.monitor.check()
            return math.sqrt(2 * max(profile.loss(estimate + side * x * error), 0) / objective.weights.max())

        return estimate + side * error * _crossing(
            distance, critical, may_jump=bool(np.isfinite(np.array(fit.bounds)[:, mean.uses]).any())
        )

    panel = fit.likelihood.sample.panel
    note = "It does not allow for a person's choices being alike, so it may be too narrow."
    low, high = bound(-1), bound(1)
    if math.isnan(low) or math.isnan(high):
        return NotApplicable("The model could not be fitted with the value held that far from its estimate.")
    return Interval(low, high, note if panel.rows > panel.people else "")


def resampled_estimates(fit: Fit, objective: Objective, runner: Runner) -> tuple[Floats, int]:
    """Refit on people drawn with replacement. Return the estimates of the fits that converged, and how many failed."""
    count = _SIMULATED_RESAMPLES if fit.simulation else _EXACT_RESAMPLES
    generator = np.random.default_rng([fit.likelihood.model.estimation.seed % 2**64, 1])
    people, found = len(objective.weights), []
    for done in range(count):
        runner.monitor.report(Progress("Bootstrap", fraction=done / count))
        times = np.bincount(generator.integers(people, size=people), minlength=people)
        function = objective.function(fit.simulation, objective.weights * times)
        stopping = StoppingRule(near=1e-2 if fit.simulation else 1e-4, iterations=100)
        optimum = maximise(function, function(fit.theta), fit.bounds, stopping, fit.curvature)
        if optimum.converged:
            found.append(optimum.point.theta * fit.signs)
    return np.array(found).reshape(len(found), len(fit.theta)), count - len(found)


def bootstrap(means: Sequence[Mean], fit: Fit, objective: Objective, confidence: float) -> list[Outcome]:
    """Return percentile intervals. The people over whom a value is averaged stay as they are."""
    thetas, failed = resampled_estimates(fit, objective, objective.runner)
    outcomes: list[Outcome] = []
    for mean in means:
        values = mean.at_each(thetas) if len(thetas) else np.empty(0)
        values = np.sort(values[np.isfinite(values)])
        lost, count = failed + len(thetas) - len(values), failed + len(thetas)
        if lost > _MAX_FAILURES * count:
            outcomes.append(NotApplicable(f"{lost} of {count} resamples could not be fitted."))
            continue
        low, high, *errors = percentile_bounds(values, confidence)
        note = f"{count:,} resamples" + (f", of which {lost} failed" if lost else "")
        outcomes.append(Interval(low, high, f"{note}; Monte Carlo errors {errors[0]:.2g} and {errors[1]:.2g}."))
    return outcomes
