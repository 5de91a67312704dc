"""The rows of a sheet in an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from ...messages import InputError, Level, Message, listing, suggestion
from ..dataset import spelled
from .reading import Grid, Reading, Record, check_size, damaged

MAX_UNPACKED = 2 * 2**30
MAX_SHEET_CELLS = 100_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]{1,10})"[^>/]*>')
_CHUNK = 2**22


def sheet_grid(content: bytes, reading: Reading) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_package(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in listed)
        shown = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
        wanted = [_named(reading.sheet, names)] if reading.sheet else shown or names
        sheets = [book.get_sheet_by_name(name) for name in wanted]
        sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise damaged("workbook", error) from None
    check_size(sheet.height, sheet.width, MAX_SHEET_CELLS)
    messages = []
    if others := {other.name: other.width for other in sheets if other is not sheet and other.width > 1}:
        level: Level = "warning" if sheet.width in others.values() else "note"  # a second wave, or only a codebook
        cause = f"The workbook's largest sheet, '{sheet.name}', was read, and not {listing(others)}."
        remedy = "Choose the sheet under 'How the file is read', or in [data] sheet."
        messages.append(Message(level=level, code="sheet-assumed", cause=cause, remedy=remedy))
    return Grid(
        records=_records(sheet),
        found=Reading(sheet=sheet.name),
        progress=lambda number: number / (sheet.total_height + 1),
        sheets=names,
        messages=tuple(messages),
    )


def _named(wanted: str, names: tuple[str, ...]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        remedy = suggestion(wanted, names, f"Its sheets are {listing(names)}.")
        raise InputError("bad-table", f"The workbook has no sheet '{wanted}'.", place="In [data] sheet.", remedy=remedy)
    return wanted if wanted in alike else alike[0]


def _check_package(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in its far corner would take all the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(member.file_size for member in package.infolist()) > MAX_UNPACKED:
            cause = f"The workbook would unpack to more than {MAX_UNPACKED >> 30} GB."
            raise InputError("too-large", cause, remedy="Save the sheet that you need as CSV.")
        if not any(name == "content.xml" or name.startswith("xl/") for name in package.namelist()):
            remedy = "Unpack it, and open the table inside."
            raise InputError("bad-table", "The data file is a zip archive, not a workbook.", remedy=remedy)
        for name in package.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with package.open(name) as member:
                    rows = columns = 0
                    carried = b""
                    while chunk := member.read(_CHUNK):
                        if cells := _FILLED_CELL.findall(carried + chunk):
                            letters, numbers = map(set, zip(*cells, strict=True))
                            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_position, letters))
                            check_size(rows, columns, MAX_SHEET_CELLS)
                        carried = chunk[-200:]


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _records(sheet: Any) -> Iterator[Record]:
    if sheet.start is not None:
        for number, values in enumerate(sheet.iter_rows(), start=1):
            cells = [_text(value) for value in values]
            if "".join(cells).strip():
                yield number, cells


def _text(value: object) -> str:
    """A stored fraction gets an exponent, which says that it is read as it stands whatever the decimal mark."""
    if not isinstance(value, float):
        return str(value)
    text = spelled(value)
    return f"{text}e0" if "." in text and "e" not in text else text
