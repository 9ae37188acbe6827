"""The cost of a computation."""

from __future__ import annotations

from dataclasses import dataclass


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
