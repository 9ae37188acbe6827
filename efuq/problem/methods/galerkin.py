"""The stochastic Galerkin method: generated equations for the coefficients themselves."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from efuq.coarse.describer import Describer, Freedom, GalerkinDescriber
from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.types import Array
from efuq.population.cells import Population
from efuq.problem import backends
from efuq.problem.methods.base import CoarseMethod
from efuq.steppers.direct import CellStepper, DirectStepper
from efuq.steppers.protocol import TimeStepper
from modelspec import InputError

# A raised order keeps within one of these, as the Jacobian's cost goes with their square.
_MOST_TERMS, _MOST_UNKNOWNS = 60, 300
_MOST_TERMS_ALONE = 15


class GalerkinMethod(CoarseMethod):
    """It starts with one expansion over the whole distributions, tails and all.

    `with_expansion` gives it elements, or another order, on the range that the cells cover.
    """

    name = "galerkin"
    draws_cells = False

    _chosen: Expansion | None = None

    @property
    def cells(self) -> Population:
        populations = self.problem.populations
        return populations.quadrature if self._chosen is None else populations.grid

    @property
    def checking_cells(self) -> Population:
        return self.problem.populations.checking if self._chosen is None else self.cells

    @cached_property
    def expansion(self) -> Expansion:
        basis, cells = self.problem.basis, self.cells
        return self._chosen or Expansion.chaos(basis, cells.germs, cells.weights, "inner-product")

    @property
    def is_as_asked(self) -> bool:
        return self._chosen is None

    @property
    def adapts(self) -> bool:
        return bool(self._freedom)

    @cached_property
    def describer(self) -> Describer:
        problem = self.problem
        self._require_equations()
        settings = replace(problem.settings, rogue="none")
        return GalerkinDescriber(problem.basis, problem.populations.grid, settings, self._freedom)

    @cached_property
    def fine(self) -> TimeStepper:
        return self.problem.systems.stepper(self.problem.populations.grid)

    def with_expansion(self, expansion: Expansion) -> Self:
        other = type(self)(self.problem)
        other.describer, other.fine, other._chosen = self.describer, self.fine, expansion
        return other

    @cached_property
    def stepper(self) -> DirectStepper:
        problem, systems, expansion = self.problem, self.problem.systems, self.expansion
        self._require_equations()
        problem.populations.warn_of_tails()
        if self._chosen is not None:
            problem.populations.warn_of_narrow_grid()
        with problem.log.building():
            system, germs = self._system()
        layout = systems.layout(expansion.moments.mean_weights)
        rows, shared = systems.initial_values(self.cells)
        nodes = self.cells
        if problem.equations.uses_time and germs.size:
            # The inputs switch and pulse when they do at the system's own nodes.
            nodes = Population.at(problem.model, germs, np.ones(len(germs.T)))
        kind = CellStepper if hasattr(system, "arrow") else DirectStepper
        initial = layout.join(expansion.restrict(rows), shared)
        return kind(systems.integrator(system, nodes), layout, initial, problem.lead_in)

    def check(self) -> None:
        """It builds no code, as the first variables may never be used."""
        self._require_equations()
        backends.require_galerkin_size(self.problem.model, self.problem.basis)

    def on_cells(self) -> EquationFreeStepper:
        if self._chosen is not None:
            return EquationFreeStepper(self.fine, self._chosen)
        problem, cells = self.problem, self.checking_cells
        expansion = Expansion.chaos(problem.basis, cells.germs, cells.weights)
        return EquationFreeStepper(problem.systems.stepper(cells), expansion)

    def _system(self) -> tuple[Any, Array]:
        """The equations, and the germs at which they evaluate the rates."""
        model, backend = self.problem.model, self.problem.settings.backend
        basis, elements = self.expansion.basis, self.expansion.elements
        # The code for elements serves every order, but is slow for one large element.
        if len(elements) > 1 or (elements and basis.size <= _MOST_TERMS_ALONE):
            system = backends.galerkin_on_elements(model, basis.order, elements, backend)
            return system, system.germs
        if not elements:
            whole = backends.galerkin_system(model, basis, backend)
            return whole, whole.germs
        own = elements[0].basis(self.problem.basis.distributions, basis.order)
        varied = tuple(zip(dict(model.varied), own.distributions, strict=True))
        part = backends.galerkin_system(replace(model, varied=varied), own, backend)
        pairs = zip(elements[0].measures, part.germs, strict=False)
        return part, np.array([measure.mean + measure.sd * row for measure, row in pairs])

    @property
    def _freedom(self) -> Freedom:
        settings = self.problem.settings
        if not self.problem.populations.has_grid:
            return Freedom()
        order, elements = settings.order is None, settings.elements == "auto"
        most = max(_MOST_TERMS, _MOST_UNKNOWNS // max(1, len(self.problem.equations.species)))
        return Freedom(order=order, elements=elements, most_terms=most)

    def _require_equations(self) -> None:
        problem = self.problem
        if problem.simulator is not None:
            raise InputError(
                "The Galerkin method needs the equations, which a Simulator does not show. "
                "Use the equation-free method, or declare the model with Cell."
            )
        if problem.table is not None and problem.dependence:
            raise InputError(
                f"The Galerkin method needs independent values, but {problem.dependence}. Use the "
                "ensemble or the equation-free method, or a table in which one column varies."
            )
