"""What a run is asked to watch for, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Section:
    """Upward crossings of `normal @ y = level` or, with `peaks`, the maxima of `normal @ y`.

    One at the very start does not count. The run ends at crossing number `stop_after`.
    """

    normal: Array
    level: float = 0.0
    peaks: bool = False
    stop_after: int | None = None


@dataclass(frozen=True)
class Work:
    """The cost of one or more runs. `steps` counts the accepted ones, implicit or not.

    >>> (Work(steps=2) + Work(steps=3, rejected=1)).steps
    5
    """

    steps: int = 0
    rejected: int = 0
    rhs_calls: int = 0
    jacobian_calls: int = 0
    cell_evaluations: int = 0
    implicit_steps: int = 0

    def __add__(self, other: Work) -> Work:
        return Work(
            self.steps + other.steps,
            self.rejected + other.rejected,
            self.rhs_calls + other.rhs_calls,
            self.jacobian_calls + other.jacobian_calls,
            self.cell_evaluations + other.cell_evaluations,
            self.implicit_steps + other.implicit_steps,
        )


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
    work: Work
