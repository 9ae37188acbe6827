"""Follow a forced trajectory once in each forcing period, until it nearly repeats."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from efuq.core.errors import NoCycleError
from efuq.core.options import Progress
from efuq.core.types import Array
from efuq.dynamics.orbit import NOISE, Extent, Orbit
from efuq.dynamics.transient import IrregularError, Recurrence, SettledError, require_resolved
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

MOST_FORCINGS = 32  # In one period of a cycle.
NOT_ENTRAINED_REMEDY = (
    "Follow it with `efuq simulate`, or let `efuq sweep` show where it is entrained, and what "
    "share of its cells."
)

_FIRST_WINDOW = 4
_STEP_BUDGET = 2_000_000
_EXTENSIONS = 50  # Budgets that a trajectory gets while it keeps closing in.
_NEAR = 0.02


def forced_recurrences(
    stepper: TimeStepper, state: Array, forcing: float, progress: Progress, budget: int
) -> Iterator[Recurrence]:
    """Ever later near-returns of the stroboscopic map. It ends by raising `NoCycleError`.

    `state` is at time 0, and so is each near-return, as the rates repeat after `forcing`.
    """
    window, done, first_step = _FIRST_WINDOW, 0, stepper.work.steps
    largest = np.zeros(len(state))
    moves: list[Array] = []
    sizes: list[Array] = []
    while stepper.work.steps - first_step < _STEP_BUDGET and (
        done < budget or (done < _EXTENSIONS * budget and _closes_in(moves))
    ):
        progress("Following the transient", None)
        # A long wait is mostly spent unwatched, and in runs as short as the first ones.
        for _ in range(done // (8 * MOST_FORCINGS)):
            state, done = stepper.advance(state, window * forcing).state, done + window
        states = np.vstack([*sample_in_pieces(stepper, state, forcing * np.arange(window + 1.0))])
        state, done = states[-1], done + window
        extent = Extent.of(stepper, state, forcing)
        largest = np.maximum(largest, extent.scale)
        move = stepper.layout.magnitudes(np.diff(states, axis=0))
        # A species that has settled must not hide that the others are still doing so.
        moves.append(stepper.layout.by_name(move * (move > NOISE * stepper.rtol * extent.scale)))
        sizes.append(stepper.layout.by_name(extent.scale))
        moved = np.maximum(extent.swing, np.ptp(states[window // 2 :], axis=0))
        if np.all(moved <= NOISE * stepper.rtol * np.minimum(largest, 1e3 * extent.scale)):
            require_resolved(stepper, state, largest)
            raise SettledError(done * forcing, state)
        if recurrence := _nearest_return(stepper, states, forcing, extent):
            yield recurrence
        window = min(window + window // 2, MOST_FORCINGS)
    raise _why_none(done, forcing, state, moves, _growing(stepper.layout.names, sizes))


def _nearest_return(
    stepper: TimeStepper, states: Array, forcing: float, extent: Extent
) -> Recurrence | None:
    last, earlier = states[-1], states[-2::-1]
    lengths = np.array([extent.length(last - each) for each in earlier])
    # A cycle of several forcing periods may do all its swinging in one of them.
    gaps = lengths / np.maximum(np.maximum.accumulate(lengths), extent.amplitude or np.inf)
    if not gaps.min() < _NEAR or not extent.amplitude:
        return None
    lag = int(np.argmax(gaps <= min(max(3 * gaps.min(), NOISE * stepper.rtol), _NEAR)))
    orbit = Orbit(last, (lag + 1) * forcing, forced=True)
    if lag:
        extent = Extent.of(stepper, last, orbit.period)
    return Recurrence(orbit, earlier[lag], float(gaps[lag]), extent, lag + 1)


def _closes_in(moves: list[Array]) -> bool:
    """Whether the steps of the map have kept shrinking over the later half of the run."""
    late = np.array(moves[len(moves) // 2 :])
    thirds = np.array([each.max(axis=0) for each in np.array_split(late, min(3, len(late)))])
    return bool(len(thirds) == 3 and thirds[-1].any() and (thirds[1:] <= 0.99 * thirds[:-1]).all())


def _growing(names: tuple[str, ...], sizes: list[Array]) -> list[str]:
    """Those that have kept rising over the later half of the run, above all that went before."""
    late = np.array(sizes[len(sizes) // 2 :])
    rising = (np.diff(late, axis=0) > 0).all(axis=0) & (late[-1] > 1.2 * late[0])
    return list(compress(names, rising & (late[-1] >= np.max(sizes, axis=0))))


def _why_none(
    done: int, forcing: float, state: Array, moves: list[Array], growing: list[str]
) -> NoCycleError:
    opening = f"No cycle was found in {done} forcing periods of {forcing:.6g}"
    if growing:
        return NoCycleError(
            f"{opening}: the population keeps growing in {', '.join(map(repr, growing))}. Look at "
            "its course with `efuq simulate`. If a species only collects a product, remove it or "
            "make it a boundary species."
        )
    if _closes_in(moves):
        return NoCycleError(
            f"{opening}: the population is still settling, and very slowly. Start nearer to its "
            "end with --set, from a long run of `efuq simulate`."
        )
    return IrregularError(
        f"{opening}: the population is not entrained. It does not repeat after any number of them "
        f"up to {MOST_FORCINGS}, so it is quasi-periodic or chaotic. {NOT_ENTRAINED_REMEDY}",
        forcing,
        state,
    )
