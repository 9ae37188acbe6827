"""Start a large population near its cycle, from that of a few of its cells."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.resolution import watch
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.entrainment import drifting_cells
from efuq.dynamics.limit_cycle import near_returns
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.strobing import NOT_ENTRAINED_REMEDY
from efuq.dynamics.transient import IrregularError, OutOfStepError
from efuq.population.cells import Population
from efuq.population.sampling import gauss_rule
from efuq.problem import Problem
from efuq.steppers.protocol import Layout, TimeStepper

LOCKED = 1e-4  # The gap, as a share of the amplitude, at which cells plainly repeat.

_SAMPLE = 32
_FEWEST_CELLS = 3 * _SAMPLE
_FIRST_PEAKS = 250
_NEARLY_LOCKED = 1e-3
_LARGEST_STEP = 0.25  # Between neighbours, of a species' size.
_LEAST_JUMP = 1e-3  # Of a species' size.
_ABRUPT = 4  # A jump's slope, in multiples of those beside it.
_SLIPS = 2


@dataclass(frozen=True, eq=False)
class CellOrbit:
    """Cells on their cycle. It is `closed` if Newton's method found it, and else only near."""

    cells: Population
    stepper: TimeStepper
    orbit: Orbit
    closed: bool = False

    def values_in(self, cells: Population, rows: Array) -> Array:
        """Values of its own cells along the last axis, carried over to other cells."""
        own = self.cells.germs
        if cells is self.cells:
            return rows
        if len(own) > 1:
            return rows[..., KDTree(own.T).query(cells.germs.T)[1]]
        ranked = np.argsort(own[0])
        flat = rows.reshape(-1, self.cells.size)[:, ranked]
        values = [np.interp(cells.germs[0], own[0, ranked], row) for row in flat]
        return np.reshape(values, (*rows.shape[:-1], cells.size))

    def state_of(self, cells: Population, layout: Layout) -> Array:
        """The state of other cells, at the same point of the cycle."""
        rows, shared = self.stepper.layout.split(self.orbit.state)
        return layout.join(self.values_in(cells, rows), shared)


def with_totals(state: Array, stepper: TimeStepper, coordinates: Coordinates) -> Array:
    """A state next to `state` that has the conserved totals of the initial one."""
    initial = stepper.initial()
    return initial + coordinates.expand(coordinates.reduce(state - initial))


def sample_orbit(
    problem: Problem, cells: Population, period_guess: float | None
) -> CellOrbit | None:
    """The cycle of a few cells that stand for many, if it tells where those end up.

    Raises `OutOfStepError` if they do not lock. Telling that takes hundreds of oscillations, which
    would be slow with all the cells.
    """
    if cells.size < _FEWEST_CELLS or not len(cells.germs) or cells.is_signed:
        return None
    if problem.simulator and any(
        np.ndim(cells.values[each.name]) for each in problem.model.species
    ):
        return None  # Its cells may conserve totals that differ, which nothing here could keep.
    few = _sample_of(problem, cells)
    fine = problem.systems.stepper(few)
    try:
        orbit = _follow(problem, fine, period_guess)
        return _at_closest(few, fine, orbit)
    except OutOfStepError as error:
        raise OutOfStepError(
            f"A sample of {few.size} cells was followed in place of all {cells.size}. {error}",
            error.oscillation,
        ) from None
    except ComputationError:
        return None  # What else a sample does says nothing of the whole population.


