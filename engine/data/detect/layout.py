"""Recognising how a choice survey is laid out, from its column names and values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ...arrays import Ints
from ...messages import Message
from ..dataset import TRUTH_WORDS, Column, Dataset, code_of
from ..grouping import POSITION, group_rows, with_positions
from .people import LIKE_A_PERSON, person_columns
from .questions import Question, guess_question
from .wide_columns import (
    AVAILABLE_NAME,
    CHOICE_NAME,
    MAX_ALTERNATIVES,
    NONE_NAME,
    USUAL_SHARE,
    WideColumns,
    completed,
    grid_by_answers,
    grids_of,
    is_no_answer,
    labels_of,
    matched_codes,
    merit,
    overlap,
)

_UNLABELLED = re.compile(r"(?i)(option|alt|alternative|a|route|choice|concept)?[ _]?\d+|((option|alt)[ _]?)?[a-z]")
_ALTERNATIVE = re.compile(r"^alt|mode|option|concept|brand|product|profile")
_LABELLED = re.compile(r"(?i)mode|brand|product|site|supplier|provider")  # its numbers stand for names
_SITUATION = re.compile(r"chid|task|set|situation|obs|question|card|scenario|choice.?id|case")
_COUNTER = re.compile(r"(choice|sys)?[_. ]?(task|set|situation|card|block|version)[_. ]?(id|no|nr|num(ber)?)?")
_MAX_CANDIDATES = 8  # for the choice column, where none is named so
_NOT_ATTRIBUTE = re.compile(r"(^|[_. ])(id|block|version|weight|wt)$")


@dataclass(frozen=True)
class Option:
    name: str
    code: float | str
    available: str | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """All names are of columns. `alternative` is set for a long table, whose `choice` marks the chosen row."""

    choice: str | None = None
    formula: str | None = None  # what a model says for `choice`, if that is not the column as it stands
    person: str | None = None
    alternative: str | None = None
    situation: str | None = None
    options: tuple[Option, ...] = ()
    attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # attribute -> option -> column
    unmatched_codes: tuple[str, ...] = ()  # values of `choice` that belong to no option
    codes_guessed: bool = False
    has_choice: bool = True  # or else the table holds amounts or bids
    question: Question | None = None  # how those were asked for
    opt_out: str | None = None  # the last option, if it has no rows and is chosen where no row is
    # What a review against the answers adds:
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of the categories, with the base first
    steady: tuple[str, ...] = ()  # options that are the same in every choice, as a status quo is
    spare: tuple[str, ...] = ()  # attributes that add nothing to the others
    goods: tuple[str, ...] = ()  # attributes of which people want more
    free_with: Mapping[str, str] = field(default_factory=dict)  # option -> the column that marks who pays nothing
    notes: tuple[Message, ...] = ()

    @property
    def described(self) -> set[str]:
        """The options that have attributes."""
        return {option for columns in self.attributes.values() for option in columns}

    @property
    def constants(self) -> list[str]:
        """The options that get a constant: all but the first if they have names, else "none" and a status quo."""
        names, varied = [option.name for option in self.options], self.described - set(self.steady)
        if varied and all(map(is_unlabelled, varied)):
            return [name for name in names if name not in varied]
        return names[1:]


def is_unlabelled(name: str) -> bool:
    return bool(_UNLABELLED.fullmatch(name))


def _is_none(name: str, cells: Iterable[tuple[Column, Ints | slice]]) -> bool:
    """Whether an option is "none of these": by its name, or because all its attributes are empty or 0."""
    return bool(NONE_NAME.fullmatch(name.casefold())) or all(
        (column.missing[rows] | (column.numbers[rows] == 0)).all() for column, rows in cells
    )


def _without(attributes: WideColumns, options: Sequence[str]) -> WideColumns:
    kept = {name: {o: c for o, c in columns.items() if o not in options} for name, columns in attributes.items()}
    return {name: columns for name, columns in kept.items() if columns}


def detect(data: Dataset) -> Layout:
    layout = detect_long(data, strictly=True) or detect_wide(data)
    if layout.alternative or (question := guess_question(data)) is None:
        return layout
    # A yes or no to a bid looks like a choice too, but one without other attributes.
    attributes = {column for columns in layout.attributes.values() for column in columns.values()}
    is_plain = attributes <= set(question.columns) and ("bid" in question.by_role or layout.choice is None)
    return detect_amounts(data) if is_plain or question.kind == "paired" else layout


def detect_amounts(data: Dataset) -> Layout:
    question = guess_question(data)
    person = _person(data, len(data), question.columns if question else ())
    return Layout(has_choice=False, question=question, person=person)


def by_name(data: Dataset, pattern: re.Pattern[str], names: Iterable[str] | None = None) -> list[str]:
    return [name for name in (data.columns if names is None else names) if pattern.search(name.casefold())]


def _first_by_name(data: Dataset, pattern: re.Pattern[str], names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*by_name(data, pattern, names), *names]))


def is_flag(column: Column) -> bool:
    return len(column.distinct) == 2 and all(
        level in ("0", "1") or level.casefold() in TRUTH_WORDS for level in column.distinct
    )


def _few_valued(data: Dataset) -> list[str]:
    return [name for name, column in data.columns.items() if 2 <= len(column.distinct) <= MAX_ALTERNATIVES]


def _person(data: Dataset, choices: int, taken: Iterable[str | None]) -> str | None:
    likely = [name for name in person_columns(data) if name not in set(taken)]
    return next((name for name in likely if 1 < len(data.columns[name].distinct) < choices), None)


def detect_long(data: Dataset, known: Layout | None = None, *, strictly: bool = False) -> Layout | None:
    """Look for a 0/1 column and a grouping in which each group has one chosen row. `known` settles some columns."""
    known = known or Layout()
    flags = [name for name, column in data.columns.items() if is_flag(column)]
    flags = [known.choice] if known.choice else by_name(data, CHOICE_NAME, flags) or flags[:3]
    people = [known.person] if known.person else person_columns(data)[:2]
    names = _first_by_name(data, _SITUATION, _first_by_name(data, LIKE_A_PERSON, list(data.columns)))[:12]
    for flag in flags:
        for situation in [known.situation] if known.situation else names:
            for person in (None, *people):
                groups = group_rows(*(data.columns[name] for name in (situation, person) if name))
                ones = np.bincount(groups, data.columns[flag].numbers == 1)
                # Where "none of these" has no row, many choices have no chosen one.
                may_opt_out = ones.max() == 1 and (known.choice or CHOICE_NAME.search(flag.casefold()))
                if 2 * len(ones) <= len(data) * 1.2 and np.mean(ones == 1) > (0.25 if may_opt_out else 0.9):
                    alternative = known.alternative or _alternative(data, groups, (flag, situation, person))
                    if alternative or (CHOICE_NAME.search(flag.casefold()) and _are_short_runs(groups)):
                        person = known.person or person or _person(data, len(ones), (flag, situation, alternative))
                        alternative = alternative or POSITION
                        found = Layout(choice=flag, person=person, alternative=alternative, situation=situation)
                        found = complete_long(table_for(data, found), found)
                        return _with_opt_out(found) if np.mean(ones == 0) > USUAL_SHARE else found
    if strictly:
        return None
    alternative = known.alternative or next(iter(_first_by_name(data, _ALTERNATIVE, _few_valued(data))), None)
    known = replace(known, alternative=alternative or next(iter(data.columns)))
    return complete_long(table_for(data, known), known)


def _with_opt_out(layout: Layout) -> Layout:
    if any(option.name.casefold() == "none" or option.name not in layout.described for option in layout.options):
        return layout
    cause = "A choice with no chosen row is taken to mean 'none of these'."
    remedy = "If it was not answered, remove the alternative 'none', and leave out choices with a gap."
    note = Message(level="warning", code="codes-guessed", cause=cause, remedy=remedy)
    return replace(layout, options=(*layout.options, Option("none", "none")), opt_out="none", notes=(note,))


def _alternative(data: Dataset, groups: Ints, taken: Sequence[str | None]) -> str | None:
    most_rows = np.bincount(groups).max()
    for name in _first_by_name(data, _ALTERNATIVE, _few_valued(data))[:12]:
        ranks, levels = data.columns[name].levels
        # A price may differ within every choice too, but it has more values than a choice has rows.
        may_name = _ALTERNATIVE.search(name.casefold()) or data.columns[name].is_text or len(levels) <= most_rows
        if may_name and name not in taken and len(np.unique(groups * len(levels) + ranks)) > 0.99 * len(data):
            return name
    return None


def _are_short_runs(groups: Ints) -> bool:
    """Whether each group's rows stand together, as a choice's do, and are few."""
    return bool(np.count_nonzero(np.diff(groups)) == groups.max() and np.bincount(groups).max() <= MAX_ALTERNATIVES)


def table_for(data: Dataset, layout: Layout) -> Dataset:
    return with_positions(data, (layout.situation, layout.person)) if layout.alternative == POSITION else data


def complete_long(data: Dataset, layout: Layout) -> Layout:
    """Fill in the options and attributes that follow from the layout's columns."""
    column = data.columns.get(layout.alternative or "")
    if not (layout.alternative and column) or len(column.distinct) > MAX_ALTERNATIVES:
        return replace(layout, options=(), attributes={})
    ranks, levels = column.levels
    seen = np.sort(np.unique(ranks, return_index=True)[1])
    in_order = [levels[rank] for rank in ranks[seen]] if column.is_text else levels
    roles = {layout.choice, layout.person, layout.alternative, layout.situation}
    available = next((name for name in data.columns if AVAILABLE_NAME.fullmatch(name.casefold())), None)
    prefix = found[0].casefold() if (found := _LABELLED.search(layout.alternative)) else "option"
    called = {level: _option_name(column.worded(level), prefix) for level in levels}
    if len(set(called.values())) < len(called):
        called = {level: _option_name(level, prefix) for level in levels}
    options = tuple(Option(called[level], code_of(level), available) for level in in_order if level in column.distinct)
    keys = [data.columns[name] for name in (layout.situation, layout.person) if name]
    attributes = {}
    if keys:
        groups = group_rows(*keys)
        first = np.unique(groups, return_index=True)[1][groups]
        for name, candidate in data.columns.items():
            varies = (candidate.levels[0] != candidate.levels[0][first]).any()
            varies &= len(data) <= MAX_ALTERNATIVES or not candidate.counts_rows
            if varies and name not in {*roles, available} and not _NOT_ATTRIBUTE.search(name.casefold()):
                filled = np.bincount(ranks, ~candidate.missing, len(levels)) > 0
                named = {called[level] for level, any_filled in zip(levels, filled, strict=True) if any_filled}
                attributes[name] = {option.name: name for option in options if option.name in named}
    rows = {called[level]: np.flatnonzero(ranks == rank) for rank, level in enumerate(levels)}
    nones = [o.name for o in options if _is_none(o.name, ((data.columns[a], rows[o.name]) for a in attributes))]
    return replace(layout, options=options, attributes=_without(attributes, nones))


