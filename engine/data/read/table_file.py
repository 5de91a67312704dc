"""Reading a table from the bytes of a file. Its format is told by its content, never by its name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ...messages import InputError, Message, counted
from ...progress import Monitor, Progress
from ..dataset import Dataset
from .columns import ColumnBuilder, finished, named, tidy
from .delimited import text_grid
from .header_footer import footnotes, header_index, subheadings
from .reading import AUTOMATIC, PACKINGS, Batch, Grid, Reading, Record, Source, check_size, format_of

OPENING_ROWS = 200
_CLOSING_ROWS = 100
_CELLS_PER_BATCH = 50_000


def _source(content: bytes, reading: Reading, monitor: Monitor) -> Source:
    source = Source(content, format_of(content), reading)
    if source.kind not in PACKINGS:
        return source
    from .packed import unpacked

    return unpacked(source, monitor)


def _grid(source: Source) -> Grid | None:
    if source.kind == "workbook":
        from .workbooks import sheet_grid

        return sheet_grid(source.content, source.reading)
    return text_grid(source.content, source.reading) if source.kind == "text" else None


def grid_of(content: bytes, reading: Reading) -> Grid | None:
    """Return None for a format, such as SPSS, whose files say what their columns are."""
    if (grid := _grid(source := _source(content, reading, Monitor()))) is None:
        return None
    sheets, sheet = source.offered(grid.sheets, grid.found.sheet)
    return replace(grid, sheets=sheets, found=replace(grid.found, sheet=sheet))


def read_table(content: bytes, reading: Reading = AUTOMATIC, monitor: Monitor | None = None) -> Dataset:
    monitor = monitor or Monitor()
    if grid := _grid(source := _source(content, reading, monitor)):
        table = _table_in(grid, source.reading, monitor)
    else:
        from .labelled import read_labelled

        table = read_labelled(source.content, source.kind, source.reading, monitor)
    sheets, sheet = source.offered(table.sheets, table.sheet)
    return replace(table, messages=(*source.messages, *table.messages), sheets=sheets, sheet=sheet)


def _table_in(grid: Grid, reading: Reading, monitor: Monitor) -> Dataset:
    opening = list(islice(grid.records, 1))
    check_size(1, len(opening[0][1]) if opening else 0)
    opening += islice(grid.records, OPENING_ROWS - 1)
    index = header_index(opening, reading.header_row)
    names, body = [tidy(cell) for cell in opening[index][1]], opening[index + 1 :]
    passed = body[: subheadings(body)]
    descriptions = passed[0][1] if passed else []
    builders = [ColumnBuilder(reading.decimal) for _ in names]
    in_bulk = grid.in_bulk(opening[index + len(passed)][0], len(names))
    clean, records = in_bulk or ((), chain(body[len(passed) :], grid.records))
    numbers, count = bytearray(), 0
    for rows, cells in chain(clean, (_by_column(batch, names) for batch in _batches(records, len(names), passed))):
        check_size(count := count + len(rows), len(names))
        monitor.report(Progress("Reading", fraction=grid.progress(int(rows[-1]))))
        numbers += rows.data
        for builder, own in zip(builders, cells, strict=True):
            builder.add(*own)
    if not numbers:
        raise InputError("bad-table", "The data file has a header but no rows.", remedy="Check that it is complete.")
    columns, messages = finished(names, builders, reading.decimal, grid.found.separator)
    for position, description in enumerate(descriptions[: len(columns)]):
        columns[position] = replace(columns[position], description=tidy(description))
    if passed:
        shown = (f"row {number} ('{next(filter(None, map(tidy, cells)), '')[:30]}')" for number, cells in passed[:6])
        more = f" and {len(passed) - 6} more" * (len(passed) > 6)
        cause = f"Passed over as headings, totals or notes: {', '.join(shown)}{more}."
        messages.append(Message(level="note", code="not-data", cause=cause))
    table, repeats = named(names, columns)
    notes = (*grid.messages, *messages, *repeats)
    return Dataset(table, np.frombuffer(numbers, np.int64), notes, sheets=grid.sheets, sheet=grid.found.sheet)


def _by_column(records: Sequence[Record], names: Sequence[str]) -> Batch:
    width = len(names)
    rows = [cells if len(cells) == width else _fitted(number, cells, names) for number, cells in records]
    numbers = np.array([number for number, _ in records], dtype=np.int64)
    return numbers, [(cells, None) for cells in zip(*rows, strict=True)]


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
