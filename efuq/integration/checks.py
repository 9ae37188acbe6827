"""Turn a caller's arguments into what the compiled engine may safely read."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from efuq.core.tolerances import TIGHTEST_RTOL
from efuq.core.types import Array
from efuq.integration.records import Section
from modelspec.errors import InputError

_NO_TIMES = np.empty(0)
_NO_ROWS = np.empty(0, np.uintp)


def number(value: float, name: str) -> float:
    """`value` as a finite float."""
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise InputError(f"{name} is {value!r}. Give a finite number.")


def relative_tolerance(rtol: float) -> float:
    """One that can be met."""
    if not TIGHTEST_RTOL <= number(rtol, "rtol") < 1:
        raise InputError(f"rtol is {rtol}. Give a number from {TIGHTEST_RTOL} to below 1.")
    return float(rtol)


def positive(values: float | Array, size: int, name: str) -> Array:
    """A positive number for each variable, from one for all or one for each."""
    if isinstance(values, np.ndarray):
        array = vector(values, size, name)
    else:
        array = np.broadcast_to(number(values, name), size)
    if not np.all((array > 0) & (array < math.inf)):
        raise InputError(f"{name} is {values}. Give a positive number, such as 1e-12.")
    return array


def _floats(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values).astype(np.float64, order="C", casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def vector(values: ArrayLike, size: int, name: str) -> Array:
    """A contiguous array with a number for each variable."""
    array = _floats(values, name)
    if array.shape != (size,):
        raise InputError(
            f"{name} has shape {array.shape}, but the system has {size} variables. "
            f"Give a flat array of length {size}."
        )
    return array


def directions(values: ArrayLike, size: int) -> Array:
    """Tangents, one to a row."""
    array = _floats(values, "The tangents")
    if array.ndim != 2 or array.shape[1] != size:
        raise InputError(
            f"The tangents have shape {array.shape}. Give one row of length {size} for each."
        )
    return array


def output_times(values: ArrayLike, start: float, end: float) -> Array:
    """Times that rise within the run."""
    if isinstance(values, tuple) and not values:
        return _NO_TIMES
    times = _floats(values, "The output times").copy()
    if times.ndim != 1 or not (times[1:] >= times[:-1]).all():
        raise InputError("The output times are not a rising list of numbers. Sort them.")
    if len(times) and not start <= times[0] <= times[-1] <= end:
        raise InputError(
            f"The output times go from {times[0]} to {times[-1]}. "
            f"Keep them within the run, from {start} to {end}."
        )
    return times


def moment_rows(values: ArrayLike, count: int) -> NDArray[np.uintp]:
    """Row numbers below `count`."""
    rows = _NO_ROWS if isinstance(values, tuple) and not values else np.asarray(values)
    if not rows.size:
        return _NO_ROWS
    if not count:
        raise InputError(
            "Only an ensemble has moments to gather. Keep the states and use their coefficients."
        )
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= count:
        raise InputError(
            f"The moments asked for are {values!r}. Give row numbers from 0 to {count - 1}, "
            "which count the species, the shared species and the outputs."
        )
    return rows.astype(np.uintp)


def section(given: Section, size: int) -> Section:
    """A section that can be crossed."""
    normal = vector(given.normal, size, "The section's normal")
    if not 0 < np.abs(normal).max(initial=0) < math.inf:
        raise InputError("The section's normal is zero or not finite. Give it a direction.")
    last = given.stop_after
    if last is not None and (not isinstance(last, Integral) or last < 1):
        raise InputError(f"stop_after is {last!r}. Give a whole number from 1, or None.")
    return Section(normal, number(given.level, "The section's level"), given.peaks, last)
