"""Names for the array types that the engine passes around, and what numpy is slow to do with them."""

import ctypes
import math
import sys

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint32]


def distinct_indices(indices: Ints) -> Ints:
    """Return `np.unique(indices)`. Unless asked for counts, numpy imports its masked arrays, which takes 10 ms."""
    return np.unique(indices, return_counts=True)[0]


def release_freed_memory() -> None:
    """Hand freed memory back to the system. Linux's C library keeps what large arrays leave behind."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
