"""The simulated likelihood of many tastes, with draws that follow the parameters.

Each person's log-likelihood is taken as roughly quadratic in their tastes. That says how their posterior moves with
the population's mean and spread, and their draws move in the same way. What is left to simulate is only the departure
from a normal posterior, so the estimates move far less with the draws than if those stood still.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Floats
from ...formula.functions import normal_quantile
from ...formula.graph import leaf, total
from ...formula.kernel.evaluator import Evaluator, Runner
from ...formula.kernel.routines import DRAWS_IN_BLOCK
from ...formula.kernel.sobol import Draws
from ...formula.kernel.threads import for_each
from ...frozen import frozen
from ..sampling import ImportanceDensity
from .levels import Levels
from .matrices import inverted, lower_root, outer, times, turned

_NUMBERS_AT_ONCE = 100_000  # in one array of a thread's: it then stays in the processor's cache
_CURVATURE_DRAWS = 16
_STEP = 1e-6  # for a difference of slopes, as a change in log-likelihood
_NARROWEST, _WIDEST = 0.7, 25.0  # a density's variance, against what the curvature implies
_Part = TypeVar("_Part")


class Quadratic(NamedTuple):
    """A log-likelihood whose slope by the tastes is `slope` - `curvature`' v, for each person."""

    slope: Floats  # (people, tastes)
    curvature: Floats  # (people, coefficients, tastes)

    def posterior(self, people: slice, mean: Floats, factor: Floats) -> "NormalPosterior":
        curvature = self.curvature[people]
        bent = curvature @ factor
        precision = np.eye(len(factor)) + factor.T @ bent[:, : len(factor)]
        # An upper root makes the spread lower triangular, like L. A lower one would turn the draws as L changes.
        root = np.ascontiguousarray(lower_root(precision[:, ::-1, ::-1])[:, ::-1, ::-1])
        spread = turned(inverted(root))
        slope = self.slope[people] - times(turned(curvature), mean)
        return NormalPosterior(times(spread, times(turned(spread), slope @ factor)), spread, root, slope, bent)


class NormalPosterior(NamedTuple):
    """The posterior of the standard normals z under a `Quadratic`."""

    centre: Floats
    spread: Floats  # times its transpose, the covariance
    root: Floats  # times its transpose, the precision
    slope: Floats  # of the log-likelihood at z = 0
    bent: Floats  # the curvature times L

    @property
    def covariance(self) -> Floats:
        return self.spread @ turned(self.spread)


@frozen(eq=False)
class Following:
    """Each person's importance density, in the units of their `NormalPosterior`."""

    quadratic: Quadratic
    offsets: Floats  # (people, tastes)
    shapes: Floats  # (people, tastes, tastes)
    log_volumes: Floats  # of the shapes
    steps: Floats  # for each coefficient, one that suits a difference of slopes


