"""Which rows of a design ask the same question, with interchangeable alternatives in any order."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...data.dataset import Column, Dataset
from ...formula.kernel.sobol import Keys
from ...model.spec.names import reachable
from .information import Information


class Questions:
    """Gives each row a key, which is the same for rows that show the same in the `columns`.

    Two alternatives are interchangeable if swapping their columns changes the information of no row of `table`. So a
    constant, a coefficient or a nest of its own sets an alternative apart.
    """

    def __init__(self, information: Information, table: Dataset, columns: Sequence[str]) -> None:
        self._information, self._table, model = information, table, information.model
        self._matrices = information.of_rows(table, information.priors)
        read = [
            [name for name in reachable(model, [entry.total, entry.available]) if name in columns]
            for entry in model.alternatives.values()
        ]
        readers = Counter(name for names in read for name in names)
        # Each group has its alternatives' columns, in matching order. Those of no one alternative stand alone.
        self._groups = [[[name]] for name in columns if readers[name] != 1]
        for own in filter(None, ([name for name in names if readers[name] == 1] for names in read)):
            for group in self._groups:
                if readers[group[0][0]] == 1 and (matched := self._matched(group[0], own)):
                    group.append(matched)
                    break
            else:
                self._groups.append([own])

    def _matched(self, first: list[str], second: list[str]) -> list[str] | None:
        """Return the second alternative's columns in the order of the first's, or None if the two cannot be swapped.

        Columns are paired by their places in the utilities, or else by the order of their names.
        """
        if len(first) != len(second):
            return None
        columns, information = self._table.columns, self._information
        by_name = dict(zip(sorted(first), sorted(second), strict=True))
        sizes = np.sqrt(np.nan_to_num(self._matrices, posinf=0).diagonal(axis1=2, axis2=3).max(axis=(0, 1)))
        for order in (second, [by_name[name] for name in first]):
            swapped = {a: columns[b] for a, b in zip([*first, *order], [*order, *first], strict=True)}
            found = information.of_rows(replace(self._table, columns={**columns, **swapped}), information.priors)
            if np.isclose(found, self._matrices, atol=1e-9 * np.outer(sizes, sizes), equal_nan=True).all():
                return order
        return None

    def keys(self, table: Dataset) -> Keys:
        """Return a 64-bit hash for each row."""
        keys = np.zeros(len(table), dtype=np.uint64)
        for group in self._groups:
            cells = np.array([[_cell_keys(table.columns[name]) for name in names] for names in group])
            places = _mixed(np.arange(1, cells.shape[1] + 1, dtype=np.uint64))[:, None]
            alternatives = _mixed(_mixed(cells + places).sum(axis=1))
            keys = _mixed(keys) + alternatives.sum(axis=0)  # a sum is blind to their order
        return keys


def _cell_keys(column: Column) -> Keys:
    numbers = (column.numbers + 0.0).view(np.uint64)  # the sum turns -0 into 0
    if column.codes is None:
        return numbers
    digests = (hashlib.blake2b(label.encode(errors="replace"), digest_size=8).digest() for label in column.labels)
    return np.where(np.isnan(column.numbers), np.frombuffer(b"".join(digests), dtype="<u8")[column.codes], numbers)


def _mixed(keys: Keys) -> Keys:
    """Scramble the bits, as SplitMix64 does."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def repeats(keys: Keys, blocks: Ints) -> Bools:
    """Mark each row that asks what an earlier row of its block does."""
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(np.column_stack([keys, blocks.astype(np.uint64)]), axis=0, return_index=True)[1]] = False
    return is_repeat


def surplus(keys: Keys, blocks: int) -> int:
    """Return how many rows must repeat another, however they are split: a question can go once into each block."""
    return int(np.maximum(np.unique(keys, return_counts=True)[1] - blocks, 0).sum())


def change_in_surplus(keys: Keys, rows: Ints, candidates: Keys, picks: Ints, blocks: int) -> Ints:
    """Return it for each move, which puts the candidates `picks` in `rows`. Both are (moves, rows changed)."""
    known, both = np.sort(keys), np.concatenate([keys, candidates])
    counts = known.searchsorted(both, "right") - known.searchsorted(both)
    steps = [*((old, -1) for old in rows.T), *((new + len(keys), 1) for new in picks.T)]
    change = np.zeros(len(rows), dtype=np.int64)
    for done, (which, step) in enumerate(steps):
        key, count = both[which], counts[which]
        for earlier, its_step in steps[:done]:
            count += its_step * (both[earlier] == key)
        change += step * (count + (step > 0) > blocks)
    return change
