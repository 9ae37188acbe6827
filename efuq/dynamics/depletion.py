"""Steady states in which a species has run out.

If it is used up by a reaction of second or higher order, the Jacobian is singular there. Newton's
method then only takes off a fixed share at each step, and stalls long before zero.
"""

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.evidence import is_steady
from efuq.dynamics.linearisation import Linearisation, state_scale
from efuq.steppers.protocol import TimeStepper

_MOST_JUMPS = 12
_LEAST_SHARE = 0.1  # That a step takes off a species which is running out.
_SHIFT = 1e-20  # Of the fastest rate.
_MOST_YIELD = 100  # Of any species, for each unit of the one that runs out.


def depleted(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> Array | None:
    """The steady state that Newton's steps from `state` add up to, if a species is zero there."""
    sizes, gone = stepper.layout.magnitudes, np.zeros(len(state), bool)
    negligible = stepper.atol + stepper.rtol * sizes(state)
    try:
        for _ in range(_MOST_JUMPS):
            own = sizes(state)
            scaled = coordinates.scaled(np.where(own > 0, own, state_scale(stepper, state)))
            jacobian = Linearisation(stepper, scaled, state)
            slope = scaled.reduce(stepper.slope(state))
            step = scaled.expand(jacobian.solve_reduced(_SHIFT * jacobian.speed, slope))
            dwindling = sizes(state + step) < (1 - _LEAST_SHARE) * own
            lead = np.where(dwindling, np.abs(state), 0.0).argmax()
            if not dwindling.any() or np.abs(step).max() > _MOST_YIELD * abs(state[lead]):
                return None
            state, gone = state - step * state[lead] / step[lead], gone | dwindling
            if (np.abs(state) <= negligible)[gone].all():
                state = np.where(gone, 0.0, state)
                smooth = np.isfinite(Linearisation(stepper, scaled, state).dot(slope + 1)).all()
                return state if smooth and is_steady(stepper, state) else None
    except (ComputationError, np.linalg.LinAlgError):
        pass
    return None
