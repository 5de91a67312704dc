"""Reading CSV and other delimited text.

The standard library's reader keeps each row's place in the file, and starts far sooner than pandas.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..arrays import Floats, Ints
from ..files import encoding_of
from ..messages import InputError, Message, counted
from ..progress import Monitor, Progress
from .dataset import LARGEST_EXACT, MISSING_MARKS, Column, Dataset, spelled

_SEPARATORS = ",;\t|"
_CELLS_PER_BATCH = 50_000
_LINES_TO_SNIFF = 200
_OTHER_FORMATS = {b"PK\x03\x04": "a workbook or an archive", b"\xd0\xcf\x11\xe0": "a workbook", b"$FL": "an SPSS file"}
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*")


def read_delimited(content: bytes, monitor: Monitor | None = None) -> Dataset:
    monitor = monitor or Monitor()
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError("bad-table", f"The data file is {kind}, not text.", remedy="Save the table as CSV.")
    encoding = encoding_of(content)
    messages = []
    if encoding is None:
        cause = "The data file is not in Unicode, and was read as Western European text (Windows-1252)."
        remedy = "If letters look wrong, save it as CSV UTF-8."
        messages.append(Message(level="note", code="encoding-assumed", cause=cause, remedy=remedy))
    raw = io.BytesIO(content)
    text = io.TextIOWrapper(raw, encoding or "cp1252", errors="replace", newline="")
    opening = list(islice(text, _LINES_TO_SNIFF))
    if any("\0" in line for line in opening):
        raise InputError("bad-table", "The data file is not text.", remedy="Save the table as CSV.")
    separator, width = _separator(opening)
    text.seek(0)
    records = _records(text, separator, declares_separator=bool(opening) and opening[0].lower().startswith("sep="))
    names = _header(records, width)
    builders = [_ColumnBuilder(doubts_points=separator == ";") for _ in names]
    row_numbers: list[int] = []
    while batch := list(islice(records, max(_CELLS_PER_BATCH // len(names), 50))):
        monitor.report(Progress("Reading", fraction=raw.tell() / len(content)))
        row_numbers += [number for number, _ in batch]
        rows = [cells if len(cells) == len(names) else _fitted(number, cells, len(names)) for number, cells in batch]
        for builder, cells in zip(builders, zip(*rows, strict=True), strict=True):
            builder.add(cells)
    if not row_numbers:
        raise InputError("bad-table", "The data file has a header but no rows.", remedy="Check that it is complete.")
    return Dataset(_named(names, builders), np.array(row_numbers, dtype=np.int64), tuple(messages))


def _separator(lines: Sequence[str]) -> tuple[str, int]:
    """Return the separator that cuts most lines into the same number of cells, and how many a header must fill."""
    best = (0, 0, ",", 1)
    for separator in _SEPARATORS:
        try:
            rows = [row for row in csv.reader(lines, delimiter=separator) if len(row) > 1]
        except csv.Error:
            continue
        if rows:
            width, count = Counter(map(len, rows)).most_common(1)[0]
            filled = sorted(sum(bool(cell.strip()) for cell in row) for row in rows)
            best = max(best, (count, width, separator, filled[len(filled) // 2]))
    return best[2], best[3]


def _records(text: io.TextIOWrapper, separator: str, *, declares_separator: bool) -> Iterator[tuple[int, list[str]]]:
    if declares_separator:  # Excel's hint, which it does not show as a row
        text.readline()
    number = 0
    try:
        for number, cells in enumerate(csv.reader(text, delimiter=separator, skipinitialspace=True), start=1):
            if cells and (cells[0].strip("\x1a ") or "".join(cells[1:]).strip()):
                yield number, cells
    except csv.Error as error:
        remedy = "Look for a quotation mark that is not closed."
        raise InputError(
            "bad-table", f"The data file cannot be read: {error}.", place=f"Row {number + 1}.", remedy=remedy
        ) from None


def _header(records: Iterator[tuple[int, list[str]]], usual_width: int) -> list[str]:
    """Return the first row that is wide enough to be a header, passing over titles."""
    for _, cells in records:
        filled = sum(bool(cell.strip()) for cell in cells)
        if 2 * filled > usual_width or usual_width <= 1:
            return [" ".join(cell.split()) for cell in cells]
    raise InputError("bad-table", "The data file is empty.", remedy="Choose a file with a header and rows under it.")


def _fitted(number: int, cells: list[str], width: int) -> list[str]:
    if len(cells) > width and not "".join(cells[width:]).strip():
        return cells[:width]
    raise InputError(
        "bad-table",
        f"A row has {counted(len(cells), 'cell')} where the header has {width}, so its columns cannot be trusted.",
        place=f"Row {number}.",
        remedy="Look for a separator too many or too few, an unclosed quotation mark, or a note under the table.",
    )


def _named(names: Sequence[str], builders: Sequence["_ColumnBuilder"]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, (name, builder) in enumerate(zip(names, builders, strict=True), start=1):
        column = builder.finish()
        if not name and column.missing.all():
            continue
        if name in columns:
            place = f"Column {position} of the header."
            raise InputError(
                "bad-table", f"Two columns are called '{name}'.", place=place, remedy="Rename one of them."
            )
        columns[name or f"column {position}"] = column
    return columns


class _ColumnBuilder:
    """Holds plain numbers until the first cell that is not one, and labels from then on.

    1,200 may be a thousand and two hundred or a little over one, and so may 1.200 between semicolons. Unless another
    cell of its column settles that, it stays text, and is refused where it is needed.
    """

    def __init__(self, *, doubts_points: bool) -> None:
        self._doubts_points = doubts_points
        self._numbers: list[Floats] = []
        self._codes: list[Ints] = []
        self._labels: dict[str, int] = {}

    def add(self, cells: Sequence[str]) -> None:
        if not self._codes:
            is_doubtful = self._doubts_points and _is_ambiguous(cells, ".")
            if not is_doubtful and (numbers := _plain_numbers(cells)) is not None:
                self._numbers.append(numbers)
                return
            for earlier in self._numbers:
                self._add_labels([spelled(number) for number in earlier.tolist()])
            self._numbers = []
        self._add_labels(cells)

    def _add_labels(self, cells: Sequence[str]) -> None:
        code_of = {cell: self._labels.setdefault(cell.strip(), len(self._labels)) for cell in dict.fromkeys(cells)}
        self._codes.append(np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells)))

    def finish(self) -> Column:
        if not self._codes:
            return Column(np.concatenate(self._numbers))
        labels = list(self._labels)
        filled = [label for label in labels if label.casefold() not in MISSING_MARKS]
        if all(map(_DECIMAL_COMMA.fullmatch, filled)) and not _is_ambiguous(filled, ","):
            return Column.of_labels(np.concatenate(self._codes), [label.replace(",", ".") for label in labels])
        column = Column.of_labels(np.concatenate(self._codes), labels)
        if self._doubts_points and _is_ambiguous(filled, "."):
            column.numbers[np.array(["." in label for label in labels])[np.concatenate(self._codes)]] = np.nan
        return column


def _is_ambiguous(cells: Sequence[str], mark: str) -> bool:
    marked = [cell for cell in cells if mark in cell]
    return bool(marked) and all(map(_MAYBE_THOUSANDS.fullmatch, marked))


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    try:
        numbers = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    # float() also takes 1_2, nan and inf, and would round long identifiers into one another.
    return numbers if (np.abs(numbers) < LARGEST_EXACT).all() and "_" not in "".join(cells) else None
