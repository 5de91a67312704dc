"""What goes wrong with latent classes: there are too many, or they have changed places."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formula.graph import Node, apply, leaves, total
from ...formula.interpreter import evaluate
from ...messages import InputError, Message, counted, listing
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import Likelihood, likelihood_on
from ...model.spec.model import Parameter
from ...model.spec.names import tidied
from .causes import Terms, unusable
from .identification import leverage

_FAILURES = ("separation", "not-identified", "not-converged")
_ALIKE = 1e-3  # the largest gap between two classes in any person's log-likelihood
_EMPTY = 0.5  # people
_DECISIVE = 30  # a gap in utility that leaves nothing to chance


def _at(likelihood: Likelihood, theta: Floats, nodes: Sequence[Node]) -> Floats:
    """Return (nodes, people), with the random terms at their centres."""
    values, sample = dict(zip(likelihood.parameters, theta.tolist(), strict=True)), likelihood.sample

    def lookup(node: Node) -> Any:
        return values[node.value] if node.op == "parameter" else 0 if node.op == "normal" else sample.frame.lookup(node)

    return np.array([np.broadcast_to(one, sample.panel.people) for one in evaluate(nodes, lookup, sample.panel)])


def _within(likelihood: Likelihood, theta: Floats) -> Floats:
    """Return each person's log-likelihood, if they were in each class."""
    rows = (total(one.log_probabilities[latent] for one in likelihood.answers) for latent in likelihood.memberships)
    return _at(likelihood, theta, [apply("sum_rows", node) for node in rows])


def _members(likelihood: Likelihood, theta: Floats) -> Floats:
    """Return (classes, people): each person's chance of being in the class, given their answers."""
    joint = _at(likelihood, theta, list(likelihood.class_log_values.values()))
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(np.exp(joint - np.logaddexp.reduce(joint, axis=0))))


def are_all_alike(likelihood: Likelihood, theta: Floats) -> bool:
    within = _within(likelihood, theta)
    return bool(np.allclose(within, within[0], rtol=0, atol=_ALIKE, equal_nan=True))


def changed_places(likelihood: Likelihood, start: Floats, end: Floats) -> Iterator[Message]:
    """Warn where a class with a name that means something has ended with people other than those it began with."""
    overlap = _members(likelihood, start) @ _members(likelihood, end).T
    moved = [
        name
        for k, name in enumerate(likelihood.model.classes)
        if overlap[:, k].argmax() != k and not re.fullmatch(r"class ?\d+", name, re.IGNORECASE)
    ]
    if moved:
        yield Message(
            level="warning",
            code="classes-moved",
            cause=f"The search has put other people in {listing(moved)} than the starting values did.",
            remedy="Check that each class's name still suits its values.",
        )


def _nearer_zero(entry: Parameter) -> Parameter:
    return replace(entry, start=min(max(entry.start / (16 + 16 * abs(entry.start)), entry.lower), entry.upper))


def _as_one_class(likelihood: Likelihood, latent: str) -> Likelihood:
    model = likelihood.model
    one = tidied(model, replace(model, classes={}, define={**model.define, **model.classes[latent].define}))
    starts = {  # one that an earlier fit left far out would be no fair trial; a divisor must not become 0
        name: entry if entry.fixed or entry.start == 1 else _nearer_zero(entry)
        for name, entry in one.parameters.items()
    }
    one = replace(one, parameters=starts, estimation=replace(one.estimation, starts=None))
    return likelihood_on(Scope(one, likelihood.sample.frame.dataset.columns), likelihood.sample)


def with_classes_blamed(
    likelihood: Likelihood, theta: Floats, messages: list[Message], has_estimates: Callable[[Likelihood], bool]
) -> list[Message]:
    """Return a failed fit's messages, with the blame on the number of classes where it lies there.

    It does if a class is empty, if two are alike, or if a parameter of one class has no estimate; but only where that
    class's utilities have estimates when they are fitted to everybody.
    """
    failures = [message for message in messages if message.code in _FAILURES]
    names, sizes = list(likelihood.model.classes), _members(likelihood, theta) @ likelihood.sample.scaled_weights
    # Far enough out, a parameter that has run away moves nothing, and looks like one that is not identified.
    runaway = [name for message in failures for name in message.subjects]
    values = dict(zip(likelihood.parameters, theta.tolist(), strict=True))
    sways = np.abs(theta) * leverage(likelihood, values)
    runaway += [name for name, sway in zip(values, sways, strict=True) if sway > _DECISIVE]
    used = [
        {node.value for node in leaves([one.log_probabilities[latent] for one in likelihood.answers], "parameter")}
        for latent in names
    ]
    endless = {k: found for k, own in enumerate(used) if (found := own.intersection(runaway) - set.intersection(*used))}
    within, terms = _within(likelihood, theta), Terms(likelihood, values)
    twins = [i for i, j in combinations(range(len(names)), 2) if np.allclose(within[i], within[j], 0, _ALIKE)]
    remedy = "Use fewer classes."
    if sizes.min() < _EMPTY:
        culprits, why = [int(sizes.argmin())], "one of them is empty"
    elif twins:
        culprits, why = twins[:1], "two of them are alike"
    elif endless:
        culprits = sorted(endless, key=lambda k: sizes[k])
        columns = terms.columns(*sorted(endless[culprits[0]]))
        what = f"its taste for {listing(columns, 3)}" if 0 < len(columns) < 4 else "its tastes"
        people = counted(max(round(sizes[culprits[0]]), 1), "person", "people")
        why = f"the choices of one class, of about {people}, are too few or too uniform to settle {what}"
        remedy = "Use fewer classes, or let fewer terms differ between them."
    else:
        return messages
    try:
        if not (failures and all(has_estimates(_as_one_class(likelihood, names[k])) for k in culprits)):
            return messages
    except InputError:
        return messages
    subjects = {code: [name for m in failures if m.code == code for name in m.subjects] for code in _FAILURES}
    effects = {
        "separation": "Some coefficients of a class grow without end, and have no estimate.",
        "not-identified": "Some coefficients of a class cannot be told apart.",
        "not-converged": "The search stopped before it reached a maximum.",
    }
    return [
        unusable("too-many-classes", f"{len(names)} classes are too many for these data: {why}.", remedy),
        *(
            unusable(code, effects[code], remedy, list(dict.fromkeys(subjects[code])))
            for code in dict.fromkeys(message.code for message in failures)
        ),
        *(message for message in messages if message not in failures),
    ]
