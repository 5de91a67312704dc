"""What one column holds, at a glance."""

import numpy as np

from ..frozen import frozen
from .dataset import Column

_MAX_BARS = 12
_BINS = 20


@frozen
class Summary:
    """`bars` counts each value where there are few, or the commonest words; `edges` is set for a histogram."""

    missing: int
    stray: int  # words in a column of numbers
    distinct: int
    statistics: dict[str, float]
    counts: tuple[int, ...]
    bars: tuple[str, ...] = ()
    edges: tuple[float, ...] = ()


def summarise(column: Column) -> Summary:
    numbers = column.numbers[~np.isnan(column.numbers)]
    missing, distinct = int(column.missing.sum()), len(column.distinct)
    stray, statistics = 0, {}
    if len(numbers) and not column.is_text:
        stray = len(column.numbers) - len(numbers) - missing
        statistics = {
            "Mean": float(numbers.mean()),
            "Standard deviation": float(numbers.std(ddof=min(1, len(numbers) - 1))),
            "Smallest": float(numbers.min()),
            "Median": float(np.median(numbers)),
            "Largest": float(numbers.max()),
        }
        if distinct > _MAX_BARS and np.ptp(numbers) > 1e-9 * np.abs(numbers).max():
            heights, edges = np.histogram(numbers, _BINS)
            return Summary(missing, stray, distinct, statistics, tuple(heights.tolist()), edges=tuple(edges.tolist()))
    counts = np.bincount(column.levels[0])[:distinct]
    shown = np.sort(np.argsort(-counts, kind="stable")[:_MAX_BARS])
    bars = tuple(column.distinct[level] for level in shown)
    return Summary(missing, stray, distinct, statistics, tuple(counts[shown].tolist()), bars)
