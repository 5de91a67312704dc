"""Names for the array types that the engine passes around, and what numpy is slow to do with them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint32]


def distinct_indices(indices: Ints) -> Ints:
    """Return `np.unique(indices)`. Unless asked for counts, numpy imports its masked arrays, which takes 10 ms."""
    return np.unique(indices, return_counts=True)[0]
