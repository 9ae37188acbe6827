"""A steady state near a given state, stable or not."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.depletion import depleted
from efuq.dynamics.evidence import is_steady
from efuq.dynamics.linearisation import Linearisation, state_scale
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 12
_MOST_PSEUDO_STEPS = 300
_WINDOWS = 8
_SAMPLES = 64
_LONGEST_UPDATE = 0.5
_SMALL_SPECIES = 0.1  # Of the size that it usually reaches.
_LEAST_SHIFT = 1e-13  # Of the fastest rate.
_ROUNDING = 5e-15  # Likewise.
_MOST_CLEANINGS = 5
_ASIDE = 1e-4  # Of each value.
_FAILURES = (ComputationError, np.linalg.LinAlgError)


def find_steady_state(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Array:
    """A steady state with the conserved totals of `state`, or `ComputationError`.

    Newton's method starts from `state`, then from the end of a pseudo-transient, then from averages
    of the trajectory. The first answer counts in which no species has turned negative; failing
    that, the first of all.
    """
    fallback = None
    with np.errstate(all="ignore"):
        for start in _starts(stepper, coordinates, state):
            with suppress(*_FAILURES):
                found = newton(stepper, coordinates, start)
                if not turned_negative(stepper, state, found).any():
                    return found
                fallback = found if fallback is None else fallback
    if fallback is None:
        raise ComputationError(
            "No steady state was found near the initial state, nor along the trajectory from it. "
            "There may be none, as when a species accumulates: look with `efuq simulate`, or start "
            "elsewhere with --set."
        )
    return fallback


def turned_negative(stepper: TimeStepper, before: Array, after: Array) -> NDArray[np.bool_]:
    """For each of `layout.names`, whether it is negative only `after`: in a cell, or on average."""
    layout = stepper.layout

    def negative(state: Array) -> NDArray[np.bool_]:
        rows, shared = layout.split(state + stepper.rtol * layout.magnitudes(state) + stepper.atol)
        return np.append((rows[:, layout.phase_weights > 0] < 0).any(axis=1), shared < 0)

    return negative(after) & ~negative(before)


def newton(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Array:
    """Damped Newton's method alone. Where it stops counts only if the rates vanish there."""
    for _ in range(2):
        end, converged = _iterate(stepper, coordinates, state)
        if (limit := depleted(stepper, coordinates, end)) is not None:
            return limit
        if converged and is_steady(stepper, end):
            return end
        if not converged and end is not state:
            break
        # It is held at a point where a rate or its derivative is singular, such as 0/0.
        state = end + coordinates.expand(_ASIDE * coordinates.reduce(end))
    raise ComputationError("Newton's method did not converge on a steady state.")


def _iterate(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> tuple[Array, bool]:
    """Where the updates end, and whether by being small. Each is cut until the next is shorter."""
    for _ in range(_MOST_ITERATIONS):
        scaled = coordinates.scaled(state_scale(stepper, state))
        slope = scaled.reduce(stepper.slope(state))
        if not np.any(slope):
            return state, True
        jacobian = Linearisation(stepper, scaled, state)
        shift = _LEAST_SHIFT * (jacobian.speed or np.abs(slope).max())
        update = _update(jacobian, shift, slope)
        change = scaled.expand(update)
        tolerance = stepper.rtol * stepper.layout.magnitudes(state) + stepper.atol
        error = np.max(np.abs(change) / tolerance)
        if not np.isfinite(error):
            break
        if error <= 1:
            # The last update may overshoot zero, where a root is not defined.
            defined = np.isfinite(stepper.slope(state + change)).all()
            return state + change if defined else state, True
        longest = min(1.0, _LONGEST_UPDATE / _length(stepper, state, change))
        for fraction in longest / 2.0 ** np.arange(_MOST_HALVINGS):
            with suppress(*_FAILURES):
                trial = state + fraction * change
                left = scaled.reduce(stepper.slope(trial))
                bound = (1 - fraction / 4) * np.linalg.norm(update)
                # The plain solve is cheaper, and mostly settles it.
                following = (each(jacobian, shift, left) for each in (Linearisation.solve, _update))
                if any(np.linalg.norm(each) < bound for each in following):
                    state = trial
                    break
            if error <= min(1e3, 1e-4 / stepper.rtol) and _is_noise(stepper, jacobian, slope):
                return state, True
        else:
            break
    return state, False


def _update(jacobian: Linearisation, shift: float, slope: Array) -> Array:
    """A linearly implicit Euler step of length 1 / shift, which keeps even unknown totals.

    In exact arithmetic it keeps them by itself. But along a direction of rate zero, rounding error
    gets divided by the shift alone. A further solve singles out that part.
    """
    update = jacobian.solve(shift, slope)
    if not jacobian.exact:
        return update
    noise = _ROUNDING * jacobian.speed * (1 + np.abs(update).max())
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_CLEANINGS):
            drift = shift * jacobian.solve(shift, update)
            if not 1e-12 < np.abs(drift).max() <= noise / shift:
                break
            update = update - drift
    return update


def _is_noise(stepper: TimeStepper, jacobian: Linearisation, slope: Array) -> bool:
    return bool(np.abs(slope).max() <= 100 * stepper.rtol * jacobian.speed)


def _length(stepper: TimeStepper, state: Array, change: Array) -> float:
    """The largest entry of a change, relative to its species but letting small ones move freely."""
    scale = state_scale(stepper, state)
    return float(np.max(np.abs(change) / (scale + _SMALL_SPECIES * stepper.sizes)))


def relaxed(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Array:
    """Roughly where the flow from `state` comes to rest, if it does."""
    return _pseudo_transient(stepper, coordinates, state, _speed(stepper, coordinates, state))


def _speed(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> float:
    speed = Linearisation(stepper, coordinates.scaled(state_scale(stepper, state)), state).speed
    return speed if 0 < speed < np.inf else 1.0


def _starts(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Iterator[Array]:
    yield state
    speed = _speed(stepper, coordinates, state)
    yield _pseudo_transient(stepper, coordinates, state, speed)
    # The average over a cycle lies near the unstable steady state that it surrounds.
    with suppress(ComputationError):
        for window in 10 / speed * 3.0 ** np.arange(_WINDOWS):
            total = np.zeros_like(state)
            for states in sample_in_pieces(stepper, state, np.linspace(0, window, _SAMPLES)):
                total, state = total + states.sum(axis=0), states[-1]
            yield total / _SAMPLES


def _pseudo_transient(
    stepper: TimeStepper, coordinates: Coordinates, state: Array, shift: float
) -> Array:
    """Linearly implicit Euler steps of length 1 / shift, as long as will keep each change small."""
    for _ in range(_MOST_PSEUDO_STEPS):
        scaled = coordinates.scaled(state_scale(stepper, state))
        try:
            jacobian = Linearisation(stepper, scaled, state)
            change = scaled.expand(_update(jacobian, shift, scaled.reduce(stepper.slope(state))))
            trial, length = state + change, _length(stepper, state, change)
            accepted = length <= _LONGEST_UPDATE and np.isfinite(stepper.slope(trial)).all()
        except _FAILURES:
            accepted = False
        if not accepted:
            shift *= 4
        elif shift < _LEAST_SHIFT * jacobian.speed:
            break
        else:
            state, shift = trial, shift * max(0.25, length / (_LONGEST_UPDATE / 4))
    return state
