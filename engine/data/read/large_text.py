"""The clean rows of a large text file, cut into cells by pandas' C parser.

pandas only cuts: cells stay text, and `columns` makes numbers of them as it does in a small file. From the first block
that the two parsers might cut differently, the rest of the file is left to the standard library's.
"""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...arrays import Ints

_Coded = tuple[list[str], Ints]  # the distinct cells of a column, and the one in each row

BLOCK_BYTES = 2**21
_LINES_LEFT = 200  # at the end, where totals and notes may be
_LONE_RETURN = re.compile(rb"\r(?!\n)")


def clean_blocks(
    content: bytes, start: int, encoding: str, separator: str, width: int
) -> Iterator[tuple[int, list[_Coded]]]:
    """Yield the columns of each block of lines from byte `start` on, with the byte at which the block ends."""
    tail = content[-BLOCK_BYTES:]
    stop = len(content) - len(tail) + len(tail.rstrip(f'{separator} "\r\n'.encode()))
    for _ in range(_LINES_LEFT):
        stop = max(content.rfind(b"\n", 0, stop), 0)
    long: set[int] = set()
    while start < stop:
        end = content.index(b"\n", min(start + BLOCK_BYTES * (1 + width // 100), stop)) + 1
        if (columns := _cut(content[start:end], encoding, separator, width, long)) is None:
            return
        yield end, columns
        start = end


def _cut(block: bytes, encoding: str, separator: str, width: int, long: set[int]) -> list[_Coded] | None:
    """Return None unless each line is a row of `width` cells, not all blank."""
    if not block.isascii():
        block = block.decode(encoding, errors="replace").encode()
    if b"\0" in block or block.startswith(b"\xef\xbb\xbf") or (b"\r" in block and _LONE_RETURN.search(block)):
        return None
    octets = np.frombuffer(block, np.uint8)
    rows, separators = (int(np.count_nonzero(octets == ord(sign))) for sign in ("\n", separator))
    if (columns := _parsed(block, separator, (rows, width), long)) is None:
        return None
    if b'"' in block:
        separators -= sum(np.array([cell.count(separator) for cell in cells])[codes].sum() for cells, codes in columns)
    # pandas refuses a row that is too long, but fills up one that is too short.
    return None if separators != rows * (width - 1) or _has_blank_row(columns) else columns


def _parsed(block: bytes, separator: str, shape: tuple[int, int], long: set[int]) -> list[_Coded] | None:
    """A cell of under eight bytes is handled as one integer. `long` collects the columns that have longer ones."""
    import pandas as pd

    try:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=separator,
            header=None,
            dtype={k: object if k in long else "S8" for k in range(shape[1])},
            engine="c",
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    if frame.shape != shape:
        return None
    short = {k: np.ascontiguousarray(frame[k].to_numpy(), "S8") for k in range(shape[1]) if k not in long}
    if cut_off := {k for k, cells in short.items() if cells.view(np.uint8)[7::8].any()}:
        long |= cut_off
        return _parsed(block, separator, shape, long)
    columns = []
    for k in range(shape[1]):
        codes, cells = pd.factorize(frame[k].to_numpy() if k in long else short[k].view(np.uint64), size_hint=1024)
        columns.append((cells.tolist() if k in long else list(map(bytes.decode, cells.view("S8").tolist())), codes))
    return columns


def _has_blank_row(columns: Sequence[_Coded]) -> bool:
    blank: Any = True
    for cells, codes in sorted(columns, key=lambda column: len(column[0])):
        blank = blank & np.array([not cell.replace("\x1a", "").strip() for cell in cells])[codes]
        if not blank.any():
            return False
    return True
