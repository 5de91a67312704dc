"""Recognising a table with a row for each alternative: which rows make a choice, and which of them was chosen."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Ints
from ..dataset import Column, Dataset, code_of
from ..grouping import POSITION, group_rows, positions_within
from ..join.joined import taken
from ..numbering import Numbering, numbering_column
from .layout import Layout, Option, by_name, few_valued, is_flag, is_none, option_name, table_for
from .people import LIKE_A_PERSON, People, find_people, person_columns, unused_name
from .wide_columns import AVAILABLE_NAME, CHOICE_NAME, MAX_ALTERNATIVES, USUAL_SHARE

_ALTERNATIVE = re.compile(r"^alt|mode|option|concept|brand|product|profile")
_ALWAYS_THE_ALTERNATIVE = re.compile(r"^alt|^(travel)?_?mode|^option|^concept")
_LABELLED = re.compile(r"(?i)mode|brand|product|site|supplier|provider")  # its numbers stand for names
_SITUATION = re.compile(r"chid|task|set|situation|obs|question|card|scenario|choice.?id|case")
_MARKS_THE_OPT_OUT = re.compile(r"(^|[_. ])(no[_. ]?choice|none|opt[_. ]?out|asc)($|[_. ])")
_HEAD = 6000  # rows, on which runs are tried first
_MAX_FLAGS = 40


def _first_by_name(data: Dataset, pattern: re.Pattern[str], names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*by_name(data, pattern, names), *names]))


def long_layouts(data: Dataset, known: Layout | None = None) -> Iterator[Layout]:
    """Yield a layout for each 0/1 column that marks one row of each choice. `known` settles some columns.

    If one that is named as the choice does so, the others are not tried.
    """
    known = known or Layout()
    flags = [name for name, column in data.columns.items() if is_flag(column) and np.nanmean(column.numbers) < 0.56]
    flags = [name for name in flags if not _MARKS_THE_OPT_OUT.search(name.casefold())]
    named = [known.choice] if known.choice else sorted(by_name(data, CHOICE_NAME, flags), key=len)
    head = replace(data, columns={n: taken(c, np.arange(min(len(data), _HEAD))) for n, c in data.columns.items()})
    head = replace(head, row_numbers=data.row_numbers[:_HEAD])
    for names in (named, [] if known.choice else [flag for flag in flags if flag not in named][:_MAX_FLAGS]):
        found = (_layout_for(data, head, replace(known, choice=flag), is_named=flag in named) for flag in names)
        if layouts := list(islice(filter(None, found), 6)):
            yield from layouts
            return


def detect_long(data: Dataset, known: Layout) -> Layout:
    """Return the likeliest long layout, or one with the columns that are known if none fits."""
    if found := next(long_layouts(data, known), None):
        return found
    alternative = known.alternative or next(iter(_first_by_name(data, _ALTERNATIVE, few_valued(data))), None)
    known = replace(known, alternative=alternative or next(iter(data.columns)))
    return complete_long(table_for(data, known), known)


def _fit_of(flag: Column, groups: Ints, *, is_named: bool) -> float:
    """Return the share of the groups that have one marked row; 0 if they cannot be choices."""
    sizes, ones = np.bincount(groups), np.bincount(groups, flag.numbers == 1)
    is_answered = np.bincount(groups, ~flag.missing) > 0
    if 2 * len(sizes) > 1.2 * len(groups) or not is_answered.any() or sizes.max() > 4 * MAX_ALTERNATIVES:
        return 0.0
    share = float(np.mean(ones[is_answered] == 1))
    # Where "none of these" has no row, many choices have no chosen one.
    least = 0.9 if ones.max() > 1 else 0.25 if is_named else 0.6 if len(sizes) >= 100 else 0.9
    return share if share > least and (is_named or len(sizes) >= 20) else 0.0


def _in_runs(head: Dataset, flag: str, *, is_named: bool) -> Numbering | None:
    """Return the rule that cuts the rows into choices, where each choice's rows stand together."""
    names = [name for name in _first_by_name(head, _SITUATION, list(head.columns)) if name != flag]
    rules = [Numbering(changes=(name,)) for name in names]
    rules += [Numbering(restarts=name) for name in names if 2 <= len(head.columns[name].distinct) <= MAX_ALTERNATIVES]
    rules += [Numbering(every=size) for size in range(2, 13) if len(head) >= 30 * size]
    fits = {}
    for rule in rules:
        groups = numbering_column(head, rule).numbers.astype(np.int64) - 1
        fit = _fit_of(head.columns[flag], groups, is_named=is_named)
        is_own = bool(rule.changes) and len(head.columns[rule.changes[0]].distinct) == groups[-1] + 1
        # Runs that are too short hold few marks too, but they vary in length.
        is_even = np.ptp(np.bincount(groups)[:-1], axis=0) == 0 if groups[-1] else False
        is_sure = is_own or is_even or bool(by_name(head, _SITUATION, rule.changes))
        is_clean = np.mean(np.bincount(groups, head.columns[flag].numbers == 1) > 1) < 0.005
        if fit > (0 if is_sure else 0.9 if rule.changes else 0.98):
            fits[rule] = (
                bool(is_clean),
                round(fit, 2),
                is_own and not (head.columns[rule.changes[0]].numbers % 1 > 0).any(),
            )
    return max(fits, key=lambda rule: fits[rule], default=None)


