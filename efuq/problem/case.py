"""A model with its options applied, and the cells that it stands for."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from efuq.core import limits
from efuq.core.options import Sampling, Settings
from efuq.population.cells import Population
from efuq.population.measured import measured_cells, with_table
from efuq.population.sampling import draw_germs
from efuq.population.table import CellTable, read_cell_table
from efuq.steppers.simulator import Simulator
from modelspec import InputError, Model, load_model
from modelspec.coupling import with_exchange, with_shared
from modelspec.equations import derive
from modelspec.loading import ModelSource
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.grids import (
    SPARSE_FROM,
    projection_grid,
    projection_size,
    sparse_grid,
    sparse_size,
)
from modelspec.values import input_values
from modelspec.variation import correlated_inputs

Source = ModelSource | Simulator

_DEFAULT_CELLS = 1000
_LEAST_DEFAULT_ATOL = 1e-30
_CELLS_PER_TERM = 4
_MOST_GAUSS_WITNESSES = 512
_QUANTILE_POINTS = 20_000


def configured(declared: Model, settings: Settings) -> Model:
    """The model under the options that couple, set and vary."""
    valued = with_exchange(declared, settings.exchange).with_values(settings.set)
    return with_shared(valued, settings.shared).with_variation(settings.vary)


def _initial_sizes(model: Model) -> list[float]:
    sizes = {name: np.hypot(*law.moments) for name, law in model.varied}
    values = input_values(model, {name: x for name, x in sizes.items() if math.isfinite(x)})
    return [abs(float(values[each.name])) for each in model.species if each.initial is not None]


def fitting_atol(sizes: list[float], usual: float) -> float:
    """The usual tolerance, unless species of these sizes would be left unresolved."""
    if not (sizes := [each for each in sizes if each > 0]):
        return usual
    return max(min(usual, 1e-6 * min(sizes), 1e-9 * max(sizes)), _LEAST_DEFAULT_ATOL)


class Case:
    """Everything is built on first use. `warnings` and `build_seconds` gather as that happens."""

    def __init__(self, source: Source, options: Mapping[str, Any]) -> None:
        self.started = time.perf_counter()
        self.build_seconds = 0.0
        self.warnings: list[str] = []
        self.settings = Settings.from_options(options)
        self.simulator = source if isinstance(source, Simulator) else None
        self.table: CellTable | None = None
        with self._building():
            self.declared = source.model if isinstance(source, Simulator) else load_model(source)
            self.model = configured(self.declared, self.settings)
            if self.settings.cell_table is not None:
                self.table = read_cell_table(self.settings.cell_table, self.model)
                self.model = with_table(self.model, self.table, self.settings, self.warn)
            self.equations = derive(self.model)
        if options.get("atol") is None:
            self.settings = replace(
                self.settings, atol=fitting_atol(_initial_sizes(self.model), self.settings.atol)
            )
        for assumption in self.declared.assumptions:
            self.warn(assumption)
        asked = self.settings.order
        order = self.model.order if asked is None or asked == "auto" else int(asked)
        self.basis = Basis(tuple(each for _, each in self.model.varied), order)
        for name, law in self.model.varied:
            if not math.isfinite(law.moments[1]):
                self.warn(
                    f"{law} has no finite variance, so means and spreads that follow {name!r} may "
                    "not settle as the cells or the order grow. Go by quantiles."
                )

    @property
    def sampling(self) -> Sampling:
        """How the cells are drawn, unless they come from a table."""
        return self.settings.sampling or ("sobol" if len(self.model.varied) > 1 else "quantile")

    @property
    def cells(self) -> int:
        """The number of cells."""
        if self.table is not None:
            return len(self.table.weights)
        if self.model.varied and self.sampling in ("gauss", "sparse"):
            if self.settings.cells is None or self.sampling == "sparse":
                return self._grid_cells(self.sampling)
            # A name with few values gives fewer cells than were asked for.
            return self.population.size
        if self.settings.cells is not None:
            return self.settings.cells
        if not self.model.varied:
            return 1 if self.declared.varied else self.model.cells or 1
        return self.model.cells or _DEFAULT_CELLS

    @property
    def differing(self) -> list[str]:
        """The varied names that take more than one value."""
        return [name for name, law in self.model.varied if law.highest_degree != 0]

    @property
    def dependence(self) -> str | None:
        """Why the varied names cannot be taken as independent, if so."""
        if self.table is not None and len(self.differing) > 1:
            return f"the table's columns {', '.join(self.differing)} need not be independent"
        if names := correlated_inputs(self.model):
            return f"{', '.join(names)} are correlated"
        return None

    def warn(self, message: str) -> None:
        """Add a warning to the result, once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, task: str, fraction: float | None) -> None:
        """Tell the caller how far the work is."""
        if self.settings.progress is not None:
            self.settings.progress(task, fraction)

    def cell_needs(self, cells: int) -> dict[str, int]:
        """The numbers held to integrate this many cells, for `limits.require_memory`."""
        state = len(self.equations.species) * limits.WORKSPACE[self.settings.integrator]
        each = state + 4 * len(self.model.varied) + 2
        return {f"integrating {cells} cells: lower --cells": cells * each}

    def basis_needs(self, cells: int) -> dict[str, int]:
        """The same to lift to this many cells and restrict from them."""
        limits.require_basis(self.basis)
        what = f"{self.basis.size} basis terms at {cells} cells: lower --order or --cells"
        return {what: 5 * cells * self.basis.size}

    @cached_property
    def population(self) -> Population:
        """The cells of the ensemble and of the equation-free method."""
        laws, asked = self.basis.distributions, self.settings.cells
        gauss, sparse = (bool(laws) and self.sampling == each for each in ("gauss", "sparse"))
        if sparse and asked is not None:
            raise InputError("The cells of a sparse grid follow from --order. Leave out --cells.")
        limits.require_memory(self.cell_needs(asked or self.cells))
        if self.table is not None:
            return measured_cells(self.model, self.table)
        if sparse:
            drawn = sparse_grid(laws, self.basis.order + 2)
        elif gauss and asked is None:
            drawn = self.basis.gauss_grid(self._gauss_nodes)
        else:
            drawn = draw_germs(laws, asked or self.cells, self.sampling, self.settings.seed)
        population = Population.at(self.model, *drawn)
        self._warn_of_signs(population, lambda count: f"{count} of the {population.size} cells")
        return population

    @cached_property
    def lifted(self) -> Population:
        """The cells that the equation-free method lifts to."""
        if self.settings.lifting != "gauss":
            return self.population
        self._warn_of_tails()
        return self.quadrature

    @cached_property
    def quadrature(self) -> Population:
        """Gauss cells that project onto the basis. With many germs, some weights are negative."""
        germs, order = len(self.model.varied), self.basis.order
        nodes = 2 * order + 2 if germs < SPARSE_FROM else order + 2
        limits.require_memory(self.basis_needs(projection_size(germs, nodes)))
        return Population.at(self.model, *projection_grid(self.basis.distributions, nodes))

    @cached_property
    def witnesses(self) -> Population:
        """A few cells, whose own course shows whether the Galerkin expansion can hold."""
        if self.table is not None:
            return self.population
        if self.quadrature.size <= _MOST_GAUSS_WITNESSES and not self.quadrature.is_signed:
            return self.quadrature
        count = max(_MOST_GAUSS_WITNESSES, _CELLS_PER_TERM * self.basis.size)
        # Rare values must be among them, or the terms that tell those apart are not determined.
        germs, weights = draw_germs(self.basis.distributions, count, "sobol", 0)
        if np.linalg.matrix_rank(self.basis.evaluate(germs)) < self.basis.size:
            germs, weights = self.quadrature.germs, np.abs(self.quadrature.weights)
        return Population.at(self.model, germs, weights / weights.sum())

    @cached_property
    def spread(self) -> Population:
        """Many even points, at which an expansion is evaluated for its quantiles."""
        if self.table is not None:
            return self.population
        laws = self.basis.distributions
        sampling: Sampling = "sobol" if len(laws) > 1 else "quantile"
        return Population.at(self.model, *draw_germs(laws, _QUANTILE_POINTS, sampling, 0))

    @property
    def _gauss_nodes(self) -> int:
        order = self.basis.order
        return 2 * order + 2 if len(self.model.varied) < SPARSE_FROM else max(order + 1, 2)

    def _grid_cells(self, sampling: Sampling) -> int:
        laws = self.basis.distributions
        if sampling == "sparse":
            return sparse_size(laws, self.basis.order + 2)
        return math.prod(degree + 1 for degree in Basis(laws, self._gauss_nodes - 1).degrees)

    def _warn_of_tails(self) -> None:
        """Warn of negative values where no cells are drawn, as if the default ones were."""
        if "population" in vars(self) or all(each.is_bounded for each in self.basis.distributions):
            return
        ranks = (np.arange(_DEFAULT_CELLS) + 0.5) / _DEFAULT_CELLS
        germs = np.array([each.germ_quantile(ranks) for each in self.basis.distributions])
        if self.model.joint_germs:
            germs = np.random.default_rng(0).permuted(germs, axis=1)
        cells = Population.at(self.model, germs, np.full(len(ranks), 1 / len(ranks)))
        self._warn_of_signs(cells, lambda count: f"about {count / cells.size:.1%} of the cells")

    def _warn_of_signs(self, cells: Population, share: Callable[[int], str]) -> None:
        means = {
            name: (str(law), law.moments[0])
            for name, law in self.model.varied
            if not law.is_bounded
        }
        for name in correlated_inputs(self.model):
            means[name] = "A correlated normal", float(input_values(self.model)[name])
        for name, (law, mean) in means.items():
            if mean > 0 and (count := int(np.count_nonzero(cells.per_cell(name) < 0))):
                self.warn(
                    f"{law} gives {share(count)} a negative {name!r}. If it cannot be negative, "
                    "use a bounded distribution, such as lognormal or truncnormal."
                )

    @contextmanager
    def _building(self) -> Iterator[None]:
        self.progress("Building the model", None)
        start = time.perf_counter()
        yield
        self.build_seconds += time.perf_counter() - start
