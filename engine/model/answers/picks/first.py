"""Reading the choices of a wide table or a long one, and which alternative came first in each."""

from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....data.dataset import Column, ranked
from ....formula.graph import Node, leaf
from ....formula.interpreter import Panel
from ....formula.lowering import equal
from ....formula.syntax import quote_name
from ....messages import InputError, listing, suggestion
from ...binding.checks import explain, require_known, unmatched_texts
from ...binding.frame import Frame
from ...binding.row_filter import identifying, require_in_both, situation_numbers
from ...binding.scope import Scope
from ...binding.screening import empty_cells
from ...spec.model import Model
from ...spec.terms import level_test


def match_codes(model: Model, frame: Frame, formula: Node, what: str) -> Ints:
    """Return the alternative that each row's code names."""
    tests = [equal(formula, leaf("text", model.code_text(name))) for name in model.alternatives]
    found = np.array([frame.values(test) == 1 for test in tests])
    if (unmatched := found.sum(axis=0) != 1).any():
        if (unknown := unmatched & np.any([np.isnan(frame.values(test)) for test in tests], axis=0)).any():
            raise explain(frame, tests[0], np.flatnonzero(unknown), what)
        first = frame.take(np.flatnonzero(unmatched)[[np.argmin(frame.rows[unmatched])]])
        name = formula.value[0] if formula.op == "column" else None
        code = f" '{frame.dataset.columns[name].cell(int(first.rows[0]))[:60]}'" if name else ""
        raise InputError(
            "unknown-choice",
            f"{what.capitalize()}{code} is not the code of any alternative.",
            place=frame.dataset.place(frame.rows[unmatched], name),
            remedy=f"The codes are {listing(model.code_text(name) for name in model.alternatives)}. "
            "Correct them, add the alternative, or leave these rows out.",
            repair=("keep", f"not {level_test(name, code[2:-1])}") if name and not model.data.is_long else (),
        )
    choices: Ints = np.argmax(found, axis=0)
    return choices


def wide_choices(scope: Scope, frame: Frame) -> Ints:
    choice = scope.data_formula(scope.model.choice.choice or "", "[data] choice", text=True)
    require_in_both(frame.dataset, [choice.value[0]] if choice.op == "column" else [], "choice")
    return match_codes(scope.model, frame, choice, "the choice")


def long_choices(scope: Scope, kept: Frame, person: Column | None, *, answered: bool) -> tuple[Frame, Ints]:
    model, source, dataset = scope.model, scope.model.data, kept.dataset
    groups = situation_numbers(source, kept, person)
    situations = ranked(groups[kept.rows])[1]
    firsts = np.full(situations.max() + 1, len(situations))
    np.minimum.at(firsts, situations, np.arange(len(situations)))
    labels = identifying(kept, source.long.alternative or "", "alternative")
    name = next(name for name, column in dataset.columns.items() if column is labels)
    which = match_codes(model, kept, leaf("column", (name, None)), "the alternative")
    choices = np.full(len(firsts), -1)
    remedy = "Check the situation and person columns. A row filter must keep or leave out a chosen row with its choice."
    if answered:
        chosen = scope.data_formula(model.choice.chosen or "", "[data] chosen")
        is_blank = empty_cells(kept, chosen) & source.rows.skip_gaps
        require_known(kept, chosen, "the mark of the chosen row", ~is_blank)
        marked = (kept.values(chosen) != 0) & ~is_blank
        counts = np.bincount(situations, marked)
        unmarked = counts == 0
        if model.choice.opt_out or source.rows.skip_gaps:  # but a choice whose chosen row was filtered out is neither
            is_marked = np.abs(Frame(dataset, np.arange(len(dataset))).values(chosen)) > 0
            unmarked &= np.isin(groups[kept.rows[firsts]], groups[is_marked])
        if model.choice.opt_out:
            choices[np.bincount(situations, is_blank) == 0] = position_of(model, model.choice.opt_out, "opt_out")
        for wrong, cause in ((counts > 1, "several chosen rows"), (unmarked, "no chosen row")):
            if wrong.any():
                place = dataset.place(kept.rows[firsts[wrong]])
                hints = [message.text for message in unmatched_texts(kept, [chosen])]
                raise InputError(
                    "unknown-choice", f"A choice has {cause}.", place=place, remedy=" ".join(hints) or remedy
                )
        choices[situations[marked]] = which[marked]
    rows = np.full((len(model.alternatives), len(firsts)), -1)
    rows[which, situations] = kept.rows
    if (repeated := rows[which, situations] != kept.rows).any():
        place = dataset.place(kept.rows[repeated], name)
        raise InputError(
            "repeated-alternative", "A choice has two rows for one alternative.", place=place, remedy=remedy
        )
    if rowless := model.choice.rowless:
        own = rows[position_of(model, rowless, "dual" if model.choice.dual else "opt_out")]
        own[own < 0] = kept.rows[firsts][own < 0]  # so that its utility can use the person's columns
    return Frame(dataset, kept.rows[firsts], dict(zip(model.alternatives, rows, strict=True))), choices


def position_of(model: Model, name: str, key: str) -> int:
    if name not in model.alternatives:
        remedy = suggestion(name, model.alternatives, "Use an alternative's name.")
        raise InputError("unknown-name", f"There is no alternative '{name}'.", place=f"In [data] {key}.", remedy=remedy)
    return list(model.alternatives).index(name)


def with_choices(scope: Scope, frame: Frame, panel: Panel, choices: Ints) -> Frame:
    """Supply what was chosen, and what each person uses today: their first choice that is not a stated one."""
    model, entries = scope.model, np.arange(len(frame))
    if model.joint.stated:
        is_stated = frame.values(scope.data_formula(quote_name(model.joint.stated), "[joint] stated")) != 0
        entries[is_stated] = len(frame)
    today = np.append(choices, -1)[np.minimum.reduceat(entries, panel.offsets[:-1])][panel.owner]
    flags = {
        f"{kind} {name}": found == index  # an eighth of the memory of numbers, which a lookup makes of it
        for kind, found in (("chosen", choices), ("today", today))
        for index, name in enumerate(model.alternatives)
    }
    return replace(frame, supplied={**frame.supplied, **flags})
