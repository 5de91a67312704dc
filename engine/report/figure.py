"""A plot, described apart from whatever draws it. A colour is a place in the one palette."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..messages import Message


@dataclass(frozen=True, kw_only=True)
class Series:
    """For `bars` and `steps`, `x` holds the edges, one more than `y`. A `low` and a `high` span `x` sideways."""

    kind: Literal["line", "dashed", "points", "bars", "steps"]
    x: Sequence[float]
    y: Sequence[float]
    label: str = ""
    colour: int = 0
    low: Sequence[float] = ()
    high: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    y_names: Sequence[str] = ()  # for the positions 0, -1, -2 and so on
    x_names: Sequence[str] = ()  # for the positions 0, 1, 2 and so on
    x_marks: Sequence[float] = ()
    log_x: bool = False
    notes: Sequence[str] = ()
    warnings: Sequence[Message] = ()
