"""Putting one table under another, for revealed and stated choices that come in two files."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...messages import InputError, suggestion
from ..dataset import Column, Dataset

SECOND_TABLE = "second_table"  # the added column that is 1 in the second table's rows
_NOT_ASKED = "(not asked)"


def stacked(first: Dataset, second: Dataset, matches: Mapping[str, str], apart: str | None = None) -> Dataset:
    """Columns go together by name, or as `matches` renames the second table's. One that a table lacks is 0 there.

    The identifiers in the column `apart` are made to differ between the tables.
    """
    place = "In [joint] columns."
    for name, target in matches.items():
        for wanted, table, which in ((name, second, "second"), (target, first, "first")):
            if wanted not in table.columns:
                remedy = suggestion(wanted, table.columns, "Check it against the table's header.")
                raise InputError(
                    "unknown-name", f"The {which} table has no column '{wanted}'.", place=place, remedy=remedy
                )
    lower: dict[str, Column] = {}
    for name, column in second.columns.items():
        if lower.setdefault(target := matches.get(name, name), column) is not column:
            cause = f"Two columns of the second table would both become '{target}'."
            raise InputError("ambiguous-name", cause, place=place, remedy="Match only one of them to it.")
    if SECOND_TABLE in (*first.columns, *lower):
        cause = f"The name '{SECOND_TABLE}' is needed to mark the second table's rows."
        raise InputError("ambiguous-name", cause, remedy="Rename that column.")
    columns = {}
    for name in dict.fromkeys([*first.columns, *lower]):
        top = first.columns.get(name) or _blank(lower[name], len(first))
        bottom = lower.get(name) or _blank(top, len(second))
        columns[name] = _joined(top, bottom, "2:" if name == apart else "")
        labels = {**bottom.value_labels, **top.value_labels}
        if bottom.value_labels.items() <= labels.items():  # or a number would mean two things
            columns[name] = replace(columns[name], value_labels=labels, description=top.description)
    columns[SECOND_TABLE] = Column(np.repeat([0.0, 1.0], [len(first), len(second)]))
    return Dataset(
        columns,
        np.concatenate([first.row_numbers, second.row_numbers]),
        (*first.messages, *second.messages),
        second_from=len(first),
        one_sided=frozenset(first.columns.keys() ^ lower.keys()),
    )


def _blank(like: Column, rows: int) -> Column:
    return Column.of_labels(np.zeros(rows, dtype=np.int64), [_NOT_ASKED]) if like.is_text else Column(np.zeros(rows))


def _joined(top: Column, bottom: Column, prefix: str) -> Column:
    if top.codes is None and bottom.codes is None and not prefix:
        return Column(np.concatenate([top.numbers, bottom.numbers]))
    (top_ranks, top_levels), (bottom_ranks, bottom_levels) = top.levels, bottom.levels
    labels = [*top_levels, *(level and prefix + level for level in bottom_levels)]
    joined = Column.of_labels(np.concatenate([top_ranks, bottom_ranks + len(top_levels)]), labels)
    return joined if prefix else Column(np.concatenate([top.numbers, bottom.numbers]), joined.codes, joined.labels)
