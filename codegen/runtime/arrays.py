"""Checks on what callers hand to compiled code."""

import sys

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def input_error(message: str) -> ValueError:
    """efuq's `InputError` where that is loaded, or else the `ValueError` it derives from."""
    error: type[ValueError] = getattr(sys.modules.get("modelspec.errors"), "InputError", ValueError)
    return error(message)


def real_array(values: ArrayLike, shape: tuple[int, ...], role: str) -> Array:
    """`values` as contiguous doubles of this shape, copied only if need be."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise input_error(f"{role} holds values of type {array.dtype}. Give real numbers.")
    if array.shape != shape:
        raise input_error(f"{role} has shape {array.shape}, but must have shape {shape}.")
    array = np.asarray(array, dtype=np.float64, order="C")
    return array if array.flags.aligned else array.copy()
