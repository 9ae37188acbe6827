"""The extremes and averages of the reported names, on a run of any method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.reporting import (
    Course,
    cell_course,
    coarse_course,
    ensemble_course,
    gathered_rows,
    moment_filler,
    reported_names,
)
from efuq.dynamics.figures import Figures
from efuq.dynamics.meter import Meter
from efuq.integration import StepLog
from efuq.problem import Problem
from efuq.problem.methods import CoarseMethod, Method
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

if TYPE_CHECKING:
    from efuq.dynamics.segments import Segments

Halves = dict[bool, Figures]
"""Figures by whether they are those of the second half of a run."""

_EVEN_TIMES = 201
_NUMBERS_PER_LOG = 100_000
_SHORTEST_LOG, _LONGEST_LOG = 16, 1024


@dataclass(frozen=True, eq=False)
class Gauge:
    """Runs `stepper`, and reads the reported names of `problem` off its states with `read`.

    If it `gathers`, the engine takes the moments itself, and no states are held.
    """

    problem: Problem
    stepper: TimeStepper
    read: Callable[[Array, Array], Course]
    gathers: bool = False
    probing: list[Work] = field(default_factory=list)  # What each probe took.

    @classmethod
    def of_cells(cls, problem: Problem, stepper: TimeStepper) -> Gauge:
        """For a stepper of the ensemble."""
        return cls(
            problem,
            stepper,
            lambda times, states: cell_course(problem, stepper.layout, times, states),
            bool(gathered_rows(problem, stepper)),
        )

    @classmethod
    def of_coefficients(
        cls, method: CoarseMethod, stepper: TimeStepper, state: Array, time: float
    ) -> tuple[Gauge, Array]:
        """For a coarse stepper, with the state from which its own runs."""
        lifting = method.lifting
        if lifting is None or stepper is not lifting.stepper:
            return cls(method.problem, stepper, lambda *run: coarse_course(method, *run)), state
        # The cells run, so that a stretch can be repeated without a restriction in between.
        coarse = lifting.stepper

        def read(times: Array, cells: Array) -> Course:
            return coarse_course(method, times, coarse.restrict(cells))

        return cls(method.problem, coarse.fine, read), coarse.lift(state, time)

    def probe(self, state: Array, times: Array) -> Array:
        """The moments on a run from `state`."""
        before = self.stepper.work
        moments = self._sampled(state, times)
        self.probing.append(self.stepper.work - before)
        return moments

    def _sampled(self, state: Array, times: Array) -> Array:
        if self.gathers:
            return ensemble_course(self.problem, self.stepper, state, times).moments
        pieces, done = [], 0
        for states in sample_in_pieces(self.stepper, state, times):
            pieces.append(self.read(times[done : done + len(states)], states).moments)
            done += len(states)
        return np.concatenate(pieces, axis=1)

    def meter(self, state: Array, start: float, middle: float, exact: bool) -> Meter:
        """One that has the first sample of a run from `state`."""
        blind = self.stepper.as_runner() is None
        meter = Meter(self.probe, state, start, middle=middle, exact=exact, blind=blind)
        times = np.array([start])
        meter.add(times, self.probe(state, times) if self.gathers else self._at(times, state[None]))
        return meter

    def step_log(self, meter: Meter) -> StepLog:
        """The request that shows the meter each step of a run."""
        rows = gathered_rows(self.problem, self.stepper) if self.gathers else None
        fill = moment_filler(self.problem, rows) if rows else None

        def take(times: Array, values: Array, state: Array) -> None:
            meter.add(times, fill(values) if fill else self._at(times, values), state)

        length = _NUMBERS_PER_LOG // max(1, self.stepper.layout.size)
        return StepLog(min(max(length, _SHORTEST_LOG if self.gathers else 1), _LONGEST_LOG), take)

    def show(self, meter: Meter, times: Array, states: Array) -> None:
        """Give the meter states from which it may run again."""
        moments = self._at(times, states)
        for at, state in enumerate(states):
            meter.add(times[at : at + 1], moments[:, at : at + 1], state.copy())

    def measure(
        self, state: Array, times: Array, middle: float = np.inf, exact: bool = False
    ) -> Halves:
        """The figures of a run from `state` through `times`, which need not resolve it."""
        return self.measure_runs([(state, times)], middle, exact)

    def measure_runs(
        self, runs: Sequence[tuple[Array, Array]], middle: float = np.inf, exact: bool = False
    ) -> Halves:
        """`measure` for states and times of runs that follow each other."""
        meter = self.meter(runs[0][0], runs[0][1][0], middle, exact)
        outputs = [each for run in runs if (each := self._feed(meter, *run))]
        if not outputs:
            return meter.finish()
        return meter.finish(*(np.hstack(each) for each in zip(*outputs, strict=True)))

    def _feed(self, meter: Meter, state: Array, times: Array) -> tuple[Array, Array] | None:
        """Show the meter a run. Gives any times and moments that it has not seen."""
        runner = self.stepper.as_runner()
        if runner is None:
            times, done = self.stepper.step_times(state, times), 0
            for states in sample_in_pieces(self.stepper, state, times):
                self.show(meter, times[done : done + len(states)], states)
                done += len(states)
            return None
        log = self.step_log(meter)
        if self.gathers:
            course = ensemble_course(self.problem, self.stepper, state, times, step_log=log)
            return times, course.moments
        if len(times) * len(state) > 20 * _NUMBERS_PER_LOG:
            times = times[[0, -1]]
        run = runner.run(state, times[0], times[-1], times=times, keep_states=True, step_log=log)
        assert run.states is not None
        return times, self._at(times, run.states)

    def _at(self, times: Array, states: Array) -> Array:
        return self.read(times, states).moments


def cycle_figures(
    method: Method, state: Array, period: float, stepper: TimeStepper | None = None
) -> Figures:
    """Those of one period from `state`, by the method's stepper unless one is given."""
    from efuq.dynamics.segments import Segments  # It needs SciPy, which a plain run does not.

    return segment_figures(method, Segments(state[None], np.array([0.0, period])), stepper)


