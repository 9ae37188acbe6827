"""Follow a trajectory until it nearly repeats itself, or plainly never will."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from efuq.core.errors import NoCycleError
from efuq.core.options import Progress
from efuq.core.types import Array
from efuq.dynamics.evidence import is_steady
from efuq.dynamics.orbit import NOISE, Extent, Orbit
from efuq.steppers.probing import fastest_rate
from efuq.steppers.protocol import Peaks, TimeStepper

_FEWEST_PEAKS, _MOST_PEAKS = 3, 48  # In one window. Half of them may belong to one period.
PEAK_BUDGET = 2000
_STEP_BUDGET = 2_000_000
_MOST_DOUBLINGS = 70
_STEPS_AT_REST = 100
_MOST_RESTS = 16  # Each doubles the time for which a state must look still, if its rates are not 0.
_NEAR = 0.02
_FIRST_SPAN = 1e4  # The most that the first window holds of the fastest time.


class SettledError(NoCycleError):
    """The trajectory comes to rest at `state` by `time`."""

    def __init__(self, time: float, state: Array) -> None:
        super().__init__(time, state)
        self.time = time
        self.state = state

    def __str__(self) -> str:
        return (
            f"There is no cycle: the population settles to a steady state (by t = {self.time:.4g})."
            " If a cycle coexists with it, start elsewhere with --set."
        )


class OutOfStepError(NoCycleError):
    """The cells never all repeat together. One of their oscillations takes about `oscillation`."""

    def __init__(self, message: str, oscillation: float) -> None:
        super().__init__(message, oscillation)
        self.oscillation = oscillation

    def __str__(self) -> str:
        return str(self.args[0])


class IrregularError(OutOfStepError):
    """The trajectory oscillates without repeating, as a run from `state` shows."""

    def __init__(self, message: str, oscillation: float, state: Array) -> None:
        super().__init__(message, oscillation)
        self.args = message, oscillation, state
        self.state = state


@dataclass(frozen=True, eq=False)
class Recurrence:
    """A trajectory that came from `earlier` to `orbit.state` in about one period.

    The two are `gap` apart, as a fraction of the amplitude. A forced orbit lasts `forcings`
    periods of the forcing.
    """

    orbit: Orbit
    earlier: Array
    gap: float
    extent: Extent
    forcings: int = 1


def recurrences(
    stepper: TimeStepper,
    state: Array,
    period_guess: float | None,
    progress: Progress,
    most_peaks: int = PEAK_BUDGET,
) -> Iterator[Recurrence]:
    """Ever later near-returns of the trajectory from `state`. It ends by raising `NoCycleError`."""
    window = (_FEWEST_PEAKS + 1) * (period_guess or _time_scale(stepper, state))
    extent = Extent.of(stepper, state, window / (_FEWEST_PEAKS + 1))
    largest, most = extent.scale, _FEWEST_PEAKS
    time, peaks_seen, doublings, first_step = 0.0, 0, 0, stepper.work.steps
    amplitudes: list[float] = []
    rests = 0
    while peaks_seen < most_peaks and stepper.work.steps - first_step < _STEP_BUDGET:
        progress("Following the transient", None)
        steps_before = stepper.work.steps
        peaks = stepper.peaks(state, window, _liveliest(extent), most)
        count, steps = len(peaks.times), stepper.work.steps - steps_before
        if count >= 2:
            middle = count // 2 - 1
            extent = Extent.of(stepper, peaks.states[middle], peaks.times[-1] - peaks.times[middle])
        else:
            extent = Extent.of(stepper, state, peaks.end)
        state, time, peaks_seen = peaks.state, time + peaks.end, peaks_seen + count
        largest = np.maximum(largest, extent.scale)

        # A short window shows no movement even on the way out of an unstable steady state.
        still = np.all(extent.swing <= NOISE * stepper.rtol * largest)
        if still and (steps >= _STEPS_AT_REST or count >= 2 or doublings >= _MOST_DOUBLINGS):
            # The slow phase of a relaxation oscillator looks still for a while, but not for long.
            extent = Extent.of(stepper, state, time)
            rests += 1
            if np.all(extent.swing <= NOISE * stepper.rtol * largest):
                require_resolved(stepper, state, largest)
                if rests > _MOST_RESTS or is_steady(stepper, state):
                    raise SettledError(time, state)
            state, time = stepper.advance(state, time).state, 2 * time
            continue
        if count < most:
            if doublings >= _MOST_DOUBLINGS:
                break
            window, doublings = 2 * window, doublings + 1
        else:
            most = min(most + most // 2, _MOST_PEAKS)
        if count >= 2:
            amplitudes.append(float(np.max(extent.swing / largest)))
            if recurrence := _nearest_return(peaks, extent):
                yield recurrence
    raise _why_none(time, peaks_seen, amplitudes, state)


def require_resolved(stepper: TimeStepper, state: Array, largest: Array) -> None:
    """A trajectory that never leaves the reach of `atol` looks still, whatever it does."""
    size = np.maximum(largest - stepper.atol / stepper.rtol, np.abs(state))
    if size.any() and np.all(size < NOISE**2 * stepper.atol):
        raise NoCycleError(
            f"All values stay within {size.max():.1e} of zero, where the absolute tolerance of "
            f"{stepper.atol.max():g} could hide a cycle. Lower --atol to a millionth of their "
            "size."
        )


def _time_scale(stepper: TimeStepper, state: Array) -> float:
    """The time in which the fastest species would change by the largest, each in its own size."""
    speed = np.abs(stepper.slope(state) / stepper.sizes).max(initial=0.0)
    size = np.abs(state / stepper.sizes).max(initial=0.0)
    # Near a steady state this is far too long, but a window grows more cheaply than it shrinks.
    longest = _FIRST_SPAN / np.clip(fastest_rate(stepper, state, 0.0)[0], _FIRST_SPAN, 1e16)
    return float(min(size / speed, longest) if speed > 0 and size > 0 else longest)


def _liveliest(extent: Extent) -> Array:
    """Selects the variable that swings most. A mean would hide cells that move in opposition."""
    normal = np.zeros(len(extent.swing))
    normal[(extent.swing / extent.scale).argmax()] = 1.0
    return normal


def _nearest_return(peaks: Peaks, extent: Extent) -> Recurrence | None:
    last, earlier = peaks.states[-1], peaks.states[-2::-1]
    gaps = np.array([extent.distance(last, each) for each in earlier])
    if not gaps.min() < _NEAR:
        return None
    lag = int(np.argmax(gaps <= min(3 * gaps.min(), _NEAR)))
    period = float(peaks.times[-1] - peaks.times[-2 - lag])
    return Recurrence(Orbit(last, period), earlier[lag], float(gaps[lag]), extent)


def _why_none(time: float, peaks: int, amplitudes: list[float], state: Array) -> NoCycleError:
    opening = f"No cycle was found up to t = {time:.4g}"
    if len(amplitudes) < 3 or peaks < PEAK_BUDGET // 10:
        return NoCycleError(
            f"{opening}: the population keeps changing without oscillating. "
            "Look at its course with `efuq simulate`."
        )
    late = np.array(amplitudes[len(amplitudes) // 2 :])
    if np.all(np.diff(late) < 0) and late[-1] < 0.95 * late[0]:
        return NoCycleError(
            f"{opening}: the oscillation is slowly dying out, so the population probably settles "
            "to a steady state."
        )
    return IrregularError(
        f"{opening}: in {peaks} oscillations the population never settled into repeating itself. "
        "Its cells do not lock and drift out of step, or it is chaotic. Follow it with "
        "`efuq simulate`.",
        time / peaks,
        state,
    )
