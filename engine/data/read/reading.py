"""How a table's file is to be read, and how large it may be."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ...messages import InputError, Message

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".sav", ".zsav", ".dta")
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
# What these notes say is about the file, not about the survey in it.
FILE_NOTES = ("ambiguous-number", "encoding-assumed", "sheet-assumed", "thousands-assumed", "not-data", "stray-quote")

Record = tuple[int, list[str]]  # a row's number, as a spreadsheet counts, and its cells


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Whatever is None is worked out from the file. A setting that the file's format has no use for is ignored."""

    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None  # a key of SEPARATORS
    decimal: str | None = None  # a key of DECIMALS


AUTOMATIC = Reading()


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The rows of a text file or a sheet that are not empty, before anything is made of them."""

    records: Iterator[Record]
    found: Reading  # the sheet, the encoding and the separator in use
    progress: Callable[[int], float]  # from a row's number
    sheets: tuple[str, ...] = ()
    messages: Sequence[Message] = ()  # complete once the records have been read


def check_size(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    limits = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, most_cells, "cells"))
    for count, most, what in limits:
        if count > most:
            cause = f"The table spans {count:,} {what}, and the limit is {most:,}."
            raise InputError("too-large", cause, remedy="Save a copy with only the rows and columns that you need.")


def damaged(kind: str, error: Exception) -> InputError:
    remedy = "If it has a password, take that off. Otherwise save it again, or as CSV."
    return InputError("bad-table", f"The {kind} cannot be read ({str(error)[:200]}).", remedy=remedy)
