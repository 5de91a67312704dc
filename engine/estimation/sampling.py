"""Where the draws go: plainly over the population, or adaptively, around each person's own tastes."""

import math

import numpy as np

from ..arrays import Floats
from ..formula.functions import exp, log, normal_quantile
from ..formula.graph import ZERO, Node, apply, leaf, parameter, total
from ..frozen import frozen
from ..model.binding.mixing import normal

_NARROW, _WIDE = 1.05, 1.8  # a quarter of the draws are wide, to guard against a posterior with long tails
_ADDED_VARIANCE = 0.03
_SETTLED = 1.0  # a centre's move, in squared standard deviations of the density
_NARROW_DRAWS, _ALL_DRAWS = "`narrow draws", "`all draws"  # no parameter of a model can have these names


def settings(count: int) -> dict[str, float]:
    """Return the pseudo-parameters that adaptive draws read."""
    return {_NARROW_DRAWS: count - max(count // 4, 1), _ALL_DRAWS: count}


def draw_graph(dimensions: int, *, adaptive: bool) -> tuple[dict[Node, Node], Node]:
    """Return what stands for each standard normal, and the log weight of a draw: prior over importance density."""
    plain = [normal_quantile(leaf("uniform", k)) for k in range(dimensions)]
    if not adaptive:
        return {normal(k): z for k, z in enumerate(plain)}, ZERO
    narrow, everything = parameter(_NARROW_DRAWS), parameter(_ALL_DRAWS)
    width = apply("if_less", leaf("draw_index"), narrow, _NARROW, _WIDE)
    widened = [width * z for z in plain]
    placed = [
        leaf("personal", f"centre {i}") + total(leaf("personal", f"factor {i} {j}") * widened[j] for j in range(i + 1))
        for i in range(dimensions)
    ]
    radius = total(v * v for v in widened)
    narrow_odds = log(narrow / (everything - narrow)) + dimensions * math.log(_WIDE / _NARROW)
    log_proposal = (
        (log(1 - narrow / everything) - dimensions * math.log(_WIDE))
        - radius * (0.5 / _WIDE**2)
        + log(1 + exp(narrow_odds - radius * (0.5 / _NARROW**2 - 0.5 / _WIDE**2)))
    )
    log_weight = leaf("personal", "log volume") - 0.5 * total(z * z for z in placed) - log_proposal
    return {normal(k): z for k, z in enumerate(placed)}, log_weight


def moment_nodes(dimensions: int) -> list[Node]:
    normals = [normal(k) for k in range(dimensions)]
    return normals + [normals[i] * normals[j] for i, j in zip(*np.tril_indices(dimensions), strict=True)]


@frozen(eq=False)
class ImportanceDensity:
    """For each person, the normal from which their draws are taken."""

    centres: Floats  # (people, dimensions)
    factors: Floats  # (people, dimensions, dimensions), lower triangular

    @staticmethod
    def prior(people: int, dimensions: int) -> "ImportanceDensity":
        shape = (people, dimensions, dimensions)
        return ImportanceDensity(np.zeros(shape[:2]), np.broadcast_to(np.eye(dimensions), shape))

    def updated(self, moments: Floats) -> tuple["ImportanceDensity", bool]:
        """Return the density for these posterior means of `moment_nodes`, and whether everybody's has settled.

        A person whose tastes lie beyond the draws shows only their near edge, with almost no spread. Their next
        density is stretched along the way they moved, so that it gallops there instead of creeping.
        """
        dimensions = self.centres.shape[1]
        lost = np.asarray(~np.isfinite(moments).all(axis=1))
        centres = np.where(lost[:, None], 0, moments[:, :dimensions])
        second = np.zeros((len(moments), dimensions, dimensions))
        rows, columns = np.tril_indices(dimensions)
        second[:, rows, columns] = second[:, columns, rows] = moments[:, dimensions:]
        second[lost] = np.eye(dimensions)
        covariance = second - centres[:, :, None] * centres[:, None, :] + _ADDED_VARIANCE * np.eye(dimensions)
        moved = (centres - self.centres)[:, :, None]
        travelling = (np.linalg.solve(self.factors, moved) ** 2).sum(axis=(1, 2)) > _SETTLED + dimensions / 4
        covariance += np.where(travelling[:, None, None], 0.25 * moved * moved.transpose(0, 2, 1), 0)
        return ImportanceDensity(
            centres, np.linalg.cholesky(covariance).astype(float, copy=False)
        ), not travelling.any()

    def arrays(self) -> dict[str, Floats]:
        dimensions = range(self.centres.shape[1])
        return {
            **{f"centre {i}": self.centres[:, i] for i in dimensions},
            **{f"factor {i} {j}": self.factors[:, i, j] for i in dimensions for j in range(i + 1)},
            "log volume": np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1),
        }
