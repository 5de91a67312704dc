"""Turnbull's (1976) estimate: the distribution that makes the bands likeliest, with no shape assumed."""

import numpy as np

from ...arrays import Floats, Ints
from ...frozen import frozen
from ...progress import Monitor

_REPLICATIONS = 400
_MAX_STEPS, _MAX_WORK = 100_000, 30_000_000  # the work is steps × bands × replications
_TOLERANCE, _ROUGH_TOLERANCE = 1e-9, 1e-5  # bounds on the log-likelihood that is still to be gained, for each answer


@frozen(eq=False)
class Turnbull:
    """A share of the people has its value in each step, from `low` up to `high`. The steps do not overlap."""

    low: Floats
    high: Floats
    shares: Floats
    log_likelihood: float
    replicated: Floats  # (replications, steps): the shares in samples of people drawn again

    def _lower_bound(self, shares: Floats, ceiling: float) -> Floats:
        return np.asarray(shares @ np.clip(self.low, 0, ceiling))

    def mean(self, ceiling: float = np.inf) -> float:
        """Return the lower-bound mean, which has each step's share at its low end, and none below 0."""
        return float(self._lower_bound(self.shares, ceiling))

    def interval(self, ceiling: float = np.inf) -> tuple[float, float]:
        low, high = np.quantile(self._lower_bound(self.replicated, ceiling), [0.025, 0.975])
        return float(low), float(high)

    @property
    def median_band(self) -> tuple[float, float]:
        step = int(np.argmax(np.cumsum(self.shares) >= 0.5))
        return float(self.low[step]), float(self.high[step])


def _steps(low: Floats, high: Floats) -> tuple[Floats, Floats, Ints, Ints]:
    """Return the ends of the only stretches that can hold any share, and for each band its first and past its last.

    A band holds its low end and not its high one, as a yes to a bid does; an exact answer holds itself.
    """
    ends = np.unique(np.concatenate([low, high]))
    opens = 2 * np.searchsorted(ends, low)  # even places are the ends themselves, and odd ones what lies between
    closes = np.maximum(2 * np.searchsorted(ends, high) - 1, opens)
    every_open, every_close = np.unique(opens), np.unique(closes)
    stops = np.unique(every_close[np.searchsorted(every_close, every_open)])
    starts = every_open[np.searchsorted(every_open, stops, side="right") - 1]
    first, last = np.searchsorted(starts, opens), np.searchsorted(stops, closes, side="right")
    return ends[starts // 2], ends[(stops + 1) // 2], first, last


def _band_chances(shares: Floats, first: Ints, last: Ints) -> Floats:
    below = np.pad(np.cumsum(shares, axis=1), ((0, 0), (1, 0)))
    return np.asarray(np.maximum(below[:, last] - below[:, first], 1e-300))


def _by_em(shares: Floats, weights: Floats, first: Ints, last: Ints, tolerance: float, monitor: Monitor) -> Floats:
    """Share each band's weight out among its steps, again and again. Each row is a sample of its own."""
    weights, (count, size) = weights / weights.sum(axis=1, keepdims=True), shares.shape
    entering, leaving = ((ends + (size + 1) * np.arange(count)[:, None]).ravel() for ends in (first, last))
    for _ in range(min(_MAX_STEPS, max(_MAX_WORK // weights.size, 50))):
        monitor.check()
        pulls = (weights / _band_chances(shares, first, last)).ravel()
        changes = np.bincount(entering, pulls, count * (size + 1)) - np.bincount(leaving, pulls, count * (size + 1))
        factors = np.cumsum(changes.reshape(count, size + 1), axis=1)[:, :-1]
        shares = shares * np.maximum(factors, 0)
        if factors.max() < 1 + tolerance:
            break
    return shares


def turnbull(low: Floats, high: Floats, weights: Floats, owners: Ints, seed: int, monitor: Monitor) -> Turnbull:
    """Each array has an entry for each answer. `owners` are the people, who are drawn again for the interval."""
    starts, stops, first, last = _steps(low, high)
    (first, last), bands = np.unique([first, last], axis=1, return_inverse=True)
    bands, owners = bands.ravel(), np.unique(owners, return_inverse=True)[1]
    totals, even = np.bincount(bands, weights)[None].astype(float), np.full((1, len(starts)), 1 / len(starts))
    shares = _by_em(even, totals, first, last, _TOLERANCE, monitor)
    generator, people = np.random.default_rng([seed % 2**64, 3]), int(owners.max()) + 1
    counts = (np.bincount(generator.integers(people, size=people), minlength=people) for _ in range(_REPLICATIONS))
    again = np.array([np.bincount(bands, weights * drawn[owners]) for drawn in counts], dtype=float)
    start = np.repeat(0.9 * shares + 0.1 * even, _REPLICATIONS, axis=0)
    replicated = _by_em(start, again, first, last, _ROUGH_TOLERANCE, monitor)
    log_likelihood = float((totals * np.log(_band_chances(shares, first, last))).sum())
    return Turnbull(starts, stops, shares[0], log_likelihood, replicated)
