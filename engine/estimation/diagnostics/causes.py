"""Why a model has no estimate: from the directions in which the likelihood is flat or endless, to the slip behind."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formula.derivatives import gradient
from ...formula.graph import Node, leaves, ordered, parameter
from ...formula.interpreter import evaluate
from ...formula.syntax import bracketed, literal
from ...messages import Message, listing
from ...model.answers.picks.stages import ever_preferred
from ...model.binding.frame import columns_of
from ...model.likelihood.likelihood import Likelihood
from ...model.spec.names import reachable
from ...model.spec.terms import rows_of

_NEGLIGIBLE = 1e-3  # a parameter's part in a direction


def unusable(code: str, cause: str, remedy: str, subjects: Sequence[str] = (), repair: Sequence[str] = ()) -> Message:
    return Message(level="error", code=code, cause=cause, remedy=remedy, subjects=tuple(subjects), repair=tuple(repair))


class Terms:
    """What each parameter multiplies: the slope of each utility by it, in each choice."""

    def __init__(self, likelihood: Likelihood, values: Mapping[str, float]) -> None:
        self.likelihood, self.values = likelihood, values
        self._alternatives = [one for choice in likelihood.choice_sets.values() for one in choice.alternatives]

    def _nodes(self, name: str) -> list[Node]:
        return [gradient(alternative.utility, [parameter(name)])[0] for alternative in self._alternatives]

    def slopes(self, name: str) -> Floats:
        """Return (alternatives of every class, choices); NaN where an alternative is not on offer."""
        frame = self.likelihood.sample.frame

        def lookup(node: Node) -> Any:
            return (
                self.values[node.value]
                if node.op == "parameter"
                else 1.0
                if node.op == "normal"
                else frame.lookup(node)
            )

        pairs = zip(self._alternatives, evaluate(self._nodes(name), lookup), strict=True)
        found = [np.where(frame.values(alternative.available) != 0, slope, np.nan) for alternative, slope in pairs]
        return np.array(found).reshape(len(found), len(frame))

    def columns(self, *names: str) -> list[str]:
        nodes = ordered(node for name in names for node in self._nodes(name))
        return list(dict.fromkeys(key[0] for node in nodes for key in columns_of(node)))

    def holders(self, name: str) -> set[str]:
        return {
            alternative.name
            for alternative, row in zip(self._alternatives, self.slopes(name), strict=True)
            if np.nan_to_num(row).any()
        }

    def is_two_valued(self, name: str) -> bool:
        slopes = self.slopes(name)
        return len(np.unique(slopes[np.abs(slopes) > 0])) == 1


def idle_causes(terms: Terms, idle: Sequence[str]) -> Iterator[Message]:
    """Say why each of the `idle` parameters moves no probability."""
    likelihood = terms.likelihood
    used = {node.value for node in leaves([likelihood.log_value], "parameter")}
    lone = {name: m for m in likelihood.messages if m.code == "single-member-nest" for name in m.subjects}
    for name in (name for name in idle if name in lone):
        cause = f"No probability moves with '{name}': it cancels out of a nest with one member."
        yield unusable("not-identified", cause, lone[name].remedy, [name], lone[name].repair)
    if unused := [name for name in idle if name not in used and name not in lone]:
        cause = f"No formula of the model uses {listing(unused)}, so the data say nothing of it."
        yield unusable("not-identified", cause, "Put it in a utility, or remove it.", unused, ("forget", *unused))
    rows = {name: row for row in rows_of(likelihood.model) for name in row.coefficients}
    for name in (name for name in idle if name in used):
        columns, repair = terms.columns(name), ("drop", name)
        if not terms.holders(name):
            cause = f"No probability moves with '{name}': its term is always 0, or it only enters a comparison."
            remedy = f"Check {listing(columns)} and the row filter, or remove the term." if columns else "Remove it."
        elif columns:
            cause = (
                f"The term of '{name}' ({listing(columns, 3)}) is the same for every alternative, as a person's trait "
                "is, so it cancels out of the choice."
            )
            remedy = "Give it its own coefficient in all alternatives but one, or multiply it by an attribute."
            repair = ("separate", name) if name in rows and len(rows[name].cells) > 1 else repair
        else:
            cause = f"'{name}' is one constant, the same for every alternative, so it cancels out of the choice."
            remedy = "Give each alternative but one its own constant."
        yield unusable("not-identified", cause, remedy, [name], repair)


def _sparse(ridges: Floats) -> Floats:
    """Return directions that span the same, with as few parameters in each as row reduction leaves."""
    rows = ridges.T.copy()
    for k, row in enumerate(rows):
        pivot = np.flatnonzero(np.abs(row) > 0.1 * np.abs(row).max())[-1]
        row /= row[pivot]
        others = np.arange(len(rows)) != k
        rows[others] -= np.outer(rows[others, pivot], row)
    return np.where(np.abs(rows) > _NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True, initial=0), rows, 0)


def flat_causes(terms: Terms, ridges: Floats, units: Floats, runaway: Sequence[str]) -> Iterator[Message]:
    """Say why the likelihood is flat in some directions.

    `ridges` has a column for each flat direction, in each parameter's `units`.
    """
    for direction in _sparse(ridges):
        pairs = zip(terms.likelihood.parameters, (direction * units).tolist(), strict=True)
        if moves := {name: move for name, move in pairs if move and name not in runaway}:
            cause, remedy, repair = _flat_cause(terms, moves)
            yield unusable("not-identified", cause, remedy, list(moves), repair)


def _flat_cause(terms: Terms, moves: Mapping[str, float]) -> tuple[str, str, tuple[str, ...]]:
    model, names = terms.likelihood.model, list(moves)
    if len(names) == 1:
        cause = f"The data say nothing of '{names[0]}': other values fit exactly as well."
        return cause, "Fix it, or remove it.", _held_at_start(terms, names[0])
    apart = f"so the data cannot tell {listing(names)} apart."
    if scale := _scale_among(terms, moves):
        cause = f"The scale '{scale}' is free, and so is every coefficient that it multiplies, {apart}"
        return cause, "Fix the scale, or one coefficient; or let it differ only between groups.", ("hold", scale, "1")
    holders = [terms.holders(name) for name in names]
    if not all(holders) or any(name in terms.likelihood.scope.mixing.spreads for name in names):
        return f"Other values fit exactly as well, {apart}", "Fix one of them.", _held_at_start(terms, names[-1])
    if not (columns := terms.columns(*names)) or (
        all(len(own) == 1 for own in holders) and len(set().union(*holders)) == len(names) == len(model.alternatives)
    ):
        first = next(iter(model.alternatives))
        base = next((name for name, own in zip(names, holders, strict=True) if first in own), names[0])
        what = f"a coefficient for {listing(columns, 3)}" if columns else "a constant"
        cause = f"There is {what} on every alternative, and only their differences count, {apart}"
        return cause, "Leave one alternative without it, as the base.", ("drop", base)
    dummies = [name for name in names if terms.columns(name)]
    if len(dummies) > 1 and all(map(terms.is_two_valued, names)) and len({moves[name] > 0 for name in dummies}) == 1:
        cause = f"The dummies of {listing(columns, 4)} are a full set: they add up to a constant, {apart}"
        return cause, "Leave one level out, as the base.", ("drop", dummies[0])
    cause = f"The terms in {listing(columns, 6)} are collinear: one follows exactly from the rest, {apart}"
    return cause, "Leave one of them out.", ("drop", dummies[-1])


def _held_at_start(terms: Terms, name: str) -> tuple[str, ...]:
    return "hold", name, literal(terms.likelihood.parameters[name].start)


def _scale_among(terms: Terms, moves: Mapping[str, float]) -> str | None:
    """Along a scale's ridge it shrinks by the same factor by which all the others grow."""
    model = terms.likelihood.model
    if named := [
        name for name in reachable(model, [model.structure.scale, *model.structure.stage_scales]) if name in moves
    ]:
        return named[0]
    with np.errstate(all="ignore"):
        rates = np.array([move / np.float64(terms.values[name]) for name, move in moves.items()])
    if len(rates) < 3 or not np.allclose(np.abs(rates), abs(rates[0]), rtol=0.02):
        return None
    return next((name for name, rate in zip(moves, rates, strict=True) if (rates * rate > 0).sum() == 1), None)


