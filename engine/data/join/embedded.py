"""A survey that holds its own design, as Qualtrics exports one from the Conjoint Survey Design Tool.

`F-2-3` names the third row of task 2's table, and `F-2-1-3` is what profile 1 showed in that row. The rows may come
in another order for each person, so a column holds a mixture of attributes.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Ints
from ...messages import InputError, listing
from ..dataset import Column, Dataset, number_in
from ..read.reading import Reading
from ..read.table_file import read_table
from .design import PLACE, DesignJoin, Keys, check_join, with_design
from .joined import Joined, Origin, join_note

_ROW = re.compile(r"(.+?)[-_. ]?(?<!\d)(\d{1,3})()[-_. ](\d{1,3})")
_LEVEL = re.compile(r"(.+?)[-_. ]?(?<!\d)(\d{1,3})[-_. ](\d{1,3})[-_. ](\d{1,3})")
_MAX_ATTRIBUTES = 200

Cell = tuple[int, int, int]  # task, profile, row; the profile is one more than its number, and 0 for the row's name


def designs_in(survey: Dataset) -> dict[str, dict[Cell, str]]:
    """Return the columns of each design, by prefix. Its rows are named in words, and in no task twice."""
    found: dict[str, dict[Cell, str]] = defaultdict(dict)
    for name in survey.columns:
        for parts in filter(None, (_ROW.fullmatch(name), _LEVEL.fullmatch(name))):  # a prefix may end in a number
            found[parts[1]][int(parts[2]), int(parts[3] or -1) + 1, int(parts[4])] = name
    return {prefix: cells for prefix, cells in found.items() if _is_design(survey, cells)}


def _is_design(survey: Dataset, cells: Mapping[Cell, str]) -> bool:
    if len({profile for _, profile, _ in cells} - {0}) < 2 or any((t, 0, row) not in cells for t, _, row in cells):
        return False
    first = [survey.columns[name] for (task, profile, _), name in cells.items() if (task, profile) == min(cells)[:2]]
    if not all(column.is_text and len(column.distinct) <= _MAX_ATTRIBUTES for column in first):
        return False
    return len(first) < 2 or bool(np.mean((first[0].folded() == first[1].folded()) & ~first[0].missing) < 0.02)


def shape_of(cells: Mapping[Cell, str]) -> tuple[list[int], list[int]]:
    """Return the numbers of the tasks and of the profiles."""
    return sorted({task for task, _, _ in cells}), sorted({profile for _, profile, _ in cells} - {0})


def with_own_design(survey: Dataset, join: DesignJoin, decimal: str | None = None) -> Joined:
    """Where there are fewer answers than tasks, they belong to the first tasks."""
    check_join(join)
    designs = designs_in(survey)
    if join.prefix not in designs:
        cause = f"The survey has no design in columns such as '{join.prefix}-1-1' and '{join.prefix}-1-1-1'."
        remedy = f"Its own go by {listing(designs)}." if designs else "Check the prefix, or name a design's file."
        raise InputError("unknown-name", cause, place=PLACE, remedy=remedy)
    cells = designs[join.prefix or ""]
    design, keys = _design(survey, tuple(cells.items()), len(join.answers), decimal)
    used = set(cells.values())
    rest = replace(survey, columns={name: column for name, column in survey.columns.items() if name not in used})
    notes = []
    if (tasks := len(shape_of(cells)[0])) > len(join.answers):
        notes.append(
            join_note(f"The design has {tasks} tasks; the answers are taken to be to the first {len(join.answers)}.")
        )
    if others := [prefix for prefix in designs if prefix != join.prefix]:
        notes.append(
            join_note(f"The design in the columns '{join.prefix}' is used, and not that in {listing(others)}.")
        )
    return with_design(rest, design, join, keys).reporting(notes)


@lru_cache(maxsize=2)
def _design(
    survey: Dataset, cells: tuple[tuple[Cell, str], ...], asked: int, decimal: str | None
) -> tuple[Joined, Keys]:
    """Return a row for each profile that somebody was shown, with a column for each attribute."""
    heading = dict(cells)
    tasks, profiles = shape_of(heading)
    tasks, names = tasks[:asked], list(heading.values())
    sources: dict[str, Ints] = {}  # for each person, task and profile, the position in `names`, or -1
    is_shown = np.zeros((len(survey), len(tasks), len(profiles)), dtype=bool)
    for position, (task, profile, row) in enumerate(heading):
        if profile and task in tasks:
            rows, t, p = survey.columns[heading[task, 0, row]], tasks.index(task), profiles.index(profile)
            is_filled = ~survey.columns[names[position]].missing
            is_shown[:, t, p] |= is_filled
            if (is_nameless := is_filled & rows.missing).any():
                place = survey.place(np.flatnonzero(is_nameless), heading[task, 0, row])
                raise InputError("missing-value", "A level has no attribute's name.", place=place, remedy="Fill it in.")
            for rank, attribute in enumerate(rows.distinct):
                people = np.flatnonzero(rows.levels[0] == rank)
                if attribute not in sources:
                    sources[attribute] = np.full(is_shown.shape, -1)
                source = sources[attribute]
                if (is_twice := source[people, t, p] >= 0).any() or len(sources) > _MAX_ATTRIBUTES:
                    place = survey.place(people[is_twice] if is_twice.any() else people, heading[task, 0, row])
                    cause = f"'{attribute}' is named twice in one task, or is no attribute's name."
                    raise InputError("repeated-key", cause, place=place, remedy="Correct it, or delete the row.")
                source[people, t, p] = position
    person, task_of, profile_of = np.nonzero(is_shown)
    if not len(person):
        raise InputError("no-match", "The design's columns are empty.", place=PLACE, remedy="Check the export.")
    which = {attribute: sources[attribute][is_shown] for attribute in sorted(sources)}
    numbers = survey.row_numbers[person]
    table = _attributes([survey.columns[name] for name in names], which, person, decimal)
    origins = {name: Origin("", numbers * (found >= 0), names, found) for name, found in which.items()}
    keys = Keys(
        version=Column(np.arange(len(survey), dtype=float)),
        block=Column(person.astype(float)),
        task=task_of,
        concept=Column(np.array(profiles, dtype=float)[profile_of] - 1),
    )
    return Joined(table.columns, numbers, table.messages, origins=origins), keys


def _attributes(mixed: list[Column], which: Mapping[str, Ints], person: Ints, decimal: str | None) -> Dataset:
    """Read each attribute's cells as a column of their own, as only then can "$900" be seen to be an amount.

    Cells that were read as numbers where they stood are not read a second time.
    """
    words: dict[str, int] = {"": 0}
    codes, settled = np.zeros((2, len(mixed) + 1, len(mixed[0].numbers)), dtype=np.int64)
    for k, column in enumerate(mixed):
        ranks, labels = column.levels if column.codes is None else (column.codes, column.labels)
        texts = [column.worded(label) for label in labels]
        codes[k] = np.array([words.setdefault(text, len(words)) for text in texts])[ranks]
        settled[k] = (np.array([number_in(text) for text in texts])[ranks] == column.numbers) & (not column.is_text)
    spelling, text = np.array(list(words), dtype=object), io.StringIO()
    unread = [spelling[(codes * (1 - settled))[source, person]] for source in which.values()]
    counter = range(len(person))  # which keeps a row from passing for a title or a note
    header = ["row", *(f"c{k}" for k in range(len(which)))]
    csv.writer(text, delimiter=";").writerows([header, *zip(counter, *unread, strict=True)])
    reading = Reading(header_row=1, encoding="utf-8", separator="semicolon", decimal=decimal)
    read = read_table(text.getvalue().encode(errors="replace"), reading)
    columns, messages = {}, read.messages
    for key, (name, source) in zip(header[1:], which.items(), strict=True):
        column, is_settled = read.columns[key], settled[source, person] == 1
        ranks, labels = column.levels if column.codes is None else (column.codes, column.labels)
        used, own = np.unique(np.where(is_settled, len(labels) + codes[source, person], ranks), return_inverse=True)
        every = (*labels, *words)
        both = Column.of_labels(own, [every[code] for code in used])
        signs = {mixed[k].currency for k in np.unique(source[is_settled])}
        currency = column.currency or (signs.pop() if len(signs) == 1 else "")
        columns[name] = replace(both, numbers=np.where(is_settled, both.numbers, column.numbers), currency=currency)
        messages = tuple(replace(one, cause=one.cause.replace(f"'{key}'", f"'{name}'")) for one in messages)
    return Dataset(columns, read.row_numbers, messages)