class Weighted(NamedTuple):
    """Some people's draws, with the last axis running over them."""

    posterior: NormalPosterior
    log_values: Floats
    weights: Floats  # adding up to 1
    normals: Floats
    coefficients: Floats
    slopes: Floats

    def mean(self, values: Floats) -> Floats:
        return times(values, self.weights)

    def product(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(a @ turned(b * self.weights[:, None]))


class Integral:
    def __init__(self, levels: Levels, runner: Runner) -> None:
        self.population, self.runner = levels.population, runner
        sample, tastes = levels.likelihood.sample, levels.population.tastes
        self.people = sample.panel.people
        plain = [normal_quantile(leaf("uniform", k)) for k in range(tastes)]
        self._standard = Evaluator(
            total(z * z for z in plain), plain, sample.frame.lookup, sample.panel, runner, DRAWS_IN_BLOCK
        )
        self.evaluator = levels.evaluator(runner, DRAWS_IN_BLOCK)
        # In many dimensions a slightly wider normal already lies far out.
        self._narrow, self._wide = 1 + 0.1 / math.sqrt(tastes), 1 + 1.1 / math.sqrt(tastes)

    def groups(self, numbers_each: int) -> list[slice]:
        size = max(_NUMBERS_AT_ONCE // numbers_each, 1)
        return [slice(first, min(first + size, self.people)) for first in range(0, self.people, size)]

    def _joined(self, work: Callable[[slice], tuple[Floats, ...]], numbers_each: int) -> list[Floats]:
        """Return the arrays that `work` gives for some people, for everybody."""
        groups, parts = self.groups(numbers_each), {}

        def run(people: slice) -> None:
            with np.errstate(all="ignore"):
                parts[people.start] = work(people)

        for_each(run, groups, self.runner.threads, self.runner.monitor)
        return [np.concatenate(own) for own in zip(*(parts[people.start] for people in groups), strict=True)]

    def _standard_draws(self, people: slice, draws: Draws, count: int) -> tuple[Floats, Floats]:
        """Return standard normals, and the square of each draw's length."""
        found = self._standard.at_each_draw(people, np.empty((people.stop - people.start, 0, count)), draws)
        return found[:, 1:], found[:, 0]

    def _mirrored_draws(self, people: slice, draws: Draws) -> tuple[Floats, Floats]:
        """Return half the draws, in units of the narrow normal, and the log density of each and of its mirror image.

        With their images they give no more noise than twice as many would.
        """
        standard, squares = self._standard_draws(people, draws, (draws.count + 1) // 2)
        wide, ratio, tastes = max(squares.shape[1] // 4, 1), self._narrow / self._wide, standard.shape[1]
        standard[:, :, -wide:] /= ratio
        squares[:, -wide:] /= ratio**2
        share = wide / squares.shape[1]
        odds = (1 - share) / (share * ratio**tastes) * np.exp(-0.5 * (1 - ratio**2) * squares)
        return standard, math.log(share) - tastes * math.log(self._wide) - 0.5 * ratio**2 * squares + np.log1p(odds)

    def _coefficients(self, mean: Floats, factor: Floats, normals: Floats) -> Floats:
        found = np.empty((*mean.shape, normals.shape[2]))
        np.matmul(factor, normals, out=found[:, : len(factor)])
        found[:, len(factor) :] = 0
        found += mean[:, :, None]
        return found

    def slope_changes(self, people: slice, coefficients: Floats, slopes: Floats, steps: Floats) -> Floats:
        """Return (people, steps, coefficients, draws): the second derivatives, by the first few coefficients."""
        found, moved = np.empty((len(slopes), len(steps), *slopes.shape[1:])), coefficients.copy()
        for k, step in enumerate(steps):
            moved[:, k] += step
            np.subtract(self.evaluator.at_each_draw(people, moved)[:, 1:], slopes, out=found[:, k])
            moved[:, k] = coefficients[:, k]
        found /= steps[:, None, None]
        return np.nan_to_num(found, copy=False, posinf=0, neginf=0)

    def following(self, theta: Floats, density: ImportanceDensity, draws: Draws) -> Following:
        """Return what makes a density that suits `theta` follow other parameters."""
        mean, factor, tastes = self.population.mean(theta), self.population.factor(theta), self.population.tastes
        few = Draws(draws.keys, tastes, _CURVATURE_DRAWS, draws.seed, -1 % 2**32)

        def sampled(people: slice) -> tuple[Floats, ...]:
            normals = (
                density.centres[people, :, None]
                + density.factors[people] @ self._standard_draws(people, few, few.count)[0]
            )
            at = self._coefficients(mean[people], factor, normals)
            return at, np.nan_to_num(self.evaluator.at_each_draw(people, at)[:, 1:], posinf=0, neginf=0)

        at, slopes = self._joined(sampled, self.population.size * DRAWS_IN_BLOCK)
        sizes = np.median(np.abs(slopes).mean(axis=2), axis=0)
        sizes = np.where(sizes > 0, sizes, np.abs(slopes).mean(axis=(0, 2)))
        sizes = np.where(sizes > 0, sizes, 1)
        steps = _STEP / sizes

        def bends(people: slice) -> tuple[Floats, ...]:
            # All the tastes' differences go through the kernel at once, as further draws.
            moved = at[people, :, None] + (steps[:, None] * np.eye(len(steps), tastes))[:, :, None]
            found = self.evaluator.at_each_draw(people, moved.reshape(*moved.shape[:2], -1))[:, 1:]
            changes = np.nan_to_num(found.reshape(moved.shape) - slopes[people, :, None], posinf=0, neginf=0)
            curvature = -changes.mean(axis=3) / steps[:tastes]
            units = outer(sizes[:tastes], sizes[:tastes])
            own = curvature[:, :tastes] / units
            values, vectors = np.linalg.eigh((own + turned(own)) / 2)
            curvature[:, :tastes] = (vectors * np.clip(values, 0, 1e8)[:, None]) @ turned(vectors) * units
            return (curvature,)

        (curvature,) = self._joined(bends, self.population.size * tastes * _CURVATURE_DRAWS)
        quadratic = Quadratic(slopes[:, :tastes].mean(axis=2) + times(turned(curvature), at.mean(axis=2)), curvature)
        posterior = quadratic.posterior(slice(None), mean, factor)
        to_units = turned(posterior.root)
        log_volumes = _log_determinants(posterior.root) + _log_determinants(density.factors)
        offsets = times(to_units, density.centres - posterior.centre)
        return Following(quadratic, offsets, to_units @ density.factors, log_volumes, steps)

    def weighted(self, people: slice, mean: Floats, factor: Floats, following: Following, draws: Draws) -> Weighted:
        """Return some people's draws at everybody's `mean`, with their importance weights."""
        posterior = following.quadratic.posterior(people, mean[people], factor)
        standard, log_density = self._mirrored_draws(people, draws)

        moves = (self._narrow * posterior.spread @ following.shapes[people]) @ standard
        centres = (posterior.centre + times(posterior.spread, following.offsets[people]))[:, :, None]
        normals, half = np.empty((*moves.shape[:2], 2 * moves.shape[2])), moves.shape[2]
        np.add(centres, moves, out=normals[:, :, :half])
        np.subtract(centres, moves, out=normals[:, :, half:])
        coefficients = self._coefficients(mean[people], factor, normals)
        found = self.evaluator.at_each_draw(people, coefficients)
        logs = found[:, 0] - 0.5 * np.einsum("pkr,pkr->pr", normals, normals) - np.tile(log_density, 2)
        top = np.maximum(logs.max(axis=1, keepdims=True), -1e300)
        weights = np.exp(np.maximum(logs - top, -600))  # denormal numbers are slow
        slopes, sums = found[:, 1:], weights.sum(axis=1, keepdims=True)
        if np.isneginf(logs).any():
            slopes = np.where(np.isneginf(logs)[:, None], 0, slopes)
            top[np.isneginf(logs).all(axis=1)] = -np.inf
        log_volume = following.log_volumes[people] - _log_determinants(posterior.root)
        log_values = (top + np.log(sums / (2 * half)))[:, 0] + log_volume
        return Weighted(posterior, log_values, weights / sums, normals, coefficients, slopes)

    def by_person(self, theta: Floats, following: Following, draws: Draws) -> tuple[Floats, Floats]:
        """Return each person's simulated log-likelihood, and its exact derivatives."""
        population = self.population
        mean, factor, tastes = population.mean(theta), population.factor(theta), population.tastes
        if not (np.abs(factor) < 1e100).all():
            return np.full(self.people, np.nan), np.zeros((self.people, len(theta)))
        upper = np.tri(tastes).T - np.eye(tastes) / 2

        def work(people: slice) -> tuple[Floats, ...]:
            found = self.weighted(people, mean, factor, following, draws)
            posterior, by_mean = found.posterior, found.mean(found.slopes)
            by_factor, drift, stretch = _departures(found, factor)
            # The draws move with the centre and the spread of the normal posterior; its volume does too.
            pull = times(posterior.covariance, drift)
            moved = turned(stretch - outer(drift, posterior.centre) + np.eye(tastes))
            inner = upper * (turned(posterior.root) @ moved @ posterior.spread)
            by_precision = posterior.spread @ inner @ turned(posterior.spread) + outer(pull, posterior.centre)
            by_factor += outer(posterior.slope, pull) - posterior.bent[:, :tastes] @ (
                by_precision + turned(by_precision)
            )
            by_mean -= times(posterior.bent, pull)
            of_spreads = by_factor.reshape(len(by_mean), -1)[:, population.spreads.places]
            return found.log_values, by_mean[:, population.means.places], of_spreads

        try:
            log_values, *by_term = self._joined(work, population.size * draws.count)
        except np.linalg.LinAlgError:  # a step so wild that rounding leaves no precision
            return np.full(self.people, np.nan), np.zeros((self.people, len(theta)))
        pairs = zip(by_term, (population.means, population.spreads), strict=True)
        of_means, of_spreads = ((own * terms.factors) @ terms.spread_over(len(theta)) for own, terms in pairs)
        return log_values, of_means + of_spreads

    def adapted(self, theta: Floats, following: Following, draws: Draws) -> tuple[ImportanceDensity, bool]:
        """Return densities with each person's posterior mean and covariance, and whether all have settled.

        Under the posterior, ψ = d ln posterior / dz has mean 0, and E ψ z' = -I. What the draws make of these corrects
        their moments. Where a single draw has all the weight, that is a Newton step from it.
        """
        mean, factor, tastes = self.population.mean(theta), self.population.factor(theta), self.population.tastes

        def work(people: slice) -> tuple[Floats, ...]:
            found = self.weighted(people, mean, factor, following, draws)
            posterior, centres, to_units = found.posterior, found.mean(found.normals), turned(found.posterior.root)
            _, drift, stretch = _departures(found, factor)
            correction = posterior.covariance @ (stretch - outer(drift, centres) + np.eye(tastes))
            covariance = found.product(found.normals, found.normals) - outer(centres, centres)
            covariance = to_units @ (covariance + (correction + turned(correction)) / 2) @ posterior.root
            step = times(turned(posterior.spread), drift)
            step *= np.minimum(1, math.sqrt(tastes) / np.linalg.norm(step, axis=1, keepdims=True))
            centres += times(posterior.spread, step)

            is_lost = ~np.isfinite(centres.sum(axis=1) + covariance.sum(axis=(1, 2)))
            centres[is_lost], covariance[is_lost] = 0, np.eye(tastes)
            values, vectors = np.linalg.eigh(covariance)
            spread = posterior.spread @ (vectors * np.sqrt(np.clip(values, _NARROWEST, _WIDEST))[:, None])
            moved = times(to_units, centres - posterior.centre) - following.offsets[people]
            distances = (np.linalg.solve(following.shapes[people], moved[:, :, None]) ** 2).sum(axis=(1, 2))
            return centres, lower_root(spread @ turned(spread)), distances

        centres, factors, distances = self._joined(work, self.population.size * draws.count)
        return ImportanceDensity(centres, factors), bool((distances < 1 + tastes / 4).all())


def _departures(found: Weighted, factor: Floats) -> tuple[Floats, Floats, Floats]:
    """Return E g z' for the tastes' slopes g; and E ψ and E ψ z', where ψ = L'g - z."""
    weighted = turned(found.normals * found.weights[:, None])
    of_tastes = found.slopes[:, : len(factor)]
    by_factor = of_tastes @ weighted
    drift = found.mean(of_tastes) @ factor - found.mean(found.normals)
    return by_factor, drift, factor.T @ by_factor - found.normals @ weighted


def _log_determinants(triangular: Floats) -> Floats:
    return np.asarray(np.log(np.diagonal(triangular, axis1=1, axis2=2)).sum(axis=1))
