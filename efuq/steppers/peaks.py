"""The peaks of a signal, for a time-stepper that can only be sampled."""

import numpy as np
from numpy.polynomial import Polynomial

from efuq.core.types import Array
from efuq.steppers.protocol import Peaks, TimeStepper

_INTERVALS = 24
# Fourth differences as a fraction of the swing. A sine has 0.01 at 17 samples a period.
_TOO_ROUGH, _TOO_SMOOTH = 1e-2, 3e-4
_MOST_REFINEMENTS = 12


def peaks_by_sampling(
    stepper: TimeStepper,
    state: Array,
    duration: float,
    normal: Array,
    most: int,
    spacing: float,
    *,
    adapt: bool = True,
) -> Peaks:
    """`TimeStepper.peaks`. With `adapt`, the `spacing` of the samples follows the signal."""
    times: list[float] = []
    states: list[Array] = []
    time, refinements = 0.0, 0
    while time < duration and len(times) < most:
        last = time + _INTERVALS * spacing >= duration
        grid = np.linspace(time, duration if last else time + _INTERVALS * spacing, _INTERVALS + 1)
        samples = stepper.sample(state, grid)
        signal = samples @ normal
        noise = 100 * (
            stepper.atol[normal != 0].max(initial=0.0)
            + stepper.rtol * float((np.abs(samples) @ np.abs(normal)).max())
        )
        roughness = (np.abs(np.diff(signal, 4)).max() - noise) / (np.ptp(signal) + noise)
        if adapt and roughness > _TOO_ROUGH and refinements < _MOST_REFINEMENTS:
            spacing, refinements = (grid[1] - grid[0]) / 2, refinements + 1
            continue
        # Pieces overlap, so that each sample is judged once, between two neighbours.
        resume = _INTERVALS if last else _INTERVALS - 2
        for index in range(1, min(resume + 1, _INTERVALS)):
            if not signal[index - 1] < signal[index] >= signal[index + 1]:
                continue
            peak = _refined(stepper, samples[index - 1], grid[index - 1], grid[index + 1], normal)
            if times and peak[0] - times[-1] < (grid[1] - grid[0]) / 2:
                continue
            times.append(peak[0])
            states.append(peak[1])
            if len(times) == most:
                return Peaks(np.array(times), np.array(states), *peak)
        time, state, refinements = float(grid[resume]), samples[resume], 0
        if adapt and roughness < _TOO_SMOOTH:
            spacing *= 2
    return Peaks(np.array(times), np.array(states).reshape(len(times), len(state)), time, state)


def _refined(
    stepper: TimeStepper, state: Array, start: float, end: float, normal: Array
) -> tuple[float, Array]:
    """The highest point of a polynomial through closer samples, and the state there."""
    grid = np.linspace(start, end, 7)
    curve = Polynomial.fit(grid, stepper.sample(state, grid) @ normal, len(grid) - 1)
    candidates = np.append(np.clip(curve.deriv().roots().real, start, end), grid[3])
    time = float(candidates[curve(candidates).argmax()])
    return time, stepper.advance(state, time - start, start=start).state
