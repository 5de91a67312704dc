"""The rows of CSV and other delimited text.

The standard library's reader keeps each row's place in the file, and starts far sooner than pandas, to which only the
clean part of a large file is handed.
"""

import csv
import io
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

import numpy as np

from ...files import encoding_of
from ...messages import InputError, Message
from .encodings import ENCODINGS, code_page
from .reading import MAX_CELLS, SEPARATORS, Batch, Grid, Reading, Record, check_size, encoding_assumed

LARGE_FILE = 4_000_000  # bytes, from which pandas repays its import
_LINES_TO_SNIFF = 200
_LONGEST_CELL = 5_000  # lines, as far as the separator is concerned
_DIGIT = re.compile(r"\d")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINE_BY_LINE = re.compile(r"utf-8(-sig)?|cp125\d|cp850|mac_roman")  # the encodings that can be cut at any line's end


def text_grid(content: bytes, reading: Reading) -> Grid:
    encoding, messages = reading.encoding or encoding_of(content), []
    if encoding is None:
        encoding = code_page(content)
        messages.append(encoding_assumed(ENCODINGS.get(encoding, encoding)))
    raw = io.BytesIO(content)
    try:
        text = io.TextIOWrapper(raw, "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace", newline="")
        opening = list(islice(text, _LINES_TO_SNIFF))
        if any(line.count('"') % 2 for line in opening):
            opening += islice(text, _LONGEST_CELL)
    except (LookupError, UnicodeError):
        cause = f"The data file cannot be read in the encoding '{encoding}'."
        raise InputError("bad-table", cause, remedy="Choose another, such as utf-8 or cp1252.") from None
    start = "".join(opening)[:10_000]
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
        raise InputError("bad-table", "The data file is a tar archive.", remedy="Unpack it, and open the table inside.")
    if 20 * len(_CONTROLS.findall(start)) > len(start):
        raise InputError("bad-table", "The data file is not text.", remedy="Save the table as CSV or as a workbook.")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        remedy = "Open it in a spreadsheet, and save it as CSV or .xlsx."
        raise InputError("bad-table", "The data file is a web page or XML, not a table.", remedy=remedy)
    name = reading.separator or _separator(opening)
    separator, plain = SEPARATORS[name], encoding.removesuffix("-sig")
    lines = max(_count(content, "\n"), _count(content, "\r"))
    check_size(lines - 1, 1)
    text.seek(0)
    if has_hint := start.lower().lstrip('"').startswith("sep="):  # Excel's, which it does not show as a row
        text.readline()

    def in_bulk(heading: int, width: int) -> tuple[Iterator[Batch], Iterator[Record]] | None:
        if lines * width > MAX_CELLS:  # but lines may be blank, or parts of a cell
            check_size(min(lines, _count(content, separator) // max(width - 1, 1)) - heading, width)
        if len(content) < LARGE_FILE or name == "space" or not _LINE_BY_LINE.fullmatch(plain):
            return None
        head = [line.decode(encoding, errors="replace") for line in islice(io.BytesIO(content), heading + has_hint)]
        if any(line.count('"') % 2 or "\r" in line.removesuffix("\r\n") for line in head):
            return None
        raw.seek(sum(map(len, islice(io.BytesIO(content), len(head)))))
        return _in_bulk(content, raw, plain, separator, heading + 1, width, messages)

    return Grid(
        records=_records(text, separator, messages),
        found=Reading(encoding=plain, separator=name),
        progress=lambda _: 1.0 if raw.closed else raw.tell() / len(content),
        messages=messages,
        in_bulk=in_bulk,
    )


def _count(content: bytes, sign: str) -> int:
    """Several times as fast as `bytes.count`."""
    octets, step = np.frombuffer(content, np.uint8), 2**18
    return sum(int(np.count_nonzero(octets[k : k + step] == ord(sign))) for k in range(0, len(octets), step))


def _in_bulk(
    content: bytes, raw: io.BytesIO, encoding: str, separator: str, row: int, width: int, messages: list[Message]
) -> tuple[Iterator[Batch], Iterator[Record]]:
    """Return the clean batches from where `raw` stands, which is at `row`, and the records that follow those."""
    from .large_text import clean_blocks

    def batches() -> Iterator[Batch]:
        nonlocal row
        for end, columns in clean_blocks(content, raw.tell(), encoding, separator, width):
            first, row = row, row + len(columns[0][1])
            raw.seek(end)
            yield np.arange(first, row, dtype=np.int64), columns

    def rest() -> Iterator[Record]:
        text = io.TextIOWrapper(raw, encoding, errors="replace", newline="")
        yield from _records(text, separator, messages, row, width)

    return batches(), rest()


def _separator(lines: Sequence[str]) -> str:
    """Return the separator that cuts most lines into the same number of cells. A quoted cell may have many lines."""
    scores, sniffed = {}, min(len(lines), _LINES_TO_SNIFF)
    for name, separator in SEPARATORS.items():
        reader, spans, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), defaultdict(list), 0
        with suppress(csv.Error):
            for row in reader:
                spans[len(row)].append(min(reader.line_num, sniffed) - done)
                if (done := reader.line_num) >= sniffed:
                    break
        # One row alone may be no more than a quotation mark that is never closed.
        if found := [(sum(own) if len(own) > 1 else 1, width) for width, own in spans.items() if width > 1]:
            scores[name] = max(found, key=lambda score: score[0])
    spaces = scores.pop("space", (0, 0))[0]
    best = max(scores, key=scores.__getitem__, default="comma")
    # Words have spaces too, so those separate only where nothing else does.
    return "space" if 2 * spaces > sniffed > 4 * scores.get(best, (0, 0))[0] else best


def _records(
    text: Iterator[str], separator: str, messages: list[Message], first: int = 1, width: int = 0
) -> Iterator[Record]:
    """Yield the rows that are not empty. A quotation mark that would swallow later rows is read as text, and
    `messages` gets a note of it. `width` is that of the row before row `first`."""
    taken: list[str] = []  # the lines of the row that is being read
    again: deque[str] = deque()

    def lines() -> Iterator[str]:
        while line := again.popleft() if again else next(text, ""):
            taken.append(line)
            yield line

    reader, strays = _reader(lines(), separator), []
    for number in count(first):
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
