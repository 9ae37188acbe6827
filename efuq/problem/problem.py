"""A time-stepper for each method, on the cells of a case."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from codegen.runtime import Ensemble, EnsembleKernels
from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion, least_squares
from efuq.coarse.liftings import ConstrainedStepper, ScrambledStepper
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core import limits
from efuq.core.options import Method, Settings, idle_options, require_choice
from efuq.core.types import Array
from efuq.integration import Integrator
from efuq.integration.inputs.switching import switching_of
from efuq.population.cells import Population
from efuq.problem import backends
from efuq.problem.case import Case, Source
from efuq.steppers.direct import DirectStepper
from efuq.steppers.protocol import Layout, TimeStepper
from modelspec import InputError
from modelspec.conservation import Law, conservation_laws, uneven_laws
from modelspec.values import followers, input_values

if TYPE_CHECKING:
    from efuq.dynamics.coordinates import Coordinates

__all__ = ["UNEVEN_TOTAL", "Problem", "Source"]

UNEVEN_TOTAL = (
    "A conserved total has weights that differ between the cells, as when their volumes do, and "
    "an expansion cannot hold it fixed"
)


class Problem(Case):
    """The generated code, the coarse variables and the steppers, each built on first use."""

    def changed(self, **options: Any) -> Problem:
        """The same problem under other options, on the same clock."""
        other = Problem(self.simulator or self.declared, vars(self.settings) | options)
        other.started = self.started
        other.build_seconds += self.build_seconds
        return other

    def choose_method(self, method: Method | None, default: Method) -> Method:
        """`method` checked; or `default`; or the ensemble where an expansion would gain nothing.

        A coarse `default` marks the search for an attractor, which must hold the totals fixed.
        """
        chosen = self._fitting_method(method, default)
        drawn = self.sampling if self.model.varied and self.table is None else None
        for message in idle_options(self.settings, chosen, drawn):
            self.warn(message)
        return chosen

    def _fitting_method(self, method: Method | None, default: Method) -> Method:
        if method is not None:
            require_choice("method", method, Method)
        if default != "ensemble" and method != "ensemble" and self.uneven_laws:
            if method is not None:
                raise InputError(f"{UNEVEN_TOTAL}. Use --method ensemble, with no --projective.")
            self.warn(f"{UNEVEN_TOTAL}, so the ensemble method is used.")
            return "ensemble"
        if method is not None:
            return method
        if not self.differing:
            return "ensemble"
        if default != "ensemble" and self.table is not None and not self._table_fits():
            self.warn(
                f"The table's {self.cells} cells are too few or too alike for an expansion of "
                f"order {self.basis.order}, so the ensemble method is used."
            )
            return "ensemble"
        return default

    def _table_fits(self) -> bool:
        if self.cells <= self.basis.size or self.basis.size > limits.MOST_TERMS:
            return False
        cells = self.population
        limits.require_memory(self.basis_needs(cells.size))
        try:
            least_squares(self.basis.evaluate(cells.germs), cells.weights)
        except InputError:
            return False
        return True

    @property
    def plain_settings(self) -> Settings:
        """The settings for one least-squares expansion over all cells."""
        return replace(self.settings, rogue="none", restriction="least-squares")

    @cached_property
    def describer(self) -> Describer:
        """Chooses the equation-free variables. A Gauss rule is one whole, and is not divided."""
        settings = self.settings
        limits.require_basis(self.basis)
        cells = self.quadrature.size if settings.lifting == "gauss" else self.cells
        # A burst keeps snapshots of the cells, from which to choose the variables.
        kept = {
            f"snapshots of {cells} cells: lower --cells": 80 * cells * len(self.equations.species)
        }
        limits.require_memory(self.cell_needs(cells) | self.basis_needs(cells) | kept)
        gridded = settings.lifting == "gauss" or self.sampling in ("gauss", "sparse")
        sampled = bool(self.model.varied) and not gridded
        divisible = sampled and settings.lifting != "scrambled"
        describer = Describer(
            self.basis, self.lifted, settings, divisible=divisible, measured=self.table is not None
        )
        defect = describer.plain.round_trip_error()
        if settings.restriction == "inner-product" and defect > 1e-8:
            self.warn(
                f"On these cells the inner product changes lifted coefficients by up to "
                f"{defect:.1e} at each restriction, and that adds up. Use --sampling gauss with "
                "more cells than the order, or --restriction least-squares."
            )
        return describer

    @cached_property
    def projection(self) -> Expansion:
        """The expansion over the `quadrature` cells."""
        cells = self.quadrature
        return Expansion.chaos(self.basis, cells.germs, cells.weights, "inner-product")

    @cached_property
    def kernels(self) -> EnsembleKernels:
        """The generated code of one cell."""
        with self._building():
            return backends.ensemble_kernels(self.equations, self.settings.backend)

    def bind(self, population: Population) -> Ensemble:
        """The ensemble's equations for these cells."""
        parameters = {each.name: population.values[each.name] for each in self.model.parameters}
        return Ensemble(self.kernels, population.size, parameters, population.weights)

    def stepper(self, method: Method) -> TimeStepper:
        """A new time-stepper, which has done no work yet."""
        if method == "ensemble":
            if self.population.is_signed:
                raise InputError(
                    "A sparse grid has negative weights, so its cells have no stability of their "
                    "own. Use a coarse method, or --sampling sobol."
                )
            return self.fine_stepper(self.population)
        return self.galerkin_stepper() if method == "galerkin" else self.equation_free_stepper()

    def fine_stepper(self, population: Population) -> TimeStepper:
        """The stepper of these cells: the user's simulator, or else the generated ensemble."""
        if self.simulator is None:
            return self.ensemble_stepper(population)
        layout, settings = self._layout(population.weights), self.settings
        initial = layout.join(*self._initial_values(layout, population))
        return self.simulator.stepper(layout, population, initial, settings.rtol, settings.atol)

    def ensemble_stepper(self, population: Population) -> DirectStepper:
        """The stepper of these cells' generated equations."""
        layout = self._layout(population.weights)
        initial = layout.join(*self._initial_values(layout, population))
        return self._direct(self.bind(population), layout, initial, population)

    def galerkin_stepper(self) -> DirectStepper:
        """The stepper of the stochastic-Galerkin equations."""
        if self.simulator is not None:
            raise InputError(
                "The Galerkin method needs the equations, which a Simulator does not show. "
                "Use the equation-free method, or declare the model with Cell."
            )
        if self.table is not None and self.dependence:
            raise InputError(
                f"The Galerkin method needs independent values, but {self.dependence}. Use the "
                "ensemble or the equation-free method, or a table in which one column varies."
            )
        self._warn_of_tails()
        with self._building():
            system = backends.galerkin_system(self.model, self.basis, self.settings.backend)
        layout = self._layout(self.projection.moments.mean_weights)
        rows, shared = self._initial_values(layout, self.quadrature)
        initial = layout.join(self.projection.restrict(rows), shared)
        nodes = self.quadrature
        if self.equations.uses_time:
            # The inputs switch and pulse when they do at the system's own nodes.
            germs = system.germs
            nodes = Population.at(self.model, germs, np.ones(len(germs.T))) if germs.size else nodes
        return self._direct(system, layout, initial, nodes)

    def equation_free_stepper(
        self, expansion: Expansion | None = None, fine: TimeStepper | None = None
    ) -> EquationFreeStepper:
        """The coarse time-stepper; by default that of the plain expansion, with no work done."""
        expansion, fine = expansion or self.describer.plain, fine or self.fine_stepper(self.lifted)
        if self.settings.lifting == "scrambled":
            self.warn(
                "Scrambled lifting is wrong on purpose: it destroys each cell's correlations."
            )
            return ScrambledStepper(fine, expansion, self.settings.seed)
        if self.settings.lifting == "constrained":
            return ConstrainedStepper(fine, expansion, self.warn)
        return EquationFreeStepper(fine, expansion)

    def cells_behind(self, stepper: TimeStepper) -> tuple[Population, Expansion]:
        """The cells on which a coarse stepper's states are evaluated, and their expansion."""
        if isinstance(stepper, EquationFreeStepper):
            return self.lifted, stepper.expansion
        return self.quadrature, self.projection

    def coordinates(self, layout: Layout) -> Coordinates:
        """Coordinates that hold the model's conserved totals fixed. A simulator's are unknown."""
        from efuq.dynamics.coordinates import Coordinates

        if self.uneven_laws and layout.mean_weights is self.population.weights:
            return Coordinates.conserving(layout, self.uneven_laws, self.population.values)
        laws = () if self.simulator else conservation_laws(self.model, self._per_cell)
        return Coordinates.conserving(layout, laws, input_values(self.model))

    @cached_property
    def uneven_laws(self) -> tuple[Law, ...]:
        """All conserved totals, if some have weights that differ between the cells."""
        return () if self.simulator else uneven_laws(self.model, self._per_cell)

    @property
    def _per_cell(self) -> set[str]:
        return followers(self.model, {name for name, _ in self.model.varied})

    def _layout(self, weights: Array) -> Layout:
        species = tuple(each.name for each in self.equations.species)
        return Layout(species, tuple(each.name for each in self.equations.shared), weights, weights)

    def _initial_values(self, layout: Layout, population: Population) -> tuple[Array, Array]:
        for name in layout.names:
            if not np.isfinite(population.values[name]).all():
                raise InputError(
                    f"The initial value of {name!r} is not finite. Set it to a number."
                )
        rows = np.array([population.per_cell(name) for name in layout.species])
        shared = np.array([population.values[name] for name in layout.shared], dtype=float)
        return rows.reshape(len(layout.species), population.size), shared

    def _direct(
        self, system: Any, layout: Layout, initial: Array, cells: Population
    ) -> DirectStepper:
        settings = self.settings
        integrator = Integrator(
            system,
            rtol=settings.rtol,
            atol=settings.atol,
            method=settings.integrator,
            threads=settings.threads,
            switching=switching_of(self.equations, cells.values),
        )
        return DirectStepper(integrator, layout, initial)
