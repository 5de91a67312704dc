"""The rows of a sheet in an Excel or OpenDocument workbook."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from ...messages import InputError, Message, listing
from ..dataset import spelled
from .reading import MAX_UNPACKED, Grid, Reading, Record, check_size, guarded, sheet_assumed, sheet_named
from .sheet_xml import Facts, Span, excel_facts, letters_of, open_document_facts

MAX_SHEET_CELLS = 100_000_000
_ROWS_SAMPLED = 500
_MIN_TABLE_CELLS = 4


def sheet_grid(content: bytes, reading: Reading) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with guarded("workbook"):
        facts, content = _inspected(content) if content.startswith(b"PK") else ({}, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in listed)
        shown = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
        wanted = [sheet_named(reading.sheet, names, "workbook")] if reading.sheet else shown or names
        sizes = {name: _size(book, name, facts.get(name)) if len(wanted) > 1 else (0, 0) for name in wanted}
        name = max(sizes, key=sizes.__getitem__)
        _check_span(found := facts.get(name, Facts()))
        sheet = book.get_sheet_by_name(name)
        merged = found.merged or sheet.merged_cell_ranges or []
    check_size(sheet.height, sheet.width, MAX_SHEET_CELLS)
    others = {
        other: width == sizes[name][1]
        for other, (filled, width) in sizes.items()
        if other != name and width > 1 and filled >= _MIN_TABLE_CELLS
    }
    return Grid(
        records=_records(sheet, merged),
        found=Reading(sheet=name),
        progress=lambda number: number / (sheet.total_height + 1),
        sheets=names,
        messages=(*sheet_assumed("workbook's largest sheet", name, others), *_remarks(found)),
    )


def _check_span(facts: Facts) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in its far corner would take all the memory."""
    check_size(facts.rows, facts.columns, MAX_SHEET_CELLS)


def _inspected(content: bytes) -> tuple[dict[str, Facts], bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(member.file_size for member in package.infolist()) > MAX_UNPACKED:
            cause = f"The workbook would unpack to more than {MAX_UNPACKED >> 30} GB."
            raise InputError("too-large", cause, remedy="Save the sheet that you need as CSV.")
        if "content.xml" not in package.namelist():
            facts, mended = excel_facts(package)
            if len(facts) == 1:
                _check_span(*facts.values())
            return facts, mended or content
        facts = {}
        for name, so_far in open_document_facts(package):  # all of its sheets are loaded at once
            _check_span(facts.setdefault(name, so_far))
        return facts, content


def _size(book: Any, name: str, facts: Facts | None) -> tuple[int, int]:
    """Return about how many cells of a sheet are filled, and its width."""
    if facts and facts.rows * facts.columns > MAX_SHEET_CELLS:
        return facts.filled, facts.columns
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None or (facts and facts.filled):
        return facts.filled if facts else 0, sheet.width
    rows = list(islice(sheet.iter_rows(), sheet.start[0], sheet.start[0] + _ROWS_SAMPLED))
    return sum(value != "" for row in rows for value in row) * sheet.height // len(rows), sheet.width


def _remarks(facts: Facts) -> Iterator[Message]:
    def place(positions: set[int]) -> str:
        return f"Column{'s' * (len(positions) > 1)} {listing(map(letters_of, sorted(positions)))} of the sheet."

    if facts.unworked:
        yield Message(
            level="warning",
            code="formulas-not-worked-out",
            cause="The workbook holds formulas without their results, and those cells are read as empty.",
            place=place(facts.unworked),
            remedy="Open it in a spreadsheet, have it recalculated, and save it again.",
        )
    if facts.percentages:
        yield Message(
            level="note",
            code="percent-cells",
            cause="Cells that are shown as percentages are read as the fractions that they hold: 12% is 0.12. A value "
            "for one unit of them is then for 100 percentage points.",
            place=place(facts.percentages),
            remedy="For a value per point, multiply the column by 100 in the model.",
        )


def _records(sheet: Any, merged: Sequence[Span]) -> Iterator[Record]:
    """A cell that is merged down its column counts in each of its rows."""
    if sheet.start is None:
        return
    starts: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, right) in merged:
        if left == right and 0 <= left - sheet.start[1] < sheet.width:
            starts.setdefault(top, []).append((left - sheet.start[1], bottom))
    carried: dict[int, tuple[str, int]] = {}
    with guarded("workbook"):
        for row, values in enumerate(sheet.iter_rows()):
            cells = [_text(value) for value in values]
            if "".join(cells).strip():
                carried |= {column: (cells[column], bottom) for column, bottom in starts.get(row, ())}
                for column, (cell, bottom) in carried.items():
                    cells[column] = cell if row <= bottom else cells[column]
                yield row + 1, cells


def _text(value: object) -> str:
    """A stored fraction gets an exponent, which says that it is read as it stands whatever the decimal mark."""
    if not isinstance(value, float):
        return str(value)
    text = spelled(value)
    return f"{text}e0" if "." in text and "e" not in text else text
