"""Dense and sparse matrices, applied alike."""

from typing import Any

import numpy as np

from efuq.core.types import Array

Matrix = Any  # A NumPy or a SciPy sparse array; they share no type.


def apply(values: Array, matrix: Matrix) -> Array:
    """`values @ matrix` along the last axis, for any number of leading ones."""
    flat = values.reshape(-1, matrix.shape[0]) @ matrix
    return np.asarray(flat).reshape(*values.shape[:-1], matrix.shape[1])
