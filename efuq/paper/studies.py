"""What the figures show, computed by the general machinery."""

from dataclasses import dataclass

import numpy as np

from efuq.coarse.liftings import ScrambledStepper
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.types import Array
from efuq.drivers.cycle_search import FoundCycle, search_cycle
from efuq.dynamics.limit_cycle import LimitCycle
from efuq.paper import cases
from efuq.problem import Problem
from efuq.problem.methods import (
    EnsembleMethod,
    EquationFreeMethod,
)
from efuq.steppers.protocol import TimeStepper

_POINTS_PER_PERIOD = 200
_POINTS_PER_MINUTE = 100


@dataclass(frozen=True, eq=False)
class Course:
    """Each species (times, columns) along a run. Columns are cells or coarse variables."""

    times: Array
    species: dict[str, Array]

    @classmethod
    def of(cls, stepper: TimeStepper, times: Array, states: Array) -> "Course":
        """From flat states of `stepper`."""
        layout = stepper.layout
        return cls(times, {name: states[:, layout.place(name)] for name in layout.species})

    @classmethod
    def run(cls, stepper: TimeStepper, state: Array, times: Array) -> "Course":
        """The run from `state` at `times[0]`."""
        return cls.of(stepper, times, stepper.sample(state, times))

    def __getitem__(self, name: str) -> Array:
        return self.species[name]


@dataclass(frozen=True, eq=False)
class CoarseCycle:
    """The equation-free cycle of a case."""

    case: cases.Case
    problem: Problem
    stepper: EquationFreeStepper
    found: FoundCycle

    @classmethod
    def search(cls, case: cases.Case, problem: Problem) -> "CoarseCycle":
        """From the model's initial state; rogue cells are not named beforehand."""
        found = search_cycle(EquationFreeMethod(problem))
        assert found.method.lifting is not None
        return cls(case, problem, found.method.lifting.stepper, found)


@dataclass(frozen=True, eq=False)
class Synchrony:
    """One period of the full ensemble's cycle, in its cells and restricted to coefficients.

    `misfit` is the largest distance of a cell's concentration from the fitted polynomial.
    """

    influx: Array
    cells: Course
    coefficients: Course
    misfit: float


def study_synchrony(coarse: CoarseCycle, full: LimitCycle) -> Synchrony:
    """Figures 1 and 4."""
    stepper = coarse.stepper
    times = np.linspace(0, full.orbit.period, _POINTS_PER_PERIOD + 1)
    states = stepper.fine.sample(full.orbit.state, times)
    restricted = stepper.restrict(states)
    return Synchrony(
        coarse.problem.populations.ensemble.per_cell(cases.INFLUX),
        Course.of(stepper.fine, times, states),
        Course.of(stepper, times, restricted),
        float(np.abs(stepper.lift(restricted) - states).max()),
    )


@dataclass(frozen=True, eq=False)
class Liftings:
    """Runs of the cells from a point of the full cycle, and from liftings of its restriction."""

    influx: Array
    natural: Course
    correct: Course
    scrambled: tuple[Course, ...]

    def departure(self, run: Course) -> Array:
        """At each time, the farthest that a cell's [NADH] is from its value on the cycle."""
        return np.asarray(np.abs(run[cases.NADH] - self.natural[cases.NADH]).max(axis=1))


def study_liftings(
    coarse: CoarseCycle, full: LimitCycle, times: Array, seeds: tuple[int, ...]
) -> Liftings:
    """Figures 2 and 3."""
    stepper, fine = coarse.stepper, coarse.stepper.fine
    start = stepper.restrict(full.orbit.state)
    scrambled = [ScrambledStepper(fine, stepper.expansion, seed).lift(start) for seed in seeds]
    return Liftings(
        coarse.problem.populations.ensemble.per_cell(cases.INFLUX),
        Course.run(fine, full.orbit.state, times),
        Course.run(fine, stepper.lift(start), times),
        tuple(Course.run(fine, state, times) for state in scrambled),
    )


def study_first_period(coarse: CoarseCycle, full: LimitCycle) -> Liftings:
    """The liftings of Figure 2, densely sampled."""
    # Densest at the start, where the scrambled cells change fastest.
    times = full.orbit.period * np.linspace(0, 1, 6 * _POINTS_PER_PERIOD) ** 1.3
    return study_liftings(coarse, full, times, cases.SCRAMBLING_SEEDS)


def study_recovery(coarse: CoarseCycle, full: LimitCycle) -> Liftings:
    """The liftings of Figure 3, at its three times."""
    times = np.array([0, cases.SHORT_WAIT, cases.SHORT_WAIT + cases.LONG_WAIT])
    return study_liftings(coarse, full, times, cases.SCRAMBLING_SEEDS[:1])


@dataclass(frozen=True, eq=False)
class Spread:
    """A widely spread population up to the snapshot, and which of its cells swing freely."""

    case: cases.Case
    influx: Array
    cells: Course
    free: tuple[int, ...]


def study_spread(case: cases.Case, problem: Problem) -> Spread:
    """A row of Figure 7."""
    stepper = EnsembleMethod(problem).stepper
    times = np.linspace(0, cases.SNAPSHOT_TIME, round(cases.SNAPSHOT_TIME * _POINTS_PER_MINUTE) + 1)
    cells = Course.run(stepper, stepper.initial(), times)
    swings = np.ptp(cells[cases.NADH][times >= times[-1] - cases.LAST_MINUTES], axis=0)
    free = np.flatnonzero(swings > cases.FREE_SWING * np.median(swings))
    return Spread(
        case, problem.populations.ensemble.per_cell(cases.INFLUX), cells, tuple(free.tolist())
    )
