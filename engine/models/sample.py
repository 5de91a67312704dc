"""Binding a model to a table: which rows count, whose they are, what was on offer and what was chosen."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..data.dataset import Column, Dataset, spelled
from ..data.layout import group_rows
from ..data.stacking import SECOND_TABLE
from ..formula.graph import ONE, Node, leaf
from ..formula.interpreter import Panel
from ..formula.lowering import equal
from ..formula.syntax import quote_name
from ..kernel.sobol import Keys
from ..messages import InputError, Message, counted, listing, suggestion
from ..spec.model import Model
from .checks import explain, require_known, require_personal, unmatched_texts
from .frame import Frame
from .scope import Context, Scope


@dataclass(frozen=True, eq=False)
class Sample:
    """The choices, person by person. People are in the order of their identifiers, whatever the file's order."""

    frame: Frame
    panel: Panel
    available: Mapping[str, Node]
    chosen: Mapping[str, Node]
    weights: Floats  # for each person
    identifiers: Sequence[str] | None  # None where each choice counts as a person
    rows_left_out: int
    messages: tuple[Message, ...]

    def is_available(self, alternative: str) -> Bools:
        return self.frame.values(self.available[alternative]) > 0

    def keys(self) -> Keys:
        """Return a number for each person, on which their draws hang."""
        if self.identifiers is None:
            return np.arange(self.panel.people, dtype=np.uint64)
        digests = (hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in self.identifiers)
        return np.frombuffer(b"".join(digests), dtype="<u8")


def bind(scope: Scope, dataset: Dataset, *, answered: bool = True, held_back: bool = False) -> Sample:
    """Without `answered`, the table need hold no choices yet. With `held_back`, take only the people left out so."""
    model, source = scope.model, scope.model.data
    _check_source(model)
    kept = Frame(dataset, np.arange(len(dataset)))
    messages = list(dataset.messages)
    if source.keep is not None:
        keep = scope.data_formula(source.keep, "the row filter (keep)")
        require_known(kept, keep, "the row filter")
        messages += unmatched_texts(kept, [keep])
        kept = kept.take(np.flatnonzero(kept.values(keep)))
        if not len(kept):
            remedy = " ".join([*(message.text for message in messages), "Loosen the filter."])
            raise InputError("no-rows", "The row filter leaves out every row.", place="In [data] keep.", remedy=remedy)
    person = _identifying(kept, source.person, "person") if source.person else None
    if source.is_long:
        frame, picks = _long_choices(scope, kept, person, answered=answered)
    else:
        frame = kept.take(np.argsort(person.levels[0][kept.rows], kind="stable")) if person else kept
        picks = _wide_choices(scope, frame) if answered and model.has_choice else np.full(len(frame), -1)
    if source.drop_always is not None and answered:
        entries, note = _without_stayers(model, frame, picks, person)
        frame, picks = frame.take(entries), picks[entries]
        messages.append(note)
    if source.holdback:
        is_held = _held_back(model, frame, person)
        frame, picks = frame.take(np.flatnonzero(is_held == held_back)), picks[is_held == held_back]
        cause = f"{source.holdback:.0%} of the people, with {counted(int(is_held.sum()), 'choice')}, are held back."
        messages.append(Message(level="note", code="people-left-out", cause=cause))
    ranks = person.levels[0][frame.rows] if person else np.arange(len(frame))
    panel = Panel(np.concatenate([[0], np.flatnonzero(np.diff(ranks)) + 1, [len(frame)]]))
    supplied: dict[str, Floats] = {}
    available, chosen = {}, {}
    for index, name in enumerate(model.alternatives):
        offered = _availability(scope, frame, name)
        if (clash := (picks == index) & ~offered).any():
            raise InputError(
                "chosen-unavailable",
                f"'{name}' was chosen where it is marked as not available.",
                place=dataset.place(frame.rows_of.get(name, frame.rows)[clash]),
                remedy=f"Correct the availability or the code of '{name}', or leave these rows out.",
            )
        if answered and offered.any() and not (picks == index).any():
            remedy = "Check its code, and the row filter."
            messages.append(
                Message(level="warning", code="never-chosen", cause=f"'{name}' is never chosen.", remedy=remedy)
            )
        supplied[f"available {name}"] = offered.astype(float)
        available[name] = ONE if offered.all() else leaf("supplied", f"available {name}")
        chosen[name] = leaf("supplied", f"chosen {name}")
    frame = with_choices(scope, replace(frame, supplied=supplied), panel, picks)
    return Sample(
        frame=frame,
        panel=panel,
        available=available,
        chosen=chosen,
        weights=_weights(scope, frame, panel),
        identifiers=[person.levels[1][rank] for rank in ranks[panel.offsets[:-1]]] if person else None,
        rows_left_out=len(dataset) - len(kept),
        messages=tuple(messages),
    )


