"""Recognising a table with a row for each choice: the answer's column, and the alternatives behind its codes."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Floats
from ...messages import listing
from ..dataset import Column, Dataset, code_of, number_in
from ..grouping import group_rows
from .layout import Layout, Option, by_name, few_valued, is_none, option_name, table_for
from .levels import is_numbering
from .name_hints import looks_like_cost
from .people import find_people, is_counter
from .questions import yes_and_no
from .wide_columns import (
    AVAILABLE_NAME,
    CHOICE_NAME,
    MAX_ALTERNATIVES,
    USUAL_SHARE,
    completed,
    grid_by_answers,
    grids_of,
    is_no_answer,
    labels_of,
    matched_codes,
    merit,
    overlap,
)

_COUNTER = re.compile(r"(choice|sys)?[_. ]?(task|set|situation|card|block|version|question)[_. ]?(id|no|nr|num(ber)?)?")
_MAX_CANDIDATES = 8  # for the choice column, where none is named so
_YES_OR_NO = re.compile(CHOICE_NAME.pattern + r"|accept|^buy|bought|purchase|^yes|vote|uptake|would|agree|^take")
_LIKE_NO_ANSWER = re.compile(r"-.*|9{2,}|8{2,}|7{2,}|9+[78]")


def _may_be_answers(data: Dataset) -> list[str]:
    """Return the columns with few values, but for those that count the tasks."""
    names = (name for name in few_valued(data) if not _COUNTER.fullmatch(name.casefold()))
    return [name for name in names if len(data) < 100 or not _is_cycle(data.columns[name].numbers)]


def may_be_answers(data: Dataset, names: Iterable[str]) -> list[str]:
    """Return those of some columns that neither count the tasks nor stay the same as a person's trait does."""
    few = set(_may_be_answers(data))
    return [name for name in names if name in few and not _is_like_a_trait(data.columns[name])]


def _is_cycle(numbers: Floats) -> bool:
    return is_counter(numbers) and bool(np.mean(numbers[1:] == numbers[:-1]) < 0.02)


def choice_candidates(data: Dataset) -> list[str]:
    """Return the columns that are named as the choice; or else those whose values spell the alternatives."""
    few, grids = _may_be_answers(data), list(filter(None, grids_of(data)))
    full = [max(grids, key=lambda grid: merit(data, grid, None))] if grids else []
    in_grid = {column for grid in full for columns in grid.values() if len(columns) > 1 for column in columns.values()}

    def spells(name: str) -> bool:
        column = data.columns[name]
        sizes = [len(labels_of(grid)) for grid in grids if overlap(column, grid) == len(labels_of(grid))]
        is_worded = column.is_text or column.value_labels
        return len(column.distinct) <= max(sizes, default=-3) + 3 or bool(is_worded and grid_by_answers(data, column))

    def has_as_many(name: str) -> bool:
        return any(0 <= len(data.columns[name].distinct) - len(labels_of(grid)) <= 2 for grid in full)

    named = sorted(by_name(data, CHOICE_NAME, few), key=len)
    free = [name for name in few if name not in in_grid and not _is_like_a_trait(data.columns[name])]
    for names, test in ((named, spells), (named, has_as_many), (named[:1], bool), (free, spells), (free, has_as_many)):
        if found := list(islice((n for n in names if (n not in in_grid or test is bool) and test(n)), _MAX_CANDIDATES)):
            return found
    return []


def _is_like_a_trait(column: Column) -> bool:
    """Whether it changes far less often than by chance, as a person's trait does."""
    ranks = column.levels[0]
    by_chance = 1 - np.square(np.bincount(ranks) / len(ranks)).sum()
    return len(ranks) > 100 and bool(np.mean(np.diff(ranks) != 0) < 0.3 * by_chance) and not column.is_text


def detect_wide(data: Dataset, choice: str | None = None) -> Layout:
    """Return the options and the attributes. The person is not looked for."""
    choice = choice or next(iter(choice_candidates(data)), None)
    column = data.columns[choice] if choice else None
    levels = column.distinct if column and len(column.distinct) <= MAX_ALTERNATIVES else ()
    others = replace(data, columns={name: one for name, one in data.columns.items() if name != choice})
    grids = list(filter(None, [*grids_of(others), grid_by_answers(others, column) if column and levels else {}]))
    if not grids:
        return Layout(choice=choice, options=tuple(Option(option_name(level), code_of(level)) for level in levels))
    grid = completed(others, max(grids, key=lambda grid: merit(data, grid, column)), levels)
    available = next((grid.pop(name) for name in list(grid) if AVAILABLE_NAME.fullmatch(name.casefold())), {})
    labels = labels_of(grid) + [label for label in available if label not in labels_of(grid)]
    codes, guessed = matched_codes(data, labels, column if levels else None, available)
    options = tuple(Option(option_name(label), code_of(codes[label]), available.get(label)) for label in labels)
    left_over = [level for level in levels if level not in codes.values()]
    # A spare word is an alternative without attributes, such as "none"; a spare number may be "no answer".
    words = {level: column.worded(level) for level in left_over if column and not is_no_answer(column, level)}
    words = {level: word for level, word in words.items() if isinstance(code_of(word), str) and word not in labels}
    cells = {label: [(data.columns[c[label]], slice(None)) for c in grid.values() if label in c] for label in labels}
    layout = Layout(
        choice=choice,
        options=(*options, *(Option(word, code_of(level)) for level, word in words.items())),
        attributes={name: {option_name(key): own for key, own in columns.items()} for name, columns in grid.items()},
        unmatched_codes=tuple(level for level in left_over if level not in words),
        codes_guessed=guessed,
    ).with_bare([option_name(label) for label in labels if is_none(label, cells[label])])
    return _with_spare_codes(layout, column) if column else layout


