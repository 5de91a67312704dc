"""Binding a model to a table: which rows count, whose they are, what was on offer and what was chosen."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Column, Dataset
from ...data.grouping import POSITION
from ...formula.graph import ONE, Node, leaf
from ...formula.interpreter import Panel
from ...formula.kernel.sobol import Keys
from ...formula.syntax import bracketed, literal
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing
from ..answers import answers_of, kind_of
from ..answers.picks.dual_response import first_choices
from ..answers.picks.first import long_choices, position_of, wide_choices, with_choices
from ..answers.picks.kinds import check_picks, read_picks, stages_of, with_picks
from ..answers.picks.stages import Stage, ever_preferred
from ..binding.checks import require_known, require_personal
from ..binding.frame import Frame
from ..binding.row_filter import RowFilter, identifying, kept_rows, require_in_both
from ..binding.scope import Context, Scope
from ..binding.screening import empty_cells, screened_out
from ..spec.model import Model


@frozen(eq=False)
class Sample:
    """The choices, person by person. People are in the order of their identifiers, whatever the file's order."""

    frame: Frame
    panel: Panel
    available: Mapping[str, Node]
    chosen: Mapping[str, Node]
    weights: Floats  # for each person
    identifiers: Sequence[str] | None  # None where each choice counts as a person
    left_out: Mapping[str, int]  # rows of the table, by reason
    messages: tuple[Message, ...]
    stages: Sequence[Stage] = ()

    @property
    def mean_weight(self) -> float:
        return float(self.weights.mean())

    @property
    def scaled_weights(self) -> Floats:
        """The weights scaled to average 1, which is how fit measures and tests take them."""
        return self.weights / self.mean_weight

    @property
    def has_equal_weights(self) -> bool:
        return bool(np.ptp(self.scaled_weights) <= 1e-12)

    def is_available(self, alternative: str) -> Bools:
        return self.frame.values(self.available[alternative]) > 0

    def keys(self) -> Keys:
        """Return a number for each person, on which their draws hang."""
        if self.identifiers is None:
            return np.arange(self.panel.people, dtype=np.uint64)
        digests = (hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in self.identifiers)
        return np.frombuffer(b"".join(digests), dtype="<u8")


