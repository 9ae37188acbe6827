"""The cost of a computation."""

from __future__ import annotations

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class Work:
    """The cost of one or more runs.

    Attributes:
        steps: The accepted steps, implicit or not.
        rejected: The steps that were tried and not taken.
        rhs_calls: The evaluations of the right-hand side.
        jacobian_calls: Those of the Jacobian.
        cell_evaluations: The evaluations of one cell's rates, summed over the cells.
        implicit_steps: Those of the `steps` that were implicit.

    Examples:
        >>> (Work(steps=2) + Work(steps=3, rejected=1)).steps
        5
    """

    steps: int = 0
    rejected: int = 0
    rhs_calls: int = 0
    jacobian_calls: int = 0
    cell_evaluations: int = 0
    implicit_steps: int = 0

    def __sub__(self, other: Work) -> Work:
        return Work(*(own - less for own, less in zip(astuple(self), astuple(other), strict=True)))

    def __add__(self, other: Work) -> Work:
        return Work(
            self.steps + other.steps,
            self.rejected + other.rejected,
            self.rhs_calls + other.rhs_calls,
            self.jacobian_calls + other.jacobian_calls,
            self.cell_evaluations + other.cell_evaluations,
            self.implicit_steps + other.implicit_steps,
        )