def separation_cause(terms: Terms, runaway: Sequence[str]) -> Message:
    sample, model = terms.likelihood.sample, terms.likelihood.model
    endless = f"the fit keeps improving without end along {listing(runaway)}, and there is no estimate."

    def found(cause: str, remedy: str, *repair: str) -> Message:
        return unusable("separation", f"{cause}, so {endless}", remedy, runaway, repair)

    for name, term in model.random.items():
        if term.log_sign and terms.values.get(mean := term.mean_name(name), 0) < 0 and mean in runaway:
            cause = f"'{name}' is {term.distribution}, but the data want the other sign and shrink it to 0"
            other = "lognormal" if term.log_sign < 0 else "negative lognormal"
            return found(cause, "Use the lognormal of the other sign, or a normal.", "distribution", name, other)
    above, below = ever_preferred(sample.stages, sample.frame) if sample.stages else ((), ())
    records = list(zip(model.alternatives, above, below, strict=True))
    for name in (name for name, has_won, has_lost in records if has_won and not has_lost):
        available = (
            None if model.data.is_long or sample.is_available(name).all() else model.alternatives[name].available
        )
        repair = ("keep", f"not {bracketed(available)}") if available else ()
        remedy = "Check its code and its availability, or leave out the choices in which it is on offer."
        return found(f"'{name}' is always chosen where it is on offer", remedy, *repair)
    for name in (name for name, has_won, has_lost in records if has_lost and not has_won):
        remedy = "Check its code and the row filter, or leave the alternative out."
        if model.has_later_picks:  # it may be named in a later pick, so it cannot simply be withdrawn
            return found(f"'{name}' is never put above another", remedy)
        return found(f"'{name}' is never chosen", remedy, "withdraw", name)
    if not model.counts_choices or not (columns := terms.columns(*runaway)):
        return found("The data set no limit here", "Fix or bound one of them, or simplify the model.")
    with_data = [name for name in runaway if terms.columns(name)]
    culprit = max(with_data, key=lambda name: abs(terms.values[name]) * float(np.nanstd(terms.slopes(name))))
    cause = f"The term of '{culprit}' ({listing(terms.columns(culprit) or columns, 3)}) predicts the choice perfectly"
    remedy = "Take it out, or merge its level with another. A column that is made from the choice does this."
    return found(f"{cause} wherever it counts", remedy, "drop", culprit)
