"""What sets latent classes apart: their sizes, their values, what matters to them, and who is in them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...formula.functions import exp
from ...formula.graph import ONE, PERSON, ROW, Node
from ...formula.interpreter import evaluate, with_parameters
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import Message, counted, listing
from ...model.spec.names import reachable
from ..result import Importance
from ..wtp.attributes.importance import importance
from ..wtp.inference import ValueResult, gathered, quoted
from ..wtp.quantities import Quantity, Valuer
from .traits import Trait, profile

_FEW_MEMBERS = 20  # with fewer, robust errors are unreliable


@frozen
class ClassValue:
    """One value in each class. Where the classes share it, each has the one for `everybody`."""

    everybody: ValueResult
    by_class: Sequence[ValueResult]


@frozen(kw_only=True)
class ClassSummary:
    """Every sequence follows `names`. A fit that must not be used has only sizes and entropy."""

    names: Sequence[str]
    shares: Sequence[float]
    entropy: float  # 1 where everybody's class is sure, 0 where the choices say nothing of it
    values: Sequence[ClassValue] = ()
    importance: Sequence[Mapping[str, Importance]] = ()
    traits: Sequence[Trait] = ()  # each with a last figure for everybody
    traits_left_out: int = 0
    messages: Sequence[Message] = ()


def _by_person(fit: Fit, nodes: Sequence[Node]) -> Floats:
    sample = fit.likelihood.sample
    found = evaluate(nodes, with_parameters(sample.frame.lookup, fit.estimates.by_name), sample.panel)
    return np.array([np.broadcast_to(values, sample.panel.people) for values in found])


def class_chances(fit: Fit, runner: Runner) -> Floats:
    """Return (classes, people): each person's chance of being in each class, given their answers."""
    likelihood = fit.likelihood
    nodes = [exp(log_value - likelihood.log_value) for log_value in likelihood.class_log_values.values()]
    if fit.simulation:
        objective = Objective(likelihood, runner)
        chances = objective.run(objective.evaluator(nodes), fit.theta, fit.simulation)[1].T
    else:
        chances = _by_person(fit, nodes)
    return np.where(likelihood.sample.weights > 0, chances, 0)


def class_summary(
    valuer: Valuer,
    fit: Fit,
    values: Sequence[tuple[Quantity, ValueResult]],
    confidence: float,
    runner: Runner,
) -> ClassSummary:
    """Entropy is 1 - Σ -p ln p / (people × ln classes), over each person's chances p of being in each class."""
    model, sample = valuer.model, fit.likelihood.sample
    names, weights, chances = list(model.classes), sample.scaled_weights, class_chances(fit, runner)
    shares = _by_person(fit, list(fit.likelihood.class_shares().values())) @ weights / len(weights)
    doubt = -(chances * np.log(np.maximum(chances, 1e-300))).sum(axis=0) @ weights / len(weights)
    summary = ClassSummary(names=names, shares=shares.tolist(), entropy=float(1 - doubt / math.log(len(names))))
    if not fit.converged:
        return summary
    by_value = list(_class_values(names, fit, values, confidence))
    known = {found.name for _, found in values}
    messages = gathered([one for value in by_value for one in value.by_class if one.name not in known])
    if small := [name for name, people in zip(names, chances.sum(axis=1), strict=True) if people < _FEW_MEMBERS]:
        fewest = counted(max(round(chances.sum(axis=1).min()), 1), "person", "people")
        cause = f"There are few people in {listing(small)}, as few as {fewest}, so the figures for them are unreliable."
        messages.append(Message(level="warning", code="small-class", cause=cause, remedy="Try fewer classes."))
    roles = [*model.pick_formulas, model.data.weight]
    skipped = {*reachable(model, roles), model.data.person or "", *model.data.long.situation}
    if not model.data.person:  # every column then holds one value for each "person"
        skipped |= {name for attribute in valuer.attributes for name in attribute.columns}
    traits, left_out = profile(sample, np.vstack([chances * weights, weights]), skipped)
    return replace(
        summary,
        values=by_value,
        importance=[importance(valuer, fit.estimates, confidence, name) for name in names],
        traits=traits,
        traits_left_out=left_out,
        messages=messages,
    )


def _class_values(
    names: Sequence[str], fit: Fit, values: Sequence[tuple[Quantity, ValueResult]], confidence: float
) -> Iterator[ClassValue]:
    """An attribute's value is followed by those of its classes. Any other, such as a typed one, is split here."""
    for k, (quantity, found) in enumerate(values):
        if quantity.is_part:
            continue
        following = values[k + 1 : k + 1 + len(names)]
        if len(quantity.by_class) == 1:
            yield ClassValue(found, [found] * len(names))
        elif [one.part for one, _ in following] == list(names):
            yield ClassValue(found, [own for _, own in following])
        else:
            parts = (_of_class(quantity, place, name) for place, name in enumerate(names))
            seed = fit.likelihood.model.estimation.seed
            yield ClassValue(found, [quoted(part, fit.estimates, confidence, seed) for part in parts])


def _of_class(quantity: Quantity, place: int, name: str) -> Quantity:
    share, value = quantity.by_class[place]
    is_weighted = share.level & (ROW | PERSON) and value.level & (ROW | PERSON)
    return replace(
        quantity,
        name=f"{quantity.label}, {name}",
        wording=None,
        title="",
        by_class=[(share if is_weighted else ONE, value)],
        money=quantity.money[place : place + 1],
    )
