"""The rows of CSV and other delimited text.

The standard library's reader keeps each row's place in the file, and starts far sooner than pandas.
"""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

from ...files import encoding_of
from ...messages import InputError, Message
from .encodings import ENCODINGS, code_page
from .reading import SEPARATORS, Grid, Reading, Record, check_size

_LINES_TO_SNIFF = 200
_DIGIT = re.compile(r"\d")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


def text_grid(content: bytes, reading: Reading) -> Grid:
    encoding, messages = reading.encoding or encoding_of(content), []
    if encoding is None:
        encoding = code_page(content)
        cause = f"The data file is not in Unicode, and was read as {ENCODINGS.get(encoding, encoding)}."
        remedy = "If letters look wrong, set the encoding under 'How the file is read', or in [data] encoding."
        messages.append(Message(level="note", code="encoding-assumed", cause=cause, remedy=remedy))
    raw = io.BytesIO(content)
    try:
        text = io.TextIOWrapper(raw, "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace", newline="")
        opening = list(islice(text, _LINES_TO_SNIFF))
    except (LookupError, UnicodeError):
        cause = f"The data file cannot be read in the encoding '{encoding}'."
        raise InputError("bad-table", cause, remedy="Choose another, such as utf-8 or cp1252.") from None
    start = "".join(opening)[:10_000]
    if 20 * len(_CONTROLS.findall(start)) > len(start):
        raise InputError("bad-table", "The data file is not text.", remedy="Save the table as CSV or as a workbook.")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        remedy = "Open it in a spreadsheet, and save it as CSV or .xlsx."
        raise InputError("bad-table", "The data file is a web page or XML, not a table.", remedy=remedy)
    separator = reading.separator or _separator(opening)
    check_size(max(content.count(b"\n"), content.count(b"\r")) - 1, 1)
    text.seek(0)
    if start.lower().lstrip('"').startswith("sep="):  # Excel's hint, which it does not show as a row
        text.readline()
    return Grid(
        records=_records(text, SEPARATORS[separator], messages),
        found=Reading(encoding=encoding.removesuffix("-sig"), separator=separator),
        progress=lambda _: 1.0 if raw.closed else raw.tell() / len(content),
        messages=messages,
    )


def _separator(lines: Sequence[str]) -> str:
    """Return the separator that cuts most lines into the same number of cells."""
    scores = {}
    for name, separator in SEPARATORS.items():
        try:
            rows = [row for row in _reader(lines, separator) if len(row) > 1]
        except csv.Error:
            continue
        if rows:
            width, count = Counter(map(len, rows)).most_common(1)[0]
            scores[name] = (count, width)
    spaces = scores.pop("space", (0, 0))[0]
    best = max(scores, key=scores.__getitem__, default="comma")
    # Words have spaces too, so those separate only where nothing else does.
    return "space" if 2 * spaces > len(lines) > 4 * scores.get(best, (0, 0))[0] else best


def _records(text: Iterator[str], separator: str, messages: list[Message]) -> Iterator[Record]:
    """Yield the rows that are not empty. A quotation mark that would swallow later rows is read as text, and
    `messages` gets a note of it."""
    taken: list[str] = []  # the lines of the row that is being read
    again: deque[str] = deque()

    def lines() -> Iterator[str]:
        while line := again.popleft() if again else next(text, ""):
            taken.append(line)
            yield line

    reader, width, strays = _reader(lines(), separator), 0, []
    for number in count(1):
        taken.clear()
        fault = None
        try:
            if (cells := next(reader, None)) is None:
                break
        except csv.Error as error:
            cells, fault = [], error
        if len(taken) > 1 and (own := _row_with_stray_quote(taken, separator, width)):
            again.extendleft(reversed(taken[1:]))
            cells, reader = own, _reader(lines(), separator)
            strays.append(number)
        elif fault:
            cause, remedy = f"The data file cannot be read: {fault}.", "Look for a quotation mark that is not closed."
            raise InputError("bad-table", cause, place=f"Row {number}.", remedy=remedy)
        if cells and (cells[0].strip("\x1a\0` ") or "".join(cells[1:]).strip()):
            width = len(cells)
            yield number, cells
    if strays:
        messages.append(
            Message(
                level="note",
                code="stray-quote",
                cause="A cell starts with a quotation mark that it does not close. The mark was read as text, so that "
                "the rows after it count.",
                place=f"Row {strays[0]}" + f" and {len(strays) - 1:,} more" * (len(strays) > 1) + ".",
            )
        )


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _row_with_stray_quote(lines: Sequence[str], separator: str, width: int) -> list[str] | None:
    """Return the first line's cells, if the lines that a quotation mark joins are rows of their own; None if they
    are one cell's text. `width` is that of the row before, or 0."""

    def cells_of(line: str) -> list[str]:
        try:
            return next(_reader([line.rstrip("\r\n")], separator), [])
        except csv.Error:
            return []

    *closed, unclosed = cells_of(lines[0]) or [""]
    first, *rest = unclosed.split(separator)
    own = [*closed, f'"{first}', *rest]
    later = [cells_of(line) for line in lines[1 : _LINES_TO_SNIFF + 1] if line.strip()]
    width = width or len(own)
    rows = sum(len(cells) == width and any(map(_DIGIT.search, cells)) for cells in later)
    return own if len(own) >= width > 1 and later and 2 * rows >= len(later) else None
