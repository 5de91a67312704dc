"""How a value is spread over people. That is taste, and has nothing to do with the uncertainty of the estimates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Estimates
from ...formula.graph import DRAW, Node, leaves
from ...frozen import frozen
from .enumeration import row_values, standard_normals
from .intervals import Interval, critical_value, delta
from .quantities import Quantity
from .simulated import middle_interval

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_POINTS = 2**16
_ROUGH_POINTS, _POSTERIOR_DRAWS, _BLOCK = 2**10, 1_000, 40_000  # for the median at each posterior draw
_BINS = 60
_MUCH = 0.2  # of a mean


@frozen
class Distribution:
    quantiles: Mapping[float, float]
    other_sign: float  # the share whose value has the opposite sign to the median
    edges: tuple[float, ...]  # a histogram of the middle 98%
    shares: tuple[float, ...]

    @property
    def median(self) -> float:
        return self.quantiles[0.5]


class _People:
    """A fixed, weighted set of simulated people."""

    def __init__(self, quantity: Quantity, size: int = _POINTS) -> None:
        population = quantity.population
        if not quantity.holds_data:
            population = population.where(np.arange(len(population.frame)) == 0)
        self._quantity, self._frame = quantity, population.frame
        _, self._starts, person = np.unique(population.owner, return_index=True, return_inverse=True)
        self._lengths = np.bincount(person)
        self._weights = np.bincount(person, population.weights)
        normals = leaves((value for _, value in quantity.by_class), "normal")
        count = max(size >> (len(self._starts) - 1).bit_length(), 2)
        points = standard_normals(normals, len(self._starts), count) if normals else {}
        self._normals = {node: values[:, person] for node, values in points.items()}

    def at(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Return the values in rising order, and their weights."""
        values, weights = [], []
        with np.errstate(all="ignore"):
            for pair in self._quantity.by_class:
                share, value = (
                    np.add.reduceat(row_values(node, self._frame, parameters, self._normals), self._starts, axis=-1)
                    / self._lengths
                    for node in pair
                )
                values.append(value.ravel())
                weights.append(np.broadcast_to(share * self._weights * len(share) / value.size, value.shape).ravel())
        everything = np.concatenate(values)
        order = np.argsort(everything)
        weighted = np.concatenate(weights)[order]
        return everything[order], weighted / weighted.sum()

    def medians(self, names: Sequence[str], thetas: Floats) -> Floats:
        """Return the median at each row of parameters, in a model without classes."""
        ((_, node),) = self._quantity.by_class
        count = max(map(len, self._normals.values()), default=1)
        weights, size, found = np.tile(self._weights, count), max(_BLOCK // (count * len(self._frame)), 1), []
        for block in np.split(thetas, range(size, len(thetas), size)):
            parameters: dict[str, Any] = dict(zip(names, block.T[:, :, None, None], strict=True))
            with np.errstate(all="ignore"):
                rows = row_values(node, self._frame, parameters, self._normals)
                rows = np.broadcast_to(rows, (len(block), count, len(self._frame)))
                values = (np.add.reduceat(rows, self._starts, axis=-1) / self._lengths).reshape(len(block), -1)
            order, each = np.argsort(values), np.arange(len(block))
            middle = (np.cumsum(weights[order], axis=1) < weights.sum() / 2).sum(axis=1)
            found.append(values[each, order[each, middle]])
        return np.concatenate(found)


def _quantiles(values: Floats, weights: Floats, shares: tuple[float, ...]) -> list[float]:
    cumulative = np.cumsum(weights)
    return [float(values[np.searchsorted(cumulative, share * cumulative[-1])]) for share in shares]


def distribution(quantity: Quantity, estimates: Estimates) -> Distribution | None:
    values, weights = _People(quantity).at(estimates.by_name)
    if np.isnan(values).any() or not np.isfinite(values).any():
        return None
    quantiles = dict(zip(QUANTILES, _quantiles(values, weights, QUANTILES), strict=True))
    finite = np.isfinite(values)
    low, high = _quantiles(values[finite], weights[finite], (0.01, 0.99))
    margin = 0.02 * (high - low) + 1e-6 * abs(high) or 1.0
    shares, edges = np.histogram(values[finite], _BINS, (low - margin, high + margin), weights=weights[finite])
    other_sign = float(weights[np.sign(values) * np.sign(quantiles[0.5]) < 0].sum())
    return Distribution(quantiles, other_sign, tuple(edges.tolist()), tuple(shares.tolist()))


class Tail(NamedTuple):
    cap: float
    capped_mean: float
    is_offer: bool  # the cap is the survey's largest trade-off, and not a quantile of the values themselves


def heavy_tail(quantity: Quantity, estimates: Estimates, mean: float, spread: Distribution) -> Tail | None:
    """Return the cap and the capped mean, where a mean over random tastes rests on what lies beyond that cap."""
    if not any(value.level & DRAW for _, value in quantity.by_class) or abs(mean - spread.median) < _MUCH * abs(mean):
        return None
    offer, (values, weights) = quantity.largest_offer(), _People(quantity).at(estimates.by_name)
    cap = offer or max(map(abs, _quantiles(values, weights, (0.1, 0.9))))
    capped = float(weights @ np.clip(values, -cap, cap))
    return Tail(cap, capped, offer is not None) if abs(mean - capped) > _MUCH * abs(mean) else None


def median_error(quantity: Quantity, estimates: Estimates) -> float:
    """Return the median's robust standard error: the delta method, by differences of half an error each way."""
    people = _People(quantity)
    used = {node.value for node in leaves((node for pair in quantity.by_class for node in pair), "parameter")}
    errors, slopes = np.sqrt(np.diag(estimates.robust)), np.zeros(len(estimates.names))
    for k, name in enumerate(estimates.names):
        if name in used and errors[k] > 0:
            moved = ({**estimates.by_name, name: estimates.values[k] + step * errors[k]} for step in (0.5, -0.5))
            high, low = (_quantiles(*people.at(parameters), (0.5,))[0] for parameters in moved)
            slopes[k] = (high - low) / errors[k]
    with np.errstate(all="ignore"):
        return float(np.sqrt(slopes @ estimates.robust @ slopes))


def median_interval(
    quantity: Quantity, estimates: Estimates, spread: Distribution, confidence: float
) -> Interval | None:
    """Return the median's credible interval; or else its delta interval, which is that of its logarithm where
    everybody's value has one sign."""
    if estimates.draws is not None:
        thetas = np.vstack([estimates.values, estimates.thinned(_POSTERIOR_DRAWS)])
        centre, *drawn = _People(quantity, _ROUGH_POINTS).medians(estimates.names, thetas)
        # Few simulated people miss the median by about as much at every draw.
        medians = np.sort(drawn) + (spread.median - centre)
        return middle_interval(medians[np.isfinite(medians)], confidence)
    median, error = spread.median, median_error(quantity, estimates)
    if not math.isfinite(error):
        return None
    if spread.other_sign or not median:
        return delta(median, error, confidence)
    factor = math.exp(min(critical_value(confidence) * error / abs(median), 700))
    return Interval(min(median / factor, median * factor), max(median / factor, median * factor))


def has_mean(quantity: Quantity, estimates: Estimates) -> bool:
    """Whether a value has a mean. A ratio has none where its random denominator has density at zero."""
    return not any(_reaches_zero(node, quantity, estimates) for node in quantity.denominators() if node.level & DRAW)


def _reaches_zero(node: Node, quantity: Quantity, estimates: Estimates) -> bool:
    frame, normals = quantity.population.frame, leaves([node], "normal")

    def at(points: Mapping[Node, Floats]) -> Floats:
        return row_values(node, frame, estimates.by_name, points)

    centre = at({})
    with np.errstate(all="ignore"):
        inwards = {z: -np.sign((at({z: np.array(1.0)}) - centre) * centre) for z in normals}
        near, far, furthest = (at({z: way * reach for z, way in inwards.items()}) / centre for reach in (5, 9, 1e6))
    # At the very edge of its range a uniform still has density, and a triangular has none.
    touches = (np.abs(far) < 1e-12) & (near < 1e-5)
    return bool(((centre == 0) | (far < -1e-12) | (furthest < -1e-12) | touches).any())