def _scattered(data: Dataset, known: Layout, *, is_named: bool) -> tuple[str, str | None] | None:
    """Return the situation's column, and the person's if it takes both, whatever the order of the rows."""
    sizes = {name: len(column.distinct) for name, column in data.columns.items() if name != known.choice}
    even = [n for n in sizes if 1 < sizes[n] <= 0.6 * len(data) and _is_even(data.columns[n])]
    even.sort(key=lambda name: -sizes[name])
    people = [known.person] if known.person else list(dict.fromkeys([*person_columns(data)[:2], *even[:2]]))
    names = [*by_name(data, _SITUATION, sizes), *by_name(data, LIKE_A_PERSON, sizes), *even]
    flag = data.columns[known.choice or ""]
    for situation in [known.situation] if known.situation else list(dict.fromkeys(names))[:10]:
        for person in (None, *(name for name in people if name != situation)):
            keys = [name for name in (situation, person) if name]
            if math.prod(sizes.get(name, 1) for name in keys) * 4 * MAX_ALTERNATIVES < len(data):
                continue
            if _fit_of(flag, group_rows(*(data.columns[name] for name in keys)), is_named=is_named):
                is_swapped = (
                    person
                    and not known.situation
                    and sizes[situation] > sizes[person]
                    and person not in person_columns(data)
                )
                return (person, situation) if person and is_swapped else (situation, person)
    return None


def _is_even(column: Column) -> bool:
    """Whether most of its values have the same number of rows, as those of an identifier do."""
    sizes = np.bincount(column.levels[0])
    return bool(np.mean(sizes == np.bincount(sizes).argmax()) > 0.5)


def _layout_for(data: Dataset, head: Dataset, known: Layout, *, is_named: bool) -> Layout | None:
    flag, layout, person = known.choice or "", known, known.person
    if rule := None if known.situation else _in_runs(head, flag, is_named=is_named):
        groups = numbering_column(data, rule).numbers.astype(np.int64) - 1
        situation = next(iter(rule.changes), None)
        if not _fit_of(data.columns[flag], groups, is_named=is_named):
            return None
    elif found := _scattered(data, known, is_named=is_named):
        situation, person = found[0], person or found[1]
        groups = group_rows(*(data.columns[name] for name in found if name))
    else:
        return None
    alternative = known.alternative or _alternative(data, groups, (flag, situation, person))
    if alternative is None or not (is_named or _moves(data, flag, alternative, groups)):
        return None
    people = People(person) if person else find_people(data, (flag, alternative), groups, situation)
    layout = replace(layout, alternative=alternative, situation=situation).with_people(people)
    keys = [table_for(data, replace(layout, alternative=None)).columns[n] for n in (situation, layout.person) if n]
    if rule and not (situation and group_rows(*keys).max() == groups[-1]):
        name, words = unused_name(data, "choice_number"), f"{groups[-1] + 1:,} choices"
        layout = replace(layout, situation=name, numbering={**layout.numbering, name: rule})
        layout = layout.noting("choice-guessed", f"No column names the choice, so the rows' order makes {words}.")
    layout = complete_long(table_for(data, layout), layout)
    is_answered = np.bincount(groups, ~data.columns[flag].missing) > 0
    is_unmarked = np.bincount(groups, data.columns[flag].numbers == 1) == 0
    return _with_opt_out(layout) if np.mean(is_unmarked & is_answered) > USUAL_SHARE else layout


