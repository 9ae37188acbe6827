"""Projective integration as a time-stepper."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from efuq.coarse.projective.adaptive import AdaptiveRun
from efuq.coarse.projective.cells import Cells
from efuq.coarse.projective.choosing import choose_steps
from efuq.coarse.projective.fixed import FixedRun
from efuq.coarse.projective.recording import Recorder, Trace
from efuq.coarse.projective.steps import ProjectiveSteps
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.checks import require_choice
from efuq.core.options import Scheme
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.integration import checks
from efuq.steppers.peaks import peaks_by_sampling
from efuq.steppers.protocol import Peaks, Step, TimeStepper
from efuq.steppers.sampling import in_gaps
from modelspec import InputError


class ProjectiveStepper(TimeStepper):
    """Advances the variables of `coarse` by bursts and jumps. `progress` is told the time."""

    def __init__(
        self, coarse: EquationFreeStepper, scheme: Scheme, steps: ProjectiveSteps | None = None
    ) -> None:
        require_choice("projective scheme", scheme, Scheme)
        if scheme == "adaptive" and steps is not None:
            raise InputError(
                "The adaptive scheme picks its own steps. Leave them out and set --rtol, or "
                "choose a fixed-step scheme."
            )
        self.coarse = coarse
        self.scheme = scheme
        self.layout = coarse.layout
        self.rtol = coarse.rtol
        self.atol = coarse.atol
        self.sizes = coarse.sizes
        self.progress: Callable[[float], None] | None = None
        self._given = steps
        self._cells = Cells(coarse)

    @cached_property
    def steps(self) -> ProjectiveSteps | None:
        """Those given, or else chosen on first use. None for the adaptive scheme."""
        if self.scheme == "adaptive":
            return None
        return self._given or choose_steps(self._cells)

    @property
    def work(self) -> Work:
        return self._cells.work

    def initial(self) -> Array:
        return self.coarse.initial()

    def advance(
        self, state: Array, duration: float, tangents: Array | None = None, start: float = 0.0
    ) -> Step:
        bundle = state[None] if tangents is None else np.vstack([state, tangents])
        later = self._march(bundle, start, start + duration, Recorder(np.empty(0), self.progress))
        return Step(later[0], later[1:])

    def slope(self, state: Array, time: float = 0.0) -> Array:
        return self.coarse.slope(state, time)

    def sample(self, state: Array, times: Array) -> Array:
        recorder = Recorder(checks.output_times(times, times[0], times[-1]), self.progress)
        self._march(state[None], times[0], times[-1], recorder)
        return np.array(recorder.states)

    def peaks(self, state: Array, duration: float, normal: Array, most: int) -> Peaks:
        if self.steps is not None:
            spacing = self.steps.length
            return peaks_by_sampling(self, state, duration, normal, most, spacing, adapt=False)
        return peaks_by_sampling(self, state, duration, normal, most, duration / (25 * most))

    def step_times(self, state: Array, times: Array) -> Array:
        if self.steps is None:
            ends = self.trace(state, times[-1] - times[0], times[0]).projected_times
        else:
            ends = np.arange(times[0], times[-1] - self.steps.length / 2, self.steps.length)
        own = np.unique([times[0], *ends[ends < times[-1]], times[-1]])
        return np.union1d(own, times[in_gaps(own, times)])

    def trace(self, state: Array, duration: float, start: float = 0.0) -> Trace:
        """The bursts and jumps of the run that `advance` makes."""
        trace = Trace()
        recorder = Recorder(np.empty(0), self.progress, trace)
        self._march(state[None], start, start + duration, recorder)
        return trace

    def _march(self, bundle: Array, start: float, end: float, recorder: Recorder) -> Array:
        if not start <= end < np.inf:
            raise InputError(f"The run from {start} ends at {end}. End it at a finite, later time.")
        if self.steps is None:
            return AdaptiveRun(self._cells, recorder).march(bundle, start, end)
        return FixedRun(self._cells, self.scheme, self.steps, recorder).march(bundle, start, end)
