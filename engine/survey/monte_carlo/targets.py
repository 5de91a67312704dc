"""What a method is judged on: values, forecast shares and coefficients, each with its true figure."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...analysis.analyse import quantities_of
from ...analysis.forecast.enumeration import Enumerator, share_nodes
from ...analysis.forecast.scenario import apply_scenario, shift_name
from ...analysis.wtp import refits
from ...analysis.wtp.distribution import has_mean
from ...analysis.wtp.enumeration import Mean
from ...analysis.wtp.intervals import Interval, Outcome, delta, delta_error, fieller
from ...analysis.wtp.quantities import Valuer
from ...analysis.wtp.simulated import RULES, intervals_by_rule
from ...arrays import Floats
from ...estimation.fit import Estimates, Fit
from ...estimation.objective import Objective
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...model.answers.amount.distribution import needs_first_step
from ...model.edit.joint import hybrid
from ...model.likelihood.likelihood import Likelihood
from ...model.spec.model import Scenario

VALUE, SHARE, COEFFICIENT = "value", "share", "coefficient"
_DRAWS = 2000  # for a simulated interval
_STEP = 1e-4  # standard errors


class TargetEstimate(NamedTuple):
    """One fit's figure for one target, with each kind of interval that applies."""

    estimate: float
    error: float
    intervals: Mapping[str, Interval]


Reader = Callable[[Fit, Callable[[], Objective], np.random.Generator], TargetEstimate | None]


@frozen
class Target:
    name: str
    kind: str
    unit: str
    at: Callable[[Estimates], float]
    read: Reader


def rule_name(rule: int) -> str:
    return f"simulated, rule {rule}"


def _read_value(
    mean: Mean, methods: Sequence[str], fit: Fit, objective: Callable[[], Objective], generator: np.random.Generator
) -> TargetEstimate | None:
    estimates = fit.estimates
    estimate, error = mean.at(estimates.values), delta_error(mean.slopes(estimates), estimates.robust)
    if (mean.uses & estimates.meaningless).any() or not math.isfinite(estimate + error):
        return None
    found: dict[str, Outcome | None] = {"delta": delta(estimate, error, 0.95)}
    if "fieller" in methods:
        found["fieller"] = fieller(mean, estimates, 0.95)
    if "simulated" in methods:
        found |= dict(zip(map(rule_name, RULES), intervals_by_rule(mean, estimates, _DRAWS, generator), strict=True))
    if "likelihood-ratio" in methods and not needs_first_step(fit.likelihood.model):
        found["likelihood-ratio"] = refits.likelihood_ratio(mean, fit, objective(), 0.95)
    if "bootstrap" in methods and not needs_first_step(fit.likelihood.model):
        found["bootstrap"] = refits.bootstrap([mean], fit, objective(), 0.95)[0]
    return TargetEstimate(estimate, error, {kind: one for kind, one in found.items() if isinstance(one, Interval)})


def _read_by_differences(at: Callable[[Estimates], float], fit: Fit, *_: object) -> TargetEstimate:
    estimates, steps = fit.estimates, _STEP * np.sqrt(np.diag(fit.estimates.robust))
    centre = at(estimates)
    moved = np.array([at(replace(estimates, values=estimates.values + step)) for step in np.diag(steps)])
    error = delta_error((moved - centre) / np.where(steps > 0, steps, 1), estimates.robust)
    return TargetEstimate(centre, error, {"delta": delta(centre, error, 0.95)})


def _read_coefficient(k: int, fit: Fit, *_: object) -> TargetEstimate | None:
    estimate, error = float(fit.estimates.values[k]), math.sqrt(fit.estimates.robust[k, k])
    return TargetEstimate(estimate, error, {"delta": delta(estimate, error, 0.95)}) if fit.estimates.known[k] else None


def _shares(likelihood: Likelihood, scenarios: Mapping[str, Scenario], runner: Runner) -> Iterator[Target]:
    model, sample = hybrid(likelihood.model).choices_only(), likelihood.sample
    weights = sample.weights[sample.panel.owner] / sample.weights[sample.panel.owner].sum()
    unshifted = dict.fromkeys(map(shift_name, model.alternatives), 0.0)

    def share(rows: Enumerator, estimates: Estimates) -> float:
        return float(weights @ rows(estimates.by_name | unshifted)[:, 0])

    for label, scenario in scenarios.items() if likelihood.model.counts_choices else ():
        applied = apply_scenario(model, sample.frame, scenario, label)
        for name, node in zip(applied.alternatives, share_nodes(applied.likelihood), strict=True):
            if name not in scenario.remove:
                at = partial(share, Enumerator([node], applied.frame, applied.likelihood, runner))
                yield Target(f"share of {name}: {label}", SHARE, "", at, partial(_read_by_differences, at))


def targets_of(
    likelihood: Likelihood,
    estimates: Estimates,
    scenarios: Mapping[str, Scenario],
    methods: Sequence[str],
    runner: Runner,
) -> dict[tuple[str, str], Target]:
    """Return them by kind and name, the values of classes and segments last. One without a mean is left out."""

    def value(mean: Mean, at: Estimates) -> float:
        return mean.at(at.values)

    def coefficient(k: int, at: Estimates) -> float:
        return float(at.values[k])

    quantities = quantities_of(Valuer(likelihood.model, likelihood), estimates)[0]
    found, parts = (
        [
            Target(q.name, VALUE, q.unit, partial(value, q.mean), partial(_read_value, q.mean, methods))
            for q in quantities
            if q.is_part == is_part and has_mean(q, estimates)
        ]
        for is_part in (False, True)
    )
    found += _shares(likelihood, scenarios, runner)
    found += (
        Target(name, COEFFICIENT, "", partial(coefficient, k), partial(_read_coefficient, k))
        for k, name in enumerate(estimates.names)
    )
    return {(target.kind, target.name): target for target in (*found, *parts)}


def as_estimates(values: Mapping[str, float]) -> Estimates:
    """Return true values as estimates without any doubt."""
    none: Floats = np.zeros((len(values), len(values)))
    known = np.ones(len(values), dtype=bool)
    return Estimates(tuple(values), np.array(list(values.values()), dtype=float), none, none, known, ~known)
