"""The Hessian of the likelihood of many tastes, from each person's posterior cumulants.

A normal population makes a derivative by its covariance equal to two by its mean. So every second derivative by m and
L is a sum of the first four derivatives κ of a person's log-likelihood by m. Indices i, j are derivatives by m, and
a, b those along a column of L. It takes a pass over the choices for each coefficient, not for each parameter.

With g the slope at a draw and H the `Quadratic`'s curvature, W = (I + HLL')⁻¹ and s = W(g + HLz), the score s is the
same at every draw where the posterior is normal. Stein's identity gives the κ from s and from
Q = (s - Es)(s - Es)' + W(∇g + H)W', with little noise and with no inverse of L, which may have none.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...formula.kernel.sobol import Draws
from ...formula.kernel.threads import for_each
from .integral import Following, Integral, Weighted
from .matrices import outer, turned

_PARTS = 8  # of the people, each summed by one thread, so that the number of threads changes no digit
_PEOPLE_AT_ONCE = 16


class _Cumulants(NamedTuple):
    """Each but `fourth` is by person. That is E Q_ij (z_a z_b - E z_a z_b), summed, for i ≤ j and a ≤ b."""

    first: Floats  # κ_i
    second: Floats  # κ_ij
    third: Floats  # κ_ija
    shared: Floats  # the covariance of s_i and z_a
    fourth: Floats


def _cumulants(
    integral: Integral, people: slice, found: Weighted, factor: Floats, following: Following, weights: Floats
) -> _Cumulants:
    tastes, size, count = len(factor), integral.population.size, len(weights)
    curvature = np.zeros((count, size, size))
    curvature[:, :, :tastes] = following.quadratic.curvature[people]
    curvature[:, :tastes] = turned(curvature[:, :, :tastes])
    blend = np.tile(np.eye(size), (count, 1, 1))
    blend[:, :, :tastes] -= found.posterior.bent @ found.posterior.covariance @ factor.T
    scores = blend @ (found.slopes + found.posterior.bent @ found.normals)
    first = found.mean(scores)
    scores -= first[:, :, None]
    normals = found.normals - found.mean(found.normals)[:, :, None]

    bends = integral.slope_changes(people, found.coefficients, found.slopes, following.steps)
    bends += curvature[..., None]
    bends = blend[:, None] @ (blend @ bends.reshape(count, size, -1)).reshape(bends.shape)
    rows, columns = np.triu_indices(size)
    squares = (bends[:, rows, columns] + scores[:, rows] * scores[:, columns]) * found.weights[:, None]
    second = _full(squares.sum(axis=2), size) - blend @ curvature
    third = turned(_full(normals @ turned(squares), size).transpose(0, 2, 1, 3))

    across, down = np.triu_indices(tastes)
    pairs = normals[:, across] * normals[:, down]
    pairs -= found.mean(pairs)[:, :, None]
    of_tastes = squares[:, columns < tastes] * weights[:, None, None]
    fourth = np.tensordot(of_tastes, pairs, axes=([0, 2], [0, 2]))
    return _Cumulants(first, second, third, found.product(scores[:, :tastes], normals), fourth)


def _full(upper: Floats, size: int) -> Floats:
    """Return symmetric matrices from their upper triangles, which lie along the last axis."""
    places = np.zeros((size, size), dtype=int)
    places[np.triu_indices(size)] = np.arange(upper.shape[-1])
    return upper[..., np.maximum(places, places.T)]


def _by_terms(integral: Integral, found: _Cumulants, factor: Floats, traits: Floats, weights: Floats) -> Floats:
    """Return some people's second derivatives by the terms of m, and then by those of L."""
    population, tastes = integral.population, len(factor)
    means, (i, a) = population.means.places, np.divmod(population.spreads.places, tastes)

    def summed(left: Floats, right: Floats) -> Floats:
        return np.tensordot(left * weights.reshape(-1, *[1] * (left.ndim - 1)), right, axes=(0, 0))

    own, k_ij, k_ija = found.first[:, :tastes], found.second[:, :tastes, :tastes], found.third[:, :tastes, :tastes]
    k_a, k_ja = own @ factor, found.second[:, :, :tastes] @ factor  # the latter for every coefficient j
    k_iab, k_ab = factor.T @ k_ija, factor.T @ k_ja[:, :tastes]
    by_spread = k_ja[:, :tastes] + outer(own, k_a)

    mean_mean = np.einsum("p,pef->ef", weights, found.second[:, means][:, :, means] * outer(traits, traits))
    mixed = (
        found.third[:, means][:, :, i, a]
        + found.second[:, means][:, :, i] * k_a[:, None, a]
        + k_ja[:, means][:, :, a] * own[:, None, i]
    )
    mean_spread = np.einsum("pe,pes->es", traits * weights[:, None], mixed)

    one_side = summed(k_ija, k_a) + summed(own, k_iab)  # indexed ijab, as is all of `paired`
    paired = (
        turned(_full(turned(_full(found.fourth, tastes).reshape(-1, tastes**2)), tastes).reshape(tastes**2, -1))
    ).reshape((tastes,) * 4)
    paired = paired + one_side + one_side.transpose(1, 0, 3, 2)
    paired += summed(k_ij, np.eye(tastes) + k_ab + outer(k_a, k_a))
    paired += summed(outer(own, own), np.eye(tastes) + k_ab - outer(k_a, k_a))
    shared = summed(found.shared, found.shared)  # indexed iajb
    crossed = summed(by_spread, by_spread) - shared
    row, along = i[:, None], a[:, None]
    spread_spread = paired[row, i, along, a] + crossed[row, a, i, along] - shared[row, along, i, a]
    return np.block([[mean_mean, mean_spread], [mean_spread.T, spread_spread]])


def information(integral: Integral, theta: Floats, following: Following, draws: Draws, weights: Floats) -> Floats:
    """Return minus the Hessian of the weighted log-likelihood."""
    population = integral.population
    mean, factor = population.mean(theta), population.factor(theta)
    groups = integral.groups(population.size**2 * draws.count // 2)
    together = max(_PEOPLE_AT_ONCE // (groups[0].stop - groups[0].start), 1)
    batches = [groups[first : first + together] for first in range(0, len(groups), together)]
    terms = len(population.means.places) + len(population.spreads.places)
    sums = np.zeros((_PARTS, terms, terms))

    def work(part: int) -> None:
        for batch in batches[part::_PARTS]:
            integral.runner.monitor.check()
            with np.errstate(all="ignore"):
                drawn = ((people, integral.weighted(people, mean, factor, following, draws)) for people in batch)
                found = [_cumulants(integral, people, own, factor, following, weights[people]) for people, own in drawn]
                *by_person, fourth = zip(*found, strict=True)
                joined = _Cumulants._make([*map(np.concatenate, by_person), np.sum(fourth, axis=0)])
                people = slice(batch[0].start, batch[-1].stop)
                sums[part] += _by_terms(integral, joined, factor, population.means.factors[people], weights[people])

    for_each(work, range(_PARTS), integral.runner.threads, integral.runner.monitor)
    spreads = population.spreads.spread_over(len(theta)) * population.spreads.factors[:, None]
    to_parameters = np.vstack([population.means.spread_over(len(theta)), spreads])
    hessian = to_parameters.T @ sums.sum(axis=0) @ to_parameters
    return np.asarray(-(hessian + hessian.T) / 2)
