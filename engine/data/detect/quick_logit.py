"""A quick logit on a few thousand choices, by which guesses about a table are judged. Its figures are never shown."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...frozen import frozen

MAX_CHOICES = 6000
_RIDGE = 1e-3  # keeps the fit finite where terms are collinear or predict perfectly


def spread_out(count: int) -> Ints:
    """Return the positions of a fixed sample of the choices."""
    return np.sort(np.random.default_rng(0).permutation(count)[:MAX_CHOICES])


def centred(term: Floats, offered: Bools) -> Floats:
    """Return a term, (choices, alternatives), less its mean in each choice, and of unit size. Gaps count as 0."""
    return _scaled(term, offered)[0]


def _scaled(term: Floats, offered: Bools) -> tuple[Floats, float]:
    term = np.where(offered & np.isfinite(term), term, 0.0)
    size = float(np.abs(term).max(initial=0)) or 1.0
    term = (
        term / size - (term / size).sum(axis=1, keepdims=True) / np.maximum(offered.sum(axis=1, keepdims=True), 1)
    ) * offered
    spread = float(np.sqrt(np.square(term).sum() / max(term.size, 1)))
    return (
        (term / spread, float(np.clip(size * spread, 1e-100, 1e100))) if spread > 1e-12 else (np.zeros_like(term), 1.0)
    )


@frozen(eq=False)
class QuickFit:
    log_likelihood: float
    slopes: Floats  # for each term, in its own units
    covariance: Floats
    residuals: Floats  # (choices, alternatives): chosen, less its probability

    def t_ratio(self, term: int) -> float:
        return float(self.slopes[term] / np.sqrt(self.covariance[term, term]))


def quick_fit(terms: Sequence[Floats], offered: Bools, choices: Ints) -> QuickFit:
    """Fit a logit to terms, each (choices, alternatives).

    Choices whose pick is -1, or was not on offer, do not count.
    """
    counts = (choices >= 0) & offered[np.arange(len(choices)), choices]
    residuals = np.zeros(offered.shape)
    if not terms or not counts.any():
        equal = -float(np.log(offered[counts].sum(axis=1)).sum())
        return QuickFit(equal, np.zeros(len(terms)), np.eye(len(terms)), residuals)
    offered, choices = offered[counts], choices[counts]
    scaled, units = zip(*(_scaled(term[counts], offered) for term in terms), strict=True)
    x = np.stack(scaled, axis=-1)
    chosen = x[np.arange(len(choices)), choices].sum(axis=0)

    def at(slopes: Floats) -> tuple[float, Floats]:
        utility = np.where(offered, x @ slopes, -np.inf)
        logsum = np.logaddexp.reduce(utility, axis=1, keepdims=True)
        return float(chosen @ slopes - logsum.sum() - _RIDGE * slopes @ slopes / 2), np.exp(utility - logsum)

    slopes = np.zeros(len(terms))
    value, shares = at(slopes)
    for _ in range(25):
        weighted = shares[..., None] * x
        means = weighted.sum(axis=1)
        curvature = weighted.reshape(-1, len(terms)).T @ x.reshape(-1, len(terms)) - means.T @ means
        gradient = chosen - means.sum(axis=0) - _RIDGE * slopes
        step = np.linalg.solve(curvature + _RIDGE * np.eye(len(terms)), gradient)
        if gradient @ step < 1e-3:
            break
        while (found := at(slopes + step))[0] < value and np.abs(step).max() > 1e-9:
            step = step / 2
        slopes, (value, shares) = slopes + step, found
    residuals[counts] = (np.arange(offered.shape[1]) == choices[:, None]) - shares
    covariance = np.linalg.inv(curvature + _RIDGE * np.eye(len(terms))) / np.outer(units, units)
    return QuickFit(value, slopes / units, covariance, residuals)
