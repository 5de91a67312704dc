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


def with_positions(data: Dataset, keys: Iterable[str | None]) -> Dataset:
    """Number the rows from 1 within each choice, which the `keys` identify."""
    columns = [data.columns[name] for name in keys if name and name in data.columns]
    if POSITION in data.columns or not columns:
        return data
    order = np.argsort(groups := group_rows(*columns), kind="stable")
    positions = np.empty(len(data))
    positions[order] = np.arange(len(data)) - np.searchsorted(groups[order], groups[order]) + 1
    return replace(data, columns={**data.columns, POSITION: Column(positions)})
