"""Time-steppers for systems whose equations are at hand: the ensemble and the Galerkin system."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from codegen.runtime.arrow import Arrow
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.integration import Integrator, Run, Section
from efuq.steppers.capabilities import Product, Varied
from efuq.steppers.protocol import Layout, Peaks, Step, TimeStepper
from efuq.steppers.varied import VariedCells, parameter_rates


class DirectStepper(TimeStepper):
    """Integrates generated equations, with exact tangents from their Jacobian.

    The state is `initial` at `lead_in` before time 0.
    """

    def __init__(
        self, integrator: Integrator, layout: Layout, initial: Array, lead_in: float = 0.0
    ) -> None:
        self.integrator = integrator
        self.system: Any = integrator.system
        self.layout = layout
        self.rtol = integrator.rtol
        self.atol = integrator.atol
        self.sizes = integrator.sizes
        self._work = [Work()]  # Shared with its loosened copies.
        self._loosened: dict[float, Self] = {}
        self._initial, self._lead_in = initial, lead_in

    @property
    def work(self) -> Work:
        return self._work[0]

    def initial(self) -> Array:
        if self._lead_in:
            self._initial, self._lead_in = self.run(self._initial, -self._lead_in, 0.0).state, 0.0
        return self._initial.copy()

    def run(self, state: Array, start: float, end: float, **requests: Any) -> Run:
        """`Integrator.run`, with its work counted."""
        run = self.integrator.run(state, start, end, **requests)
        self._work[0] += run.work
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

    def loosened(self, rtol: float) -> Self:
        if rtol <= self.rtol:
            return self
        if rtol not in self._loosened:
            other = self._loosened[rtol] = copy(self)
            other.rtol, other.atol, other._loosened = rtol, self.atol * rtol / self.rtol, {}
            other.integrator = copy(self.integrator)
            other.integrator.rtol, other.integrator.atol = other.rtol, other.atol
            vars(other).pop("_held", None)
        return self._loosened[rtol]

    def as_runner(self) -> DirectStepper:
        return self

    def jacobian_product(self, state: Array) -> Product:
        product: Product = self.system.jacobian(0.0, state).dot
        return product

    def next_stop(self, start: float, end: float) -> float:
        if self.integrator.switching is None:
            return end
        stops = self.integrator.switching.between(start, end)[:, 0]
        return float(stops[stops > start].min(initial=end))


class CellStepper(DirectStepper):
    """Integrates cells that meet only through shared species and mean fields."""

    def as_cells(self) -> CellStepper:
        return self

    def towards(self, other: TimeStepper, step: float) -> Varied | None:
        if not isinstance(other, CellStepper):
            return None
        rates = parameter_rates(self.integrator, other.integrator, step)
        return None if rates is None else VariedCells(self.integrator, rates, step, self._work)

    @property
    def block_shape(self) -> tuple[int, int]:
        """A cell's variables, and the number of cells."""
        cells: int = self.system.cells
        return (self.layout.size - len(self.layout.shared)) // cells, cells

    def jacobian_product(self, state: Array) -> Product:
        return self.arrow(state).dot

    def arrow(self, state: Array, time: float = 0.0) -> Arrow:
        """The Jacobian, as a block for each cell and a border."""
        arrow: Arrow = self.system.arrow(time, state)
        return arrow

    def advance_held(
        self, state: Array, duration: float, tangents: Array, start: float = 0.0
    ) -> Step:
        """`advance`, where the tangents leave the shared species and mean fields as they are."""
        run = self._held.run(state, start, start + duration, tangents=tangents)
        self._work[0] += run.work
        assert run.tangents is not None
        return Step(run.state, run.tangents)

    @cached_property
    def _held(self) -> Integrator:
        return self.integrator.holding_coupling()
