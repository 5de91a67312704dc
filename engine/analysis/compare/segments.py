"""One model by segment, and Swait and Louviere's tests: equal tastes up to scale first, then equal scale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Column
from ...estimation.fit import Fit, fit_likelihood
from ...estimation.objective import Objective
from ...formula.kernel.evaluator import Runner
from ...formula.syntax import quote_name
from ...messages import InputError
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import likelihood_on
from ...model.spec.model import Parameter
from ...model.spec.records import updated
from ..wtp.segments import segment_masks
from .pairs import PairTest, design_effect, ratio_test
from .restrictions import embedding
from .samples import part_of

_LEAST_SCALE = 1e-3


def segments_of(fit: Fit, column: str) -> dict[str, Bools]:
    """Return each segment's choices."""
    likelihood, sample = fit.likelihood, fit.likelihood.sample
    masks = segment_masks(sample.frame, likelihood.scope, column)
    masks = {label: mask for label, mask in masks.items() if sample.weights[sample.panel.owner][mask].any()}
    if len(masks) < 2:
        cause = f"'{column}' has only one value in the model's rows, so it makes no segments."
        raise InputError("bad-value", cause, remedy="Pick another column, or loosen the row filter.")
    owners = np.concatenate([np.unique(sample.panel.owner[mask]) for mask in masks.values()])
    if (likelihood.model.random or likelihood.model.classes) and len(np.unique(owners)) < len(owners):
        raise InputError(
            "varies-within-person",
            f"'{column}' differs between one person's choices, which random terms and classes tie together.",
            remedy="Pick a column that describes the person, or a model with fixed tastes.",
        )
    return masks


def with_scales(fit: Fit, masks: Sequence[Bools], runner: Runner) -> tuple[Fit, list[str]]:
    """Fit common tastes with a scale for each segment but the first. Return the fit, and those parameters' names."""
    model, sample = fit.likelihood.model, fit.likelihood.sample
    frame, columns = sample.frame, dict(sample.frame.dataset.columns)
    stem = "segment"
    while any(name.startswith(stem) for name in (*columns, *model.own_names)):
        stem += "_"
    numbers = np.zeros(len(frame.dataset))
    for k, mask in enumerate(masks):
        numbers[frame.take(np.flatnonzero(mask)).table_rows()] = k
    columns[stem] = Column(numbers)
    names = [f"{stem}_scale_{k}" for k in range(1, len(masks))]
    factor = " + ".join(f"{quote_name(name)} * ({stem} == {k})" for k, name in enumerate(["", *names]) if k)
    factor = f"(({stem} == 0) + {factor})"
    if model.counts_choices or model.rating:
        model = updated(model, scale=f"({model.structure.scale or 1}) * {factor}")
    if not model.counts_choices:
        cuts = (name for answer in model.answers for name in answer.implied_parameters)
        entries = {name: fit.likelihood.parameters[name] for name in cuts if name not in model.parameters}
        answers = tuple(answer.scaled(factor) for answer in model.answers)
        model = replace(model, answers=answers, parameters={**model.parameters, **entries})
    model = replace(
        model, parameters={**model.parameters, **dict.fromkeys(names, Parameter(start=1, lower=_LEAST_SCALE))}
    )
    sample = replace(sample, frame=replace(frame, dataset=replace(frame.dataset, columns=columns)))
    return fit_likelihood(likelihood_on(Scope(model, columns), sample), runner, fit.estimates.by_name), names


def against_separate_fits(
    names: tuple[str, str], common: Fit, masks: Mapping[str, Bools], parts: Mapping[str, Fit], runner: Runner
) -> PairTest:
    """Test one fit to all the segments against a fit to each. A person may be in several, so errors are stacked."""
    from scipy.linalg import block_diag

    refusal, sample = PairTest(first=names[0], second=names[1], kind="refused"), common.likelihood.sample
    tangents: list[Floats] = []
    moves = []
    for label, part in parts.items():
        within = likelihood_on(common.likelihood.scope, part_of(sample, masks[label]))
        if (inside := embedding(within, common.estimates.values, part, runner)) is None:
            return replace(refusal, reason="a segment's own fit has no freedom to take up a difference of scale")
        tangents.append(inside.tangent)
        point = Objective(part.likelihood, runner).function(part.simulation, part.likelihood.sample.weights)(part.theta)
        moves.append(np.zeros((sample.panel.people, len(part.theta))))
        scores = point.scores * part.signs * point.weights[:, None]
        moves[-1][np.unique(sample.panel.owner[masks[label]])] = scores @ part.estimates.classical
    if (degrees := sum(part.rank for part in parts.values()) - common.rank) < 1:
        return replace(refusal, reason="the segments share too few coefficients")
    classical, stacked = block_diag(*(part.estimates.classical for part in parts.values())), np.hstack(moves)
    effect = design_effect(np.vstack(tangents), classical, stacked.T @ stacked, sample)
    gain = sum(part.log_likelihood for part in parts.values()) - common.log_likelihood
    return ratio_test(names, gain, degrees, effect, common)
