"""The stochastic Galerkin method: generated equations for the coefficients themselves."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion
from efuq.coarse.stepper import EquationFreeStepper
from efuq.population.cells import Population
from efuq.problem import backends
from efuq.problem.methods.base import CoarseMethod
from efuq.steppers.direct import DirectStepper
from modelspec import InputError


class GalerkinMethod(CoarseMethod):
    """Its cells are Gauss cells, which only give initial values and outputs."""

    name = "galerkin"
    draws_cells = False

    @property
    def cells(self) -> Population:
        return self.problem.populations.quadrature

    @cached_property
    def expansion(self) -> Expansion:
        cells = self.cells
        return Expansion.chaos(self.problem.basis, cells.germs, cells.weights, "inner-product")

    @cached_property
    def stepper(self) -> DirectStepper:
        problem, systems = self.problem, self.problem.systems
        self._require_equations()
        problem.populations.warn_of_tails()
        with problem.log.building():
            system = backends.galerkin_system(
                problem.model, problem.basis, problem.settings.backend
            )
        layout = systems.layout(self.expansion.moments.mean_weights)
        rows, shared = systems.initial_values(self.cells)
        nodes = self.cells
        if problem.equations.uses_time and system.germs.size:
            # The inputs switch and pulse when they do at the system's own nodes.
            nodes = Population.at(problem.model, system.germs, np.ones(len(system.germs.T)))
        initial = layout.join(self.expansion.restrict(rows), shared)
        return DirectStepper(systems.integrator(system, nodes), layout, initial)

    def on_cells(self) -> tuple[Describer, EquationFreeStepper]:
        problem, cells = self.problem, self.problem.populations.checking
        settings = replace(problem.settings, rogue="none", restriction="least-squares")
        describer = Describer(problem.basis, cells, settings, divisible=False)
        return describer, EquationFreeStepper(problem.systems.stepper(cells), describer.plain)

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
