"""What a time-stepper may be able to do besides stepping. Callers ask this, and never its class."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, cast

from efuq.core.types import Array

if TYPE_CHECKING:
    from codegen.runtime.arrow import Arrow
    from efuq.integration import Run
    from efuq.steppers.protocol import Step, TimeStepper

Product = Callable[[Array], Array]


class Capabilities(Protocol):
    """Each answer here is that of a stepper which lacks the capability."""

    def jacobian_product(self, state: Array) -> Product | None:
        """The exact product of the slope's Jacobian with a vector."""
        return None

    def next_stop(self, start: float, end: float) -> float:
        """When an input first switches or pulses after `start`; `end` at the latest."""
        return end

    def step_times(self, state: Array, times: Array) -> Array:
        """Times that span these, and crowd where a run from `state` takes short steps."""
        return times

    def loosened(self, rtol: float) -> TimeStepper:
        """The same map at a tolerance up to `rtol`, if that is cheaper. Its work counts here."""
        return cast("TimeStepper", self)

    def for_trials(self) -> TimeStepper:
        """The same map, for states that no run may reach: any failure is a `ComputationError`."""
        return cast("TimeStepper", self)

    def towards(self, other: TimeStepper, step: float) -> Varied | None:
        """Exact derivatives by a value p, where `other` is the same problem's stepper at p + step.

        Each parameter of each cell moves at its difference between the two, over `step`. None
        wherever that would not be the whole derivative.
        """
        return None

    def as_lifting(self) -> LinearLifting | None:
        """The stepper as one that wraps another between two linear maps."""
        return None

    def as_runner(self) -> Runner | None:
        """The stepper as one that gathers outputs during a run."""
        return None

    def as_cells(self) -> CoupledCells | None:
        """The stepper as one of blocks that meet only through shared species and mean fields."""
        return None


class Varied(Protocol):
    """A stepper's derivatives by one value p. Its work counts for the stepper."""

    def slope_change(self, state: Array, time: float = 0.0) -> Array:
        """The derivative of the slope by p."""

    def advance(self, state: Array, duration: float, tangents: Array, start: float = 0.0) -> Step:
        """`advance`, where the last tangent goes with a unit change of p.

        From zero, it ends as the derivative of the later state by p.
        """


class Runner(Protocol):
    """Gathers states or moments during one run, and reports its progress."""

    def run(self, state: Array, start: float, end: float, **requests: Any) -> Run:
        """The requests are those of `Integrator.run`."""


class LinearLifting(Protocol):
    """Lifts each species' row, advances `fine`, and restricts. Shared species pass unchanged."""

    fine: TimeStepper

    @property
    def matrices(self) -> tuple[Any, Any]:
        """Lifting (columns, cells) and restriction (cells, columns), dense or sparse."""

    def lift(self, states: Array) -> Array:
        """The states of `fine`."""

    def restrict(self, states: Array) -> Array:
        """Its own states, from those of `fine`."""


class CoupledCells(Protocol):
    """Its Jacobian is an arrow, so solves and spectra cost time linear in the cells."""

    @property
    def block_shape(self) -> tuple[int, int]:
        """A state starts with an array of this shape: (a cell's variables, cells).

        Such a cell need not be a column of the layout. It may be an element, with its coefficients.
        """

    def arrow(self, state: Array, time: float = 0.0) -> Arrow:
        """The Jacobian, as a block for each cell and a border."""

    def advance_held(
        self, state: Array, duration: float, tangents: Array, start: float = 0.0
    ) -> Step:
        """`advance`, where the tangents leave the shared species and mean fields as they are."""
