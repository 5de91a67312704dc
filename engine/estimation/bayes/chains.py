"""Markov chains over the parameters and everybody's tastes. They run side by side, in the lanes of one kernel.

An iteration has three steps:

1. each person's tastes, by a short Hamiltonian move that is shaped by their own curvature;
2. all the parameters by such a move, with each person's place in the population held, so that everybody moves along;
3. the population's means and covariance by Gibbs steps, with everybody's tastes held.

The second mixes well where people's choices say little of their tastes, and the third where they say much.
Arrays have the chains along their first axis.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Bools, Floats
from ...formula.kernel.evaluator import Runner
from ...formula.kernel.threads import for_each
from ...formula.kernel.vectors import LANES
from ...frozen import frozen
from ..hierarchy.levels import Levels
from ..hierarchy.matrices import inverted, lower_root, times, turned
from .prior import COEFFICIENT_SD, DEGREES, Prior
from .ratios import Ratios

CHAINS = LANES
_LEAPS = 3
_WANTED_ACCEPTANCE = 0.8
_LONGEST_LEAP = 0.7  # so that a move is about a quarter turn around a normal posterior
_NUMBERS_AT_ONCE = 12_000
_START_SCATTER = 0.3


@frozen(eq=False)
class State:
    """`log_values` and `slopes` are each person's log-likelihood, and its derivatives by their coefficients."""

    thetas: Floats  # (chains, parameters)
    means: Floats  # (chains, people, coefficients)
    factors: Floats  # (chains, tastes, tastes)
    normals: Floats  # (chains, people, tastes)
    log_values: Floats  # (chains, people)
    slopes: Floats  # (chains, people, coefficients)


class Mass:
    """The shape of Hamiltonian moves, and the length of their leaps. There is one for each of several targets."""

    def __init__(self, precision: Floats) -> None:
        self.leaps = np.full(len(precision), 0.3)
        self.shape(precision)

    def shape(self, precision: Floats) -> None:
        self.root = lower_root(precision)
        inverse = inverted(self.root)
        self.covariance = turned(inverse) @ inverse

    def tune(self, gains: Floats, rate: float) -> None:
        """`gains` are the logs of the (chains, targets) acceptance ratios of the latest moves."""
        accepted = np.exp(np.minimum(np.nan_to_num(gains, nan=-np.inf), 0)).mean(axis=0)
        self.leaps = np.minimum(self.leaps * np.exp(rate * (accepted - _WANTED_ACCEPTANCE)), _LONGEST_LEAP)


def _each(vectors: Floats, matrices: Floats) -> Floats:
    """Multiply (chains, targets, size) vectors by the matrix of their target."""
    found = np.empty_like(vectors)
    np.matmul(vectors.swapaxes(0, 1), turned(matrices), out=found.swapaxes(0, 1))
    return found


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...k,...k->...", a, b))


