"""A model with its options resolved: the population, and a time-stepper for each method."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from codegen.runtime import Ensemble, EnsembleKernels
from efuq import backends
from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion
from efuq.dynamics.coordinates import Coordinates
from efuq.integration import Integrator
from efuq.integration.switching import Switching, switches_of
from efuq.options import Method, Sampling, Settings, require_choice
from efuq.population.cells import Population
from efuq.population.sampling import draw_germs
from efuq.results.base import Array
from efuq.simulator import Simulator
from efuq.steppers.direct import DirectStepper
from efuq.steppers.equation_free import EquationFreeStepper
from efuq.steppers.liftings import ConstrainedStepper, ScrambledStepper
from efuq.steppers.protocol import Layout, TimeStepper
from modelspec import InputError, load_model
from modelspec.chaos.basis import Basis
from modelspec.chaos.parsing import parse_distribution
from modelspec.conservation import conservation_laws
from modelspec.coupling import with_exchange, with_shared
from modelspec.equations import derive
from modelspec.loading import ModelSource
from modelspec.values import followers, input_values

Source = ModelSource | Simulator

_DEFAULT_CELLS = 1000
_MOST_GAUSS_WITNESSES = 512


class Problem:
    """Everything is built on first use. `warnings` and `build_seconds` gather as that happens."""

    def __init__(self, source: Source, options: Mapping[str, Any]) -> None:
        self.started = time.perf_counter()
        self.build_seconds = 0.0
        self.warnings: list[str] = []
        self.settings = Settings.from_options(options)
        self.simulator = source if isinstance(source, Simulator) else None
        with self._building():
            self.declared = source.model if isinstance(source, Simulator) else load_model(source)
            varied = {
                name: parse_distribution(each) if isinstance(each, str) else each
                for name, each in self.settings.vary.items()
            }
            coupled = with_exchange(self.declared, self.settings.exchange)
            valued = coupled.with_values(self.settings.set)
            self.model = with_shared(valued, self.settings.shared).with_variation(varied)
            self.equations = derive(self.model)
        asked = self.settings.order
        order = self.model.order if asked is None or asked == "auto" else int(asked)
        self.basis = Basis(tuple(each for _, each in self.model.varied), order)

    def changed(self, **options: Any) -> Problem:
        """The same problem under other options, on the same clock."""
        other = Problem(self.simulator or self.declared, vars(self.settings) | options)
        other.started = self.started
        other.build_seconds += self.build_seconds
        return other

    @property
    def sampling(self) -> Sampling:
        """How the cells are drawn."""
        return self.settings.sampling or ("sobol" if len(self.model.varied) > 1 else "quantile")

    @property
    def cells(self) -> int:
        """The number of cells."""
        if self.settings.cells is not None:
            return self.settings.cells
        if not self.model.varied:
            return 1 if self.declared.varied else self.model.cells or 1
        if self.sampling == "gauss":
            return int((2 * self.basis.order + 2) ** len(self.model.varied))
        return self.model.cells or _DEFAULT_CELLS

    def choose_method(self, method: Method | None, default: Method) -> Method:
        """`method` checked; or `default`, which is the ensemble where nothing varies."""
        if method is None:
            return default if self.model.varied else "ensemble"
        require_choice("method", method, Method)
        return method

    def warn(self, message: str) -> None:
        """Add a warning to the result, once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, task: str, fraction: float | None) -> None:
        """Tell the caller how far the work is."""
        if self.settings.progress is not None:
            self.settings.progress(task, fraction)

    @cached_property
    def population(self) -> Population:
        """The cells of the ensemble and of the equation-free method."""
        drawn = draw_germs(self.basis.distributions, self.cells, self.sampling, self.settings.seed)
        population = Population.at(self.model, *drawn)
        for name, distribution in self.model.varied:
            negative = np.count_nonzero(population.per_cell(name) < 0)
            if negative and distribution.moments[0] > 0 and not distribution.is_bounded:
                self.warn(
                    f"{distribution} gives {negative} of the {population.size} cells a negative "
                    f"{name!r}. If it cannot be negative, use a bounded distribution."
                )
        return population

    @cached_property
    def lifted(self) -> Population:
        """The cells that the equation-free method lifts to."""
        return self.quadrature if self.settings.lifting == "gauss" else self.population

    @cached_property
    def witnesses(self) -> Population:
        """A few cells, whose own course shows whether the Galerkin expansion can hold."""
        if self.quadrature.size <= _MOST_GAUSS_WITNESSES:
            return self.quadrature
        count = max(_MOST_GAUSS_WITNESSES, 4 * self.basis.size)
        return Population.at(self.model, *draw_germs(self.basis.distributions, count, "sobol", 0))

    @property
    def plain_settings(self) -> Settings:
        """The settings for one least-squares expansion over all cells."""
        return replace(self.settings, rogue="none", restriction="least-squares")

    @cached_property
    def describer(self) -> Describer:
        """Chooses the equation-free variables. A Gauss rule is one whole, and is not divided."""
        settings = self.settings
        sampled = bool(self.model.varied) and "gauss" not in (self.sampling, settings.lifting)
        divisible = sampled and settings.lifting != "scrambled"
        describer = Describer(self.basis, self.lifted, settings, divisible=divisible)
        defect = describer.plain.round_trip_error()
        if settings.restriction == "inner-product" and defect > 1e-8:
            self.warn(
                f"On these cells the inner product changes lifted coefficients by up to "
                f"{defect:.1e} at each restriction, and that adds up. Use --sampling gauss with "
                "more cells than the order, or --restriction least-squares."
            )
        return describer

    @cached_property
    def quadrature(self) -> Population:
        """Gauss cells that project a function of the germs onto the basis."""
        return Population.at(self.model, *self.basis.gauss_grid(2 * self.basis.order + 2))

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
        with self._building():
            system = backends.galerkin_system(self.model, self.basis.order, self.settings.backend)
        layout = self._layout(self.projection.moments.mean_weights)
        rows, shared = self._initial_values(layout, self.quadrature)
        initial = layout.join(self.projection.restrict(rows), shared)
        return self._direct(system, layout, initial, self.quadrature)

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

    def coordinates(self, layout: Layout) -> Coordinates:
        """Coordinates that hold the model's conserved totals fixed. A simulator's are unknown."""
        per_cell = followers(self.model, {name for name, _ in self.model.varied})
        laws = () if self.simulator else conservation_laws(self.model, per_cell)
        return Coordinates.conserving(layout, laws, input_values(self.model))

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
        settings, switches = self.settings, switches_of(self.equations)
        integrator = Integrator(
            system,
            rtol=settings.rtol,
            atol=settings.atol,
            method=settings.integrator,
            switching=Switching(switches, cells.values) if switches else None,
        )
        return DirectStepper(integrator, layout, initial)

    @contextmanager
    def _building(self) -> Iterator[None]:
        self.progress("Building the model", None)
        start = time.perf_counter()
        yield
        self.build_seconds += time.perf_counter() - start
