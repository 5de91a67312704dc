"""The prior: normal for means and fixed coefficients, and that of Huang and Wand (2013) for the tastes' covariance.

Its scales come from how far each attribute differs within a choice, so a column's unit has no say.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...frozen import frozen
from ..diagnostics.identification import leverage, typical_draw
from ..hierarchy.levels import Levels, unsuited
from ..hierarchy.matrices import inverted, turned

DEGREES = 2  # with these, every correlation is uniform
# In units of what opens a typical gap of 1 between the utilities of a choice; for a lognormal, in its logarithm.
COEFFICIENT_SD, SPREAD_SCALE = 20.0, 5.0
LOG_MEAN_SD, LOG_SPREAD_SCALE = 3.0, 1.0


@frozen(eq=False)
class Blocks:
    """The tastes whose spread is estimated, in an order in which L is lower triangular."""

    order: Ints
    together: Bools  # (order, order): whether the two have a covariance

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray(self.together.sum(axis=1))

    @cached_property
    def later(self) -> Ints:
        """How many of its block come after each."""
        return np.asarray(np.triu(self.together, 1).sum(axis=1))

    def of(self, matrices: Floats) -> Floats:
        return matrices[..., self.order[:, None], self.order]


@frozen(eq=False)
class Prior:
    """`centres` and `sds` go by parameter, with an infinite sd for a spread. `scales` go by `blocks.order`."""

    centres: Floats
    sds: Floats
    lower: Floats
    upper: Floats
    blocks: Blocks
    scales: Floats

    def log_density(self, thetas: Floats, factors: Floats) -> tuple[Floats, Floats, Floats]:
        """Return it for each chain, with its slopes by the parameters that are no spreads, and by the entries of L.

        With ν degrees and a block of K, p(Σ) ∝ |Σ|^-(ν + 2K)/2 Π (ν Σ⁻¹kk + 1/scale²)^-(ν + K)/2.
        """
        blocks, standard = self.blocks, (thetas - self.centres) / self.sds
        own = blocks.of(factors)
        diagonal, inverse = np.diagonal(own, axis1=1, axis2=2), inverted(own)
        precision = turned(inverse) @ inverse
        rates = self.rates(precision)
        powers = blocks.later + 1 - (DEGREES + 2 * blocks.sizes)  # with the change from Σ to L
        value = np.log(np.abs(diagonal)) @ powers - np.log(rates) @ (DEGREES + blocks.sizes) / 2
        slopes = (precision * (DEGREES * (DEGREES + blocks.sizes) / rates)[:, None]) @ turned(inverse)
        by_factor = np.zeros_like(factors)
        by_factor[:, blocks.order[:, None], blocks.order] = slopes + np.eye(len(powers)) * (powers / diagonal)[:, None]
        is_inside = ((thetas >= self.lower) & (thetas <= self.upper)).all(axis=1)
        return np.where(is_inside, value - 0.5 * (standard**2).sum(axis=1), -np.inf), -standard / self.sds, by_factor

    def rates(self, precision: Floats) -> Floats:
        return np.asarray(DEGREES * np.diagonal(precision, axis1=1, axis2=2) + self.scales**-2)


def _blocks(levels: Levels) -> Blocks:
    """Refuse a population that has no Gibbs step."""
    likelihood, population = levels.likelihood, levels.population
    names, tastes, spreads = list(likelihood.parameters), list(likelihood.model.random), population.spreads
    for k in np.unique([*population.means.parameters[population.means.places < len(tastes)], *spreads.parameters]):
        name, entry, is_spread = names[k], likelihood.parameters[names[k]], k in spreads.parameters
        if name in population.common or (is_spread and k in population.means.parameters):
            raise unsuited(f"'{name}' describes the population, and has another use too.", "Give each use its own.")
        if is_spread and spreads.factors[spreads.parameters == k].tolist() != [1]:
            raise unsuited(f"'{name}' is not simply the spread of one taste.", "Give each taste a spread of its own.")
        if entry.upper < np.inf or (entry.lower > -np.inf and not (is_spread and entry.lower == 0)):
            raise unsuited(f"'{name}' describes the population, and has a bound.", "Lift the bound.")

    estimated = np.bincount(spreads.places, minlength=len(tastes) ** 2).reshape(len(tastes), -1)
    fixed = spreads.constant.reshape(estimated.shape)
    correlated = [tastes.index(name) for name in likelihood.model.structure.correlate]
    blocks = [block for block in (*([k] for k in range(len(tastes)) if k not in correlated), correlated) if block]
    free = []
    for block in blocks:
        square = np.ix_(block, block)
        if (estimated[square] == np.tri(len(block))).all() and not fixed[square].any():
            free.append(block)
        elif estimated[square].any() or not np.diag(fixed[square]).all():
            cause = f"The spread of '{tastes[block[0]]}' is fixed in part, or at 0."
            raise unsuited(cause, "Estimate all of it, or make the taste the same for everybody.")
    numbers = np.array([number for number, block in enumerate(free) for _ in block], dtype=int)
    return Blocks(np.array([k for block in free for k in block], dtype=int), np.equal.outer(numbers, numbers))


def default_prior(levels: Levels, plain: Mapping[str, float]) -> Prior:
    """Return the prior for a model. `plain` has the estimates with tastes that do not vary."""
    likelihood, population, blocks = levels.likelihood, levels.population, _blocks(levels)
    means, spreads, tastes = population.means, population.spreads, population.tastes
    start = np.array([plain[name] for name in likelihood.parameters])
    start[spreads.parameters] = 0
    reach = leverage(likelihood, dict(zip(likelihood.parameters, start.tolist(), strict=True)))
    units = 1 / np.where(reach > 0, reach, 1)
    lower, upper = (np.array([getattr(p, side) for p in likelihood.parameters.values()]) for side in ("lower", "upper"))
    centres, sds = np.clip(0, lower, upper), COEFFICIENT_SD * units

    is_log = np.array([bool(term.log_sign) for term in likelihood.model.random.values()])
    for term in np.flatnonzero(np.isin(means.places, np.flatnonzero(is_log))):
        k, size = means.parameters[term], np.sqrt(np.mean(means.factors[:, term] ** 2))
        centres[k], sds[k] = start[k], LOG_MEAN_SD / (size or 1)
    sds[spreads.parameters], lower[spreads.parameters] = np.inf, -np.inf

    by_place = dict(zip(spreads.places.tolist(), spreads.parameters.tolist(), strict=True))
    scales = [
        LOG_SPREAD_SCALE if is_log[k] else SPREAD_SCALE * units[by_place[k * (tastes + 1)]] * abs(typical_draw(k))
        for k in blocks.order.tolist()
    ]
    return Prior(centres, sds, lower, upper, blocks, np.array(scales))
