"""The adjoint of a cycle that any method has found, gathered into what a user asks of it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import numpy as np

from efuq.coarse.matrices import apply
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.cycle_search import FoundCycle
from efuq.dynamics.adjoint.legs import STAGES, WEIGHTS
from efuq.dynamics.adjoint.parameters import ParameterIntegrals
from efuq.dynamics.adjoint.path import Path
from efuq.dynamics.adjoint.periodic import PeriodicAdjoint, Phase
from efuq.dynamics.orbit import Extent, Orbit
from efuq.dynamics.shooting import close_orbit
from efuq.steppers.direct import DirectStepper

Linear = Callable[[Array], Array]

_MOST_PASSES = 4
_OUTLINE_POINTS = 1000
_MOST_CANCELLING = 100
# Of a spike's factor, what counts as error. In van der Pol's cycles rescaling leaves 1/60 or less.
_SPIKE_SHARE = 0.1
_SETTLED = 1e-7
_SAME_PERIOD = 1e-7


@dataclass(frozen=True, eq=False)
class PhaseResponse:
    """`curves` (times, species) are at the even times, and `outline` at `outline_times`.

    `start` and `drift` are the cycle's first state and `Phase.drift`, in `cells`. The adjoint times
    the flow should be 1: `error` is its mean distance from that over time, and `worst` its largest,
    before it is rescaled to that. `error` counts only a share of what a spike adds.
    """

    curves: Array
    outline_times: Array
    outline: Array
    cells: DirectStepper
    start: Array
    drift: Array
    integrals: ParameterIntegrals
    error: float
    worst: float


def phase_response(found: FoundCycle, times: Array) -> PhaseResponse:
    """The response at these times of the cycle."""
    return _Adjoint(found).response(times)


def _same(vectors: Array) -> Array:
    return vectors


class _Adjoint:
    """The equation-free adjoint runs in the cells, and is made to repeat in the coarse variables.

    The Galerkin one runs in those, and meets cells only for the derivatives by parameters.
    """

    def __init__(self, found: FoundCycle) -> None:
        method, problem, self._orbit = found.method, found.method.problem, found.orbit
        stepper, self._timeless = found.stepper, not problem.equations.uses_time
        self._lift: Linear = _same  # From the path's variables to cells.
        self._pull: Linear = _same  # The same for an adjoint.
        self._to_path: Linear = _same  # An adjoint, from the method's variables.
        self._from_path: Linear = _same
        running, cells, start = stepper, stepper, found.orbit.state
        if method.lifting is not None:
            coarse, self._orbit = _on_fewest_cells(found, method.lifting.stepper)
            running = cells = coarse.fine
            stepper, start = coarse, coarse.lift(self._orbit.state)
            self._to_path, self._from_path = _pulling(coarse), _gathering(coarse)
        elif (own := method.coarse) is not None:
            coarse = EquationFreeStepper(problem.systems.stepper(own.cells), own.expansion)
            cells, self._lift, self._pull = coarse.fine, coarse.lift, _pulling(coarse)
        self._cells, self._start = cast(DirectStepper, cells), start
        self._path = path = Path(
            cast(DirectStepper, running),
            start,
            self._orbit.period,
            timeless=self._timeless,
            progress=lambda done: problem.log.progress("Computing the phase response", done),
        )
        signal = self._to_path(stepper.layout.signal(found.marker))
        self._scale = stepper.layout.like(running.layout, path.scale)
        self._periodic = PeriodicAdjoint(
            lambda adjoint: self._from_path(path.back(self._to_path(adjoint))),
            method.coordinates.scaled(self._scale),
            stepper.slope(self._orbit.state),
            self._from_path(path.jacobians.transposed(start, signal)),
        )

    def response(self, times: Array) -> PhaseResponse:
        phase = self._periodic.solve()
        for _ in range(_MOST_PASSES):
            legs, used = len(self._path.legs), phase
            response = self._gathered(used, times)
            if self._path.is_exhausted:
                break
            if len(self._path.legs) == legs:
                return response
            phase = self._periodic.solve()
            change = np.abs(phase.end - used.end) + np.abs(phase.drift - used.drift)
            if change @ self._scale <= _SETTLED * np.abs(phase.end) @ self._scale:
                return response
        raise ComputationError(
            "The phase response could not be resolved in time. A rate may have no derivative on "
            "the cycle; if all are smooth, lower --rtol."
        )

    def _gathered(self, phase: Phase, times: Array) -> PhaseResponse:
        period, running = self._orbit.period, self._path.stepper
        drift = self._pull(self._to_path(phase.drift))
        integrals = ParameterIntegrals(self._cells, drift, period, timeless=self._timeless)
        times = times * (period / times[-1])
        curves = np.zeros((len(times), len(running.layout.names)))
        outline_times, outline, last = [], [], len(times)
        error, worst, factor, explained, in_spike = 0.0, 0.0, 1.0, 1.0, False
        for passage in self._path.passages(self._to_path(phase.end)):
            leg, length = passage.leg, passage.leg.end - passage.leg.start
            # Most of the error is a factor, picked up in spikes, where these terms nearly cancel.
            terms = passage.stages[-1] * running.slope(leg.states[-1], leg.start)
            product = terms.sum()
            if np.abs(terms).sum() >= _MOST_CANCELLING * product:
                in_spike = True
            else:
                if in_spike:
                    explained *= (product / factor) ** (1 - _SPIKE_SHARE)
                factor, in_spike = product, False
            error += abs(product / explained - 1) * length / period
            worst = max(worst, abs(product - 1))
            adjoints = self._pull(np.vstack([passage.later, passage.stages]) / factor)
            integrals.add(leg.times, length * WEIGHTS, self._lift(leg.states), adjoints[1:])
            kicks = self._kicked(adjoints)
            first = int(np.searchsorted(times, leg.start))
            if first < last:
                curves[first:last] = leg.between(kicks[0], kicks[1:], times[first:last])
            last = first
            drawn = max(STAGES, int(_OUTLINE_POINTS * length / period))
            outline_times.append(np.linspace(leg.start, leg.end, drawn, endpoint=False)[::-1])
            outline.append(leg.between(kicks[0], kicks[1:], outline_times[-1]))
        uneven = np.concatenate(outline_times)[::-1]
        return PhaseResponse(
            curves - np.outer(1 - times / period, self._kicked(drift)),
            uneven,
            np.vstack(outline)[::-1] - np.outer(1 - uneven / period, self._kicked(drift)),
            self._cells,
            self._lift(self._start),
            drift,
            integrals,
            float(error),
            float(worst),
        )

    def _kicked(self, adjoints: Array) -> Array:
        rows, shared = self._cells.layout.split(adjoints)
        return np.concatenate([rows.sum(axis=-1), shared], axis=-1)


def _on_fewest_cells(
    found: FoundCycle, stepper: EquationFreeStepper
) -> tuple[EquationFreeStepper, Orbit]:
    """The few Gauss cells of the method's guide, where they have the very same cycle."""
    guide, orbit = found.method.guide, found.orbit
    if isinstance(guide, EquationFreeStepper) and guide is not stepper:
        with suppress(ComputationError):
            extent = Extent.of(guide, orbit.state, orbit.period)
            closed = close_orbit(guide, found.method.coordinates.scaled(extent.scale), orbit)
            apart = extent.length(closed.state - orbit.state) / 10
            if max(abs(closed.period / orbit.period - 1), apart) < _SAME_PERIOD:
                return guide, closed
    return stepper, orbit


def _pulling(coarse: EquationFreeStepper) -> Linear:
    """The transposed restriction."""

    def pull(adjoints: Array) -> Array:
        rows, shared = coarse.layout.split(adjoints)
        return coarse.fine.layout.join(coarse.expansion.pull_back(rows), shared)

    return pull


def _gathering(coarse: EquationFreeStepper) -> Linear:
    """The transposed lifting."""

    def gather(adjoints: Array) -> Array:
        rows, shared = coarse.fine.layout.split(adjoints)
        return coarse.layout.join(apply(rows, coarse.expansion.lifting.T), shared)

    return gather
