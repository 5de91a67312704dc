"""Codes that stand for "no answer": finding likely ones, and emptying the cells that hold declared ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..messages import InputError, Message, counted, suggestion
from .dataset import Column, Dataset, spelled

EVERY_COLUMN = "*"
Codes = Mapping[str, tuple[float | str, ...]]  # by column

_NINES = [sign * (10**digits - less) for digits in range(2, 10) for less in (1, 2, 3) for sign in (1, -1)]
_USUAL = [*_NINES, *(-digit * ones for digit in (6, 7, 8) for ones in (11, 111, 1111))]
_SMALL = [-1, -2, -7, -8, -9]
_MIN_LEVELS = 4  # with fewer, -1 is more likely a level, as in effects coding


def likely_codes(values: Floats) -> list[float]:
    """Return those like -999 that lie far from all other values, and those like -1 among values that are otherwise
    positive and do not simply count on from it."""
    distinct = np.unique(values[~np.isnan(values)])
    is_usual, is_small = np.isin(distinct, _USUAL), np.isin(distinct, _SMALL)
    if not (others := distinct[~is_usual]).size:
        return []
    low, high = others[0], others[-1]
    found = is_usual & (np.maximum(low - distinct, distinct - high) > 3 * max(high - low, abs(high), 1))
    rest = distinct[~(found | is_small | (is_usual & (distinct < 0)))]
    if len(rest) >= _MIN_LEVELS and rest[0] >= 0:
        found |= is_usual & (distinct < 0)
        counts_on = rest[-1] <= 10 and (rest[0] == 0 or is_small.sum() > 1)
        found |= is_small & (not counts_on)
    return [float(code) for code in distinct[found]]


def suspicion(name: str, values: Floats, codes: Sequence[float]) -> Message:
    is_code = np.isin(values, codes)
    others = values[~is_code & ~np.isnan(values)]
    return Message(
        level="warning",
        code="suspect-missing-code",
        cause=f"'{name}' holds {' and '.join(map(spelled, codes))} in {counted(int(is_code.sum()), 'row')}, "
        f"apart from its other values ({others.min():g} to {others.max():g}).",
        remedy="If that means 'no answer', declare it as a missing code.",
        repair=("missing", name, *map(spelled, codes)),
    )


def suspects(dataset: Dataset) -> dict[str, list[float]]:
    return {name: codes for name, column in dataset.columns.items() if (codes := likely_codes(column.numbers))}


def with_codes(declared: Codes, more: Mapping[str, Sequence[float | str]]) -> Codes:
    return {**declared, **{name: tuple(dict.fromkeys([*declared.get(name, ()), *more[name]])) for name in more}}


def without_codes(dataset: Dataset, declared: Codes) -> Dataset:
    for name in declared:
        if name != EVERY_COLUMN and name not in dataset.columns:
            remedy = suggestion(name, dataset.columns, "Check it against the table's header.")
            cause = f"The table has no column '{name}'."
            raise InputError("unknown-name", cause, place="In [data] missing.", remedy=remedy)
    shared = declared.get(EVERY_COLUMN, ())
    columns = {name: _emptied(column, (*shared, *declared.get(name, ()))) for name, column in dataset.columns.items()}
    return replace(dataset, columns=columns)


def _emptied(column: Column, codes: Sequence[float | str]) -> Column:
    gaps = np.zeros(len(column.numbers), dtype=bool)
    for code in codes:
        gaps |= column.matches(code) == 1 if isinstance(code, str) else column.numbers == code
    if not gaps.any():
        return column
    numbers = np.where(gaps, np.nan, column.numbers)
    if column.codes is None:
        return replace(column, numbers=numbers)
    used, ranks = np.unique(np.where(gaps, len(column.labels), column.codes), return_inverse=True)
    labels = (*column.labels, "")
    left = Column.of_labels(ranks, [labels[code] for code in used])
    is_truth = np.isnan(numbers).all() and np.isin(left.numbers[~left.missing], (0, 1)).all()  # yes, no and "unsure"
    return replace(column, numbers=left.numbers if is_truth else numbers, codes=ranks, labels=left.labels)
