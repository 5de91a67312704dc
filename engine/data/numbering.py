"""Columns that number the people or the choices of a table which has no such column, from the order of its rows."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..frozen import frozen
from ..messages import InputError, suggestion
from .dataset import Column, Dataset

_LAST_NUMBER = re.compile(r"[\W_]*[^\W\d_]*[\W_]*\d+$")


@frozen(kw_only=True)
class Numbering:
    """The number goes up at each row that any of the keys marks."""

    restarts: str | None = None  # where this column falls back
    changes: tuple[str, ...] = ()  # where one of these columns changes
    every: int = 0  # after so many rows
    start_of: str | None = None  # or else it is this column without its last `digits`, or without its last number
    digits: int = 0

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.restarts, *self.changes, self.start_of)))


def in_order_seen(column: Column) -> Ints:
    """Return each cell's rank: by size for numbers, and for words by their first appearance."""
    ranks = column.levels[0]
    return np.argsort(np.argsort(np.unique(ranks, return_index=True)[1]))[ranks] if column.is_text else ranks


def numbering_column(data: Dataset, numbering: Numbering) -> Column:
    if numbering.start_of:
        whole = data.columns[numbering.start_of]
        if numbering.digits:
            return Column(whole.numbers // 10.0 ** min(numbering.digits, 15))
        return Column.of_texts(
            np.array([_LAST_NUMBER.sub("", level) for level in whole.levels[1]])[whole.levels[0]].tolist()
        )
    steps = np.arange(1, len(data)) % numbering.every == 0 if numbering.every else np.zeros(len(data) - 1, dtype=bool)
    for name in numbering.changes:
        steps |= np.diff(data.columns[name].levels[0]) != 0
    if numbering.restarts:
        steps |= np.diff(in_order_seen(data.columns[numbering.restarts])) < 0
    return Column(np.concatenate([[1.0], 1 + np.cumsum(steps)]))


def with_numbering(data: Dataset, numbering: Mapping[str, Numbering]) -> Dataset:
    """Return the table with a column for each entry. One that it has already, as a simulated table does, stays."""
    for name, entry in ((name, entry) for name, entry in numbering.items() if name not in data.columns):
        for lacking in (column for column in entry.columns if column not in data.columns):
            remedy = suggestion(lacking, data.columns, "Check it against the table's header.")
            cause = f"The table has no column '{lacking}'."
            raise InputError("unknown-name", cause, place=f"In [data.numbering.{name}].", remedy=remedy)
        data = replace(data, columns={**data.columns, name: numbering_column(data, entry)})
    return data
