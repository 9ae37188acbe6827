"""Bind a model's generated code, or a simulator, to cells and make a time-stepper of it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from codegen.runtime import Ensemble, EnsembleKernels
from efuq.core.options import Settings
from efuq.core.types import Array
from efuq.integration import Integrator
from efuq.integration.inputs.switching import switching_of
from efuq.population.cells import Population
from efuq.problem import backends
from efuq.problem.log import RunLog
from efuq.steppers.direct import CellStepper
from efuq.steppers.protocol import Layout, TimeStepper
from efuq.steppers.simulator import Simulator
from modelspec import InputError, Model
from modelspec.equations import Equations


class Systems:
    """The code is built on first use. Each stepper is new, and has done no work yet."""

    def __init__(
        self,
        model: Model,
        equations: Equations,
        settings: Settings,
        simulator: Simulator | None,
        log: RunLog,
    ) -> None:
        self._model = model
        self._equations = equations
        self._settings = settings
        self._simulator = simulator
        self._log = log

    @cached_property
    def kernels(self) -> EnsembleKernels:
        """The generated code of one cell."""
        with self._log.building():
            return backends.ensemble_kernels(self._equations, self._settings.backend)

    def bind(self, cells: Population) -> Ensemble:
        """The ensemble's equations for these cells."""
        parameters = {each.name: cells.values[each.name] for each in self._model.parameters}
        return Ensemble(self.kernels, cells.size, parameters, cells.weights)

    def stepper(self, cells: Population) -> TimeStepper:
        """The stepper of these cells: the user's simulator, or else the generated ensemble."""
        layout, settings = self.layout(cells.weights), self._settings
        initial = layout.join(*self.initial_values(cells))
        if self._simulator is not None:
            return self._simulator.stepper(layout, cells, initial, settings.rtol, settings.atol)
        return CellStepper(self.integrator(self.bind(cells), cells), layout, initial)

    def integrator(self, system: Any, cells: Population) -> Integrator:
        """The integrator of a system, which stops where the inputs of these cells switch."""
        settings = self._settings
        return Integrator(
            system,
            rtol=settings.rtol,
            atol=settings.atol,
            method=settings.integrator,
            threads=settings.threads,
            switching=switching_of(self._equations, cells.values),
        )

    def layout(self, weights: Array) -> Layout:
        """The state's layout, where columns have these shares of the mean."""
        species = tuple(each.name for each in self._equations.species)
        shared = tuple(each.name for each in self._equations.shared)
        return Layout(species, shared, weights, weights)

    def initial_values(self, cells: Population) -> tuple[Array, Array]:
        """Those of the species (species, cells), and those of the shared ones."""
        layout = self.layout(cells.weights)
        for name in layout.names:
            if not np.isfinite(cells.values[name]).all():
                raise InputError(
                    f"The initial value of {name!r} is not finite. Set it to a number."
                )
        rows = np.array([cells.per_cell(name) for name in layout.species])
        shared = np.array([cells.values[name] for name in layout.shared], dtype=float)
        return rows.reshape(len(layout.species), cells.size), shared
