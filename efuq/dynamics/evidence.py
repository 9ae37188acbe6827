"""Checks of an answer by its residual. They use nothing of the iteration that found it.

A short Newton step proves little: it is short wherever the derivative is huge, or wrong.
"""

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.linearisation import state_scale
from efuq.dynamics.orbit import NOISE, Extent, Orbit
from efuq.steppers.protocol import TimeStepper

_NUDGES = 4
_SHARE = 0.03
_PIECES = 16


def is_steady(stepper: TimeStepper, state: Array) -> bool:
    """Whether each rate is far smaller than what a slight change of the state makes of it."""
    slope = stepper.slope(state)
    if not np.isfinite(slope).all():
        return False
    # Away from zero, beyond which a rate may be undefined.
    nudge = np.where(state < 0, -1, 1) * stepper.rtol ** (1 / 3) * _nudged_sizes(stepper, state)
    random, response = np.random.default_rng(0), np.zeros_like(slope)
    for attempt in range(_NUDGES):
        if (np.abs(slope) <= _SHARE * response).all():
            return True
        # A rate may just as well end above the state, as 1 - x does under a root.
        side = np.where(np.abs(state) > np.abs(nudge), (-1) ** attempt, 1)
        try:
            moved = stepper.slope(state + side * nudge * random.uniform(0.1, 1, len(state)))
        except ComputationError:
            continue
        change = np.where(np.isfinite(moved), np.abs(moved - slope), 0.0)
        response = np.maximum(response, stepper.layout.magnitudes(change))
    return bool((np.abs(slope) <= _SHARE * response).all())


def _nudged_sizes(stepper: TimeStepper, state: Array) -> Array:
    """An absent species is no further below its usual size than the fullest of the others."""
    scale = state_scale(stepper, state)
    present = scale == stepper.layout.magnitudes(state)
    share = min(1.0, (scale / stepper.sizes)[present].max()) if present.any() else 1.0
    return np.where(present, scale, share * scale)


def is_ripple(stepper: TimeStepper, orbit: Orbit, extent: Extent) -> bool:
    """Whether a small cycle is the solver's own, as steps at their limit of stability make one.

    It is if it vanishes on a run in pieces, whose steps are much shorter.
    """
    if orbit.forced or extent.amplitude > 10 * NOISE * stepper.rtol:
        return False
    states = [orbit.state]
    for _ in range(2 * _PIECES):
        states.append(stepper.advance(states[-1], orbit.period / _PIECES).state)
    return extent.length(np.ptp(states[_PIECES:], axis=0)) < extent.amplitude / 2


def closing_tolerance(stepper: TimeStepper) -> float:
    """By how much of its size a cycle may miss its start, as a run magnifies its own errors."""
    return float(np.clip(1e3 * stepper.rtol, 1e-4, 3e-2))


def require_closed(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> None:
    """Raise `ComputationError` unless a fresh run over one period comes back."""
    end = stepper.advance(orbit.state, orbit.period).state
    miss = np.abs(coordinates.reduce(end - orbit.state)).max(initial=0.0)
    if not miss <= closing_tolerance(stepper):
        raise ComputationError(
            f"After one period the state is still off by {miss:.1e} of its size. "
            "Try a smaller --rtol."
        )
