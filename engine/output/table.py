"""A table as a journal prints it. Cells stay unrounded numbers, so that a spreadsheet gets every digit."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..frozen import frozen
from ..messages import Message

# A style is one of these, or a format such as ".2f".
TEXT, AUTO, P_VALUE, COUNT, PERCENT = "text", "auto", "p", ",.0f", ".1%"
MARK = "†"
_MAX_DECIMALS = 6
_APART = "\t"


class Styled(NamedTuple):
    """A number in another style than its column's."""

    value: float | None
    style: str


def with_unit(style: str, before: str, after: str) -> str:
    """Return the style of a number with words around it, such as the sign of a currency."""
    return _APART.join(part.replace(_APART, " ") for part in (before, style, after))


def unit_around(style: str) -> tuple[str, str, str]:
    """Return the words before a number, its own style, and the words after it."""
    before, own, after = style.split(_APART) if _APART in style else ("", style, "")
    return before, own, after


Cell = str | float | Styled | None


class Heading(NamedTuple):
    title: str
    style: str = AUTO


@frozen(kw_only=True)
class Table:
    """`warnings` go with every copy of the table. A row whose first cell is a subject of one is marked."""

    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    lead: str = ""  # the one sentence that a reader should take from it
    notes: Sequence[str] = ()
    warnings: Sequence[Message] = ()

    @property
    def footnotes(self) -> list[str]:
        """All that goes under the table where it is written out."""
        return [*filter(None, [self.lead]), *self.notes, *self.warning_lines]

    def is_marked(self, row: Sequence[Cell]) -> bool:
        return any(row[0] in message.subjects for message in self._plain_warnings)

    @cached_property
    def _plain_warnings(self) -> list[Message]:
        return [message.plain for message in self.warnings]

    @property
    def warning_lines(self) -> list[str]:
        firsts = {row[0] for row in self.rows}
        return [
            f"{MARK + ' ' if firsts.intersection(m.subjects) else ''}{m.level.capitalize()}: {m.cause}"
            for m in self._plain_warnings
        ]

    def shown(self, minus: str = "\N{MINUS SIGN}") -> list[list[str]]:
        """Return the cells as text, with as many decimals in all the columns that set none."""
        automatic = [k for k, heading in enumerate(self.headings) if heading.style == AUTO]
        common = _auto_style(max((_size(row[k]) for k in automatic), default=0) for row in self.rows)
        styles = [common if heading.style == AUTO else heading.style for heading in self.headings]
        rows = [[shown(cell, style, minus) for cell, style in zip(row, styles, strict=True)] for row in self.rows]
        return [
            [f"{texts[0]} {MARK}", *texts[1:]] if self.is_marked(row) else texts
            for row, texts in zip(self.rows, rows, strict=True)
        ]


def is_group_heading(texts: Sequence[str]) -> bool:
    """Whether a row, as it is shown, only names the rows under it."""
    return len(texts) > 1 and bool(texts[0].strip()) and not texts[0][0].isspace() and not any(texts[1:])


def serious(messages: Iterable[Message]) -> tuple[Message, ...]:
    return tuple(dict.fromkeys(message for message in messages if message.level != "note"))


def _size(cell: Cell) -> float:
    return abs(cell) if isinstance(cell, int | float) and math.isfinite(cell) else 0


def _auto_style(magnitudes: Iterable[float]) -> str:
    """Return a format that shows three digits of the smallest, and no more than eight of the largest."""
    sizes = [size for size in magnitudes if size]
    if not sizes:
        return ".2f"
    wanted = 2 - math.floor(math.log10(min(sizes)))
    return (
        f",.{max(min(wanted, _MAX_DECIMALS, 7 - math.floor(math.log10(max(sizes)))), 0 if min(sizes) >= 1000 else 2)}f"
    )


def shown_alike(estimate: float, low: float, high: float) -> list[str]:
    """Return an estimate and its interval's ends with the same decimals, for a sentence."""
    style = _auto_style([max(_size(estimate), min(_size(low), _size(high)))])
    return [shown(figure, style) for figure in (estimate, low, high)]


def shown(cell: Cell, style: str = AUTO, minus: str = "\N{MINUS SIGN}") -> str:
    if isinstance(cell, Styled):
        return shown(cell.value, cell.style, minus)
    if cell is None or isinstance(cell, str):
        return cell or ""
    if math.isnan(cell):
        return ""
    if math.isinf(cell):
        return "unbounded"
    if _APART in style:
        before, own, after = unit_around(style)
        digits = shown(cell, own, "-")
        return f"{minus * digits.startswith('-')}{before}{digits.lstrip('-')}{after}"
    if style == P_VALUE:
        return "< 0.001" if cell < 0.001 else f"{cell:.3f}"
    is_auto = style in (AUTO, TEXT) or (style.startswith(",.") and style != COUNT)
    text = format(cell, _auto_style([abs(cell)]) if style in (AUTO, TEXT) else style)
    if abs(cell) >= 1e10 or (is_auto and cell and len(text.lstrip("-0.")) < (2 if abs(cell) < 1e-4 else 1)):
        text = f"{cell:.2e}" if abs(cell) < 1e-4 or abs(cell) > 1 else f"{cell:.1g}"
    return (text.lstrip("-") if not text.strip("-0.%") else text).replace("-", minus)


def interval_row(bands: Iterable[tuple[float, float] | None], style: str) -> tuple[Cell, ...]:
    """Return the row that stands under one of figures, with the interval of each in brackets."""
    known = (ends if ends and all(map(math.isfinite, ends)) else None for ends in bands)
    return ("", *(f"({shown(ends[0], style)} to {shown(ends[1], style)})" if ends else "" for ends in known))
