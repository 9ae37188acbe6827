"""A time-stepper around a function that can only advance a state."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.steppers.peaks import peaks_by_sampling
from efuq.steppers.probing import sizes
from efuq.steppers.protocol import Layout, Peaks, Step, TimeStepper
from modelspec import InputError

Flow = Callable[[Array, float, float], Array]
"""The flat state at an end time, from that at a start time."""

_ROUNDING = 1e-15
_FIRST_PROBE = 1e-6
_MOST_PROBES = 12


class BlackBoxStepper(TimeStepper):
    """Tangents and slopes come from finite differences, sized for a relative noise of `rtol`.

    Its work counts each call of `flow` as a step. It cannot see right-hand-side calls.
    """

    def __init__(
        self, flow: Flow, layout: Layout, initial: Array, rtol: float, atol: Array, sizes: Array
    ) -> None:
        self.layout = layout
        self.rtol = rtol
        self.atol = atol
        self.sizes = sizes
        self._work = Work()
        self._flow = flow
        self._initial = initial
        # This balances the noise against the error of a second-order difference.
        self._nudge = max(rtol, _ROUNDING) ** (1 / 3)

    @property
    def work(self) -> Work:
        return self._work

    def initial(self) -> Array:
        return self._initial.copy()

    def advance(
        self, state: Array, duration: float, tangents: Array | None = None, start: float = 0.0
    ) -> Step:
        end = start + duration
        later = self._run(state, start, end)
        directions = () if tangents is None else tangents
        images = [self._image(state, later, each, start, end) for each in directions]
        return Step(later, np.array(images).reshape(len(images), len(state)))

    def slope(self, state: Array, time: float = 0.0) -> Array:
        return self._slope(state, time, self._first_interval)[0]

    def sample(self, state: Array, times: Array) -> Array:
        states = [state]
        for start, end in pairwise(times):
            states.append(self._run(states[-1], start, end))
        return np.array(states)

    def peaks(self, state: Array, duration: float, normal: Array, most: int) -> Peaks:
        spacing = self._slope(state, 0.0, self._first_interval)[1] / self._nudge / 10
        return peaks_by_sampling(self, state, duration, normal, most, spacing)

    def for_trials(self) -> TimeStepper:
        def flow(state: Array, start: float, end: float) -> Array:
            self._work += Work(steps=1)
            try:
                return self._flow(state, start, end)
            except Exception as error:
                raise ComputationError(f"The simulator raised {error!r}.") from error

        return BlackBoxStepper(flow, self.layout, self._initial, self.rtol, self.atol, self.sizes)

    def _run(self, state: Array, start: float, end: float) -> Array:
        if end < start:
            raise InputError(f"The run ends at {end}, before its start at {start}. End it later.")
        if end == start:
            return state.copy()
        self._work += Work(steps=1)
        return self._flow(state, float(start), float(end))

    def _image(
        self, state: Array, later: Array, direction: Array, start: float, end: float
    ) -> Array:
        length = np.abs(direction / sizes(self, np.array([state, later]))).max(initial=0.0)
        if length == 0:
            return np.zeros_like(state)
        # An integrator's error is mostly smooth in the state, so a tenth of the nudge is safe.
        amount = self._nudge / (10 * length)
        ahead, behind = state + amount * direction, state - amount * direction
        # A simulator may refuse negative values, so step away from zero if one side allows it.
        for side, other, sign in ((ahead, behind, 1), (behind, ahead, -1)):
            if np.any(other[state >= 0] < 0) and np.all((2 * side - state)[state >= 0] >= 0):
                near, far = (self._run(each, start, end) for each in (side, 2 * side - state))
                return sign * (4 * (near - later) - (far - later)) / (2 * amount)
        return (self._run(ahead, start, end) - self._run(behind, start, end)) / (2 * amount)

    @cached_property
    def _first_interval(self) -> float:
        return self._slope(self._initial, 0.0, _FIRST_PROBE)[1]

    def _slope(self, state: Array, time: float, interval: float) -> tuple[Array, float]:
        """A forward difference of second order, and the interval that suited it.

        Over that interval the state moves by about the nudge, or bends by about its square.
        """
        scale, shortest = sizes(self, state), 1e3 * float(np.spacing(abs(time)))
        for probe in range(1, _MOST_PROBES + 1):
            interval = (time + max(interval, shortest)) - time
            near = self._run(state, time, time + interval)
            far = self._run(near, time + interval, time + 2 * interval)
            moved = np.abs((near - state) / scale).max(initial=0.0)
            bent = np.abs((far - 2 * near + state) / scale).max(initial=0.0)
            excess = max(moved, np.sqrt(bent)) / self._nudge
            # At rest no interval shows movement, and ever longer runs would only cost time.
            if 0.1 <= excess <= 3 or probe == _MOST_PROBES or (excess < 0.1 and probe >= 3):
                break
            interval /= max(excess, 0.03)
        return (4 * (near - state) - (far - state)) / (2 * interval), interval
