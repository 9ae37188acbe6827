"""Fixed points of the Poincaré map, by plain runs and then matrix-free Newton-GMRES."""

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.anderson import accelerate
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import monodromy_matrix
from efuq.dynamics.orbit import Orbit
from efuq.steppers.protocol import TimeStepper

_MOST_ITERATIONS = 15
_MOST_HALVINGS = 5
_KRYLOV_SIZE = 80
_KRYLOV_RTOL = 1e-4
_LONGEST_UPDATE = 0.25
_GUIDED_ENOUGH = 20  # Times rtol.
_STALE = 0.05  # An iteration that gains less than this calls for a new matrix.


def close_orbit(
    stepper: TimeStepper, coordinates: Coordinates, guess: Orbit, guide: TimeStepper | None = None
) -> Orbit:
    """The state that returns to itself, on the plane through `guess` that is normal to the flow.

    The return time is an unknown beside the state. So the map is smooth even where an iterate
    would graze the plane, and it needs nothing of the stepper but `advance`. A forced orbit has
    no plane, and keeps its period: the map is the stroboscopic one.

    A `guide` is a cheap stepper with nearly the same map. Its matrix steers the iteration for as
    long as that converges quickly. Anderson's iteration follows, and where that stalls, Newton's
    method with GMRES on the stepper's own tangents does the rest.
    """
    normal = np.zeros(coordinates.size)
    if not guess.forced:
        normal = coordinates.reduce(stepper.slope(guess.state))
        if not np.any(normal):
            raise ComputationError("Newton's method cannot start from a steady state.")
        normal /= np.linalg.norm(normal)

    orbit, end = guess, stepper.advance(guess.state, guess.period).state
    if guide is not None:
        orbit, end, closed = _follow_guide(stepper, guide, coordinates, orbit, end, normal)
        if closed:
            return orbit
    orbit, end, closed = accelerate(stepper, coordinates, orbit, end, normal)
    if closed:
        return orbit
    for _ in range(_MOST_ITERATIONS):
        residual = coordinates.reduce(end - orbit.state)
        if not np.any(residual):
            return orbit
        update = _newton_update(stepper, coordinates, orbit, end, normal)
        length = np.abs(update).max()
        # The next error is a small multiple of this update, or the mismatch is integration noise.
        if length <= min(1e3 * stepper.rtol, 1e-3):
            return orbit.moved(coordinates, update)
        if np.abs(residual).max() <= 3 * stepper.rtol:
            return orbit
        update *= min(1.0, _LONGEST_UPDATE / length)
        orbit, end = _line_search(stepper, coordinates, orbit, update, residual)
    raise _failure(coordinates.reduce(end - orbit.state))


def _follow_guide(
    stepper: TimeStepper,
    guide: TimeStepper,
    coordinates: Coordinates,
    orbit: Orbit,
    end: Array,
    normal: Array,
) -> tuple[Orbit, Array, bool]:
    """The best orbit reached, where it ends, and whether it is closed."""
    matrix, residual = None, coordinates.reduce(end - orbit.state)
    if np.abs(residual).max() <= stepper.rtol:
        return orbit, end, True
    try:
        for _ in range(_MOST_ITERATIONS):
            fresh = matrix is None
            if matrix is None:
                matrix = np.zeros((coordinates.size + 1,) * 2)
                matrix[:-1, :-1] = monodromy_matrix(guide, coordinates, orbit) - np.eye(len(normal))
                matrix[:-1, -1] = _by_period(guide, coordinates, orbit, end)
                matrix[-1] = np.append(normal, orbit.forced)
            update = np.linalg.solve(matrix, np.append(-residual, 0.0))
            length = np.abs(update).max()
            if not length < _LONGEST_UPDATE:
                break
            trial = orbit.moved(coordinates, update)
            if length <= min(_GUIDED_ENOUGH * stepper.rtol, 1e-4):
                return trial, end, True
            later = stepper.advance(trial.state, trial.period).state
            mismatch = coordinates.reduce(later - trial.state)
            # Measured by the next update, which a slow direction cannot hide from.
            gain = np.abs(np.linalg.solve(matrix, np.append(mismatch, 0.0))).max() / length
            if gain < 1:
                orbit, end, residual = trial, later, mismatch
            if gain > 0.5 and fresh:
                break
            if gain > _STALE:
                matrix = None
    except (ComputationError, np.linalg.LinAlgError):
        pass  # The guide has no say in whether there is a cycle.
    return orbit, end, False


def _by_period(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, end: Array) -> Array:
    """How the end moves with a relative change of the period, where that is free."""
    if orbit.forced:
        return np.zeros(coordinates.size)
    return coordinates.reduce(stepper.slope(end)) * orbit.period


def _newton_update(
    stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, end: Array, normal: Array
) -> Array:
    """Changes of the coordinates, then the relative change of the period."""
    from scipy.sparse.linalg import LinearOperator, gmres

    by_period = _by_period(stepper, coordinates, orbit, end)

    def product(update: Array) -> Array:
        direction = update[:-1]
        tangent = coordinates.expand(direction[None])
        image = stepper.advance(orbit.state, orbit.period, tangent).tangents[0]
        mismatch = coordinates.reduce(image) - direction + by_period * update[-1]
        return np.append(mismatch, update[-1] if orbit.forced else normal @ direction)

    size = coordinates.size + 1
    target = np.append(coordinates.reduce(orbit.state - end), 0.0)
    operator = LinearOperator((size, size), product, dtype=float)
    # An inexact solve only slows Newton's method, which judges convergence itself.
    update, unfinished = gmres(
        operator, target, rtol=_KRYLOV_RTOL, restart=min(size, _KRYLOV_SIZE), maxiter=2
    )
    if unfinished and np.linalg.norm(product(update) - target) > 0.5 * np.linalg.norm(target):
        if np.abs(target).max() <= 3 * stepper.rtol:
            return np.zeros(size)
        raise _failure(target)
    return np.asarray(update)


def _line_search(
    stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, update: Array, residual: Array
) -> tuple[Orbit, Array]:
    for halvings in range(_MOST_HALVINGS):
        trial = orbit.moved(coordinates, update / 2**halvings)
        try:
            end = stepper.advance(trial.state, trial.period).state
        except ComputationError:
            continue  # The update left the region where the model can be integrated.
        if np.linalg.norm(coordinates.reduce(end - trial.state)) < np.linalg.norm(residual):
            return trial, end
    raise _failure(residual)


def _failure(residual: Array) -> ComputationError:
    return ComputationError(
        "Newton's method did not converge on a cycle: after one period the state is still off by "
        f"{np.abs(residual).max():.1e} of its size. Try a smaller --rtol."
    )
