"""Dense and sparse matrices, applied alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from efuq.core.types import Array

Matrix = Any  # A NumPy or a SciPy sparse array; they share no type.


def apply(values: Array, matrix: Matrix) -> Array:
    """`values @ matrix` along the last axis, for any number of leading ones."""
    flat = values.reshape(-1, matrix.shape[0]) @ matrix
    return np.asarray(flat).reshape(*values.shape[:-1], matrix.shape[1])


def scattered(blocks: Sequence[tuple[Array, Any, Any]], shape: tuple[int, int]) -> Matrix:
    """A sparse matrix from dense blocks, each with the numbers of its rows and of its columns."""
    from scipy import sparse

    values = np.concatenate([block.ravel() for block, _, _ in blocks])
    rows = np.concatenate([np.repeat(own, len(others)) for _, own, others in blocks])
    columns = np.concatenate([np.tile(own, len(others)) for _, others, own in blocks])
    return sparse.csr_array((values, (rows, columns)), shape)
