"""The covariance of the estimates, and the directions in which there is none."""

import numpy as np

from ..arrays import Bools, Floats
from ..frozen import frozen
from .optimiser import Bounds, Function, Optimum, unit_scale

_SINGULAR = 1e-9  # an eigenvalue of the scaled Hessian
_SUSPECT = 1e-3  # ... which also counts as 0 if the scores are dependent in its direction
_DEPENDENT, _DEPENDENT_BUT_FOR_DRAWS = 1e-11, 1e-7
_COLLAPSED = 1e-4  # of the most information that a parameter had during the search
_INVOLVED = 1e-3  # a parameter's part in a direction


@frozen(eq=False)
class Covariance:
    """Both matrices are 0 in the rows of parameters that have no error: see `known`."""

    classical: Floats
    robust: Floats
    at_bound: Bools
    flat: Bools  # the data cannot tell these apart
    runaway: Bools  # the likelihood keeps rising as these grow
    known: Bools
    is_maximum: bool
    ridges: Floats  # (parameters, flat directions), in `units`
    units: Floats
    rank: int  # how many independent parameters were really estimated


def covariance_at(function: Function, optimum: Optimum, bounds: Bounds, *, simulated: bool = False) -> Covariance:
    point, size = optimum.point, len(optimum.point.theta)
    held = bounds.lower == bounds.upper
    at_bound = ~held & ((point.theta <= bounds.lower) | (point.theta >= bounds.upper))
    free = ~held & ~at_bound
    hessian = np.nan_to_num(optimum.curvature[np.ix_(free, free)])
    runaway = _runaway(function, optimum, bounds, free)

    scale = unit_scale(hessian)
    values, vectors = np.linalg.eigh(hessian * scale * scale[:, None])
    outer = point.outer_product[np.ix_(free, free)] * scale * scale[:, None]
    null = np.abs(values) < _SINGULAR
    basis = vectors[:, null]
    if np.count_nonzero(point.weights) > free.sum():
        # Along a curved ridge the Hessian is singular only at the very top, but the scores are dependent everywhere.
        sizes, directions = np.linalg.eigh(outer)
        directions = directions[:, sizes < (_DEPENDENT_BUT_FOR_DRAWS if simulated else _DEPENDENT)]
        bends = np.abs(values) @ (vectors.T @ directions) ** 2
        if (ridges := directions[:, bends < _SUSPECT]).shape[1] >= null.sum():
            basis = ridges
            null = np.isin(np.arange(len(values)), np.argsort(np.abs(values))[: ridges.shape[1]])
    level, units = np.zeros((size, basis.shape[1])), np.ones(size)
    level[free], units[free] = basis, scale
    flat = np.sqrt((level**2).sum(axis=1)) > _INVOLVED

    is_maximum = bool((values[~null] > 0).all())
    directions = vectors[:, ~null] * scale[:, None]
    inverse = np.zeros((size, size))
    with np.errstate(all="ignore"):
        inverse[np.ix_(free, free)] = (directions / values[~null]) @ directions.T
        weighted = point.scores * point.weights[:, None]
        robust = inverse @ (weighted.T @ weighted) @ inverse
    # Where a coefficient fades to nothing, as exp(mean) can, the scores vanish faster than the curvature.
    has_faded = np.abs(np.diag(optimum.curvature)) < _COLLAPSED * optimum.most_information
    runaway |= free & ~flat & has_faded & (np.diag(robust) < _COLLAPSED * np.abs(np.diag(inverse)))
    known = free & ~flat & ~runaway & is_maximum & np.isfinite(np.diag(robust))
    both = np.outer(known, known)
    return Covariance(
        classical=np.where(both, inverse, 0),
        robust=np.where(both, robust, 0),
        at_bound=at_bound,
        flat=flat & ~runaway,
        runaway=runaway,
        known=known,
        is_maximum=is_maximum,
        ridges=level,
        units=units,
        rank=int((~null).sum() + at_bound.sum()),
    )


def _runaway(function: Function, optimum: Optimum, bounds: Bounds, free: Bools) -> Bools:
    """Find directions whose information has drained away, and see whether the likelihood is level only onwards."""
    point, found = optimum.point, np.zeros(len(free), dtype=bool)
    free = free & (optimum.most_information > 0)
    scale = 1 / np.sqrt(optimum.most_information[free])
    values, vectors = np.linalg.eigh(np.nan_to_num(optimum.curvature[np.ix_(free, free)]) * scale * scale[:, None])
    drained = vectors[:, np.abs(values) < _COLLAPSED]
    direction = drained @ (drained.T @ (point.theta[free] / scale))
    if not direction.any():
        return found
    step = np.zeros(len(free))
    step[free] = np.where(np.abs(direction) > 1e-12 * np.abs(direction).max(), direction * scale, 0)
    onwards = point.value - function(bounds.clip(point.theta + 0.5 * step)).value
    origin = np.where(np.isclose(step, point.theta, rtol=1e-9), 0, point.theta - step)  # far out, rounding is large
    backwards = point.value - function(bounds.clip(origin)).value
    if onwards < 1e-3 and backwards > 0.05:
        found[free] = np.abs(direction) > 0.01 * np.abs(direction).max()
    return found
