"""A table made from several files, which remembers where each cell came from; and the join to people's traits."""

from collections.abc import Mapping, Sequence
from dataclasses import field, fields, replace

import numpy as np

from ...arrays import Bools, Ints
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing, suggestion
from ..dataset import Column, Dataset

ALREADY_JOINED = "already_joined"  # the column that marks a table which was saved with its joins made


@frozen(kw_only=True)
class PeopleJoin:
    """A table with a row for each person. Its column `key` holds the values of the survey's column `by`."""

    file: str
    by: str
    key: str


@frozen(eq=False)
class Origin:
    """For each row of a joined column, its row number in `table`, or 0 where it has no match there."""

    table: str  # empty for the survey itself
    row_numbers: Ints
    names: Sequence[str]  # the column's name there; of several, `which` picks one for each row
    which: Ints | None = None
    source: str | None = None  # where the cell was written, if `table` took it from elsewhere


@frozen(eq=False)
class Joined(Dataset):
    origins: Mapping[str, Origin] = field(default_factory=dict)
    left_out: Mapping[str, int] = field(default_factory=dict)  # rows that a join did not make, by reason
    reports: tuple[Message, ...] = ()  # those of `messages` that are about the joins

    @staticmethod
    def of(table: Dataset, like: Dataset | None = None) -> "Joined":
        """`like` is a table whose rows are this one's first."""
        known = vars(like) if isinstance(like, Joined) else {}
        return Joined(**{f.name: both[f.name] for f in fields(Joined) if f.name in (both := known | vars(table))})

    def reporting(self, reports: Sequence[Message]) -> "Joined":
        return replace(self, messages=(*self.messages, *reports), reports=(*self.reports, *reports))

    def place(self, rows: Ints, column: str | None = None) -> str:
        origin, first = self.origins.get(column or ""), int(rows.min())
        if origin is None or first >= len(origin.row_numbers):
            return super().place(self._one_for_each_file_row(rows), column)
        numbers = origin.row_numbers[rows[rows < len(origin.row_numbers)]]
        table = origin.table if origin.source is None else origin.source
        if not (number := origin.row_numbers[first]):
            where = super().place(self._one_for_each_file_row(rows)).removesuffix(".")
            return f"{where}, with no match in {table or origin.table} to give '{column}'."
        name = origin.names[0 if origin.which is None else origin.which[first]]
        others = f" and {more:,} more" if (more := len(np.unique(numbers)) - 1) else ""
        return f"Row {number}{f' of {table}' * bool(table)}{others}, column '{name}'."

    def _one_for_each_file_row(self, rows: Ints) -> Ints:
        rows = np.unique(rows)
        is_second = rows >= (len(self) if self.second_from is None else self.second_from)
        return rows[np.unique(2 * self.row_numbers[rows] + is_second, return_index=True)[1]]


def taken(column: Column, rows: Ints) -> Column:
    """Return the cells at some positions. At -1 the cell is empty."""
    numbers = np.append(column.numbers, np.nan)[rows]
    if column.codes is None:
        return replace(column, numbers=numbers)
    used, codes = np.unique(np.append(column.codes, len(column.labels))[rows], return_inverse=True)
    labels = (*column.labels, "")
    return replace(column, numbers=numbers, codes=codes, labels=tuple(labels[code] for code in used))


def column_of(table: Dataset, name: str, which: str, place: str) -> Column:
    if name not in table.columns:
        remedy = suggestion(name, table.columns, "Check it against the table's header.")
        raise InputError("unknown-name", f"There is no column '{name}' in {which}.", place=place, remedy=remedy)
    return table.columns[name]


def matching_ranks(ours: Column, theirs: Column) -> Ints:
    """Return the rank of each of our cells among their values, or -1. Letter case and leading zeros do not count."""
    exact = {level: rank for rank, level in enumerate(theirs.distinct)}
    folded = {level.casefold(): rank for level, rank in exact.items()}
    ranks, levels = ours.levels
    return np.array([exact.get(level, folded.get(level.casefold(), -1)) for level in levels], dtype=np.int64)[ranks]


def values_at(column: Column, wanted: Bools) -> list[str]:
    ranks, levels = column.levels
    return [levels[rank] or "(empty)" for rank in np.unique(ranks[wanted])]


def join_note(cause: str) -> Message:
    return Message(level="note", code="joined", cause=cause)


def with_people(survey: Dataset, people: Dataset, join: PeopleJoin) -> Joined:
    """Add each person's traits to their rows. A person who has none keeps their rows, with those cells empty."""
    place, table = "In [data.people].", "the table of people"
    ours, theirs = column_of(survey, join.by, "the survey", place), column_of(people, join.key, table, place)
    ranks = theirs.levels[0]
    firsts = np.unique(ranks, return_index=True)[1]
    for name, column in people.columns.items():
        if (clash := (column.levels[0] != column.levels[0][firsts[ranks]]) & ~theirs.missing).any():
            raise InputError(
                "repeated-key",
                f"In {table}, {listing(values_at(theirs, clash), 5)} has several rows, which differ in '{name}'.",
                place=people.place(np.flatnonzero(clash), join.key),
                remedy="Keep one row for each person, or match on another column.",
            )
    found = matching_ranks(ours, theirs)
    if (unmatched := found < 0).all():
        cause = f"No value of '{join.by}' in the survey is a value of '{join.key}' in {table}."
        raise InputError("no-match", cause, place=place, remedy="Pick the two columns that identify the person.")
    rows = np.where(unmatched, -1, firsts[found])
    numbers = np.append(people.row_numbers, 0)[rows]
    added = {f"people.{name}" if name in survey.columns else name: name for name in people.columns if name != join.key}
    matched = len(np.unique(found[~unmatched]))
    reports = [join_note(f"{counted(matched, 'person', 'people')} matched in {table}.")]
    if unmatched.any():
        missing = values_at(ours, unmatched)
        cause = f"{counted(len(missing), 'person has', 'people have')} no row in {table}: {listing(missing, 5)}."
        remedy = "Their traits are empty. Add them there, or leave out choices with a gap."
        where = survey.place(np.flatnonzero(unmatched), join.by)
        reports.append(Message(level="warning", code="no-match", cause=cause, place=where, remedy=remedy))
    if spare := values_at(theirs, ~np.isin(ranks, found)):
        reports.append(join_note(f"In {table} but not in the survey: {listing(spare, 5)}."))
    joined = Joined.of(survey)
    return replace(
        joined,
        columns={**survey.columns, **{new: taken(people.columns[old], rows) for new, old in added.items()}},
        origins={**joined.origins, **{new: Origin(table, numbers, [old]) for new, old in added.items()}},
        messages=(*survey.messages, *people.messages),
    ).reporting(reports)
