"""Time-steppers for systems whose equations are at hand: the ensemble and the Galerkin system."""

from typing import Any

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.integration import Integrator, Run, Section
from efuq.steppers.protocol import Layout, Peaks, Step


class DirectStepper:
    """Integrates generated equations, with exact tangents from their Jacobian."""

    def __init__(self, integrator: Integrator, layout: Layout, initial: Array) -> None:
        self.integrator = integrator
        self.system: Any = integrator.system
        self.layout = layout
        self.rtol = integrator.rtol
        self.atol = integrator.atol
        self.work = Work()
        self._initial = initial

    def initial(self) -> Array:
        return self._initial.copy()

    def run(self, state: Array, start: float, end: float, **requests: Any) -> Run:
        """`Integrator.run`, with its work counted."""
        run = self.integrator.run(state, start, end, **requests)
        self.work += run.work
        return run

    def advance(
        self, state: Array, duration: float, tangents: Array | None = None, start: float = 0.0
    ) -> Step:
        run = self.run(state, start, start + duration, tangents=tangents)
        return Step(run.state, np.empty((0, len(state))) if run.tangents is None else run.tangents)

    def slope(self, state: Array, time: float = 0.0) -> Array:
        return self.integrator.slope(time, state)

    def sample(self, state: Array, times: Array) -> Array:
        states = self.run(state, times[0], times[-1], times=times, keep_states=True).states
        assert states is not None
        return states

    def peaks(self, state: Array, duration: float, normal: Array, most: int) -> Peaks:
        run = self.run(state, 0.0, duration, section=Section(normal, peaks=True, stop_after=most))
        return Peaks(run.crossing_times, run.crossing_states, run.time, run.state)