def _option_name(label: str, prefix: str = "option") -> str:
    return label if isinstance(code_of(label), str) else f"{prefix}{label}"


def choice_candidates(data: Dataset) -> list[str]:
    """Return the one column that is named as the choice; or else those whose values spell the alternatives."""
    few = [name for name in _few_valued(data) if not _COUNTER.fullmatch(name.casefold())]
    grids = list(filter(None, grids_of(data)))
    in_grid = {column for grid in grids for columns in grid.values() for column in columns.values()}

    def spells(name: str) -> bool:
        column = data.columns[name]
        sizes = [len(labels_of(grid)) for grid in grids if overlap(column, grid) == len(labels_of(grid))]
        is_worded = column.is_text or column.value_labels
        return len(column.distinct) <= max(sizes, default=-3) + 3 or bool(is_worded and grid_by_answers(data, column))

    if named := sorted(by_name(data, CHOICE_NAME, few), key=len):
        return [next((name for name in named if name not in in_grid and spells(name)), named[0])]
    person = data.columns.get(_person(data, len(data), ()) or "")
    answers = (name for name in few if name not in in_grid and spells(name))
    return list(islice((n for n in answers if not (person and _is_trait(data.columns[n], person))), _MAX_CANDIDATES))


def _is_trait(column: Column, person: Column) -> bool:
    return bool(group_rows(person, column).max() == person.levels[0].max())


