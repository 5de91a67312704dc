"""Starting values for a latent attitude, from the correlations between its indicators.

With its loadings at 0 an attitude stands on a saddle, and with their signs wrong it may end at a lower maximum.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...arrays import Floats
from ...formula.derivatives import gradient
from ...formula.graph import PARAMETER, ZERO, Node, leaves, parameter
from ...formula.interpreter import evaluate
from ..binding.mixing import normal
from ..binding.scope import Context, Scope
from .base import BoundAnswer
from .named import BoundNamed

_LEAST, _MOST = 0.15, 0.85  # the size of a starting correlation between an indicator and its attitude
_STEPS = 6


def factor_loadings(answers: Floats) -> Floats:
    """Return each indicator's correlation with their one common factor, by principal axes. The first is positive.

    `answers` is (indicators, cases), with NaN for no answer.
    """
    known = ~np.isnan(answers)
    centred = np.where(known, answers - np.nansum(answers, axis=1, keepdims=True) / known.sum(1, keepdims=True), 0)
    covariance = centred @ centred.T / np.maximum(known.astype(float) @ known.T, 1)
    sds = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation, loadings = covariance / np.outer(sds, sds), np.full(len(answers), 0.6)
    for _ in range(_STEPS):
        np.fill_diagonal(correlation, loadings**2)
        sizes, axes = np.linalg.eigh(correlation)
        loadings = np.copysign(np.clip(np.abs(axes[:, -1]) * np.sqrt(sizes[-1]), _LEAST, _MOST), axes[:, -1])
    return np.asarray(loadings * np.sign(loadings[0]))


def attitude_starts(scope: Scope, answers: Sequence[BoundAnswer], values: Mapping[str, float]) -> dict[str, float]:
    """Return starts for the parameters that say how far each attitude moves the answers.

    An attitude is a random term that moves some named answer by the same amount for everybody.
    """
    named, latent = (
        [one for one in answers if isinstance(one, BoundNamed) and one.rows.any()],
        scope.model.latent_classes[0],
    )
    found: dict[str, float] = {}
    for dimension, name in enumerate(scope.model.random if named else ()):
        term = scope.named(name, Context(None, latent))
        spread = gradient(term, [normal(dimension)])[0]
        slopes = {one: gradient(one.centres[latent], [term])[0] * spread for one in named}
        slopes = {one: slope for one, slope in slopes.items() if slope is not ZERO and not slope.level & ~PARAMETER}
        if slopes:
            loadings = factor_loadings(np.array([one.numbers for one in slopes]))
            wanted = np.array([one.slope_for(loading) for one, loading in zip(slopes, loadings, strict=True)])
            start = {**values, **found} | {p.value: values[p.value] or 1.0 for p in leaves([spread], "parameter")}
            found |= _matched(list(slopes.values()), wanted, start)
    return found


def _value_of(values: Mapping[str, float], node: Node) -> float:
    return values[node.value]


def _matched(slopes: Sequence[Node], wanted: Floats, start: Mapping[str, float]) -> dict[str, float]:
    """Return the parameters at which the slopes are as wanted, or as near as can be, by Gauss and Newton's steps."""
    names = [node.value for node in leaves(slopes, "parameter")]
    rows = [[slope, *gradient(slope, [parameter(name) for name in names])] for slope in slopes]
    values = {name: start[name] for name in names}
    for step in range(_STEPS if names else 0):
        found = np.array([evaluate(row, partial(_value_of, values)) for row in rows], dtype=float)
        if not np.isfinite(found).all():
            return {}
        if step == 0 and found[:, 0] @ wanted < 0:  # the model has said which way the attitude points
            wanted = -wanted
        moves = np.linalg.lstsq(found[:, 1:], wanted - found[:, 0], rcond=None)[0]
        values = {name: values[name] + float(move) for name, move in zip(names, moves, strict=True)}
    return values
