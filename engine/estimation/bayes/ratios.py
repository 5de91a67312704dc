"""The coordinates in which the chains move all the parameters: each row of L as multiples of its diagonal entry.

Where a spread is near 0 the prior allows the rest of its row no more than that size. In these coordinates it is as wide
at any spread, so one length of leap serves throughout.
"""

import numpy as np

from ...arrays import Floats
from ..hierarchy.levels import Population
from .prior import DEGREES, Prior


class Ratios:
    """Parameters lie along the last axis of every array."""

    def __init__(self, population: Population, prior: Prior) -> None:
        spreads, blocks = population.spreads, prior.blocks
        rows, columns = np.divmod(spreads.places, population.tastes)
        on_diagonal = dict(zip(rows[rows == columns].tolist(), spreads.parameters[rows == columns], strict=True))
        self._ratios = spreads.parameters[rows != columns]
        self._diagonals = np.array([on_diagonal[row] for row in rows[rows != columns].tolist()], dtype=int)
        self._to_diagonals = np.equal.outer(self._diagonals, np.arange(len(prior.sds))).astype(float)

        scales, later = np.ones((2, population.tastes))
        scales[blocks.order], later[blocks.order] = prior.scales, blocks.later
        self.prior_curvature = prior.sds**-2  # roughly, and by each coordinate alone
        self.prior_curvature[spreads.parameters] = np.where(
            rows == columns, scales[rows] ** -2, DEGREES + 1 + later[rows]
        )

    def of(self, thetas: Floats) -> Floats:
        found = thetas.copy()
        found[..., self._ratios] /= thetas[..., self._diagonals]
        return found

    def thetas(self, position: Floats) -> Floats:
        found = position.copy()
        found[..., self._ratios] *= position[..., self._diagonals]
        return found

    def slopes(self, by_theta: Floats, position: Floats) -> Floats:
        """Return slopes by the parameters as slopes by these coordinates."""
        found = by_theta + (by_theta[..., self._ratios] * position[..., self._ratios]) @ self._to_diagonals
        found[..., self._ratios] *= position[..., self._diagonals]
        return np.asarray(found)

    def log_jacobian(self, position: Floats) -> tuple[Floats, Floats]:
        """Return it with its slopes."""
        diagonals = position[..., self._diagonals]
        return np.log(np.abs(diagonals)).sum(axis=-1), (1 / diagonals) @ self._to_diagonals
