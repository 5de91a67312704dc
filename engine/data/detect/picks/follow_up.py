"""The follow-up of a dual response: a yes or no after each forced choice."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Ints
from ....formula.syntax import literal, quote_name
from ...dataset import Dataset, code_of
from ...grouping import group_rows
from ..layout import Layout, table_for
from ..questions import yes_and_no
from ..review.sample import ChoiceSample, sampled
from .evidence import CLEARLY, first_choices, has_word, noting, skipping, z_score

_ASKS = re.compile(r"would|really|actually|buy|purchase|dual|follow(up)?|takes?|accept|confirm\w*|intent\w*")
_REFUSES = re.compile(r"none|no|not|opt|optout|reject\w*|refus\w*")
_NONE = re.compile(r"none|optout")
_UNNAMED = 5.0  # the z-score that a column needs where its name says nothing


class _Answer(NamedTuple):
    column: str
    yes: str
    no: str
    said: Floats  # 1, 0 or NaN for each of the sample's choices


class FollowUp(NamedTuple):
    """`takes` and `refuses` are the formulas for a yes and a no."""

    column: str
    takes: str
    refuses: str
    is_sure: bool
    has_gaps: bool

    def added_to(self, layout: Layout) -> Layout:
        layout = skipping(replace(layout, picks=replace(layout.picks, takes=self.takes)), self.has_gaps)
        cause = f"People are taken to have said that they would really take what they chose where {self.takes}."
        if self.is_sure:
            return noting(layout, cause)
        answers = {"Yes": (), "It is the other way round": ("takes", self.refuses), "It is no such answer": ("takes",)}
        return layout.asking("follow-up", "picks-guessed", f"{cause} Is that right?", answers)


def _in_chosen_row(sample: ChoiceSample, values: Floats) -> Floats | None:
    """Return a column's answer for each choice, if all its rows agree or only the chosen one speaks."""
    cells = np.where(sample.offered, values[sample.rows], np.nan)
    own, highest = cells[np.arange(len(cells)), sample.choices], np.fmax.reduce(cells, axis=1)
    others = np.where(sample.chosen, np.nan, cells)
    is_shared = not (np.fmin.reduce(cells, axis=1) < highest).any()
    return np.asarray(highest) if is_shared or not ((others == 1).any() or (own < highest).any()) else None


def _answers(sample: ChoiceSample) -> Iterator[_Answer]:
    layout = sample.layout
    used = {layout.choice, layout.person, layout.alternative, *layout.free_with.values()}
    used |= {*(o.available for o in layout.options), *(c for own in layout.kept.values() for c in own.values())}
    for name, column in sample.data.columns.items():
        if name not in used and len(column.distinct) == 2 and (codes := yes_and_no(column)):
            yes, no = codes[::-1] if has_word(_REFUSES, name) else codes
            said = _in_chosen_row(sample, column.matches(yes))
            if said is None or np.isnan(said).mean() > 0.2 or len(np.unique(said[~np.isnan(said)])) < 2:
                continue
            if sample.owners is None or sample.varies_within_people(said):
                yield _Answer(name, yes, no, said)


def _within(values: Floats, owners: Ints | None) -> Floats:
    groups = np.zeros(len(values), dtype=np.int64) if owners is None else np.unique(owners, return_inverse=True)[1]
    return np.asarray(values - (np.bincount(groups, values) / np.bincount(groups))[groups])


def follow_up(layout: Layout, data: Dataset) -> FollowUp | None:
    """Return the follow-up, if the table has one. A yes must go with better alternatives."""
    names = {option.name for option in layout.options}
    is_forced = len(names) > 1 and layout.described == names and not layout.steady and "none" not in names
    if not (is_forced and layout.choice in data.columns) or (layout.alternative and not layout.situation):
        return None
    answers = list(_answers(sampled(table_for(data, layout), layout)))
    is_experiment = layout.has_numbered_options and layout.person
    if not (answers := [one for one in answers if is_experiment or has_word(_ASKS, one.column)]):
        return None
    first = first_choices(data, layout)
    worth = _within(np.logaddexp.reduce(first.utilities, axis=1), first.sample.owners)

    def evidence(answer: _Answer) -> float:
        return z_score(worth * _within(np.nan_to_num(answer.said - np.nanmean(answer.said)), first.sample.owners))

    def is_named(answer: _Answer) -> bool:
        return has_word(_ASKS, answer.column) or has_word(_NONE, answer.column)

    best = max(answers, key=lambda one: abs(evidence(one)) + _UNNAMED * is_named(one))
    z = evidence(best)
    if abs(z) < _UNNAMED and not (is_named(best) and (first.sample.owners is not None or z > CLEARLY)):
        return None
    yes, no = (best.no, best.yes) if z < -CLEARLY else (best.yes, best.no)
    takes, refuses = (f"{quote_name(best.column)} == {literal(code_of(level))}" for level in (yes, no))
    return FollowUp(best.column, takes, refuses, is_named(best) and z > CLEARLY, _has_gaps(data, layout, best.column))


def _has_gaps(data: Dataset, layout: Layout, name: str) -> bool:
    table = table_for(data, layout)
    is_filled = ~table.columns[name].missing
    if not layout.alternative:
        return not is_filled.all()
    groups = group_rows(*(table.columns[key] for key in (layout.situation, layout.person) if key))
    return not np.bincount(groups, is_filled).all()
