"""Some rows of a table, as the source of a graph's data leaves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, distinct_indices
from ...data.dataset import Column, Dataset
from ...formula.graph import Node, leaf, ordered, substitute
from ...formula.interpreter import evaluate
from ...frozen import frozen
from ...messages import InputError

ColumnKey = tuple[str, str | None]  # the column, and in a long table the alternative whose row is meant


@frozen(eq=False)
class Frame:
    """An entry for each of `rows`. In a long table an entry is a choice, and `rows_of` has each alternative's row
    in it, or -1."""

    dataset: Dataset
    rows: Ints
    rows_of: Mapping[str, Ints] = field(default_factory=dict)
    supplied: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, entries: Ints) -> "Frame":
        return Frame(
            self.dataset,
            self.rows[entries],
            {name: rows[entries] for name, rows in self.rows_of.items()},
            {name: values[entries] for name, values in self.supplied.items()},
        )

    def table_rows(self) -> Ints:
        """Return, in order, every row of the table that is part of an entry."""
        rows = distinct_indices(np.concatenate([self.rows, *self.rows_of.values()]))
        return rows[rows >= 0]

    def source_rows(self, key: ColumnKey) -> Ints:
        name, alternative = key
        if alternative is not None and self.rows_of:
            return self.rows_of[alternative]
        return self._rows_shared_by_a_choice(name) if self.rows_of else self.rows

    def _rows_shared_by_a_choice(self, name: str) -> Ints:
        column = self.dataset.columns[name]
        ranks, rows = column.levels[0], self.rows
        for others in self.rows_of.values():
            filled = (others >= 0) & ~column.missing[others]
            rows = np.where(filled & column.missing[rows], others, rows)
            if (differing := filled & (ranks[others] != ranks[rows])).any():
                raise InputError(
                    "varies-within-choice",
                    f"'{name}' differs between the alternatives of one choice, but is used for the choice as a whole.",
                    place=self.dataset.place(others[differing], name),
                    remedy="Use it only in an alternative's own formulas, or correct those rows.",
                )
        return rows

    def _column(self, key: ColumnKey) -> Column:
        return self.dataset.columns[key[0]]

    @cached_property
    def _is_whole_table(self) -> bool:
        return not self.rows_of and len(self) == len(self.dataset) and bool((self.rows[1:] > self.rows[:-1]).all())

    def _pick(self, values: Floats, key: ColumnKey) -> Floats:
        if self._is_whole_table:
            return np.broadcast_to(values, len(self))  # no copy, and so not to be written to
        picked = values[rows := self.source_rows(key)]
        if self.rows_of:
            picked[rows < 0] = np.nan
        return picked

    def lookup(self, node: Node) -> Floats:
        if node.op == "supplied":
            if node.value not in self.supplied:
                cause = (
                    "'offered', 'chosen' or 'today' is used before it is known what is on offer and what was chosen."
                )
                raise InputError(
                    "bad-formula", cause, remedy="Keep it out of the row filter and out of availabilities."
                )
            return self.supplied[node.value].astype(float, copy=False)
        if node.op == "column":
            return self._pick(self._column(node.value).numbers, node.value)
        if node.op == "matches":
            key, text = node.value
            return self._pick(self._column(key).matches(text), key)
        keys = node.value
        columns = [self._column(key) for key in keys]
        if not any(column.is_text for column in columns):
            first, second = (self._pick(column.numbers, key) for column, key in zip(columns, keys, strict=True))
            return np.where(np.isnan(first + second), np.nan, first == second)
        texts = [column.folded()[self.source_rows(key)] for column, key in zip(columns, keys, strict=True)]
        gaps = [self._pick(column.missing.astype(float), key) for column, key in zip(columns, keys, strict=True)]
        return np.where(gaps[0] + gaps[1] == 0, texts[0] == texts[1], np.nan)

    def values(self, node: Node) -> Floats:
        """Return a formula of the data, for each entry."""
        return np.broadcast_to(evaluate([node], self.lookup)[0], len(self))

    def is_finite(self, node: Node) -> bool:
        """Whether a formula of the data is a finite number in every entry."""
        return bool(np.isfinite(self.values(node)).all())


def columns_of(node: Node) -> list[ColumnKey]:
    """Return the columns that a leaf reads."""
    if node.op == "same":
        return list(node.value)
    return [node.value] if node.op == "column" else [node.value[0]] if node.op == "matches" else []


def pinned(nodes: Sequence[Node], frame: Frame, prefix: str) -> tuple[list[Node], dict[str, Floats]]:
    """Return the nodes reading their data from arrays instead, and those arrays: they then suit any other frame."""
    parts = [node for node in ordered(nodes, lambda node: node.is_data) if node.is_data and node.level]
    arrays = {f"{prefix} {k}": frame.values(part) for k, part in enumerate(parts)}
    return substitute(nodes, {part: leaf("supplied", key) for part, key in zip(parts, arrays, strict=True)}), arrays


def columns_in(nodes: Iterable[Node]) -> list[ColumnKey]:
    """Return the columns that formulas read, each once."""
    return list(dict.fromkeys(key for node in ordered(nodes) for key in columns_of(node)))
