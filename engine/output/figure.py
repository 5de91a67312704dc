"""A plot, described apart from whatever draws it. A colour is a place in the one palette."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..messages import Message

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


@dataclass(frozen=True, kw_only=True)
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


@dataclass(frozen=True)
class Label:
    """A boxed text in a diagram. A figure with labels has no axes."""

    x: float
    y: float
    text: str
    key: str  # what it stands for
    is_alert: bool = False


@dataclass(frozen=True, kw_only=True)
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
    def has_one_colour(self) -> bool:
        return len({series.colour for series in self.series}) == 1
