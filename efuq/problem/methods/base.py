"""What the analyses ask of a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

from efuq.coarse import verdicts
from efuq.coarse.describer import Describer, Snapshots
from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core import limits
from efuq.core.options import MethodName
from efuq.core.types import Array
from efuq.population.cells import Population
from efuq.problem.problem import Problem
from efuq.steppers.protocol import Layout, TimeStepper
from modelspec.values import input_values

if TYPE_CHECKING:
    from efuq.dynamics.coordinates import Coordinates
    from efuq.dynamics.floquet import Spectrum
    from efuq.dynamics.orbit import Orbit
    from efuq.problem.methods.equation_free import EquationFreeMethod


def coordinates_of(problem: Problem, layout: Layout) -> Coordinates:
    """Coordinates that hold fixed the conserved totals whose weights all cells share."""
    from efuq.dynamics.coordinates import Coordinates

    return Coordinates.conserving(layout, problem.laws, input_values(problem.model))


class Method(ABC):
    """One way to advance the population of a `problem`. Its parts are built on first use."""

    name: ClassVar[MethodName]
    is_coarse: ClassVar[bool] = False
    """Whether its variables are the coefficients of an expansion."""
    draws_cells: ClassVar[bool] = True
    """Whether it runs the problem's own cells, so that their number and seed matter."""
    learns: ClassVar[bool] = False
    """Whether its coordinates are learned from the cells' states."""
    own_options: ClassVar[tuple[str, ...]] = ()
    """The shared options that only this method uses."""
    accuracy_remedy: ClassVar[str] = "Lower --rtol"

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    @abstractmethod
    def stepper(self) -> TimeStepper:
        """Its time-stepper, which counts the work."""

    @abstractmethod
    def moments(self, rows: Array) -> tuple[Array, Array]:
        """The mean and standard deviation over the cells, of columns along the last axis."""

    def check(self) -> None:
        """Raise `InputError` if the options do not suit it, so that a mistake costs no run."""
        self.stepper.initial()

    @property
    def order(self) -> int:
        """The degree of its polynomials, or that of the problem if it has none."""
        return (self.coarse.expansion if self.coarse else self.problem).basis.order

    @property
    def coarse(self) -> CoarseMethod | None:
        """The method as one with an expansion, if it is one."""
        return None

    @property
    def lifting(self) -> EquationFreeMethod | None:
        """The method as one that lifts to cells and restricts from them, if it is one."""
        return None

    @property
    def guide(self) -> TimeStepper | None:
        """A stepper with nearly the same map whose whole matrix is cheap, if there is one."""
        return None

    @cached_property
    def coordinates(self) -> Coordinates:
        """Coordinates that hold the model's conserved totals fixed."""
        return coordinates_of(self.problem, self.stepper.layout)

    def multipliers(self, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
        """The Floquet multipliers of a cycle of its stepper."""
        from efuq.dynamics.spectrum import ensemble_spectrum

        return ensemble_spectrum(self.stepper, coordinates, orbit)


class CoarseMethod(Method):
    """A method whose variables are the coefficients of an expansion."""

    is_coarse = True
    accuracy_remedy = "Raise --order, or lower --rtol"

    @property
    def coarse(self) -> CoarseMethod:
        return self

    @property
    @abstractmethod
    def cells(self) -> Population:
        """The cells on which its states are evaluated."""

    @property
    @abstractmethod
    def expansion(self) -> Expansion:
        """Turns its variables into values in those cells, and back."""

    @property
    @abstractmethod
    def describer(self) -> Describer:
        """Chooses its degree and division, from the states of the cells that `fine` runs."""

    @property
    @abstractmethod
    def fine(self) -> TimeStepper:
        """The stepper of the describer's cells."""

    @abstractmethod
    def with_expansion(self, expansion: Expansion) -> Self:
        """The method in other variables, which its describer has made."""

    @abstractmethod
    def on_cells(self) -> EquationFreeStepper:
        """Its variables over cells that run on their own, which shows what they leave out."""

    @property
    def checking_cells(self) -> Population:
        """The cells of `on_cells`."""
        return self.cells

    def taught(self, seen: Snapshots) -> Self:
        """The method in the coordinates that it `learns` from these states, if it does."""
        return self

    def lifting_to(self, cells: Population) -> Expansion:
        """Its expansion, with the lifting to these cells in place of its own."""
        expansion = self.expansion
        if cells is self.cells:
            return expansion
        return replace(expansion, lifting=expansion.lifting_at(cells.germs), weights=cells.weights)

    @property
    def adapts(self) -> bool:
        """Whether the options leave it anything to choose."""
        return bool(self.describer.freedom)

    @property
    def is_as_asked(self) -> bool:
        """Whether it still has the one expansion that it starts with."""
        return self.expansion is self.describer.plain

    @property
    def is_parted(self) -> bool:
        """Whether it has found rogue cells, or a jump in the cells' states."""
        named = self.problem.settings.rogue
        found = set(self.expansion.rogues).difference(() if isinstance(named, str) else named)
        return self.expansion.has_jump or bool(found)

    @property
    def terms(self) -> int:
        """How many coefficients of each species to leave room for."""
        limits.require_basis(self.problem.basis)
        return self.problem.basis.size

    def unresolved(self, miss: float, since: str = "") -> str:
        """The warning that its variables miss the cells by more than the tolerance."""
        return verdicts.unresolved(miss, self.expansion.basis.order, since)

    def moments(self, rows: Array) -> tuple[Array, Array]:
        return self.expansion.moments.mean(rows), self.expansion.moments.std(rows)

    def coefficients(self, state: Array) -> dict[str, Array]:
        """Each species' chaos coefficients. A shared one has just its value."""
        layout = self.stepper.layout
        rows, shared = layout.split(state)
        values = (*self.expansion.coefficients(rows), *shared[:, None])
        return dict(zip(layout.names, values, strict=True))
