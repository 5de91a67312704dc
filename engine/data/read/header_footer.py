"""Telling a table from what surrounds it: titles, rows of questions or units, totals and notes."""

import re
from collections.abc import Sequence
from functools import cache

from ...messages import InputError
from ..dataset import MISSING_MARKS
from ..numbers import written
from .columns import tidy
from .reading import Record

_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average|count|summe|gesamt|totaal|totale|somme|suma):?", re.IGNORECASE)
_ROWS_COMPARED = 30


def _filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := tidy(cell))]


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(written, _filled(cells)))


def _numeric_columns(records: Sequence[Record]) -> set[int]:
    @cache  # a survey repeats few values, and reading one is slow
    def vote(cell: str) -> int:
        text = tidy(cell)
        return 0 if text.casefold() in MISSING_MARKS else 1 if written(text) else -1

    votes: dict[int, int] = {}
    for _, cells in records:
        for position, cell in enumerate(cells):
            votes[position] = votes.get(position, 0) + vote(cell)
    return {position for position, balance in votes.items() if balance > 0}


def header_index(opening: Sequence[Record], header_row: int | None) -> int:
    """Return which record is the header: the first that is wide enough, unless it only heads groups of columns."""
    if not opening:
        raise InputError("bad-table", "The data file is empty.", remedy="Choose a file with a header and rows.")
    if header_row is not None:
        numbers = [number for number, _ in opening]
        if header_row not in numbers:
            cause = f"Row {header_row} cannot be the header: it is empty, or too far down."
            raise InputError("bad-table", cause, place="In [data] header_row.", remedy="Choose the row of names.")
        return numbers.index(header_row)
    widths = [len(_filled(cells)) for _, cells in opening]
    wide = sorted(width for width in widths if width > 1) or [1]
    usual = wide[len(wide) // 2]
    index = next((k for k, width in enumerate(widths) if 2 * width > usual), 0)
    for below, (_, cells) in enumerate(opening[index + 1 : -1], start=index + 1):
        if _has_number(cells):
            break
        names = _filled(opening[index][1])
        is_lacking = len(set(names)) < len(set(_filled(cells))) == widths[below]
        if is_lacking and _has_number(opening[below + 1][1]) and not set(map(str.casefold, cells)) & {"na", "n/a"}:
            index = below
    names = _filled(opening[index][1])
    if len(names) > 1 and all(map(written, names)):
        remedy = "Put a row of column names above the data, or choose the header row."
        place = f"Row {opening[index][0]}."
        raise InputError("bad-table", "The table starts with numbers, not with names.", place=place, remedy=remedy)
    return index


def subheadings(records: Sequence[Record]) -> int:
    """Count the rows under the header that hold questions or units. Qualtrics writes two, and marks the second."""
    for count, (_, cells) in enumerate(records[:2], start=1):
        if any(cell.startswith('{"ImportId"') for cell in cells):
            return count
    if len(records) < 2 or _has_number(cells := records[0][1]):
        return 0
    numeric = _numeric_columns(records[1:_ROWS_COMPARED])
    words = sum(tidy(cell).casefold() not in MISSING_MARKS for k, cell in enumerate(cells) if k in numeric)
    return int(words > 1)


def footnotes(records: Sequence[Record], width: int) -> int:
    """Count the last rows that are totals or notes. A row of data that was cut short is neither."""
    numeric = _numeric_columns(records[:_ROWS_COMPARED])
    count = 0
    for index in range(len(records) - 1, 0, -1):
        number, cells = records[index]
        filled = _filled(cells)
        if not filled:
            count += 1
            continue
        position = next(k for k, cell in enumerate(cells) if tidy(cell))
        is_misplaced = position in numeric and not written(filled[0]) and filled[0].casefold() not in MISSING_MARKS
        is_new = all(above[position : position + 1] != [cells[position]] for _, above in records[:index])
        is_apart = number > records[index - 1][0] + 1
        is_total = _TOTAL.fullmatch(filled[0]) and (is_misplaced or len(filled) < width)
        is_sparse = 2 * len(filled) <= width or len(cells) < width
        is_prose = " " in filled[0] or filled[0].endswith(":")
        is_note = is_sparse and (is_misplaced or ((is_apart or is_prose) and not _has_number(cells)))
        if not (is_new and (is_total or is_note)):
            break
        count += 1
    return count
