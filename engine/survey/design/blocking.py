"""Splitting a design into blocks of equal size, in each of which every level comes about equally often."""

import numpy as np

from ...arrays import Ints
from ...formula.kernel.sobol import Keys
from ...progress import Monitor

_STARTS = 20


def balanced_blocks(
    levels: Ints, questions: Keys, blocks: int, generator: np.random.Generator, monitor: Monitor
) -> Ints:
    """Return each row's block. Rows are swapped to make least the sum of squared counts of each level in each block.

    Parting rows that ask the same question outweighs any gain in that.
    """
    rows = len(levels)
    alike = sum((column[:, None] == column).astype(np.int64) for column in levels.T) + np.zeros((rows, rows), int)
    alike += 2 * levels.size * (questions[:, None] == questions)
    apart = 2 * (alike.diagonal()[0] - alike)
    found = []
    for _ in range(_STARTS if rows <= 200 else 1):
        block = generator.permutation(np.arange(rows) % blocks)
        while True:
            monitor.check()
            shared = (alike @ np.eye(blocks)[block])[:, block]  # of a row, with the block of another
            moved = shared - shared.diagonal()[:, None]
            change = moved + moved.T + apart
            first, second = divmod(int(change.argmin()), rows)
            if change[first, second] >= 0:
                break
            block[[first, second]] = block[[second, first]]
        found.append((shared.trace(), block))
    return np.asarray(min(found, key=lambda entry: entry[0])[1])
