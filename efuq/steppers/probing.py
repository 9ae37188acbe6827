"""What a time-stepper reveals of its time scales without showing its equations."""

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.protocol import TimeStepper

_ITERATIONS = 6
_NUDGE = 1e-4


def sizes(stepper: TimeStepper, states: Array) -> Array:
    """The size of each entry's species. One that is nearly absent goes by its usual size."""
    return np.maximum(stepper.layout.magnitudes(states), 1e-3 * stepper.sizes)


def fastest_rate(stepper: TimeStepper, state: Array, time: float) -> tuple[float, Work]:
    """About the Jacobian's spectral radius, by power iteration on differences of slopes.

    It is 0 where the slope does not depend on the state. The work is that of the slopes, if the
    stepper has not counted them itself.
    """
    before, scale = stepper.work, sizes(stepper, state)
    slope, calls = stepper.slope(state, time), 1
    direction = np.random.default_rng(0).uniform(0.1, 1, len(state))
    growths: list[float] = []
    while len(growths) < _ITERATIONS:
        # Never downward from next to zero, where a rate law may be undefined.
        nudge = _NUDGE * scale * direction / np.linalg.norm(direction)
        lift = np.where((state >= 0) & (state + nudge < 0), -nudge, 0.0)
        calls += 1 + int(lift.any())
        try:
            base = stepper.slope(state + lift, time) if lift.any() else slope
            direction = (stepper.slope(state + lift + nudge, time) - base) / (_NUDGE * scale)
        except ComputationError:
            break
        growth = float(np.linalg.norm(direction))
        if not 0 < growth < np.inf:
            break
        growths.append(growth)
    # The growth alternates for a complex pair, so two iterations are averaged.
    rate = float(np.exp(np.log(growths[-2:]).mean())) if growths else 0.0
    if stepper.work != before:
        return rate, Work()
    return rate, Work(rhs_calls=calls, cell_evaluations=calls * stepper.layout.columns)