class Chains:
    def __init__(self, levels: Levels, prior: Prior, start: Floats, seed: int, runner: Runner) -> None:
        self._population = population = levels.population
        self._prior, self._runner, self._evaluator = prior, runner, levels.evaluator(runner, CHAINS)
        self._ratios = Ratios(population, prior)
        self._generator = np.random.default_rng([seed % 2**64, 5])
        people, tastes = levels.likelihood.sample.panel.people, population.tastes
        pairs = people * CHAINS * population.size // (2 * _NUMBERS_AT_ONCE)  # an even number suits most processors
        edges = np.linspace(0, people, min(max(2 * pairs, 1), people) + 1).astype(int).tolist()
        self._groups = [slice(*ends) for ends in pairwise(edges)]
        self._to_means, self._to_spreads = (t.spread_over(len(start)) for t in (population.means, population.spreads))

        is_spread = np.isinf(prior.sds)
        scatter = _START_SCATTER * self._generator.standard_normal((CHAINS, len(start)))
        moved = np.where(
            is_spread, start * np.exp(scatter), start + scatter * np.where(is_spread, 0, prior.sds) / COEFFICIENT_SD
        )
        normals = self._generator.standard_normal((CHAINS, people, tastes))
        self.state = self._at(np.clip(moved, prior.lower, prior.upper), normals)
        is_sound = np.isfinite(self.state.log_values + self.state.slopes.sum(axis=2)).all(axis=1)
        if not is_sound.all():  # the given start has been checked
            self.state = self._at(
                np.where(is_sound[:, None], self.state.thetas, start), normals * is_sound[:, None, None]
            )
        self._own = Mass(np.tile(np.eye(tastes), (people, 1, 1)))
        self._joint = Mass(self._information()[None])
        self._squares, self._counted = np.zeros((people, tastes, tastes)), 0

    def tastes(self) -> Floats:
        """Return the normals behind each person's random terms, as (chains, people, tastes)."""
        state = self.state
        return np.asarray(state.means[:, :, : self._population.tastes] + state.normals @ turned(state.factors))

    def _evaluated(self, people: slice, means: Floats, factors: Floats, normals: Floats) -> tuple[Floats, Floats]:
        given = means[:, people].copy()
        given[:, :, : factors.shape[1]] += normals @ turned(factors)
        found = self._evaluator.at_each_draw(people, given.transpose(1, 2, 0))
        return found[:, 0].T, np.ascontiguousarray(found[:, 1:].transpose(2, 0, 1))

    def _at(self, thetas: Floats, normals: Floats) -> State:
        means, factors = self._population.mean(thetas), self._population.factor(thetas)
        state = State(thetas, means, factors, normals, np.empty(normals.shape[:2]), np.empty_like(means))

        def work(people: slice) -> None:
            with np.errstate(all="ignore"):
                found = self._evaluated(people, means, factors, normals[:, people])
            state.log_values[:, people], state.slopes[:, people] = found

        for_each(work, self._groups, self._runner.threads, self._runner.monitor)
        return state

    def advance(self, tuning: float = 0.0) -> None:
        """Take one iteration. While warming up, `tuning` is the rate at which the leaps' lengths adapt."""
        with np.errstate(all="ignore"):
            gains = self._move_people(), self._move_together()[:, None]
        self._draw_population()
        if tuning:
            for mass, own in zip((self._own, self._joint), gains, strict=True):
                mass.tune(own, tuning)
            pulls = self._pulls(self.state.slopes, self.state.factors, self.state.normals)
            self._squares += pulls.transpose(1, 2, 0) @ pulls.transpose(1, 0, 2)
            self._counted += CHAINS

    def reshape(self) -> None:
        """Shape the moves by the slopes that were met since the last time: their mean square is the curvature."""
        tastes = self._population.tastes
        weight = self._counted / (self._counted + 2 * tastes)  # a person's few slopes borrow from everybody's
        squares = self._squares / self._counted
        values, vectors = np.linalg.eigh(weight * squares + (1 - weight) * np.median(squares, axis=0))
        self._own.shape((vectors * np.clip(values, 1, 1e10)[:, None]) @ turned(vectors))
        self._joint.shape(self._information()[None])
        self._squares, self._counted = np.zeros_like(squares), 0

    @staticmethod
    def _pulls(slopes: Floats, factors: Floats, normals: Floats) -> Floats:
        """Return the slopes of the log posterior by the standard normals."""
        return np.asarray(slopes[:, :, : factors.shape[1]] @ factors - normals)

    def _move_people(self) -> Floats:
        state, mass, generator = self.state, self._own, self._generator
        means, factors = state.means, state.factors
        kicks = generator.standard_normal(state.normals.shape)
        leaps = (mass.leaps * generator.uniform(0.7, 1.1, state.log_values.shape))[:, :, None]
        needed, gains = -generator.standard_exponential(state.log_values.shape), np.empty_like(state.log_values)

        def work(people: slice) -> None:
            with np.errstate(all="ignore"):
                start, leap, covariance = state.normals[:, people], leaps[:, people], mass.covariance[people]
                normals, momentum = start.copy(), _each(kicks[:, people], mass.root[people])
                momentum += leap / 2 * self._pulls(state.slopes[:, people], factors, normals)
                for left in reversed(range(_LEAPS)):
                    normals += leap * _each(momentum, covariance)
                    log_values, slopes = self._evaluated(people, means, factors, normals)
                    momentum += (leap if left else leap / 2) * self._pulls(slopes, factors, normals)
                before = _dot(start, start) + _dot(kicks[:, people], kicks[:, people])
                after = _dot(normals, normals) + _dot(momentum, _each(momentum, covariance))
                gains[:, people] = log_values - state.log_values[:, people] + (before - after) / 2
                is_taken = gains[:, people] > needed[:, people]
            np.copyto(start, normals, where=is_taken[:, :, None])
            np.copyto(state.slopes[:, people], slopes, where=is_taken[:, :, None])
            np.copyto(state.log_values[:, people], log_values, where=is_taken)

        for_each(work, self._groups, self._runner.threads, self._runner.monitor)
        return gains

    def _log_posterior(self, state: State, position: Floats) -> tuple[Floats, Floats]:
        """Return it for each chain, given everybody's standard normals, with its slopes. `position` is in `Ratios`."""
        population, means = self._population, self._population.means
        value, by_theta, by_factor = self._prior.log_density(state.thetas, state.factors)
        by_factor += turned(state.slopes[:, :, : population.tastes]) @ state.normals
        by_theta += (turned(state.slopes) @ means.factors)[
            :, means.places, np.arange(len(means.places))
        ] @ self._to_means
        by_theta += by_factor.reshape(CHAINS, -1)[:, population.spreads.places] @ self._to_spreads
        volume, by_volume = self._ratios.log_jacobian(position)
        return value + volume + state.log_values.sum(axis=1), self._ratios.slopes(by_theta, position) + by_volume

    def _information(self) -> Floats:
        """Return the curvature of `_log_posterior`, as the sum of each person's squared slopes, and the prior's."""
        population, state = self._population, self.state
        rows, columns = np.divmod(population.spreads.places, population.tastes)
        found = np.diag(self._ratios.prior_curvature)
        for slopes, normals, position in zip(state.slopes, state.normals, self._ratios.of(state.thetas), strict=True):
            scores = (slopes[:, population.means.places] * population.means.factors) @ self._to_means
            scores += (slopes[:, rows] * normals[:, columns]) @ self._to_spreads
            scores = self._ratios.slopes(scores, position)
            found += scores.T @ scores / CHAINS
        # With few people the squares leave some directions nearly empty.
        return np.asarray(found + np.diag(np.diag(found)) * len(found) / (4 * state.log_values.size))

    def _move_together(self) -> Floats:
        start, generator = self.state, self._generator
        root, covariance = self._joint.root[0], self._joint.covariance[0]
        kicks = generator.standard_normal(start.thetas.shape)
        leap = self._joint.leaps * generator.uniform(0.5, 1.1, (CHAINS, 1))
        position = self._ratios.of(start.thetas)
        before, pull = self._log_posterior(start, position)
        state, momentum, is_lost = start, kicks @ root.T + leap / 2 * pull, np.zeros(CHAINS, dtype=bool)
        for left in reversed(range(_LEAPS)):
            position = position + leap * (momentum @ covariance)
            thetas = self._ratios.thetas(position)
            is_lost |= ~(np.abs(thetas) < 1e100).all(axis=1)
            state = self._at(np.where(is_lost[:, None], start.thetas, thetas), start.normals)
            after, pull = self._log_posterior(state, position)
            momentum += (leap if left else leap / 2) * pull
        gains = np.where(
            is_lost, -np.inf, after - before + (_dot(kicks, kicks) - _dot(momentum, momentum @ covariance)) / 2
        )
        self._keep(state, gains > -generator.standard_exponential(CHAINS))
        return gains

    def _keep(self, state: State, is_taken: Bools) -> None:
        for name in ("thetas", "means", "factors", "log_values", "slopes"):
            getattr(self.state, name)[is_taken] = getattr(state, name)[is_taken]

    def _draw_population(self) -> None:
        population, tastes, thetas = self._population, self.tastes(), self.state.thetas.copy()
        inverse = inverted(self.state.factors)
        precision = turned(inverse) @ inverse
        self._draw_means(thetas, tastes, precision)
        means = population.mean(thetas)
        deviations = tastes - means[:, :, : population.tastes]
        self._draw_spreads(thetas, deviations, precision)
        factors = population.factor(thetas)
        normals = deviations @ turned(inverted(factors))
        self.state = replace(self.state, thetas=thetas, means=means, factors=factors, normals=normals)

    def _draw_means(self, thetas: Floats, tastes: Floats, precision: Floats) -> None:
        """Given the tastes, their means are a regression on people's traits."""
        means, prior = self._population.means, self._prior
        own = means.places < self._population.tastes
        places, traits, wanted = means.places[own], means.factors[:, own], np.unique(means.parameters[own])
        to_wanted, weights = self._to_means[own][:, wanted], prior.sds[wanted] ** -2
        information = to_wanted.T @ (precision[:, places[:, None], places] * (traits.T @ traits)) @ to_wanted
        sums = traits.T @ (tastes - means.constant[:, : tastes.shape[2]])
        pull = (sums * precision[:, places]).sum(axis=2) @ to_wanted + weights * prior.centres[wanted]
        inverse = inverted(lower_root(information + np.diag(weights)))
        thetas[:, wanted] = times(turned(inverse), times(inverse, pull) + self._generator.standard_normal(pull.shape))

    def _draw_spreads(self, thetas: Floats, deviations: Floats, precision: Floats) -> None:
        """Given the prior's auxiliary scales, each block's covariance is inverse Wishart: draw its factor."""
        prior, blocks, generator = self._prior, self._prior.blocks, self._generator
        shape, identity = (CHAINS, len(blocks.order)), np.eye(len(blocks.order))
        auxiliary = generator.gamma((DEGREES + blocks.sizes) / 2, size=shape) / prior.rates(blocks.of(precision))
        squares = (
            blocks.of(turned(deviations) @ deviations) * blocks.together + identity * 2 * DEGREES * auxiliary[:, None]
        )
        degrees = DEGREES + blocks.sizes - 1 + deviations.shape[1] - blocks.later
        bartlett = generator.standard_normal(squares.shape) * np.tril(blocks.together, -1)
        bartlett += identity * np.sqrt(generator.chisquare(degrees, size=shape))[:, None]
        factors, spreads = np.zeros_like(precision), self._population.spreads
        factors[:, blocks.order[:, None], blocks.order] = lower_root(squares) @ inverted(bartlett)
        thetas[:, spreads.parameters] = factors.reshape(CHAINS, -1)[:, spreads.places]
