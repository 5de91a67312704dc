"""Whether one model is a special case of another, found from their likelihoods and not from their formulas.

The wider model must give every person the narrower's log-likelihood, both at the narrower's estimates and at another
point. So it does not matter what the parameters are called, or whether they are held, set equal or written otherwise.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Fit
from ...estimation.objective import Objective, Simulation
from ...formula.functions import normal_quantile
from ...formula.graph import leaf, substitute
from ...formula.kernel.evaluator import Runner
from ...formula.kernel.sobol import Draws
from ...frozen import frozen
from ...model.binding.mixing import normal
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import Likelihood

_MATCHED = 1e-5  # the root mean square of the gaps between people's log-likelihoods
_FLAT = 1e-3  # a singular value of the scores, as a share of their size at the wider model's own estimates
_AT_BOUND = 1e-3
_MAX_STEPS = 80
_NUDGE = 0.05

ByPerson = Callable[[Floats], tuple[Floats, Floats]]


@frozen(eq=False)
class Embedding:
    tangent: Floats  # (the wider's parameters, the narrower's): how the one moves with the other
    on_edge: bool  # the narrower lies where the wider's parameters end
    lost: int  # the wider's parameters that mean nothing there


def _given_tastes(likelihood: Likelihood, terms: Sequence[str], runner: Runner) -> ByPerson:
    """Each person has one draw of each of `terms`, the same in both models. So no simulation error blurs a match."""
    model, simulation = likelihood.model, None
    if likelihood.dimensions:
        shared = {normal(k): normal_quantile(leaf("uniform", terms.index(name))) for k, name in enumerate(model.random)}
        plain = replace(model, estimation=replace(model.estimation, sampling="plain"))
        scope = Scope(plain, likelihood.sample.frame.dataset.columns)
        likelihood = replace(likelihood, scope=scope, log_value=substitute([likelihood.log_value], shared)[0])
        simulation = Simulation(
            Draws(np.arange(likelihood.sample.panel.people, dtype=np.uint64), len(terms), 1, 0), None
        )
    objective, counts = Objective(likelihood, runner), likelihood.sample.weights > 0

    @lru_cache(maxsize=2)
    def at(values: tuple[float, ...]) -> tuple[Floats, Floats]:
        runner.monitor.check()
        found, scores = objective.by_person(np.array(values), simulation)
        return found[counts], np.nan_to_num(scores[counts], posinf=0, neginf=0)

    return lambda values: at(tuple(values))


def limits_of(likelihood: Likelihood) -> tuple[Floats, Floats]:
    entries = likelihood.parameters.values()
    return np.array([entry.lower for entry in entries]), np.array([entry.upper for entry in entries])


def _matching(wide: ByPerson, target: Floats, start: Floats, limits: tuple[Floats, Floats]) -> Floats | None:
    from scipy.optimize import least_squares

    def gaps(values: Floats) -> Floats:
        return wide(values)[0] - target

    def scores(values: Floats) -> Floats:
        return wide(values)[1]

    start = np.clip(start, *limits)
    with np.errstate(all="ignore"):
        if not np.isfinite(gaps(start)).all():
            return None
        found = least_squares(
            gaps,
            start,
            scores,
            bounds=limits,
            x_scale="jac",
            ftol=1e-4,
            xtol=1e-12,
            gtol=1e-13,
            max_nfev=_MAX_STEPS,
        ).x
        return found if np.sqrt(np.mean(gaps(found) ** 2)) < _MATCHED else None


def embedding(narrow: Likelihood, values: Floats, wide: Fit, runner: Runner) -> Embedding | None:
    """Return how `narrow`, near these values of its parameters, lies in the wider model; None if it does not."""
    inner, outer = narrow.model, wide.likelihood.model
    if not len(wide.theta) or len(inner.classes) > max(len(outer.classes), 1) or len(inner.random) > len(outer.random):
        return None
    # Random terms go by name; those that the wider model calls otherwise, by their order.
    spare = (name for name in outer.random if name not in inner.random)
    renamed = {next(spare): name for name in inner.random if name not in outer.random}
    small = _given_tastes(narrow, [renamed.get(name, name) for name in outer.random], runner)
    large = _given_tastes(wide.likelihood, list(outer.random), runner)
    limits, own = limits_of(wide.likelihood), wide.estimates.values
    given = dict(zip(narrow.parameters, values.tolist(), strict=True))
    alike = np.array([given.get(name, value) for name, value in wide.estimates.by_name.items()])
    target, narrow_scores = small(values)
    found = next((x for start in (alike, own) if (x := _matching(large, target, start, limits)) is not None), None)
    if found is None:
        return None
    nudged = values * (1 - _NUDGE * np.random.default_rng(0).uniform(0.2, 1, len(values)))
    elsewhere = small(np.clip(nudged, *limits_of(narrow)))[0]
    if np.isfinite(elsewhere).all() and all(_matching(large, elsewhere, x, limits) is None for x in (found, own)):
        return None

    def sizes(scores: Floats) -> Floats:
        return np.asarray(np.linalg.norm(scores, axis=0))

    at_own, at_found = large(own)[1], large(found)[1]
    units = np.maximum(np.maximum(sizes(at_own), sizes(at_found)), 1e-150)
    ranks = [int((np.linalg.svd(scores / units, compute_uv=False) > _FLAT).sum()) for scores in (at_own, at_found)]
    tangent = np.linalg.lstsq(at_found / units, narrow_scores, rcond=_FLAT)[0] / units[:, None]
    is_held = np.abs(tangent * units[:, None] / np.maximum(sizes(narrow_scores), 1e-150)).sum(axis=1) < _FLAT
    at_bound = np.minimum(found - limits[0], limits[1] - found) * units < _AT_BOUND * np.sqrt(len(target))
    on_edge = len(outer.random) > len(inner.random) or bool((at_bound & is_held).any())
    return Embedding(tangent, on_edge, max(ranks[0] - ranks[1], 0))