def with_choices(scope: Scope, frame: Frame, panel: Panel, picks: Ints) -> Frame:
    """Supply what was chosen, and what each person uses today: their first choice that is not a stated one."""
    model, entries = scope.model, np.arange(len(frame))
    if model.joint.stated:
        is_stated = frame.values(scope.data_formula(quote_name(model.joint.stated), "[joint] stated")) != 0
        entries[is_stated] = len(frame)
    today = np.append(picks, -1)[np.minimum.reduceat(entries, panel.offsets[:-1])][panel.owner]
    flags = {
        f"{kind} {name}": (found == index).astype(float)
        for kind, found in (("chosen", picks), ("today", today))
        for index, name in enumerate(model.alternatives)
    }
    return replace(frame, supplied={**frame.supplied, **flags})


def _check_source(model: Model) -> None:
    source = model.data
    long_keys = {"situation": source.situation, "alternative": source.alternative, "chosen": source.chosen}
    if source.is_long and source.choice is not None:
        cause = "'choice' is for a table with a row per choice; 'situation', 'alternative' and 'chosen' for a long one."
        raise InputError("bad-value", cause, place="In [data].", remedy="Keep only the keys of your table's layout.")
    absent = [key for key, value in long_keys.items() if not value] if source.is_long else []
    if absent or (model.has_choice and not (source.is_long or source.choice)):
        cause = f"The model does not say which column is the {listing(absent or ['choice'])} column."
        raise InputError("missing-key", cause, place="In [data].", remedy="Name it there, or on the Data page.")
    if model.has_choice and len(model.alternatives) < 2:
        remedy = "Add them in [alternatives], or on the Data page."
        raise InputError("missing-key", "A choice needs at least two alternatives.", remedy=remedy)
    if source.sheet is not None:
        cause = "This version reads CSV files, which have no sheets."
        raise InputError("not-supported", cause, place="In [data] sheet.", remedy="Save the sheet as CSV.")
    owners: dict[str, str] = {}
    for name in model.alternatives:
        if (other := owners.setdefault(_code_text(model, name).casefold(), name)) != name:
            cause = f"'{other}' and '{name}' have the same code, {_code_text(model, name)}."
            raise InputError("bad-value", cause, place=f"In [alternatives.{name}].", remedy="Give each its own code.")


def _code_text(model: Model, alternative: str) -> str:
    code = model.code(alternative)
    return code if isinstance(code, str) else spelled(code)


def _identifying(frame: Frame, name: str, key: str) -> Column:
    columns = frame.dataset.columns
    name = name if name in columns else name.strip("`")
    if name not in columns:
        remedy = suggestion(name, columns, "Check it against the table's header.")
        raise InputError("unknown-name", f"The table has no column '{name}'.", place=f"In [data] {key}.", remedy=remedy)
    _require_in_both(frame.dataset, [name], key)
    if (gaps := columns[name].missing[frame.rows]).any():
        place = frame.dataset.place(frame.rows[gaps], name)
        remedy = "Fill it in, or leave these rows out."
        raise InputError("missing-value", f"A cell of the {key} column is empty.", place=place, remedy=remedy)
    return columns[name]


def _require_in_both(dataset: Dataset, names: Iterable[str], role: str) -> None:
    for name in dataset.one_sided.intersection(names):
        cause = f"Only one of the two tables has the {role} column, '{name}'."
        raise InputError("missing-value", cause, place="In [joint] columns.", remedy="Match it to one in the other.")


def _match_codes(model: Model, frame: Frame, formula: Node, what: str) -> Ints:
    """Return the alternative that each row's code names."""
    tests = [equal(formula, leaf("text", _code_text(model, name))) for name in model.alternatives]
    found = np.array([frame.values(test) for test in tests])
    if (unmatched := (found == 1).sum(axis=0) != 1).any():
        if (unknown := unmatched & np.isnan(found).any(axis=0)).any():
            raise explain(frame, tests[0], np.flatnonzero(unknown), what)
        first = frame.take(np.flatnonzero(unmatched)[[np.argmin(frame.rows[unmatched])]])
        name = formula.value[0] if formula.op == "column" else None
        code = f" '{frame.dataset.columns[name].cell(int(first.rows[0]))[:60]}'" if name else ""
        raise InputError(
            "unknown-choice",
            f"{what.capitalize()}{code} is not the code of any alternative.",
            place=frame.dataset.place(frame.rows[unmatched], name),
            remedy=f"The codes are {listing(_code_text(model, name) for name in model.alternatives)}. "
            "Correct them, add the alternative, or leave these rows out.",
        )
    picks: Ints = np.argmax(found == 1, axis=0)
    return picks


def _wide_choices(scope: Scope, frame: Frame) -> Ints:
    choice = scope.data_formula(scope.model.data.choice or "", "[data] choice", text=True)
    _require_in_both(frame.dataset, [choice.value[0]] if choice.op == "column" else [], "choice")
    return _match_codes(scope.model, frame, choice, "the choice")


