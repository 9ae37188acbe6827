"""The equation-free method: lift coefficients to cells, run those, and restrict."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Self

from efuq.coarse.describer import Describer, Freedom
from efuq.coarse.expansion import Expansion
from efuq.coarse.liftings import ConstrainedStepper, ScrambledStepper
from efuq.coarse.stepper import EquationFreeStepper
from efuq.coarse.thinning import thinned
from efuq.core import limits
from efuq.population.cells import Population
from efuq.problem.methods.base import CoarseMethod
from efuq.steppers.protocol import TimeStepper

if TYPE_CHECKING:
    from efuq.dynamics.coordinates import Coordinates
    from efuq.dynamics.floquet import Spectrum
    from efuq.dynamics.orbit import Orbit

_MOST_GUIDED_TERMS, _MOST_GUIDED_COLUMNS = 15, 60
_MOST_GUIDED_VARIABLES = 40
_FEW_CELLS = 32


class EquationFreeMethod(CoarseMethod):
    """It starts with the plain expansion. `with_expansion` gives it another, on the same cells."""

    name = "equation-free"
    own_options = ("rogue", "lifting", "restriction")

    _chosen: Expansion | None = None

    @property
    def lifting(self) -> EquationFreeMethod:
        return self

    @property
    def cells(self) -> Population:
        return self.problem.populations.lifted

    @property
    def expansion(self) -> Expansion:
        return self._chosen or self.describer.plain

    def with_expansion(self, expansion: Expansion) -> Self:
        """Its work adds to that done so far."""
        other = type(self)(self.problem)
        other.describer, other.fine, other._chosen = self.describer, self.fine, expansion
        return other

    @cached_property
    def fine(self) -> TimeStepper:
        """The stepper of the cells."""
        return self.problem.systems.stepper(self.cells)

    @cached_property
    def stepper(self) -> EquationFreeStepper:
        expansion, settings, warn = self.expansion, self.problem.settings, self.problem.log.warn
        if settings.lifting == "scrambled":
            warn("Scrambled lifting is wrong on purpose: it destroys each cell's correlations.")
            return ScrambledStepper(self.fine, expansion, settings.seed)
        if settings.lifting == "constrained":
            return ConstrainedStepper(self.fine, expansion, warn)
        return EquationFreeStepper(self.fine, expansion)

    def on_cells(self) -> EquationFreeStepper:
        return self.stepper

    @cached_property
    def describer(self) -> Describer:
        """Chooses the variables. A Gauss rule is one whole, and is not divided."""
        problem, settings = self.problem, self.problem.settings
        self._require_room()
        gridded = settings.lifting == "gauss" or problem.populations.is_grid
        divisible = bool(problem.model.varied) and not gridded and settings.lifting != "scrambled"
        fitted = settings.restriction == "least-squares"
        freedom = Freedom(
            order=divisible and fitted and settings.order is None,
            elements=divisible and settings.elements == "auto",
            rogues=divisible and settings.rogue == "auto",
        )
        measured = problem.table is not None
        describer = Describer(problem.basis, self.cells, settings, freedom, measured=measured)
        defect = describer.plain.round_trip_error()
        if settings.restriction == "inner-product" and defect > 1e-8:
            problem.log.warn(
                f"On these cells the inner product changes lifted coefficients by up to "
                f"{defect:.1e} at each restriction, and that adds up. Use --sampling gauss with "
                "more cells than the order, or --restriction least-squares."
            )
        return describer

    @cached_property
    def guide(self) -> TimeStepper | None:
        """The same expansion over a few Gauss cells, if it has few enough variables to pay."""
        problem, expansion = self.problem, self.expansion
        if problem.simulator or problem.table or expansion.columns > _MOST_GUIDED_COLUMNS:
            return None
        if len(self.cells.germs) == 1 and self.cells.size > 4 * expansion.columns:
            germs, expansion = thinned(expansion, self.cells.germs)
            cells = Population.at(problem.model, germs, expansion.weights)
            return EquationFreeStepper(problem.systems.stepper(cells), expansion)
        if not self.is_as_asked or not expansion.is_whole or expansion.columns > _MOST_GUIDED_TERMS:
            return None
        cells = problem.populations.quadrature
        if self.cells.size <= 2 * cells.size:
            return self.stepper if self.cells.size <= _FEW_CELLS else None
        expansion = Expansion.chaos(expansion.basis, cells.germs, cells.weights, "inner-product")
        return EquationFreeStepper(problem.systems.stepper(cells), expansion)

    def multipliers(self, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
        from efuq.dynamics.floquet import guided_spectrum

        # With the guide it costs up to a tangent for each variable; by blocks, some forty.
        few = self.expansion.is_whole and coordinates.size <= _MOST_GUIDED_VARIABLES
        if not few or self.guide is None or self.guide is self.stepper:
            return super().multipliers(coordinates, orbit)
        return guided_spectrum(self.guide, self.stepper, coordinates, orbit)

    def _require_room(self) -> None:
        problem, populations = self.problem, self.problem.populations
        limits.require_basis(problem.basis)
        gauss = problem.settings.lifting == "gauss"
        cells = populations.quadrature.size if gauss else populations.count
        # A burst keeps snapshots of the cells, from which to choose the variables.
        species = len(problem.equations.species)
        kept = {f"snapshots of {cells} cells: lower --cells": 80 * cells * species}
        limits.require_memory(populations.cell_needs(cells) | populations.basis_needs(cells) | kept)
