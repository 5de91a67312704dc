"""A bounded quasi-Newton search: BHHH steps first, then BFGS, finished and checked on the true Hessian.

Every matrix is scaled to a unit diagonal before it is used, so the units of a column do not matter. Distances are
in squared standard errors: the relative gradient g'H⁻¹g is how far the maximum still is.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..frozen import frozen

_BHHH_STEPS = 5
_SMALLEST_EIGENVALUE = 1e-8
_SADDLE_EIGENVALUE = -1e-3
_DIFFERENCE_STEP = 1e-4  # standard errors
# In units of `StoppingRule.near`: how far from its own point a Hessian serves, and a step that is likely the last.
_HESSIAN_HOLDS, _LAST_STEP = 4, 10
_GOOD_ENOUGH = 1e-5  # where rounding stops the search before its tolerance


@frozen(eq=False)
class Point:
    theta: Floats
    value: float
    scores: Floats  # (people, parameters), unweighted
    weights: Floats
    information: Floats | None = None  # minus the Hessian, where the function gave that too

    @cached_property
    def gradient(self) -> Floats:
        return np.asarray(np.einsum("p,pk->k", self.weights, self.scores))

    @cached_property
    def outer_product(self) -> Floats:
        return np.asarray((self.scores * self.weights[:, None]).T @ self.scores)

    @property
    def is_finite(self) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self.value) and np.isfinite(self.gradient @ self.gradient))


Function = Callable[[Floats], Point]


class Bounds(NamedTuple):
    """A parameter whose bounds are equal is held."""

    lower: Floats
    upper: Floats

    def clip(self, theta: Floats) -> Floats:
        return np.clip(theta, self.lower, self.upper)

    def blocked(self, theta: Floats, direction: Floats) -> Bools:
        return (theta <= self.lower) & (direction <= 0) | (theta >= self.upper) & (direction >= 0)


class StoppingRule(NamedTuple):
    """Stop BFGS at `near`. With a `tolerance`, go on to the Hessian, and from there down to that."""

    near: float
    tolerance: float | None = None
    central: bool = False  # two-sided differences, for twice the evaluations
    iterations: int = 500


@frozen(eq=False)
class Optimum:
    """Where a search ended. `curvature` is minus the Hessian if the effort had a tolerance, else a guess at it."""

    point: Point
    curvature: Floats
    distance: float
    converged: bool
    most_information: Floats  # for each parameter, the largest sum of squared scores met on the way


def unit_scale(matrix: Floats) -> Floats:
    """Return the numbers that bring a matrix to a unit diagonal; 1 where the diagonal is 0."""
    diagonal = np.abs(np.diag(matrix))
    return 1 / np.sqrt(np.where(diagonal > 1e-290, diagonal, 1.0))


def scaled_inverse(matrix: Floats) -> Floats:
    """Return the pseudo-inverse, taken at a unit diagonal so that no parameter's unit has a say."""
    scale = unit_scale(matrix)
    return np.asarray(np.linalg.pinv(matrix * scale * scale[:, None]) * scale * scale[:, None])


def _eigen(matrix: Floats, free: Bools) -> tuple[Floats, Floats]:
    """Return the scaled matrix's eigenvalues among the free parameters, and its directions in their own units."""
    block = matrix[np.ix_(free, free)]
    scale = unit_scale(block)
    values, vectors = np.linalg.eigh(np.nan_to_num(block * scale * scale[:, None]))
    directions = np.zeros((len(matrix), len(values)))
    directions[free] = vectors * scale[:, None]
    return values, directions


def _newton_step(curvature: Floats, point: Point, bounds: Bounds) -> Floats:
    free = ~bounds.blocked(point.theta, point.gradient)
    while True:
        values, directions = _eigen(curvature, free)
        step = directions @ (point.gradient @ directions / np.maximum(np.abs(values), _SMALLEST_EIGENVALUE))
        if not (stuck := free & bounds.blocked(point.theta, step)).any():
            return step
        free &= ~stuck


def positive(matrix: Floats) -> Floats:
    """Return the matrix with the sign of each negative eigenvalue turned."""
    scale = unit_scale(matrix)
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix * scale * scale[:, None]))
    return np.asarray((vectors * np.abs(values)) @ vectors.T / scale / scale[:, None])


def _line_search(function: Function, point: Point, step: Floats, bounds: Bounds, *, stretch: bool) -> Point | None:
    slope, length = float(point.gradient @ step), 1.0
    rounding = 1e-14 * abs(point.value)
    for _ in range(40):
        candidate = function(bounds.clip(point.theta + length * step))
        gain = candidate.value - point.value
        if np.array_equal(candidate.theta, point.theta):
            return None
        if candidate.is_finite and gain >= 1e-4 * abs(point.gradient @ (candidate.theta - point.theta)) - rounding:
            while stretch and length >= 1 and length < 64 and candidate.gradient @ step > 0.6 * slope:
                length *= 3
                further = function(bounds.clip(point.theta + length * step))
                if not (further.is_finite and further.value > candidate.value):
                    break
                candidate = further
            return candidate
        parabola = (
            slope * length / (2 * (slope * length - gain)) if candidate.is_finite and gain < slope * length else 0
        )
        length *= min(max(parabola, 0.1), 0.5)
        if slope * length < rounding:
            break
    return None


def _bfgs(curvature: Floats, before: Point, after: Point, *, rescale: bool) -> Floats:
    moved, change = after.theta - before.theta, before.gradient - after.gradient
    expected = curvature @ moved
    found, foreseen = float(moved @ change), float(moved @ expected)
    if not found > 1e-10 * foreseen > 0:
        return curvature
    kept = curvature - np.outer(expected, expected) / foreseen
    return np.asarray(kept * (found / foreseen if rescale else 1) + np.outer(change, change) / found)


