"""The rows of CSV and other delimited text.

The standard library's reader keeps each row's place in the file, and starts far sooner than pandas.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from ..files import encoding_of
from ..messages import InputError, Message
from .encodings import ENCODINGS, code_page
from .reading import SEPARATORS, Grid, Reading, Record, check_size

_LINES_TO_SNIFF = 200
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
        records=_records(text, SEPARATORS[separator]),
        found=Reading(encoding=encoding.removesuffix("-sig"), separator=separator),
        progress=lambda _: 1.0 if raw.closed else raw.tell() / len(content),
        messages=tuple(messages),
    )


def _separator(lines: Sequence[str]) -> str:
    """Return the separator that cuts most lines into the same number of cells."""
    scores = {}
    for name, separator in SEPARATORS.items():
        try:
            rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if len(row) > 1]
        except csv.Error:
            continue
        if rows:
            width, count = Counter(map(len, rows)).most_common(1)[0]
            scores[name] = (count, width)
    spaces = scores.pop("space", (0, 0))[0]
    best = max(scores, key=scores.__getitem__, default="comma")
    # Words have spaces too, so those separate only where nothing else does.
    return "space" if 2 * spaces > len(lines) > 4 * scores.get(best, (0, 0))[0] else best


def _records(text: io.TextIOWrapper, separator: str) -> Iterator[Record]:
    number = 0
    try:
        for number, cells in enumerate(csv.reader(text, delimiter=separator, skipinitialspace=True), start=1):
            if cells and (cells[0].strip("\x1a\0` ") or "".join(cells[1:]).strip()):
                yield number, cells
    except csv.Error as error:
        remedy = "Look for a quotation mark that is not closed."
        raise InputError(
            "bad-table", f"The data file cannot be read: {error}.", place=f"Row {number + 1}.", remedy=remedy
        ) from None
