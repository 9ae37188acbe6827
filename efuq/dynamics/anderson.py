"""Close an orbit from plain runs alone, by Anderson's acceleration of the return map.

A run with a tangent costs several plain ones. Differences between successive returns span the
same Krylov space as GMRES would build, and none of it is lost between steps.
"""

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.orbit import Orbit
from efuq.steppers.protocol import TimeStepper

_MOST_RUNS = 40
_MEMORY = 16
_PATIENCE = 4  # Runs in which the mismatch must halve.
_LONGEST_STEP = 0.1
_NOISY = 30  # Times rtol.
_RANK = 1e-7
_FORGOTTEN = 1e5  # A step this much longer than the mismatch shows the map's curvature.


def accelerate(
    stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, end: Array, normal: Array
) -> tuple[Orbit, Array, bool]:
    """The best orbit reached from one that stops at `end`, where it ends, and whether it is closed.

    Every iterate lies on the plane through the first that has this `normal`, unless it is forced.
    """
    tolerance = min(stepper.rtol, 1e-6)
    start, point = orbit, np.zeros(coordinates.size + 1)
    points: list[Array] = []
    changes: list[Array] = []
    best, least, goal, waited = (orbit, end), np.inf, np.inf, 0
    try:
        for _ in range(_MOST_RUNS):
            change = _to_return(stepper, coordinates, orbit, end, normal)
            size = float(np.abs(change).max())
            if not size < _LONGEST_STEP:
                break
            if size < least:
                best, least = (orbit, end), size
            goal, waited = (size / 2, 0) if size <= goal else (goal, waited + 1)
            points, changes = [*points[-_MEMORY:], point], [*changes[-_MEMORY:], change]
            step = _extrapolated(np.array(points), np.array(changes))
            # The step shows how far a slow direction has to go, which the mismatch understates.
            length = float(np.abs(step).max())
            if not length < _LONGEST_STEP:
                break
            point = point + step
            orbit = start.moved(coordinates, point)
            if max(size, length) <= (_NOISY if waited else 1) * tolerance:
                return orbit, end, True
            if waited == _PATIENCE:
                break
            end = stepper.advance(orbit.state, orbit.period).state
    except (ComputationError, np.linalg.LinAlgError):
        pass  # Newton's method has the last word.
    return *best, False


def _to_return(
    stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, end: Array, normal: Array
) -> Array:
    """The change of the coordinates and of the period that leads to the return to the plane."""
    mismatch = coordinates.reduce(end - orbit.state)
    if orbit.forced:
        return np.append(mismatch, 0.0)
    flow = coordinates.reduce(stepper.slope(end)) * orbit.period
    if not normal @ flow > 0:
        raise ComputationError("The run ends on its way back from the plane.")
    later = -(normal @ mismatch) / (normal @ flow)
    return np.append(mismatch + later * flow, later)


def _extrapolated(points: Array, changes: Array) -> Array:
    """The step from the last point to the image of the mixture that changes least."""
    moves, responses = np.diff(points, axis=0), np.diff(changes, axis=0)
    lengths = np.linalg.norm(responses, axis=1)
    useful = (lengths > 0) & (lengths < _FORGOTTEN * np.linalg.norm(changes[-1]))
    moves, responses = (each[useful] / lengths[useful, None] for each in (moves, responses))
    shares = np.linalg.lstsq(responses.T, changes[-1], rcond=_RANK)[0]
    return np.asarray(changes[-1] - shares @ (moves + responses))
