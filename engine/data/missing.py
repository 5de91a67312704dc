"""Codes that stand for "no answer": finding likely ones, and emptying the cells that hold declared ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..messages import InputError, Message, counted, suggestion
from .dataset import Column, Dataset, spelled

EVERY_COLUMN = "*"
Codes = Mapping[str, tuple[float | str, ...]]  # by column

_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3, 4)]
_REPEATED = [digit * (10**digits // 9) for digits in range(2, 8) for digit in (6, 7, 8)]
_USUAL = [sign * code for code in (*_NINES, *_REPEATED) for sign in (1, -1)]
_SMALL = [-1, -2, -7, -8, -9]
_ONE_DIGIT = [7, 8, 9, -7, -8, -9]
_MIN_LEVELS = 4  # with fewer, -1 is more likely a level, as in effects coding
_MAX_LEVELS = 8  # of an attribute in a design
_MAX_LIKELY_LEVEL = 900  # 88 or 777 may well be a price
_AS_OFTEN = 0.7  # of the usual level's count: a design shows its levels about equally often
_THIN = 0.05  # of the rows


def likely_codes(values: Floats) -> list[float]:
    """Return the values that probably stand for "no answer".

    They are those like -999 or 88 that lie far from all others; those like -1 among values that are otherwise positive
    and do not simply count on from it; and those like 9 well beyond a short scale.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    is_usual, is_small = np.isin(distinct, _USUAL, assume_unique=True), np.isin(distinct, _SMALL)
    if is_usual.all():
        return []
    found = _far_codes(distinct, counts, is_usual)
    rest = distinct[~(found | is_small | (is_usual & (distinct < 0)))]
    if len(rest) >= _MIN_LEVELS and rest[0] >= 0:
        found |= is_usual & (distinct < 0)
        counts_on = rest[-1] <= 10 and (rest[0] == 0 or is_small.sum() > 1)
        found |= is_small & (not counts_on)
    found[~found] = _one_digit_codes(distinct[~found], counts[~found])
    return [float(code) for code in distinct[found]]


def _is_scale(distinct: Floats, holes: int = 0) -> bool:
    """Whether they count up in ones from 1 or below, as bands, ratings and dummies do."""
    if len(distinct) < 2 or distinct[0] > 1 or (distinct != np.round(distinct)).any():
        return False
    return bool(distinct[-1] - distinct[0] < len(distinct) + holes)


def _far_codes(distinct: Floats, counts: Ints, is_usual: Bools) -> Bools:
    """Mark the usual codes that lie far from the other values, unless they look like one more level of a design."""
    others = distinct[~is_usual]
    low, high, is_scale = others[0], others[-1], _is_scale(others, holes=len(others) // 2)
    is_far = np.maximum(low - distinct, distinct - high) > (2 if is_scale else 3) * max(high - low, abs(high), 1)
    if not is_scale and len(others) < _MAX_LEVELS:
        # Beside nothing but 0, even a rare one is an amount: a toll, say.
        is_common = (counts >= _AS_OFTEN * np.median(counts[~is_usual & (distinct != 0)])) if others.any() else True
        is_far &= ~(is_common & (distinct > 0) & (distinct < _MAX_LIKELY_LEVEL))
    return np.asarray(is_usual & is_far)


def _one_digit_codes(distinct: Floats, counts: Ints) -> Bools:
    """Mark a 7, 8 or 9 well beyond a short scale, unless it looks like a level of a design or the tail of a count."""
    is_code = np.isin(distinct, _ONE_DIGIT)
    scale, on_scale = distinct[~is_code], counts[~is_code]
    if not (is_code.any() and _is_scale(scale)):
        return np.zeros_like(is_code)
    gaps, heap = np.abs(distinct[is_code]) - np.abs(scale).max(), counts[is_code].max()
    is_level = len(scale) < 5 and heap >= _AS_OFTEN * np.median(on_scale)
    thins_out = len(scale) > 2 and on_scale[-1] < _THIN * counts.sum() and heap <= 2 * on_scale[-1]
    is_tail = thins_out and distinct[-1] > scale[-1]
    return is_code & bool(gaps.min() >= 2 and gaps.max() >= 3 and not (is_level or is_tail))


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
    numbers, as_written = (
        left.numbers if is_truth else numbers,
        column.as_written and _emptied(column.as_written, codes),
    )
    return replace(column, numbers=numbers, codes=ranks, labels=left.labels, as_written=as_written)