def bind(scope: Scope, dataset: Dataset, *, answered: bool = True, held_back: bool = False) -> Sample:
    """Return the sample that a model takes from a table.

    Without `answered`, the table need hold no choices yet. With `held_back`, take only the people left out so.
    """
    model, source = scope.model, scope.model.data
    _check_source(model)
    has_choices = answered and model.reads_choices
    row_filter, messages = RowFilter(dataset), list(dataset.messages)
    kept = kept_rows(scope, dataset, row_filter, messages, answered=answered)
    person = identifying(kept, source.person, "person") if source.person else None
    reads_choice = has_choices and not model.is_ranked
    if source.is_long:
        frame, choices = long_choices(scope, kept, person, answered=reads_choice)
    else:
        frame = kept.take(np.argsort(person.levels[0][kept.rows], kind="stable")) if person else kept
        choices = wide_choices(scope, frame) if reads_choice else np.full(len(frame), -1)

    def leave_out(reason: str, unwanted: Bools) -> None:
        nonlocal frame, choices
        frame, choices = row_filter.without(frame, reason, unwanted), choices[~unwanted]

    def panel_of(entries: Frame) -> Panel:
        ranks = person.levels[0][entries.rows] if person else np.arange(len(entries))
        return Panel(np.concatenate([[0], np.flatnonzero(np.diff(ranks)) + 1, [len(entries)]]))

    if source.is_long and reads_choice:
        leave_out("unanswered", choices < 0)
    for name in model.alternatives if source.rows.skip_gaps else ():
        leave_out("gap", empty_cells(frame, *_availability_formula(scope, frame, name)))
    offers = {f"available {name}": _as_numbers(availability(scope, frame, name)) for name in model.alternatives}
    frame = replace(frame, supplied=offers)
    if model.has_later_picks:
        picks = read_picks(scope, frame, choices, answered=answered)
        frame = with_picks(frame, picks.by_stage)
        choices = first_choices(model, picks.by_stage) if answered else choices
        messages += picks.messages
        leave_out("unanswered", picks.incomplete)
    frame = with_choices(scope, frame, panel_of(frame), choices)
    if source.rows.skip_gaps and answered:
        leave_out("gap", _choices_with_gaps(scope, frame))
    if has_choices:
        # Each is judged on the same choices, so that one filter does not make a case for the next.
        remaining = np.arange(len(frame))
        for reason, found in list(screened_out(scope, source.rows.screen, frame, choices, panel_of(frame).owner)):
            leave_out(reason, found[remaining])
            remaining = remaining[~found[remaining]]
    if source.rows.drop_always is not None and has_choices:
        stays, note = _stayers(model, frame, choices, person)
        leave_out("always_same", stays)
        messages.append(note)
    if source.rows.holdback:
        is_held = _held_back(model, frame, person)
        leave_out("held_back", is_held != held_back)
        cause = (
            f"{source.rows.holdback:.0%} of the people, with {counted(int(is_held.sum()), 'choice')}, are held back."
        )
        messages.append(Message(level="note", code="people-left-out", cause=cause))
    panel, available, chosen = panel_of(frame), {}, {}
    for index, name in enumerate(model.alternatives):
        offered = frame.supplied[f"available {name}"] > 0
        if (clash := (choices == index) & ~offered).any():
            raise InputError(
                "chosen-unavailable",
                f"'{name}' was chosen where it is marked as not available.",
                place=dataset.place(frame.rows_of.get(name, frame.rows)[clash]),
                remedy=f"Correct the availability or the code of '{name}', or leave these rows out.",
                repair=_without_clashes(model, name),
            )
        available[name] = ONE if offered.all() else leaf("supplied", f"available {name}")
        chosen[name] = leaf("supplied", f"chosen {name}")
    stages = stages_of(model, frame, available, chosen)
    if has_choices:
        messages += _never_chosen(model, stages, frame)
    firsts = frame.rows[panel.offsets[:-1]]
    return Sample(
        frame=frame,
        panel=panel,
        available=available,
        chosen=chosen,
        weights=_weights(scope, frame, panel),
        identifiers=[person.levels[1][rank] for rank in person.levels[0][firsts].tolist()] if person else None,
        left_out=dict(+row_filter.counts),
        messages=tuple(messages),
        stages=stages,
    )


def _as_numbers(offered: Bools) -> Floats:
    """What is always on offer takes no memory."""
    return np.broadcast_to(1.0, len(offered)) if offered.all() else offered.astype(float)


def _never_chosen(model: Model, stages: Sequence[Stage], frame: Frame) -> Iterator[Message]:
    """With later picks, one that never comes first may still be put above another."""
    if len(stages) > 1 and model.data.long.alternative == POSITION:
        return  # rows that are sorted by rank always end in the last pick
    is_preferred = ever_preferred(stages, frame)[0] if len(stages) > 1 else [False] * len(model.alternatives)
    for name, preferred in zip(model.alternatives, is_preferred, strict=True):
        if frame.supplied[f"available {name}"].any() and not (preferred or frame.supplied[f"chosen {name}"].any()):
            remedy = "Check its code, and the row filter."
            yield Message(level="warning", code="never-chosen", cause=f"'{name}' is never chosen.", remedy=remedy)


def _choices_with_gaps(scope: Scope, frame: Frame) -> Bools:
    """`frame` must supply what is on offer."""
    model = scope.model
    found = [kind_of(answer).gaps(answer, scope, frame) for answer in answers_of(model)]
    found += [empty_cells(frame, scope.formula(model.data.weight or "1", "the weight"))]
    found += [
        empty_cells(frame, scope.formula(latent.membership, f"the membership of '{name}'", Context(None, name)))
        for name, latent in model.classes.items()
    ]
    return np.asarray(np.any(found, axis=0))