def _with_spare_codes(layout: Layout, choice: Column) -> Layout:
    """Make an alternative without attributes of each code that follows the others, or that many gave."""
    count, is_numbered = len(layout.options), layout.has_numbered_options
    codes = [
        code for code in layout.unmatched_codes if not (is_no_answer(choice, code) or _LIKE_NO_ANSWER.fullmatch(code))
    ]
    usual = [
        code for code in codes if np.mean(choice.matches(code) == 1) > USUAL_SHARE and number_in(code) <= count + 3
    ]
    if is_numbered:
        follows = [code for code in codes if code == str(count + 1)]
        usual = (follows or usual)[:1] * (len(layout.described) == count)
    names = ["none"] if is_numbered else ["other", *(f"other{k + 2}" for k in range(len(usual)))]
    added = tuple(Option(name, code_of(code)) for name, code in zip(names, usual, strict=False))
    unmatched = tuple(code for code in layout.unmatched_codes if code not in usual)
    # With a 0 for "none", the codes may just as well start at 0 and end with it.
    is_guessed = layout.codes_guessed or ("0" in usual and bool(added))
    return replace(layout, options=(*layout.options, *added), unmatched_codes=unmatched, codes_guessed=is_guessed)


def yes_or_no_columns(data: Dataset) -> list[str]:
    """Return the columns that may answer an offer: those named so, or in a large table any."""
    flags = may_be_answers(data, (name for name, column in data.columns.items() if yes_and_no(column)))
    named = sorted(by_name(data, _YES_OR_NO, flags), key=len)
    return named[:1] or flags[:_MAX_CANDIDATES] * (len(data) >= 200)


def detect_profiles(data: Dataset, choice: str, *, is_answer: bool = False) -> Layout | None:
    """Look for one profile in each row, answered yes or no. Its attributes are what varies within a person.

    `is_answer` says that the column is known to be one, whatever it is called.
    """
    if not (codes := yes_and_no(data.columns[choice])):
        return None
    if (
        np.mean(
            np.isin(data.columns[choice].folded(), [code.casefold() for code in codes]) | data.columns[choice].missing
        )
        < 0.85
    ):
        return None  # its third value is more than a "don't know"
    is_named = is_answer or bool(_YES_OR_NO.search(choice.casefold()))
    people = find_people(data, [choice])
    layout = Layout(choice=choice, options=(Option("no", code_of(codes[1])), Option("yes", code_of(codes[0]))))
    layout = replace(layout, unmatched_codes=tuple(v for v in data.columns[choice].distinct if v not in codes))
    layout = layout.with_people(people)
    table = table_for(data, layout)
    names = [name for name in few_valued(data) if name not in (choice, layout.person)]
    if person := table.columns.get(layout.person or ""):
        tasks = len(table) / len(person.distinct)
        sizes = {name: group_rows(person, table.columns[name]).max() + 1 for name in names}
        counts = [n for n in names if sizes[n] == len(table) and tasks > 2 and _numbers_tasks(table.columns[n], n)]
        names = [n for n in names if sizes[n] > len(person.distinct) and n not in counts and n in _may_be_answers(data)]
        is_plain = is_named and (bool(counts) or not by_name(data, _COUNTER))
    elif is_named and any(map(looks_like_cost, names)):
        names, is_plain = [name for name in names if name in _may_be_answers(data)], False
    else:
        return None
    layout = replace(layout, attributes={name: {"yes": name} for name in names})
    cause = f"Each row is taken to be one offer, which '{choice}' accepts or refuses"
    if is_plain:
        return layout.noting("choice-guessed", f"{cause}.") if names else None
    question = f"{cause}, and {listing(names, 6)} to describe it. Untick any that describe the person. Is that right?"
    return layout.asking("choice", "choice-guessed", question, {"Yes": ()}) if names else None


def _numbers_tasks(column: Column, name: str) -> bool:
    return not looks_like_cost(name) and is_numbering(column.distinct)