def _sample_of(problem: Problem, cells: Population) -> Population:
    """A few cells that carry the coupling, and the outermost ones, which part first."""
    germs = cells.germs
    if len(germs) == 1:
        rule = gauss_rule(germs[0], cells.weights, _SAMPLE - 2)
        points = np.append(rule[0], [germs.min(), germs.max()])
        return Population.at(problem.model, points[None], np.append(rule[1], [0.0, 0.0]))
    outer = np.argsort(-np.square(germs).sum(axis=0))[: _SAMPLE // 4]
    inner = np.random.default_rng(0).choice(cells.size, _SAMPLE - len(outer), replace=False)
    chosen = np.union1d(outer, inner)
    nearest = KDTree(germs[:, chosen].T).query(germs.T)[1]
    weights = np.bincount(nearest, cells.weights, len(chosen)).astype(float)
    values = {name: x[chosen] if np.ndim(x) else x for name, x in cells.values.items()}  # type: ignore[index]
    return Population(cells.varied, germs[:, chosen], weights, values)


def _follow(problem: Problem, fine: TimeStepper, period_guess: float | None) -> Orbit:
    def progress(*_: object) -> None:
        problem.log.progress("Following a sample", None)

    last, forcing = None, problem.forcing_period
    try:
        for last in near_returns(
            fine, fine.initial(), period_guess, forcing, progress, _FIRST_PEAKS
        ):
            if last.gap < LOCKED:
                return last.orbit
    except IrregularError as error:
        if last is not None and last.gap < _NEARLY_LOCKED:
            return last.orbit
        if forcing is not None:
            if drifting_cells(fine, error.state, forcing).any():
                raise OutOfStepError(
                    "The population is not entrained: some or all of them drift against the "
                    f"forcing of period {forcing:.6g}, so it has no cycle. {NOT_ENTRAINED_REMEDY}",
                    forcing,
                ) from None
        elif slipping := _slipping(fine, error):
            raise OutOfStepError(
                f"The cells do not lock: {slipping} of them drift out of step with the rest, so "
                "the population has no cycle. Follow it with `efuq simulate`.",
                error.oscillation,
            ) from None
        for last in near_returns(fine, error.state, error.oscillation, forcing, progress):
            if last.gap < _NEARLY_LOCKED:
                return last.orbit
    raise AssertionError("The search for near-returns ends only by raising.")


def _slipping(fine: TimeStepper, error: IrregularError) -> int:
    """How many cells keep oscillating more or less often than most."""
    runner, state, slips = fine.as_runner(), error.state, []
    for _ in range(2):
        span = 50 * error.oscillation
        with suppress(ComputationError):
            states = (
                fine.sample(state, np.linspace(0, span, 1000))
                if runner is None
                else runner.run(state, 0.0, span, snapshots=4096).snapshots
            )
            rows, state = fine.layout.split(states)[0], states[-1]
            atol = fine.layout.split(fine.atol)[0]
            swings = np.ptp(rows, axis=0) / (np.abs(rows).max(axis=(0, 2))[:, None] + atol)
            counts = np.array([_turns(each) for each in rows[:, swings.max(axis=1).argmax()].T])
            slips.append(np.abs(counts - np.median(counts)) >= _SLIPS)
    return int(np.all(slips, axis=0).sum()) if len(slips) == 2 else 0


def _turns(signal: Array) -> int:
    """How often a signal rises from the lowest third of its range to the highest."""
    thirds = signal.min() + np.ptp(signal) * np.array([1, 2]) / 3
    levels = np.searchsorted(thirds, signal)
    return int((np.diff(levels[levels != 1]) > 0).sum())


def _at_closest(few: Population, fine: TimeStepper, orbit: Orbit) -> CellOrbit | None:
    """The cycle from where neighbours are most alike, or None if some never are.

    Such cells form clusters, and only its own history tells to which one a cell belongs.
    """
    seen = watch(fine, orbit.state, np.array([0.0, orbit.period]))
    rows = seen.layout.split(seen.states)[0] / seen.scales.size
    if len(few.germs) == 1:
        steps = np.abs(np.diff(rows[..., np.argsort(few.germs[0])]))
    else:
        steps = np.abs(rows - np.median(rows, axis=-1, keepdims=True))
    largest = steps.max(axis=(1, 2), initial=0.0)
    if largest.min() > _LARGEST_STEP or _has_gap(few.germs, rows.mean(axis=0)):
        return None
    if orbit.forced:  # It must start at time 0.
        return CellOrbit(few, fine, orbit) if largest[0] <= _LARGEST_STEP else None
    return CellOrbit(few, fine, Orbit(seen.states[largest.argmin()], orbit.period))


def _has_gap(germs: Array, levels: Array) -> bool:
    """Whether the cells' average `levels` (species, cells) fall into groups, however close."""
    if len(germs) > 1:
        gaps = np.diff(np.sort(levels)).max(axis=1, initial=0.0)
        return bool((gaps > np.maximum(np.ptp(levels, axis=1) / 2, _LEAST_JUMP)).any())
    places, ranked = np.unique(germs[0].round(9), return_index=True)
    steps = np.abs(np.diff(levels[:, ranked]))
    slopes = np.pad(steps / np.diff(places), ((0, 0), (1, 1)))
    beside = np.maximum(slopes[:, :-2], slopes[:, 2:])
    return bool(((slopes[:, 1:-1] > _ABRUPT * beside) & (steps > _LEAST_JUMP)).any())
