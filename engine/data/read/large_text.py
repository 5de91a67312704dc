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
from .reading import Cells

BLOCK_BYTES = 2**21
_LINES_LEFT = 200  # at the end, where totals and notes may be
_LONE_RETURN = re.compile(rb"\r(?!\n)")


def clean_blocks(
    content: bytes, start: int, encoding: str, separator: str, width: int
) -> Iterator[tuple[int, list[Cells]]]:
    """Yield the columns of each block of lines from byte `start` on, with the byte at which the block ends."""
    tail = content[-BLOCK_BYTES:]
    stop = len(content) - len(tail) + len(tail.rstrip(f'{separator} "\r\n'.encode()))
    for _ in range(_LINES_LEFT):
        stop = max(content.rfind(b"\n", 0, stop), 0)
    varied: set[int] = set()
    while start < stop:
        end = content.index(b"\n", min(start + max(BLOCK_BYTES, 4000 * width), stop)) + 1
        if (columns := _cut(content[start:end], encoding, separator, width, varied)) is None:
            return
        varied |= {k for k, (cells, codes) in enumerate(columns) if codes is not None and 2 * len(cells) > len(codes)}
        yield end, columns
        start = end


def _cut(block: bytes, encoding: str, separator: str, width: int, varied: set[int]) -> list[Cells] | None:
    """Return None unless each line is a row of `width` cells, not all blank. `varied` columns seldom repeat a cell."""
    import pandas as pd

    if not block.isascii():
        block = block.decode(encoding, errors="replace").encode()
    if b"\0" in block or block.startswith(b"\xef\xbb\xbf") or (b"\r" in block and _LONE_RETURN.search(block)):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=separator,
            header=None,
            dtype={k: object if k in varied else "category" for k in range(width)},
            engine="c",
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    octets = np.frombuffer(block, np.uint8)
    rows, separators = (int(np.count_nonzero(octets == ord(sign))) for sign in ("\n", separator))
    if frame.shape != (rows, width):
        return None
    columns = [_cells(frame[k], k in varied) for k in range(width)]
    if b'"' in block:
        separators -= sum(int(_each(column, [cell.count(separator) for cell in column[0]]).sum()) for column in columns)
    # pandas refuses a row that is too long, but fills up one that is too short.
    return None if separators != rows * (width - 1) or _has_blank_row(columns) else columns


def _cells(series: Any, is_varied: bool) -> Cells:
    return (series.tolist(), None) if is_varied else (series.array.categories.tolist(), series.array.codes)


def _each(column: Cells, values: Sequence[int]) -> Ints:
    """Spread a value for each of a column's listed cells over its rows."""
    return np.array(values) if column[1] is None else np.array(values)[column[1]]


def _has_blank_row(columns: Sequence[Cells]) -> bool:
    blank: Any = True
    for column in sorted(columns, key=lambda column: len(column[0])):
        blank = blank & _each(column, [not cell.replace("\x1a", "").strip() for cell in column[0]])
        if not blank.any():
            return False
    return True