def information(function: Function, point: Point, bounds: Bounds, most: Floats, *, central: bool) -> Floats:
    """Return minus the Hessian, by differences of the exact gradient that stay inside the bounds."""
    theta = point.theta
    with np.errstate(divide="ignore"):
        steps = _DIFFERENCE_STEP / np.sqrt(np.diag(point.outer_product))
        steps = np.minimum(steps, np.maximum(1e-3 * np.abs(theta), _DIFFERENCE_STEP / np.sqrt(most)))
    steps = np.where(np.isfinite(steps), steps, 1e-5 * np.maximum(np.abs(theta), 1))
    matrix = np.zeros((len(theta), len(theta)))
    for k, unit in enumerate(np.eye(len(theta))):
        ends: list[Point] = []
        for direction in (1, -1):
            moved = theta + direction * max(steps[k], 1e-9 * abs(theta[k])) * unit
            if (central or not ends) and bounds.lower[k] <= moved[k] <= bounds.upper[k]:
                ends += [end for end in [function(moved)] if end.is_finite]
        if ends:
            first, second = (*ends, point)[:2]
            matrix[k] = (second.gradient - first.gradient) / (first.theta[k] - second.theta[k])
    known = matrix.any(axis=1)
    return np.where(np.outer(known, known), (matrix + matrix.T) / 2, 0)


def escape(function: Function, point: Point, hessian: Floats, bounds: Bounds) -> Point | None:
    """At a saddle, such as a spread of 0 or two equal classes, return a higher point; elsewhere None."""
    values, directions = _eigen(hessian, ~bounds.blocked(point.theta, point.gradient))
    if not len(values) or values[0] > _SADDLE_EIGENVALUE:
        return None
    for length in (3.0, 1.0, 0.2, 0.02):
        step = directions[:, 0] * length / np.sqrt(-values[0])
        candidates = [function(bounds.clip(point.theta + sign * step)) for sign in (1, -1)]
        if higher := [
            candidate for candidate in candidates if candidate.is_finite and candidate.value > point.value + 1e-6
        ]:
            return max(higher, key=lambda candidate: candidate.value)
    return None


def maximise(
    function: Function,
    start: Point,
    bounds: Bounds,
    stopping: StoppingRule,
    curvature: Floats | None = None,
    on_step: Callable[[Point], None] = lambda _: None,
    with_information: Function | None = None,
) -> Optimum:
    """Climb from a finite point. A `curvature` from a like problem saves the first steps.

    `with_information` is the same function, giving minus the Hessian too. It takes the step that is likely to be the
    last. Without it, or where it gives no number, the Hessian comes from differences.
    """

    def measured() -> Floats:
        exact = point.information
        if exact is None and with_information:
            exact = with_information(point.theta).information
        if exact is not None and np.isfinite(exact).all():
            return exact
        return information(function, point, bounds, most, central=stopping.central)

    def hessian_holds(theta: Floats) -> bool:
        moved = None if hessian_at is None else theta - hessian_at
        return moved is not None and float(moved @ positive(hessian) @ moved) <= _HESSIAN_HOLDS * stopping.near

    point, most = start, np.diag(start.outer_product)
    bhhh_left = _BHHH_STEPS if curvature is None else -1
    guess = start.outer_product if curvature is None else positive(curvature)
    hessian, hessian_at, stalls, since_hessian = guess, None, 0, 0
    for _ in range(stopping.iterations):
        on_step(point)
        most = np.maximum(most, np.diag(point.outer_product))
        step = _newton_step(guess, point, bounds)
        distance = float(point.gradient @ step)
        if distance < stopping.near or point.information is not None or stalls or since_hessian > 3 * len(step) + 25:
            if stopping.tolerance is None and (distance < stopping.near or stalls > 1):
                return Optimum(point, guess, distance, distance < stopping.near, most)
            if not hessian_holds(point.theta) or since_hessian > 5:
                hessian, hessian_at = measured(), point.theta
                bhhh_left, since_hessian = -1, 0
                if distance < 1 and (higher := escape(function, point, hessian, bounds)):
                    point, guess, hessian_at, stalls = higher, positive(hessian), None, 0
                    continue
            guess = positive(hessian)
            step = _newton_step(guess, point, bounds)
            distance = float(point.gradient @ step)
            if distance < (stopping.tolerance or stopping.near) or stalls > 1:
                return Optimum(
                    point, hessian, distance, distance < max(_GOOD_ENOUGH, stopping.tolerance or stopping.near), most
                )
        is_last = distance < _LAST_STEP * stopping.near and not hessian_holds(point.theta + step)
        taken = with_information if with_information and is_last else function
        following = _line_search(taken, point, step, bounds, stretch=distance > 1)
        since_hessian += 1
        if following is None:
            stalls += 1
            continue
        stalls = stalls + 1 if following.value <= point.value and distance < stopping.near else 0
        bhhh_left = bhhh_left - 1 if distance > 3 * len(step) or bhhh_left > _BHHH_STEPS - 2 else min(bhhh_left - 1, 0)
        if bhhh_left > 0:
            guess = following.outer_product
        else:
            base = following.outer_product if bhhh_left == 0 else guess
            guess = _bfgs(base, point, following, rescale=bhhh_left == 0)
        point = following
    if stopping.tolerance is not None:
        guess = measured()
    return Optimum(point, guess, float(point.gradient @ _newton_step(guess, point, bounds)), False, most)