def detect_wide(data: Dataset, choice: str | None = None) -> Layout:
    choice = choice or next(iter(choice_candidates(data)), None)
    person = _person(data, len(data), [choice])
    column = data.columns[choice] if choice else None
    levels = column.distinct if column and len(column.distinct) <= MAX_ALTERNATIVES else ()
    grids = list(filter(None, [*grids_of(data), grid_by_answers(data, column) if column and levels else {}]))
    if not grids:
        options = tuple(Option(_option_name(level), code_of(level)) for level in levels)
        return Layout(choice=choice, person=person, options=options)
    grid = completed(data, max(grids, key=lambda grid: merit(grid, column)), levels)
    available = next((grid.pop(name) for name in list(grid) if AVAILABLE_NAME.fullmatch(name.casefold())), {})
    labels = labels_of(grid) + [label for label in available if label not in labels_of(grid)]
    codes, guessed = matched_codes(data, labels, column if levels else None, available)
    options = tuple(Option(_option_name(label), code_of(codes[label]), available.get(label)) for label in labels)
    left_over = [level for level in levels if level not in codes.values()]
    # A spare word is an alternative without attributes, such as "none"; a spare number is more often "no answer".
    words = {level: column.worded(level) for level in left_over if column and not is_no_answer(column, level)}
    words = {level: word for level, word in words.items() if isinstance(code_of(word), str) and word not in labels}
    options += tuple(Option(word, code_of(level)) for level, word in words.items())
    unmatched, notes = [level for level in left_over if level not in words], []
    cells = {label: [(data.columns[c[label]], slice(None)) for c in grid.values() if label in c] for label in labels}
    grid = _without(grid, [label for label in labels if _is_none(label, cells[label])])
    if column and len(options) == len(labels_of(grid)) and (none := _none_code(column, unmatched, len(labels))):
        options += (Option("none", code_of(none)),)
        unmatched.remove(none)
        cause = f"The choice {none}, which has no attributes, is taken to mean 'none of these'."
        remedy = "If it means 'no answer', remove the alternative 'none', and filter those rows out."
        notes.append(Message(level="warning", code="codes-guessed", cause=cause, remedy=remedy))
    return Layout(
        choice=choice,
        person=person,
        options=options,
        attributes={
            name: {_option_name(label): column for label, column in columns.items()} for name, columns in grid.items()
        },
        unmatched_codes=tuple(unmatched),
        codes_guessed=guessed,
        notes=tuple(notes),
    )


def _none_code(choice: Column, spare: Sequence[str], options: int) -> str | None:
    """Return the spare code that follows the others, or else a 0 that many gave."""
    spare = [level for level in spare if not is_no_answer(choice, level)]
    if str(options + 1) in spare:
        return str(options + 1)
    return "0" if "0" in spare and np.mean(choice.numbers == 0) > USUAL_SHARE else None
