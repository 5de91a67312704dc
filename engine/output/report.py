"""A report, described apart from the format that it is written in."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from itertools import zip_longest
from typing import TypeGuard

from ..frozen import frozen
from ..messages import Message
from ..progress import Monitor, Progress
from .figure import Figure
from .house_style import HouseStyle
from .table import TEXT, Cell, Heading, Styled, Table

INK, MUTED, ALERT, ALERT_TINT, CODE_TINT = "1b262c", "566670", "8a5200", "fdf2dc", "f3f5f6"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@frozen
class Headline:
    text: str
    level: int = 1


@frozen
class Prose:
    text: str
    is_alert: bool = False


@frozen
class Bullets:
    items: Sequence[str]


@frozen
class Verbatim:
    text: str


Block = Headline | Prose | Bullets | Verbatim | Table | Figure


@frozen(kw_only=True)
class Report:
    title: str
    subtitle: str = ""
    preface: str = ""  # a line under the title, such as the client's name
    blocks: Sequence[Block]
    annex: Sequence[Table] = ()  # for working with, not for reading: only a workbook has these
    messages: Sequence[Message] = ()
    to_do: Sequence[Message] = ()  # for its author, and not written into it
    has_cover: bool = False  # whether the title has a page to itself
    has_contents: bool = False
    style: HouseStyle = field(default_factory=HouseStyle)

    @property
    def is_usable(self) -> bool:
        return not any(message.level == "error" for message in self.messages)

    def numbered(self, monitor: Monitor) -> Iterator[Block]:
        """Yield the blocks, with their numbers in the titles of sections, tables and figures."""
        counts: Counter[type] = Counter()
        for done, block in enumerate(self.blocks):
            monitor.report(Progress("Writing", fraction=done / len(self.blocks)))
            if isinstance(block, Table | Figure):
                counts[type(block)] += 1
                yield replace(block, title=f"{type(block).__name__} {counts[type(block)]}. {block.title}")
            elif is_section(block):
                counts[Headline] += 1
                yield replace(block, text=f"{counts[Headline]}. {block.text}")
            else:
                yield block

    @property
    def contents(self) -> list[str]:
        """The numbered titles of the sections, if they are to be listed."""
        return [block.text for block in self.numbered(Monitor()) if self.has_contents and is_section(block)]


def is_section(block: Block) -> TypeGuard[Headline]:
    return isinstance(block, Headline) and block.level == 1


def notes_under(exhibit: Table | Figure) -> list[tuple[str, bool]]:
    """Return the paragraphs under a table or a plot, and whether each is a warning."""
    notes = [(" ".join(exhibit.notes), False)] if exhibit.notes else []
    return notes + [(line, True) for line in exhibit.warning_lines]


def figures_of(figure: Figure) -> Table:
    """Return the figures that a plot writes beside its bars, with their intervals. Other plots give no rows."""
    rows: list[Sequence[Cell]] = [
        [figure.y_names[-round(y)], *(Styled(one, series.style) for one in (x, low, high))]
        for series in figure.series
        if series.style
        for x, y, low, high in zip_longest(series.x, series.y, series.low, series.high)
    ]
    headings = (Heading("", TEXT), Heading(figure.x_label or "Figure"), Heading("from"), Heading("to"))
    return Table(title=figure.title, headings=headings, rows=rows)


def legible(text: str) -> str:
    """Blank the control characters, which would make a Word file unreadable."""
    return _NOT_IN_XML.sub(" ", text)


def warned(exhibits: Sequence[Table | Figure], warnings: Sequence[Message]) -> list[Table | Figure]:
    """Return the tables and plots with further warnings before their own."""
    return [replace(one, warnings=(*warnings, *one.warnings)) if warnings else one for one in exhibits]