def segment_figures(
    method: Method, segments: Segments, stepper: TimeStepper | None = None
) -> Figures:
    """The same for a cycle that is given as consecutive runs."""
    stepper, runs = stepper or method.stepper, []
    for state, times in segments.grids(_EVEN_TIMES - 1):
        if method.coarse is None:
            gauge = Gauge.of_cells(method.problem, stepper)
        else:
            gauge, state = Gauge.of_coefficients(method.coarse, stepper, state, times[0])
        runs.append((state, times))
    return gauge.measure_runs(runs, exact=True)[False]


def measured_course(
    problem: Problem,
    stepper: TimeStepper,
    times: Array,
    keep_cells: bool,
    levels: Sequence[float],
    progress: Callable[[float], None],
) -> tuple[Course, Halves, Work]:
    """The ensemble's course, its figures, and the work of the run without any repeats."""
    gauge, state, middle = Gauge.of_cells(problem, stepper), stepper.initial(), times[-1] / 2
    even = np.linspace(0, times[-1], _EVEN_TIMES)
    meter = gauge.meter(state, 0.0, middle, exact=False)
    if gauge.gathers and not levels:
        # So few outputs may not show what a rule does during a long step.
        wanted = times if keep_cells or len(times) >= len(even) else np.union1d(times, even)
        course = ensemble_course(
            problem,
            stepper,
            state,
            wanted,
            keep_cells=keep_cells,
            progress=progress,
            step_log=gauge.step_log(meter),
        )
        spaced = np.searchsorted(wanted, even if len(wanted) > len(times) else times)
        work = stepper.work - sum(gauge.probing, Work())
        halves = meter.finish(wanted[spaced], course.moments[:, spaced])
        return course.at(np.searchsorted(wanted, times)), halves, work
    suffices = stepper.as_runner() is None and len(times) >= len(even)
    course = ensemble_course(
        problem,
        stepper,
        state,
        times,
        keep_cells=keep_cells,
        quantiles=levels,
        progress=progress,
        watch=(lambda *piece: gauge.show(meter, *piece)) if suffices else None,
    )
    work = stepper.work - sum(gauge.probing, Work())
    return course, meter.finish() if suffices else gauge.measure(state, even, middle), work


def stretch_figures(
    method: CoarseMethod, stepper: TimeStepper, times: Array, state: Array, until: float
) -> Halves:
    """Those of a coarse stretch from `state` through `times`, in a run that lasts `until`."""
    gauge, state = Gauge.of_coefficients(method, stepper, state, times[0])
    count = 1 + int(np.ceil((_EVEN_TIMES - 1) * (times[-1] - times[0]) / until))
    return gauge.measure(state, np.linspace(times[0], times[-1], max(count, 9)), until / 2)


def by_name(problem: Problem, values: Array) -> dict[str, float]:
    """One of the figures, keyed by the reported names."""
    return dict(zip(reported_names(problem), values.tolist(), strict=True))
