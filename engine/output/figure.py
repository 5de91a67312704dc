"""A plot, described apart from whatever draws it. A colour is a place in the one palette."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import Literal

from ..frozen import frozen
from ..messages import Message

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_FARTHEST = 1e100  # beyond it, working out an axis overflows


def _has_place(number: float, *, is_logged: bool = False) -> bool:
    return (0 if is_logged else -_FARTHEST) < number < _FARTHEST


def _end(end: float, x: float) -> float:
    """An end of an interval that is unknown is drawn at its point, and one that is too far off as open."""
    return end if _has_place(end) else x if math.isnan(end) else math.copysign(math.inf, end)


@frozen(kw_only=True)
class Series:
    """For `bars` and `steps`, `x` holds the edges, one more than `y`. A `low` and a `high` span `x` sideways.

    `row_bars` lie on their sides: each runs from 0 to its `x`, at the height `y`.
    """

    kind: Literal["line", "dashed", "points", "row_bars", "bars", "steps", "link"]
    x: Sequence[float]
    y: Sequence[float]
    label: str = ""
    colour: int = 0
    low: Sequence[float] = ()
    high: Sequence[float] = ()
    style: str = ""  # a table's style, in which a report writes `x` beside each of the `row_bars`
    is_thin: bool = False  # of a line among many

    def visible_spans(self) -> list[tuple[float, float]]:
        """Return each point's `low` and `high`, with an open end drawn a little beyond all the others."""
        known = [x for x in (*self.x, *self.low, *self.high) if math.isfinite(x)] or [0]
        margin = 0.25 * (max(known) - min(known)) or 1.0
        return [
            (max(a, min(known) - margin), min(b, max(known) + margin)) for a, b in zip(self.low, self.high, strict=True)
        ]

    def drawable(self, *, log_x: bool) -> "Series | None":
        """Return it without the numbers that have no place on its axes, or None if nothing is left."""
        placed = [_has_place(x, is_logged=log_x) for x in self.x]
        if self.kind in ("bars", "steps"):
            edges, gap = [k for k, ok in enumerate(placed) if ok], 0 if self.kind == "bars" else math.nan
            y = [self.y[k] if after == k + 1 and _has_place(self.y[k]) else gap for k, after in pairwise(edges)]
            return replace(self, x=list(compress(self.x, placed)), y=y) if any(map(_has_place, y)) else None
        placed = [is_placed and _has_place(y) for is_placed, y in zip(placed, self.y, strict=True)]
        if not any(placed):
            return None
        if self.kind not in ("points", "row_bars"):  # a line has a gap there
            x, y = ([one if ok else math.nan for one, ok in zip(own, placed, strict=True)] for own in (self.x, self.y))
            return replace(self, x=x, y=y)
        x, y, low, high = (list(compress(own, placed)) for own in (self.x, self.y, self.low, self.high))
        low, high = ([_end(end, own) for end, own in zip(ends, x, strict=False)] for ends in (low, high))
        return replace(self, x=x, y=y, low=low, high=high)


@frozen
class Label:
    """A boxed text in a diagram. A figure with labels has no axes."""

    x: float
    y: float
    text: str
    key: str  # what it stands for
    is_alert: bool = False


@frozen(kw_only=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    labels: Sequence[Label] = ()
    y_names: Sequence[str] = ()  # for the positions 0, -1, -2 and so on
    x_names: Sequence[str] = ()  # for the positions 0, 1, 2 and so on
    x_marks: Sequence[float] = ()
    log_x: bool = False
    notes: Sequence[str] = ()
    warnings: Sequence[Message] = ()
    lead: str = ""  # the one sentence that a reader of a report should take from it

    @property
    def warning_lines(self) -> list[str]:
        return [f"{message.level.capitalize()}: {message.cause}" for message in self.warnings]

    @property
    def drawable(self) -> "Figure":
        """Itself without the numbers that have no place on its axes, on which the plotting libraries fail."""
        series = [found for one in self.series if (found := one.drawable(log_x=self.log_x))]
        return replace(self, series=series, x_marks=[x for x in self.x_marks if _has_place(x, is_logged=self.log_x)])

    @property
    def has_one_colour(self) -> bool:
        return len({series.colour for series in self.series}) == 1
