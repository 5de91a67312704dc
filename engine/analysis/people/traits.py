"""The people's traits: the columns that hold one value for each person, and their means within groups."""

from collections.abc import Collection, Iterator

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Column
from ...data.missing import likely_codes
from ...frozen import frozen
from ...model.likelihood.sample import Sample

_MAX_WORDS, _MAX_CODES = 12, 7  # of a trait that is shown level by level
_MAX_TRAITS = 40


@frozen
class Trait:
    """The share of people with one `level` of a column; or, without a level, its mean. NaN where nobody has a value."""

    column: str
    level: str | None
    by_group: tuple[float, ...]
    codes_left_out: tuple[float, ...] = ()  # such as -999


def _own_rows(column: Column, sample: Sample) -> Ints | None:
    """Return a row with each person's value, or None if somebody has two values. Empty cells do not count."""
    frame, panel = sample.frame, sample.panel
    sources = [frame.rows, *frame.rows_of.values()]
    rows, owners = np.concatenate(sources), np.tile(panel.owner, len(sources))
    filled = (rows >= 0) & ~column.missing[rows]
    rows, owners, own = rows[filled], owners[filled], frame.rows[panel.offsets[:-1]].copy()
    own[owners] = rows
    ranks = column.levels[0]
    return own if (ranks[own][owners] == ranks[rows]).all() else None


def profile(sample: Sample, members: Floats, skipped: Collection[str]) -> tuple[list[Trait], int]:
    """Return the traits of some groups, and how many further columns there is no room for.

    `members` is (groups, people): the weight that each person has in each.
    """
    found = []
    for name, column in sample.frame.dataset.columns.items():
        if name not in skipped and (rows := _own_rows(column, sample)) is not None:
            found.append(list(_of_column(name, column, rows, members)))
    found = [traits for traits in found if traits]
    return [trait for traits in found[:_MAX_TRAITS] for trait in traits], len(found[_MAX_TRAITS:])


def _of_column(name: str, column: Column, rows: Ints, members: Floats) -> Iterator[Trait]:
    def means(values: Floats) -> tuple[float, ...]:
        with np.errstate(all="ignore"):
            return tuple((members[:, known] @ values[known] / members[:, known].sum(axis=1)).tolist())

    known, ranks, numbers = ~column.missing[rows], column.levels[0][rows], column.numbers[rows]
    levels = sorted(set(ranks[known].tolist()))
    if len(levels) < 2:
        return
    is_worded = column.is_text or all(code in column.value_labels for code in set(numbers[known].tolist()))
    if len(levels) <= (_MAX_WORDS if is_worded else _MAX_CODES):
        for rank in levels:
            yield Trait(name, column.worded(column.levels[1][rank]), means((ranks == rank).astype(float)))
    elif not (is_worded or (len(levels) == len(rows) and (numbers % 1 == 0).all())):  # nor a number for each person
        codes = likely_codes(numbers[np.isfinite(numbers)])
        known = np.isfinite(numbers) & ~np.isin(numbers, codes)
        yield Trait(name, None, means(numbers), tuple(codes))
