"""The test between two fits: the likelihood ratio where one is nested in the other, and Vuong's where not."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Literal

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...model.answers.amount.distribution import needs_first_step
from ...model.likelihood.sample import Sample
from ...progress import Progress
from ..analyse import Analysis
from ..wtp.intervals import chi_squared_p, two_sided_p
from .restrictions import Embedding, embedding
from .samples import difference

LEVEL = 0.05
_SAME_FIT = 1e-4  # people's log-likelihoods this close differ only by where the searches stopped
_SHORTFALL, _SIMULATED_SHORTFALL = 0.02, 2.0  # of a wider model's χ², below 0


@frozen(kw_only=True)
class PairTest:
    """In a likelihood-ratio test `first` is the narrower. `robust_p` allows for weights and for panels."""

    first: str
    second: str
    kind: Literal["likelihood-ratio", "vuong", "equivalent", "refused"]
    statistic: float | None = None
    degrees_of_freedom: int | None = None
    p: float | None = None
    robust_p: float | None = None
    design_effect: float | None = None
    on_boundary: bool = False
    preferred: str | None = None
    reason: str = ""  # why there is no test, or no p


def vuong(first: Fit, second: Fit, runner: Runner, extra_parameters: int = 0) -> float:
    """Return the z of Vuong's test, by person; above 0 it favours `second`, which pays Akaike's price for any
    parameters that it has more."""
    a, b = (Objective(fit.likelihood, runner).by_person(fit.theta, fit.simulation)[0] for fit in (first, second))
    weights = first.likelihood.sample.scaled_weights
    gaps = weights * np.where(weights > 0, b - a, 0)
    spread = math.sqrt(((gaps - weights * gaps.sum() / weights.sum()) ** 2).sum())
    gain = gaps.sum() - extra_parameters * _typical_weight(first.likelihood.sample)
    return float(gain / spread) if spread > _SAME_FIT * math.sqrt((weights**2).sum()) else math.nan


def _typical_weight(sample: Sample) -> float:
    return float((sample.scaled_weights**2).mean())


def design_effect(tangent: Floats, classical: Floats, robust: Floats, sample: Sample) -> float:
    """Return Rao and Scott's factor: the mean ratio of robust to classical variance, in the directions that the
    narrower model holds still, at weights that average 1. With equal weights it is never below 1."""
    from scipy.linalg import null_space

    known = np.diag(classical) > 0
    errors = np.sqrt(np.diag(classical)[known])
    moves = tangent[known] / errors[:, None]
    moves = moves / np.maximum(np.linalg.norm(moves, axis=0), 1e-150)
    held = null_space(moves.T, rcond=1e-6) if moves.size else np.eye(len(errors))
    if not held.size:
        return _typical_weight(sample)
    plain, wide = (held.T @ (m[np.ix_(known, known)] / np.outer(errors, errors)) @ held for m in (classical, robust))
    effect = float(np.trace(np.linalg.pinv(plain) @ wide)) / held.shape[1] / sample.mean_weight
    return max(effect, 1.0 if sample.has_equal_weights else 1e-150)


def ratio_test(
    names: tuple[str, str], gain: float, degrees: int, effect: float, fit: Fit, *, on_edge: bool = False
) -> PairTest:
    """Return the likelihood-ratio test for a gain in log-likelihood, with the weights of `fit` as given.

    On an edge χ² is an even mixture with one degree fewer. With several edges that errs towards the narrower.
    """
    sample = fit.likelihood.sample
    statistic = 2 * gain / sample.mean_weight
    found = PairTest(
        first=names[0],
        second=names[1],
        kind="likelihood-ratio",
        statistic=max(statistic, 0.0),
        degrees_of_freedom=degrees,
    )
    if statistic < -(_SIMULATED_SHORTFALL if fit.simulation else _SHORTFALL):
        reason = "the wider model fits worse, so its search stopped at a lesser maximum; give it more starts"
        return replace(found, statistic=statistic, reason=reason)

    def p(x: float) -> float:
        fewer = chi_squared_p(x, degrees - 1) if degrees > 1 else float(x < 1e-6)
        return (chi_squared_p(x, degrees) + fewer) / 2 if on_edge else chi_squared_p(x, degrees)

    robust_p = p(statistic / effect)
    return replace(
        found,
        p=p(statistic) if sample.has_equal_weights else None,
        robust_p=robust_p,
        design_effect=effect,
        on_boundary=on_edge,
        preferred=names[robust_p < LEVEL],
    )


def nested_test(names: tuple[str, str], narrow: Fit, wide: Fit, inside: Embedding) -> PairTest:
    degrees, estimates = wide.rank - narrow.rank, wide.estimates
    if degrees < 1:
        return PairTest(first=names[0], second=names[1], kind="equivalent")
    effect = design_effect(inside.tangent, estimates.classical, estimates.robust, wide.likelihood.sample)
    gain = wide.log_likelihood - narrow.log_likelihood
    found = ratio_test(names, gain, degrees, effect, wide, on_edge=inside.on_edge or inside.lost > 0)
    few, many = (max(len(fit.likelihood.model.classes), 1) for fit in (narrow, wide))
    if found.reason or (few == many and (not inside.lost or degrees == 1)):
        return found
    why = "the number of classes differs" if many > few else "some parameters mean nothing in the narrower model"
    reason = f"{why}, so the ratio does not follow χ²; go by BIC and by validation"
    return replace(found, p=None, robust_p=None, design_effect=None, on_boundary=False, preferred=None, reason=reason)


def pair_test(names: tuple[str, str], first: Fit, second: Fit, runner: Runner) -> PairTest:
    refusal = PairTest(first=names[0], second=names[1], kind="refused")
    if reason := difference(first.likelihood, second.likelihood):
        return replace(refusal, reason=reason)
    for name, fit in zip(names, (first, second), strict=True):
        if not fit.converged:
            return replace(refusal, reason=f"the fit of '{name}' must not be used")
        if fit.posterior:
            return replace(refusal, reason=f"'{name}' is fitted by Bayes, so it maximises no likelihood")
        if needs_first_step(fit.likelihood.model):
            return replace(refusal, reason=f"'{name}' is fitted in two steps, so it maximises no one likelihood")
    for order, narrow, wide in ((names, first, second), ((names[1], names[0]), second, first)):
        if narrow.rank <= wide.rank and (inside := embedding(narrow.likelihood, narrow.estimates.values, wide, runner)):
            return nested_test(order, narrow, wide, inside)
    if math.isnan(z := vuong(first, second, runner, second.rank - first.rank)):
        return replace(refusal, kind="equivalent")
    p = two_sided_p(z)
    return replace(refusal, kind="vuong", statistic=z, robust_p=p, preferred=names[z > 0] if p < LEVEL else None)


def pair_tests(analyses: Mapping[str, Analysis], runner: Runner) -> list[PairTest]:
    pairs, found = list(combinations(analyses, 2)), []
    for done, (a, b) in enumerate(pairs):
        runner.monitor.report(Progress("Testing the models", fraction=done / len(pairs)))
        found.append(pair_test((a, b), analyses[a].fit, analyses[b].fit, runner))
    return found
