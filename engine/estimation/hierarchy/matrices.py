"""Stacks of small matrices and vectors, which lie along the last axes."""

import numpy as np

from ...arrays import Floats


def turned(matrices: Floats) -> Floats:
    return np.swapaxes(matrices, -1, -2)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def outer(a: Floats, b: Floats) -> Floats:
    return a[..., :, None] * b[..., None, :]


def inverted(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices))


def lower_root(matrices: Floats) -> Floats:
    """Return the Cholesky factors."""
    return np.asarray(np.linalg.cholesky(matrices))
