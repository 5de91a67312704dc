"""A table as the bytes of a file, from which the same table is read: with given settings, or with none."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..messages import InputError
from ..output.formats.spreadsheet import FORMULA_STARTS
from .dataset import LARGEST_EXACT, Column, Dataset, number_in, spelled
from .read.reading import AUTOMATIC, DECIMALS, SEPARATORS, Reading

_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767


def _cells(column: Column, shown: Callable[[float | str], object]) -> Any:
    """Return what `shown` makes of each cell: of a number, or of a text, which is empty where the cell is missing."""
    keys = column.numbers if column.codes is None else column.codes
    _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
    values = []
    for row in firsts:
        text, number = "" if column.missing[row] else column.cell(row), float(column.numbers[row])
        is_exact = column.codes is None or abs(number) < LARGEST_EXACT  # a longer one is an identifier
        values.append(shown(number if number == number_in(text) and is_exact and not column.is_text else text))
    return np.array(values, dtype=object)[ranks]


def table_bytes(table: Dataset, reading: Reading = AUTOMATIC) -> bytes:
    """Return the table as CSV, with every digit.

    Text that a spreadsheet would run as a formula gets a space before it, which reading takes off again.
    """
    mark = DECIMALS[reading.decimal or "point"]
    separator = SEPARATORS[reading.separator or ("semicolon" if mark == "," else "comma")]

    def shown(cell: float | str) -> str:
        if isinstance(cell, str):
            return " " * cell.startswith(FORMULA_STARTS) + (cell or "NA" * (separator == " "))
        text = spelled(cell)
        is_in_doubt = (separator, mark) != (",", ".") and _LIKE_THOUSANDS.fullmatch(text)
        return text.replace(".", mark) + "0" * bool(is_in_doubt)

    out = io.StringIO()
    out.write("\n" * ((reading.header_row or 1) - 1))
    writer = csv.writer(out, delimiter=separator, lineterminator="\n")
    writer.writerow(map(shown, table.columns))
    writer.writerows(zip(*(_cells(column, shown) for column in table.columns.values()), strict=True))
    return _encoded(out.getvalue(), reading.encoding or "utf-8")


def _encoded(text: str, encoding: str) -> bytes:
    """Without a byte-order mark, Excel takes UTF-8 for the computer's own code page."""
    place = "In [data] encoding."
    try:
        is_marked = codecs.lookup(encoding).name == "utf-8" and not text.isascii()
        return text.encode("utf-8-sig" if is_marked else encoding)
    except UnicodeEncodeError as error:
        cause = f"The table holds {text[error.start]!r}, which the model's encoding, {encoding}, lacks."
        raise InputError("cannot-write", cause, place=place, remedy="Save the table as .xlsx.") from None
    except LookupError:
        cause = f"The encoding '{encoding}' is not known."
        raise InputError("bad-value", cause, place=place, remedy="Choose another, such as utf-8 or cp1252.") from None


def workbook_bytes(table: Dataset, reading: Reading, title: str) -> bytes:
    """Return the table as one plain sheet. It is called `title`, unless the settings name it."""
    import xlsxwriter
    from xlsxwriter.exceptions import InvalidWorksheetName

    top, content = (reading.header_row or 1) - 1, io.BytesIO()
    longest = max((len(label) for column in table.columns.values() for label in column.labels), default=0)
    if top + len(table) >= _SHEET_ROWS or len(table.columns) > _SHEET_COLUMNS or longest > _CELL_LETTERS:
        cause = (
            f"A sheet holds {_SHEET_ROWS:,} rows, {_SHEET_COLUMNS:,} columns and {_CELL_LETTERS:,} letters in a cell."
        )
        raise InputError("too-large", f"{cause} The table has more.", remedy="Save it as .csv.")
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        try:
            sheet, bold = book.add_worksheet(reading.sheet or title), book.add_format({"bold": True})
        except InvalidWorksheetName:
            cause = f"Excel does not allow a sheet to be called '{reading.sheet}'."
            raise InputError("cannot-write", cause, place="In [data] sheet.", remedy="Save it as .csv.") from None
        sheet.freeze_panes(top + 1, 0)
        for k, (name, column) in enumerate(table.columns.items()):
            sheet.write_string(top, k, name, bold)
            sheet.set_column(k, k, len(name) + 4)
            for row, cell in enumerate(_cells(column, lambda cell: cell), start=top + 1):
                if cell != "":
                    (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, k, cell)
    return content.getvalue()