def _check_source(model: Model) -> None:
    source = model.data
    check_picks(model)
    long_keys = {
        "situation": source.long.situation,
        "alternative": source.long.alternative,
        "chosen": model.choice.chosen or (source.is_long and model.is_ranked),
    }
    is_long = any(long_keys.values())
    if not model.reads_choices:
        del long_keys["chosen"]
    if is_long and model.choice.choice is not None:
        cause = "'choice' is for a table with a row per choice; 'situation', 'alternative' and 'chosen' for a long one."
        raise InputError("bad-value", cause, place="In [data].", remedy="Keep only the keys of your table's layout.")
    absent = [key for key, value in long_keys.items() if not value] if is_long else []
    if absent or (model.reads_choices and not (is_long or model.choice.choice or model.is_ranked)):
        cause = f"The model does not say which column is the {listing(absent or ['choice'])} column."
        raise InputError("missing-key", cause, place="In [data].", remedy="Name it there, or on the Data page.")
    if model.has_choice and len(model.alternatives) < 2:
        remedy = "Add them in [alternatives], or on the Data page."
        raise InputError("missing-key", "A choice needs at least two alternatives.", remedy=remedy)
    owners: dict[str, str] = {}
    for name in model.alternatives:
        if (other := owners.setdefault(model.code_text(name).casefold(), name)) != name:
            cause = f"'{other}' and '{name}' have the same code, {model.code_text(name)}."
            raise InputError("bad-value", cause, place=f"In [alternatives.{name}].", remedy="Give each its own code.")


def _without_clashes(model: Model, name: str) -> tuple[str, ...]:
    choice, available = model.choice.choice, model.alternatives[name].available
    return ("keep", f"{bracketed(choice)} != {literal(model.code(name))} or {available}") if choice else ()


def _stayers(model: Model, frame: Frame, chosen_positions: Ints, person: Column | None) -> tuple[Bools, Message]:
    name, place = model.data.rows.drop_always or "", "In [data] drop_always."
    position = position_of(model, name, "drop_always")
    if person is None:
        cause = f"Without a person column there is no telling who always chose '{name}'."
        raise InputError("missing-key", cause, place=place, remedy="Name the person column.")
    ranks = person.levels[0][frame.rows]
    stays = np.bincount(ranks, chosen_positions != position)[ranks] == 0
    if stays.all():
        raise InputError("no-rows", f"Everybody always chose '{name}'.", place=place, remedy="Keep those people in.")
    people, choices = counted(len(np.unique(ranks[stays])), "person", "people"), counted(int(stays.sum()), "choice")
    note = Message(
        level="note", code="people-left-out", cause=f"Left out: {people} ({choices}) who always chose '{name}'."
    )
    return stays, note


def _held_back(model: Model, frame: Frame, person: Column | None) -> Bools:
    owner = np.unique(person.levels[0][frame.rows], return_inverse=True)[1] if person else np.arange(len(frame))
    people = int(owner.max()) + 1
    share = model.data.rows.holdback
    if not 0 < (count := round(share * people)) < people:
        cause = f"Holding back {share:.0%} of {counted(people, 'person', 'people')} leaves one part empty."
        raise InputError("no-rows", cause, remedy="Hold back another share.")
    return np.asarray(np.random.default_rng([model.estimation.seed % 2**64, 2]).permutation(people)[owner] < count)


def _availability_formula(scope: Scope, frame: Frame, name: str) -> tuple[Node, Bools]:
    """Return the formula, and the entries in which the alternative has a row."""
    source = scope.model.alternatives[name].available or "1"
    return scope.data_formula(source, f"the availability of '{name}'", Context(name)), frame.rows_of.get(
        name, frame.rows
    ) >= 0


def availability(scope: Scope, frame: Frame, name: str) -> Bools:
    formula, present = _availability_formula(scope, frame, name)
    require_known(frame, formula, f"the availability of '{name}'", present)
    offered: Bools = present & (frame.values(formula) != 0)
    return offered


def _weights(scope: Scope, frame: Frame, panel: Panel) -> Floats:
    if scope.model.data.weight is None:
        return np.ones(panel.people)
    formula = scope.data_formula(scope.model.data.weight, "the weight")
    if formula.op == "column":
        require_in_both(frame.dataset, [formula.value[0]], "weight")
    require_known(frame, formula, "the weight")
    require_personal(frame, panel, formula, "The weight")
    weights = frame.values(formula)
    if (weights < 0).any() or not weights.any():
        place = frame.dataset.place(frame.rows[weights == weights.min()])
        cause = "A weight is negative." if weights.any() else "Every weight is 0."
        raise InputError("bad-weight", cause, place=place, remedy="Correct the weights, or leave these rows out.")
    return weights[panel.offsets[:-1]]
