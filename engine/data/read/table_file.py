"""Reading a table from the bytes of a file. Its format is told by its content, never by its name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ...messages import InputError, Message, counted, listing
from ...progress import Monitor, Progress
from ..dataset import Column, Dataset
from .columns import ColumnBuilder, tidy
from .delimited import text_grid
from .header_footer import footnotes, header_index, subheadings
from .reading import AUTOMATIC, Grid, Reading, Record, check_size

OPENING_ROWS = 200
_CLOSING_ROWS = 100
_CELLS_PER_BATCH = 50_000
_SIGNATURES = {
    "workbook": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "SPSS": (b"$FL2", b"$FL3"),
    "Stata": (b"<stata_dta>", *(bytes([version, order, 1]) for version in range(104, 116) for order in (1, 2))),
    "Parquet": (b"PAR1\x15",),
    "gzip": (b"\x1f\x8b",),
}
_SET_THE_MARK = "Set the decimal mark under 'How the file is read', or in [data] decimal."


def format_of(content: bytes) -> str:
    return next((kind for kind, starts in _SIGNATURES.items() if content.startswith(starts)), "text")


def grid_of(content: bytes, reading: Reading) -> Grid | None:
    """Return None for SPSS and Stata, whose files say what their columns are."""
    kind = format_of(content)
    if kind in ("Parquet", "gzip"):
        cause = f"The data file is in the {kind} format, which Worthwhile does not read."
        raise InputError("not-supported", cause, remedy="Save the table as CSV, or as an Excel, SPSS or Stata file.")
    if kind in ("SPSS", "Stata"):
        return None
    if kind == "workbook":
        from .workbooks import sheet_grid

        return sheet_grid(content, reading)
    return text_grid(content, reading)


def read_table(content: bytes, reading: Reading = AUTOMATIC, monitor: Monitor | None = None) -> Dataset:
    monitor = monitor or Monitor()
    if (grid := grid_of(content, reading)) is None:
        from .labelled import read_labelled

        return read_labelled(content, format_of(content), reading, monitor)
    opening = list(islice(grid.records, 1))
    check_size(1, len(opening[0][1]) if opening else 0)
    opening += islice(grid.records, OPENING_ROWS - 1)
    index = header_index(opening, reading.header_row)
    names, body = [tidy(cell) for cell in opening[index][1]], opening[index + 1 :]
    passed = body[: subheadings(body)]
    descriptions = passed[0][1] if passed else []
    builders = [ColumnBuilder(reading.decimal) for _ in names]
    numbers, count = [], 0
    for batch in _batches(chain(body[len(passed) :], grid.records), len(names), passed):
        check_size(count := count + len(batch), len(names))
        monitor.report(Progress("Reading", fraction=grid.progress(batch[-1][0])))
        numbers.append(np.array([number for number, _ in batch], dtype=np.int64))
        rows = [cells if len(cells) == len(names) else _fitted(number, cells, names) for number, cells in batch]
        for builder, cells in zip(builders, zip(*rows, strict=True), strict=True):
            builder.add(cells)
    if not numbers:
        raise InputError("bad-table", "The data file has a header but no rows.", remedy="Check that it is complete.")
    marks, messages = _decimal_marks(names, builders, reading.decimal, grid.found.separator)
    columns = [builder.finish(mark) for builder, mark in zip(builders, marks, strict=True)]
    for position, description in enumerate(descriptions[: len(columns)]):
        columns[position] = replace(columns[position], description=tidy(description))
    if passed:
        shown = (f"row {number} ('{next(filter(None, map(tidy, cells)), '')[:30]}')" for number, cells in passed[:6])
        more = f" and {len(passed) - 6} more" * (len(passed) > 6)
        cause = f"Passed over as headings, totals or notes: {', '.join(shown)}{more}."
        messages.append(Message(level="note", code="not-data", cause=cause))
    return Dataset(_named(names, columns), np.concatenate(numbers), (*grid.messages, *messages))


def _batches(records: Iterator[Record], width: int, passed: list[Record]) -> Iterator[list[Record]]:
    """Yield the rows of data, and add the totals and notes that follow them to `passed`."""
    size, waiting = max(_CELLS_PER_BATCH // width, _CLOSING_ROWS), list(islice(records, _CLOSING_ROWS))
    while more := list(islice(records, size)):
        waiting += more
        yield waiting[:-_CLOSING_ROWS]
        waiting = waiting[-_CLOSING_ROWS:]
    if waiting:
        end = len(waiting) - footnotes(waiting, width)
        passed += waiting[end:]
        yield waiting[:end]


def _fitted(number: int, cells: list[str], names: Sequence[str]) -> list[str]:
    width = len(names)
    if not "".join([*cells[width:], *names[len(cells) :]]).strip():
        return [*cells, *[""] * width][:width]
    raise InputError(
        "bad-table",
        f"A row has {counted(len(cells), 'cell')} where the header has {width}, so its columns cannot be trusted.",
        place=f"Row {number}.",
        remedy="Look for a separator too many or too few, or an unclosed quotation mark. "
        "Check the header row and the separator.",
    )


def _decimal_marks(
    names: Sequence[str], builders: Sequence[ColumnBuilder], given: str | None, separator: str | None
) -> tuple[list[str | None], list[Message]]:
    """Settle 1,200 and 1.200 by the other cells of their column, or else by the other columns, or not at all."""
    if given:
        return [given] * len(builders), []
    in_file = set().union(*(builder.marks for builder in builders))
    marks: list[str | None] = []
    doubted, assumed = {}, {}
    for name, builder in zip(names, builders, strict=True):
        proven = builder.marks or in_file
        example = next(iter(builder.two_way), "")
        if not builder.marks and not any("," in label for label in builder.two_way):
            if separator == "comma" and proven == {"comma"}:
                proven = set()  # the other column may only list answers, as in "1,3"
            elif separator != "semicolon" and (not proven or (separator == "comma" and "point" in proven)):
                proven = {"point"}
        mark = next(iter(proven)) if len(proven) == 1 else None
        marks.append(mark if example else None)
        if example and mark is None:
            doubted[name] = example
        elif example and not builder.marks and ("," if mark == "point" else ".") in example:
            assumed[name] = example
    messages = []
    for code, found, what in (
        ("ambiguous-number", doubted, "could have decimals or thousands, and so are not read"),
        ("thousands-assumed", assumed, "were read as thousands, going by the decimals in other columns"),
    ):
        if found:
            cause = f"Numbers such as '{next(iter(found.values()))}' in {listing(found)} {what}."
            messages.append(Message(level="note", code=code, cause=cause, remedy=_SET_THE_MARK))
    return marks, messages


def _named(names: Sequence[str], found: Sequence[Column]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, (name, column) in enumerate(zip(names, found, strict=True), start=1):
        if not name and column.missing.all():
            continue
        if name in columns:
            place, remedy = f"Column {position} of the header.", "Rename one of them, or choose another header row."
            raise InputError("bad-table", f"Two columns are called '{name}'.", place=place, remedy=remedy)
        columns[name or f"column {position}"] = column
    return columns
