"""Bring a guess onto a curve, within a plane."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgWarning

from efuq.bifurcation.curve import Curve
from efuq.bifurcation.modes import Modes
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from modelspec import InputError

_MOST_ITERATIONS = 16
_MOST_MATRICES = 4
_LONGEST_UPDATE = 0.5
_UPRIGHT = 1e-3
_STALE = 0.2  # An iteration that gains less than this calls for a new matrix.


@dataclass(frozen=True, eq=False)
class Point:
    """A solution `x`, the branch's `heading` in the same units, and the unknowns' scale.

    The `orientation` changes only at a branch point, or if the heading is reversed. It is 0 where
    the parameter's own sense tells that.
    """

    x: Array
    heading: Array
    scale: Array
    amplitude: float
    modes: Modes
    orientation: int = 0


def inner(first: Array, second: Array, scale: Array, curve: Curve) -> float:
    """The scalar product that arclength is measured by."""
    return float((first / scale * curve.metric(scale)) @ (second / scale))


def border(curve: Curve, anchor: Array, normal: Array, scale: Array) -> Array:
    """The curve's own conditions at `anchor`, then the plane normal to `normal`."""
    row = normal / scale * curve.metric(scale)
    return np.vstack([curve.conditions(anchor, scale), row / np.linalg.norm(row)])


def along_parameter(size: int) -> Array:
    """The direction in which the parameter alone changes."""
    return np.append(np.zeros(size - 1), 1.0)


def correct(curve: Curve, guess: Array, rows: Array, scale: Array) -> Array:
    """The solution whose difference from `guess` is normal to `rows`, or `ComputationError`."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", LinAlgWarning)
            x = _newton(curve, guess, rows, scale)
            if not curve.holds(x, scale):
                raise ComputationError("Newton's method stopped at a point that is no solution.")
            return x
    except (InputError, np.linalg.LinAlgError) as error:
        raise ComputationError(str(error)) from None


def _newton(curve: Curve, x: Array, rows: Array, scale: Array) -> Array:
    rtol, pinned = curve.family.problem.settings.rtol, not np.any(rows[-1, :-1])
    solve, matrices, age, last = None, 0, 0, np.inf
    for _ in range(_MOST_ITERATIONS):
        mismatch = curve.mismatch(x, scale)
        if np.abs(mismatch).max(initial=0.0) <= (rtol if curve.kind == "cycle" else 0.0):
            return x
        if solve is None:
            matrices, age = matrices + 1, 0
            solve = curve.solver(x, scale, rows, exact=matrices > 1)
        update = solve(np.append(-mismatch, np.zeros(len(rows))))
        update[-1] *= not pinned
        length = np.abs(update).max()
        if not length < _LONGEST_UPDATE:
            break
        if length <= 20 * rtol:
            return x + update * scale
        if length > _STALE * last:
            # Next to a singular point, noise in the mismatch makes updates that never shrink.
            is_noise = min(np.abs(mismatch).max(), length / 30) <= 10 * rtol
            if curve.kind == "cycle" and is_noise and (age == 1 or matrices == _MOST_MATRICES):
                return x
            if matrices == _MOST_MATRICES:
                break
            solve, last = None, np.inf
        else:
            last = length
        x, age = x + update * scale, age + 1
    raise ComputationError("Newton's method did not converge.")


def heading_at(curve: Curve, x: Array, previous: Array, scale: Array) -> Array:
    """The unit tangent of the curve that agrees in sense with `previous`."""
    rows = border(curve, x, previous, scale)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", LinAlgWarning)
        heading = curve.solver(x, scale, rows, exact=False)(along_parameter(len(x))) * scale
    if not np.isfinite(heading).all() or not np.any(heading):
        heading = previous  # Exactly at a branch point there are two.
    return heading / np.sqrt(inner(heading, heading, scale, curve))


def start_point(curve: Curve, x: Array, sense: Array, least: Array | float = 0.0) -> Point:
    """A solution as a point, heading the way of `sense`."""
    scale, amplitude = curve.sizes(x, least)
    return examined(curve, x, heading_at(curve, x, sense, scale), scale, amplitude)


def examined(curve: Curve, x: Array, heading: Array, scale: Array, amplitude: float) -> Point:
    """The point with its modes and orientation."""
    orientation = 0
    if abs(heading[-1]) < _UPRIGHT * scale[-1]:
        orientation = curve.determinant_sign(x, scale, border(curve, x, heading, scale))
    return Point(x, heading, scale, amplitude, curve.modes(x, scale), orientation)
