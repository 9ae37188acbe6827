"""Bind a model's generated code, or a simulator, to cells and make a time-stepper of it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from codegen.runtime import Ensemble, EnsembleKernels
from efuq.core.options import Settings
from efuq.core.types import Array
from efuq.integration import Integrator
from efuq.integration.conditions import Conditions
from efuq.integration.inputs.switching import switching_of
from efuq.integration.sizes import Sizes, pilot_sizes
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
        sizes: Callable[[], Sizes],
        lead_in: float = 0.0,
    ) -> None:
        self._model = model
        self._equations = equations
        self._settings = settings
        self._simulator = simulator
        self._log = log
        self._sizes = sizes
        self._lead_in = lead_in

    @cached_property
    def kernels(self) -> EnsembleKernels:
        """The generated code of one cell."""
        with self._log.building():
            return backends.ensemble_kernels(self._equations, self._settings.backend)

    def share_kernels_of(self, other: Systems) -> None:
        """Take over the other's code, if it has the right one already."""
        is_same = other._equations is self._equations
        if (
            is_same
            and other._settings.backend == self._settings.backend
            and "kernels" in vars(other)
        ):
            self.kernels = other.kernels

    def bind(self, cells: Population) -> Ensemble:
        """The ensemble's equations for these cells."""
        parameters = {each.name: cells.values[each.name] for each in self._model.parameters}
        return Ensemble(self.kernels, cells.size, parameters, cells.weights)

    def stepper(self, cells: Population) -> TimeStepper:
        """The stepper of these cells: the user's simulator, or else the generated ensemble."""
        layout, settings = self.layout(cells.weights), self._settings
        initial = layout.join(*self.initial_values(cells))
        if self._simulator is not None:
            atol, sizes = layout.spread(self.atol), layout.spread(self._sizes().reach)
            return self._simulator.stepper(layout, cells, initial, settings.rtol, atol, sizes)
        return CellStepper(self.integrator(self.bind(cells), cells), layout, initial, self._lead_in)

    def integrator(self, system: Any, cells: Population) -> Integrator:
        """The integrator of a system, which stops where the inputs of these cells switch."""
        settings, count = self._settings, len(self._equations.species)
        columns = (system.size - len(self._equations.shared)) // count if count else 1
        layout = self.layout(np.ones(columns))
        return Integrator(
            system,
            rtol=settings.rtol,
            atol=layout.spread(self.atol),
            sizes=layout.spread(self._sizes().reach),
            conditions=Conditions(self._equations, cells.values),
            method=settings.integrator,
            threads=settings.threads,
            switching=switching_of(self._equations, cells.values),
        )

    @property
    def atol(self) -> Array:
        """The absolute tolerance of each species and shared species: the user's, or its own."""
        own, given = self._sizes().atol, self._settings.atol
        return own if given is None else np.full(len(own), float(given))

    def measure(self, cells: Population, until: float | None) -> Sizes:
        """The sizes that the species reach in these few cells. A simulator is not run for them."""
        layout = self.layout(cells.weights)
        initial = layout.join(*self.initial_values(cells))
        if self._simulator is not None:
            return Sizes.of(layout.by_name(layout.magnitudes(initial)))
        switching = switching_of(self._equations, cells.values)
        return pilot_sizes(self.bind(cells), initial, switching, until)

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
