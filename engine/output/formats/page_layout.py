"""Fitting a table to the width of a page: wrap its text, then set it smaller, then cut it into parts."""

from collections.abc import Sequence

from ...frozen import frozen
from ..fonts import BOLD, REGULAR
from ..table import TEXT, Table, is_group_heading
from .pdf_text import width_of

PAGE_WIDTH, PAGE_HEIGHT, MARGIN = 595.3, 841.9, 56.7  # A4, in points
TEXT_WIDTH = PAGE_WIDTH - 2 * MARGIN
PADDING, INDENT = 3.5, 8.0  # the indent parts a column of text from the numbers before it
ROWS_KEPT_TOGETHER = 14
COVER_GAP = 190  # above the title of a cover
_LONGEST_WORD = 0.3 * TEXT_WIDTH  # a longer one is broken
_NARROWEST_TABLE = 0.6 * TEXT_WIDTH


@frozen
class Part:
    """Some columns of a table, as shown. The first of `rows` holds the headings."""

    rows: Sequence[Sequence[str]]
    is_text: Sequence[bool]
    widths: Sequence[float]
    size: float
    group_headings: Sequence[bool]  # for each row

    def is_indented(self, column: int) -> bool:
        return column > 0 and self.is_text[column] and not self.is_text[column - 1]


def _extent(texts: Sequence[str], size: float, *, is_text: bool) -> tuple[float, float]:
    """Return the least that a column needs, and what it would take without wrapping."""
    heading, cells = texts[0], set(texts[1:])
    pieces = {word for cell in cells for word in cell.split()} if is_text else cells
    words = [*(width_of(w, BOLD, size) for w in heading.split()), *(width_of(p, REGULAR, size) for p in pieces)]
    whole = max([width_of(heading, BOLD, size), *(width_of(cell, REGULAR, size) for cell in cells)])
    least = max([*words, min(whole, _LONGEST_WORD / 2) * is_text])
    around = 2 * PADDING + 1 + INDENT * is_text
    return min(least, _LONGEST_WORD) + around, whole + around


def _shared_out(extents: Sequence[tuple[float, float]]) -> list[float]:
    least, whole = (sum(side) for side in zip(*extents, strict=True))
    if whole <= TEXT_WIDTH:
        spare = (_NARROWEST_TABLE if whole < _NARROWEST_TABLE and len(extents) < 4 else TEXT_WIDTH) - whole
        return [high + spare / len(extents) for _, high in extents]
    widths, spare = [low for low, _ in extents], TEXT_WIDTH - least
    wanting = sorted(range(len(extents)), key=lambda k: extents[k][1] - extents[k][0])
    for served, k in enumerate(wanting):
        extra = min(extents[k][1] - extents[k][0], spare / (len(extents) - served))
        widths[k], spare = widths[k] + extra, spare - extra
    return widths


def parts_of(table: Table, sizes: Sequence[float] = (8, 7)) -> list[Part]:
    """Cut a table into parts that fit the page's width.

    Each part repeats the first column. Columns with nothing in them are left out.
    """
    titles = [heading.title for heading in table.headings]
    rows, is_text = [titles, *table.shown()], [heading.style == TEXT for heading in table.headings]
    filled = [k for k in range(1, len(titles)) if any(row[k] for row in rows[1:])]
    for size in sizes:
        extents = {k: _extent([row[k] for row in rows], size, is_text=is_text[k]) for k in (0, *filled)}
        if sum(least for least, _ in extents.values()) <= TEXT_WIDTH:
            break

    def fits(columns: Sequence[int]) -> bool:
        return sum(extents[k][0] for k in columns) <= TEXT_WIDTH

    bunches: list[list[int]] = []  # a t-ratio or an upper bound stays with the column before it
    for k in filled:
        if bunches and (titles[k] == "to" or titles.count(titles[k]) > 1) and fits([0, *bunches[-1], k]):
            bunches[-1].append(k)
        else:
            bunches.append([k])
    groups = [[0]]
    for bunch in bunches:
        if not fits([*groups[-1], *bunch]):
            groups.append([0])
        groups[-1] += bunch
    return [
        Part(
            [[row[k] for k in group] for row in rows],
            [is_text[k] for k in group],
            _shared_out([extents[k] for k in group]),
            size,
            [False, *map(is_group_heading, rows[1:])],
        )
        for group in groups
    ]