def _long_choices(scope: Scope, kept: Frame, person: Column | None, *, answered: bool) -> tuple[Frame, Ints]:
    model, source, dataset = scope.model, scope.model.data, kept.dataset
    keys = [*([person] if person else []), *(_identifying(kept, name, "situation") for name in source.situation)]
    if dataset.second_from is not None:
        keys.append(dataset.columns[SECOND_TABLE])
    _, firsts, situations = np.unique(group_rows(*keys)[kept.rows], return_index=True, return_inverse=True)
    labels = _identifying(kept, source.alternative or "", "alternative")
    name = next(name for name, column in dataset.columns.items() if column is labels)
    which = _match_codes(model, kept, leaf("column", (name, None)), "the alternative")
    picks = np.full(len(firsts), -1)
    remedy = "Check the situation and person columns. A row filter must keep or leave out a chosen row with its choice."
    if answered:
        chosen = scope.data_formula(source.chosen or "", "[data] chosen")
        require_known(kept, chosen, "the mark of the chosen row")
        marked = kept.values(chosen) != 0
        counts = np.bincount(situations, marked)
        for wrong, cause in ((counts > 1, "several chosen rows"), (counts == 0, "no chosen row")):
            if wrong.any():
                place = dataset.place(kept.rows[firsts[wrong]])
                hints = [message.text for message in unmatched_texts(kept, [chosen])]
                raise InputError(
                    "unknown-choice", f"A choice has {cause}.", place=place, remedy=" ".join(hints) or remedy
                )
        picks[situations[marked]] = which[marked]
    rows = np.full((len(model.alternatives), len(firsts)), -1)
    rows[which, situations] = kept.rows
    if (repeated := rows[which, situations] != kept.rows).any():
        place = dataset.place(kept.rows[repeated], name)
        raise InputError(
            "repeated-alternative", "A choice has two rows for one alternative.", place=place, remedy=remedy
        )
    return Frame(dataset, kept.rows[firsts], dict(zip(model.alternatives, rows, strict=True))), picks


def _without_stayers(model: Model, frame: Frame, picks: Ints, person: Column | None) -> tuple[Ints, Message]:
    name, place = model.data.drop_always or "", "In [data] drop_always."
    if name not in model.alternatives:
        remedy = suggestion(name, model.alternatives, "Use an alternative's name.")
        raise InputError("unknown-name", f"There is no alternative '{name}'.", place=place, remedy=remedy)
    if person is None:
        cause = f"Without a person column there is no telling who always chose '{name}'."
        raise InputError("missing-key", cause, place=place, remedy="Name the person column.")
    ranks = person.levels[0][frame.rows]
    stays = np.bincount(ranks, picks != list(model.alternatives).index(name))[ranks] == 0
    if stays.all():
        raise InputError("no-rows", f"Everybody always chose '{name}'.", place=place, remedy="Keep those people in.")
    people, choices = counted(len(np.unique(ranks[stays])), "person", "people"), counted(int(stays.sum()), "choice")
    note = Message(
        level="note", code="people-left-out", cause=f"Left out: {people} ({choices}) who always chose '{name}'."
    )
    return np.flatnonzero(~stays), note


def _held_back(model: Model, frame: Frame, person: Column | None) -> Bools:
    owner = np.unique(person.levels[0][frame.rows], return_inverse=True)[1] if person else np.arange(len(frame))
    people = int(owner.max()) + 1
    if not 0 < (count := round(model.data.holdback * people)) < people:
        cause = (
            f"Holding back {model.data.holdback:.0%} of {counted(people, 'person', 'people')} leaves one part empty."
        )
        raise InputError("no-rows", cause, remedy="Hold back another share.")
    return np.asarray(np.random.default_rng([model.estimation.seed % 2**64, 2]).permutation(people)[owner] < count)


def _availability(scope: Scope, frame: Frame, name: str) -> Bools:
    present = frame.rows_of.get(name, frame.rows) >= 0
    what = f"the availability of '{name}'"
    formula = scope.data_formula(scope.model.alternatives[name].available or "1", what, Context(name))
    require_known(frame, formula, what, present)
    offered: Bools = present & (frame.values(formula) != 0)
    return offered


def _weights(scope: Scope, frame: Frame, panel: Panel) -> Floats:
    if scope.model.data.weight is None:
        return np.ones(panel.people)
    formula = scope.data_formula(scope.model.data.weight, "the weight")
    if formula.op == "column":
        _require_in_both(frame.dataset, [formula.value[0]], "weight")
    require_known(frame, formula, "the weight")
    require_personal(frame, panel, formula, "The weight")
    weights = frame.values(formula)
    if (weights < 0).any() or not weights.any():
        place = frame.dataset.place(frame.rows[weights == weights.min()])
        cause = "A weight is negative." if weights.any() else "Every weight is 0."
        raise InputError("bad-weight", cause, place=place, remedy="Correct the weights, or leave these rows out.")
    return weights[panel.offsets[:-1]]
