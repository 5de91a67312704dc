"""Numbering the groups of a table's rows, and the rows within each choice of a long table."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from .dataset import Column, Dataset, ranked

POSITION = "row_in_choice"  # the column that is added to a long table in which none names the alternatives


def group_rows(*columns: Column) -> Ints:
    """Number the distinct combinations of some columns, in their sorted order."""
    groups = columns[0].levels[0]
    for column in columns[1:]:
        groups = ranked(groups * len(column.levels[1]) + column.levels[0])[1]
    return groups


def positions_within(groups: Ints) -> Ints:
    """Return each row's place in its group, from 0."""
    order, positions = np.argsort(groups, kind="stable"), np.empty(len(groups), dtype=np.int64)
    positions[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return positions


def with_positions(data: Dataset, keys: Iterable[str | None]) -> Dataset:
    """Number the rows from 1 within each choice, which the `keys` identify."""
    columns = [data.columns[name] for name in keys if name and name in data.columns]
    if POSITION in data.columns or not columns:
        return data
    positions = positions_within(group_rows(*columns)) + 1
    return replace(data, columns={**data.columns, POSITION: Column(positions.astype(float))})