def _moves(data: Dataset, flag: str, alternative: str, groups: Ints) -> bool:
    """Whether the mark falls on several alternatives, as that of a constant or a brand does not."""
    which = positions_within(groups) if alternative == POSITION else data.columns[alternative].levels[0]
    marks = np.bincount(which[data.columns[flag].numbers == 1])
    return bool(marks.max() < 0.95 * marks.sum())


def _with_opt_out(layout: Layout) -> Layout:
    if any(option.name.casefold() == "none" or option.name not in layout.described for option in layout.options):
        return layout
    layout = replace(layout, options=(*layout.options, Option("none", "none")), opt_out="none")
    cause = "Many choices have no chosen row. Does that mean 'none of these', or that there was no answer?"
    return layout.asking("none", "codes-guessed", cause, {"None of these": (), "No answer": ("no answer", "none")})


def _alternative(data: Dataset, groups: Ints, taken: Sequence[str | None]) -> str | None:
    """Return a column that differs within each choice and keeps its order; words before numbers."""
    is_run = np.count_nonzero(np.diff(groups)) == groups.max()
    most_rows, within, found = np.bincount(groups).max(), np.diff(groups) == 0, {}
    positions = positions_within(groups)
    for name in _first_by_name(data, _ALTERNATIVE, few_valued(data)):
        column, key = data.columns[name], name.casefold()
        size = len(column.levels[1])
        # A price may differ within every choice too, but it has more values than a choice has rows.
        if name in taken or not (_ALTERNATIVE.search(key) or column.is_text or size <= most_rows):
            continue
        if is_run and (np.diff(column.levels[0]) == 0)[within].any():
            continue
        if len(np.unique(groups * size + column.levels[0])) == len(data) and not column.missing.any():
            places = np.bincount(ranks := column.levels[0], positions) / np.bincount(ranks)
            is_ordered = is_run and bool((np.diff(places[ranks] if column.is_text else ranks) > 0)[within].all())
            is_named = bool(_ALWAYS_THE_ALTERNATIVE.search(key)) and size <= 4 * most_rows
            if is_named or not is_run or (is_ordered and size <= most_rows * (4 if column.is_text else 1)):
                found[name] = (is_ordered or not is_run) and (column.is_text or bool(column.value_labels)), is_named
    by_position = POSITION if is_run and most_rows <= MAX_ALTERNATIVES else None
    return max(found, key=lambda name: found[name], default=by_position)


def complete_long(data: Dataset, layout: Layout) -> Layout:
    """Fill in the options and attributes that follow from the layout's columns."""
    column = data.columns.get(layout.alternative or "")
    if not (layout.alternative and column) or len(column.distinct) > MAX_ALTERNATIVES:
        return replace(layout, options=(), attributes={})
    ranks, levels = column.levels
    seen = np.sort(np.unique(ranks, return_index=True)[1])
    in_order = [levels[rank] for rank in ranks[seen]] if column.is_text else levels
    available = next((name for name in data.columns if AVAILABLE_NAME.fullmatch(name.casefold())), None)
    available = available if available and set(data.columns[available].numbers[:_HEAD]) <= {0, 1} else None
    roles = {layout.choice, layout.person, layout.alternative, layout.situation, available}
    prefix = found[0].casefold() if (found := _LABELLED.search(layout.alternative)) else "option"
    called = {level: option_name(column.worded(level), prefix) for level in levels}
    if len(set(called.values())) < len(called):
        called = {level: option_name(level, prefix) for level in levels}
    options = tuple(Option(called[level], code_of(level), available) for level in in_order if level in column.distinct)
    keys = [data.columns[name] for name in (layout.situation, layout.person) if name]
    attributes = {}
    if keys:
        groups = group_rows(*keys)
        first = np.unique(groups, return_index=True)[1][groups]
        for name, candidate in data.columns.items():
            if name not in roles and (candidate.levels[0] != candidate.levels[0][first]).any():
                filled = np.bincount(ranks, ~candidate.missing, len(levels)) > 0
                named = {called[level] for level, any_filled in zip(levels, filled, strict=True) if any_filled}
                attributes[name] = {option.name: name for option in options if option.name in named}
    rows = {called[level]: np.flatnonzero(ranks == rank) for rank, level in enumerate(levels)}
    nones = [o.name for o in options if is_none(o.name, ((data.columns[a], rows[o.name]) for a in attributes))]
    return replace(layout, options=options, attributes=attributes).with_bare(nones if attributes else ())
