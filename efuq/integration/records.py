"""What a run is asked to watch for, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from efuq.core.types import Array
from efuq.core.work import Work


@dataclass(frozen=True, eq=False)
class Section:
    """Upward crossings of `normal @ y = level` or, with `peaks`, the maxima of `normal @ y`.

    One at the very start does not count. The run ends at crossing number `stop_after`.
    """

    normal: Array
    level: float = 0.0
    peaks: bool = False
    stop_after: int | None = None


@dataclass(frozen=True, eq=False)
class StepLog:
    """Hands the ends of all steps to `take(times, values, last state)`, `length` at once.

    The values are the run's moments (2, steps, rows) or, if it gathers none, its states. They are
    overwritten afterwards.
    """

    length: int
    take: Callable[[Array, Array, Array], object]


@dataclass(frozen=True, eq=False)
class Run:
    """Where a run ended, and what it recorded. What was not asked for is None.

    `states`, `mean` and `std` have a row for each output time up to `time`: all of them, unless a
    section ended the run early.
    """

    time: float
    state: Array
    tangents: Array | None
    states: Array | None
    mean: Array | None
    std: Array | None
    crossing_times: Array
    crossing_states: Array
    snapshot_times: Array
    snapshots: Array
    work: Work
