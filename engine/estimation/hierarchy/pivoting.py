"""Writing the covariance of correlated tastes by a pivoted Cholesky factor, while a search ends.

With many tastes the best covariance is often singular. The factor in the model's own order can then turn almost
freely, and a search along it never settles. With the tastes that vary most first, any zeros come in its last columns.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...frozen import frozen
from ..sampling import ImportanceDensity
from .levels import Population
from .matrices import lower_root, turned


@frozen(eq=False)
class Pivoting:
    """The same `parameters` hold either factor's lower triangle, row by row.

    `tastes` are the correlated ones in the model's order, and `order` has their positions in the pivoted one.
    """

    pivoted: Population
    parameters: Ints
    tastes: Ints
    order: Ints

    def _triangle(self, theta: Floats) -> Floats:
        factor = np.zeros((len(self.tastes),) * 2)
        factor[np.tril_indices(len(factor))] = theta[self.parameters]
        return factor

    def _rewritten(self, theta: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """Return the parameters with the factor's rows in another order, and the rotation that keeps it triangular."""
        rotation, upper = np.linalg.qr(self._triangle(theta)[rows].T)
        signs = np.where(np.diag(upper) < 0, -1, 1)
        found = theta.copy()
        found[self.parameters] = (upper.T * signs)[np.tril_indices(len(rows))]
        return found, rotation * signs

    def _rotated(self, density: ImportanceDensity, rotation: Floats, before: Ints, after: Ints) -> ImportanceDensity:
        whole = np.eye(self.pivoted.tastes)
        whole[np.ix_(before, after)] = rotation
        spread = whole.T @ density.factors
        return ImportanceDensity(density.centres @ whole, lower_root(spread @ turned(spread)))

    def into(self, theta: Floats, density: ImportanceDensity) -> tuple[Floats, ImportanceDensity]:
        found, rotation = self._rewritten(theta, self.order)
        return found, self._rotated(density, rotation, self.tastes, np.sort(self.tastes))

    def back(self, theta: Floats, density: ImportanceDensity) -> tuple[Floats, ImportanceDensity, Floats]:
        """Return the model's own parameters, the density for them, and their derivatives by the pivoted ones."""
        rows = np.argsort(self.order)
        found, rotation = self._rewritten(theta, rows)
        factor, moves = self._triangle(found), self._unit_moves()[:, rows] @ rotation
        twist = np.triu(np.linalg.solve(factor + np.diag(np.diag(factor) == 0) * 1e-100, moves), 1)
        return (
            found,
            self._rotated(density, rotation, np.sort(self.tastes), self.tastes),
            self._derivatives(moves + factor @ (turned(twist) - twist), len(theta)),
        )

    def covariance_slopes(self, theta: Floats) -> Floats:
        """Return the derivatives by the pivoted parameters, with the tastes' covariances in the factor's place."""
        rows = np.argsort(self.order)
        moves = self._unit_moves()[:, rows] @ self._triangle(theta)[rows].T
        return self._derivatives(moves + turned(moves), len(theta))

    def _unit_moves(self) -> Floats:
        size = len(self.tastes)
        return np.eye(size**2).reshape(size, size, size, size)[np.tril_indices(size)]

    def _derivatives(self, moves: Floats, count: int) -> Floats:
        found, (rows, columns) = np.eye(count), np.tril_indices(len(self.tastes))
        found[np.ix_(self.parameters, self.parameters)] = moves[:, rows, columns].T
        return found


def pivoting_at(population: Population, tastes: Ints, theta: Floats, units: Floats, is_free: Bools) -> Pivoting | None:
    """Return none unless each entry of the factor of these `tastes` is a free parameter with no other use.

    `units` are changes in each taste that matter alike to the choices.
    """
    terms, (rows, columns) = population.spreads, np.tril_indices(len(tastes))
    by_place = {place: k for k, place in enumerate(terms.places.tolist())}
    entries = [by_place.get(place) for place in (tastes[rows] * population.tastes + tastes[columns]).tolist()]
    if len(tastes) < 2 or None in entries:
        return None
    parameters = terms.parameters[np.array(entries)]
    uses = np.bincount([*terms.parameters, *population.means.parameters], minlength=len(theta))
    if not (is_free & (uses == 1))[parameters].all():
        return None

    left, order = population.factor(theta)[tastes] / units[tastes, None], list[int]()
    for _ in tastes:
        lengths = np.linalg.norm(left, axis=1)
        lengths[order] = -1
        order.append(int(lengths.argmax()))
        direction = left[order[-1]] / max(lengths[order[-1]], 1e-300)
        left = left - np.outer(left @ direction, direction)
    places = terms.places.copy()
    places[np.array(entries)] = tastes[order][rows] * population.tastes + np.sort(tastes)[columns]
    pivoted = replace(population, spreads=replace(terms, places=places))
    return Pivoting(pivoted, parameters, tastes, np.array(order))
