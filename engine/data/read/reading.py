"""How a table's file is to be read, what format it is in, and how large it may be."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ...arrays import Ints
from ...frozen import frozen
from ...messages import InputError, Message, listing, suggestion
from ...progress import Cancelled

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
ENDINGS = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".sav", ".zsav", ".dta"),
    *(".rda", ".rdata", ".rds", ".sas7bdat", ".xpt", ".parquet", ".zip", ".gz", ".bz2", ".xz"),
)
PACKINGS = ("zip", "gzip", "bzip2", "xz")
MAX_UNPACKED = 2 * 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
# What these notes say is about the file, not about the survey in it.
FILE_NOTES = (
    *("ambiguous-number", "thousands-assumed", "encoding-assumed", "sheet-assumed", "not-data"),
    *("stray-quote", "repeated-heading", "percent-cells", "formulas-not-worked-out"),
)
_SIGNATURES = {
    "zip": rb"PK\x05\x06",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[h-s][\x01\x02]\x01",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"(RD[XAB][23]\r?\n)?(X\n\0{3}[\x02\x03]|B\n[\x02\x03]\0{3}|A\r?\n[23]\r?\n([0-9]{6}\r?\n){2})",
    "Parquet": rb"PAR1\x15",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
}

Record = tuple[int, list[str]]  # a row's number, as a spreadsheet counts, and its cells
Cells = tuple[
    Sequence[str], Ints | None
]  # some of a column: its cells, or its distinct cells and each row's among them
Batch = tuple[Ints, Sequence[Cells]]  # some rows: their numbers, and their columns


@frozen(kw_only=True)
class Reading:
    """Whatever is None is worked out from the file. A setting that the file's format has no use for is ignored."""

    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None  # a key of SEPARATORS
    decimal: str | None = None  # a key of DECIMALS


AUTOMATIC = Reading()


@frozen(kw_only=True)
class Grid:
    """The rows of a text file or a sheet that are not empty, before anything is made of them."""

    records: Iterator[Record]
    found: Reading  # the sheet, the encoding and the separator in use
    progress: Callable[[int], float]  # from a row's number
    sheets: tuple[str, ...] = ()
    messages: Sequence[Message] = ()  # complete once the records have been read
    # For a large file: from the number of the last heading row and the width, batches of the rows that follow. Once
    # they run out, the second iterator gives the records after them, in place of `records`.
    in_bulk: Callable[[int, int], tuple[Iterator[Batch], Iterator[Record]] | None] = lambda *_: None


@frozen
class Source:
    """The bytes of a table, with the settings that apply to them and the zip file that they may have come out of."""

    content: bytes
    kind: str
    reading: Reading
    members: tuple[str, ...] = ()
    member: str = ""
    messages: tuple[Message, ...] = ()

    def offered(self, sheets: Sequence[str], sheet: str | None) -> tuple[tuple[str, ...], str | None]:
        """Return all that `Reading.sheet` can be and what it is, given the table's own sheets and the one in use."""
        if not self.members:
            return tuple(sheets), sheet
        if len(sheets) < 2:
            return self.members, self.member
        return (*self.members, *(f"{self.member}/{name}" for name in sheets)), f"{self.member}/{sheet}"


def format_of(content: bytes) -> str:
    if content.startswith(b"PK\x03\x04"):
        import zipfile

        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            names = zipfile.ZipFile(io.BytesIO(content)).namelist()
            if not any(name == "content.xml" or name.startswith("xl/") for name in names):
                return "zip"
        return "workbook"
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, content)), "text")


def sheet_named(wanted: str, names: Sequence[str], holder: str) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        remedy = suggestion(wanted, names, f"It has {listing(names)}.")
        raise InputError("bad-table", f"The {holder} has no table '{wanted}'.", place="In [data] sheet.", remedy=remedy)
    return wanted if wanted in alike else alike[0]


def sheet_assumed(what: str, name: str, others: Mapping[str, bool]) -> Iterator[Message]:
    """`others` says of each table that was not read whether it is like the one that was: a second wave, perhaps."""
    if others:
        yield Message(
            level="warning" if any(others.values()) else "note",
            code="sheet-assumed",
            cause=f"The {what}, '{name}', was read, and not {listing(others)}.",
            remedy="Choose the sheet under 'How the file is read', or in [data] sheet.",
        )


def encoding_assumed(name: str) -> Message:
    cause = f"The data file is not in Unicode, and was read as {name}."
    remedy = "If letters look wrong, set the encoding under 'How the file is read', or in [data] encoding."
    return Message(level="note", code="encoding-assumed", cause=cause, remedy=remedy)


def check_size(rows: int, columns: int, most_cells: int | None = None) -> None:
    most_cells = most_cells or MAX_CELLS
    limits = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, most_cells, "cells"))
    for count, most, what in limits:
        if count > most:
            cause = f"The table spans {count:,} {what}, and the limit is {most:,}."
            raise InputError("too-large", cause, remedy="Save a copy with only the rows and columns that you need.")


def damaged(kind: str, error: BaseException) -> InputError:
    remedy = "If it has a password, take that off. Otherwise save it again, or as CSV."
    return InputError("bad-table", f"The {kind} cannot be read ({str(error)[:200]}).", remedy=remedy)


@contextmanager
def guarded(kind: str) -> Iterator[None]:
    """Blame the file for whatever a library raises while it reads. A panic in Rust is not even an Exception."""
    try:
        yield
    except (InputError, Cancelled, MemoryError, ImportError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise damaged(kind, error) from None
