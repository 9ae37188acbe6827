"""The sets of cells that stand for a model's variety."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from efuq.core import limits
from efuq.core.options import Sampling, Settings
from efuq.population.cells import Population
from efuq.population.measured import measured_cells
from efuq.population.sampling import draw_germs
from efuq.population.table import CellTable
from efuq.problem.log import RunLog
from modelspec import Distribution, InputError, Model
from modelspec.distributions.measure import Measure
from modelspec.distributions.piece import Piece
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.grids import (
    SPARSE_FROM,
    projection_grid,
    projection_size,
    sparse_grid,
    sparse_size,
    tensor_grid,
)
from modelspec.values import input_values
from modelspec.variation import correlated_inputs

_DEFAULT_CELLS = 1000
_CELLS_PER_TERM = 4
_MOST_GAUSS_CHECKING = 512
_PILOT_CELLS = 7
_RAREST = 1e-7
_QUANTILE_POINTS = 20_000
_FEWEST_IN_GRID, _MOST_IN_GRID = 500, 4000
_FEWEST_FOR_RANGE = 100
_GRID_NODES = {2: 40, 3: 12, 4: 7}  # For each of so many varied names.


def _has_tail(law: Distribution) -> bool:
    return not np.isfinite(law.germ_quantile(np.array([0.0, 1.0]))).all()


class Populations:
    """Each set of cells is drawn on first use. `declared` is the model before any option."""

    def __init__(
        self,
        model: Model,
        declared: Model,
        settings: Settings,
        basis: Basis,
        table: CellTable | None,
        log: RunLog,
    ) -> None:
        self.model = model
        self.settings = settings
        self.basis = basis
        self.table = table
        self._log = log
        self._declared_varied = bool(declared.varied)
        self._species = sum(each.initial is not None and not each.shared for each in model.species)

    @property
    def is_grid(self) -> bool:
        """Whether the cells are the nodes of a quadrature rule."""
        return self.sampling in ("gauss", "sparse")

    @property
    def sampling(self) -> Sampling:
        """How the cells are drawn, unless they come from a table."""
        return self.settings.sampling or ("sobol" if len(self.model.varied) > 1 else "quantile")

    @property
    def count(self) -> int:
        """The number of cells."""
        if self.table is not None:
            return len(self.table.weights)
        if self.model.varied and self.sampling in ("gauss", "sparse"):
            if self.settings.cells is None or self.sampling == "sparse":
                return self._grid_cells(self.sampling)
            # A name with few values gives fewer cells than were asked for.
            return self.ensemble.size
        if self.settings.cells is not None:
            return self.settings.cells
        if not self.model.varied:
            return 1 if self._declared_varied else self.model.cells or 1
        return self.model.cells or _DEFAULT_CELLS

    def cell_needs(self, cells: int) -> dict[str, int]:
        """The numbers held to integrate this many cells, for `limits.require_memory`."""
        state = self._species * limits.WORKSPACE[self.settings.integrator]
        each = state + 4 * len(self.model.varied) + 2
        return {f"integrating {cells} cells: lower --cells": cells * each}

    def basis_needs(self, cells: int) -> dict[str, int]:
        """The same to lift to this many cells and restrict from them."""
        limits.require_basis(self.basis)
        what = f"{self.basis.size} basis terms at {cells} cells: lower --order or --cells"
        return {what: 5 * cells * self.basis.size}

    @cached_property
    def ensemble(self) -> Population:
        """The cells of the ensemble and of the equation-free method."""
        laws, asked = self.basis.distributions, self.settings.cells
        gauss, sparse = (bool(laws) and self.sampling == each for each in ("gauss", "sparse"))
        if sparse and asked is not None:
            raise InputError("The cells of a sparse grid follow from --order. Leave out --cells.")
        limits.require_memory(self.cell_needs(asked or self.count))
        if self.table is not None:
            return measured_cells(self.model, self.table)
        if sparse:
            drawn = sparse_grid(laws, self.basis.order + 2)
        elif gauss and asked is None:
            drawn = self.basis.gauss_grid(self._gauss_nodes)
        else:
            drawn = draw_germs(laws, asked or self.count, self.sampling, self.settings.seed)
        population = Population.at(self.model, *drawn)
        self.warn_of_signs(population, lambda count: f"{count} of the {population.size} cells")
        return population

    @property
    def pilot(self) -> Population:
        """A few typical cells, which are the same for every method, number of cells and seed."""
        if self.table is not None:
            cells = self.ensemble
            chosen = np.unique(np.linspace(0, cells.size - 1, _PILOT_CELLS).astype(int))
            given = {name: cells.per_cell(name)[chosen] for name in cells.varied}
            equal = np.full(len(chosen), 1 / len(chosen))
            return Population.having(self.model, given, cells.germs[:, chosen], equal)
        laws = self.basis.distributions
        count = _PILOT_CELLS if laws else 1
        # Each name takes the ranks in another order.
        germs = [
            law.germ_quantile((np.arange(count) * (1 + axis % (count - 1)) % count + 0.5) / count)
            for axis, law in enumerate(laws)
        ]
        return Population.at(self.model, np.reshape(germs, (-1, count)), np.full(count, 1 / count))

    @property
    def extremes(self) -> Population:
        """The pilot cells, and those with the lowest and the highest value of each varied name."""
        if self.table is not None:
            cells = self.ensemble
            ends = [pick(cells.germs, axis=1) for pick in (np.argmin, np.argmax)]
            given = {name: cells.per_cell(name)[np.ravel(ends)] for name in cells.varied}
            germs = cells.germs[:, np.ravel(ends)]
            return Population.having(self.model, given, germs, np.ones(len(germs.T)) / len(germs.T))
        ranks = np.array([_RAREST, 1 - _RAREST])
        outer = [law.germ_quantile(ranks) for law in self.basis.distributions]
        germs = np.hstack([self.pilot.germs, outer])
        return Population.at(self.model, germs, np.full(len(germs.T), 1 / len(germs.T)))

    @cached_property
    def lifted(self) -> Population:
        """The cells that the equation-free method lifts to."""
        if self.settings.lifting != "gauss":
            return self.ensemble
        self.warn_of_tails()
        return self.quadrature

    @cached_property
    def quadrature(self) -> Population:
        """Gauss cells that project onto the basis. With many germs, some weights are negative."""
        germs, order = len(self.model.varied), self.basis.order
        nodes = 2 * order + 2 if germs < SPARSE_FROM else order + 2
        limits.require_memory(self.basis_needs(projection_size(germs, nodes)))
        return Population.at(self.model, *projection_grid(self.basis.distributions, nodes))

    @cached_property
    def checking(self) -> Population:
        """A few cells, whose own course shows whether the Galerkin expansion can hold."""
        if self.table is not None:
            return self.ensemble
        if self.quadrature.size <= _MOST_GAUSS_CHECKING and not self.quadrature.is_signed:
            return self.quadrature
        count = max(_MOST_GAUSS_CHECKING, _CELLS_PER_TERM * self.basis.size)
        # Rare values must be among them, or the terms that tell those apart are not determined.
        germs, weights = draw_germs(self.basis.distributions, count, "sobol", 0)
        if np.linalg.matrix_rank(self.basis.evaluate(germs)) < self.basis.size:
            germs, weights = self.quadrature.germs, np.abs(self.quadrature.weights)
        return Population.at(self.model, germs, weights / weights.sum())

    @property
    def has_grid(self) -> bool:
        """Whether few enough names vary for `grid` to tell what an expansion leaves out."""
        axes = len(self.model.varied)
        return axes == 1 or _GRID_NODES.get(axes, 0) > self.basis.order + 1

    @cached_property
    def grid(self) -> Population:
        """Weighted cells on a grid, on which the Galerkin method has its elements.

        Tails beyond the ensemble's outermost cells are moved in to those. With one varied name,
        the ensemble's own cells serve if they can.
        """
        laws, count = self.basis.distributions, self.count
        even = self.sampling == "quantile" and _FEWEST_IN_GRID <= count <= _MOST_IN_GRID
        if self.table is not None or (even and len(laws) == 1):
            return self.ensemble
        count = _DEFAULT_CELLS if self.is_grid else count
        points = int(np.clip(count, _DEFAULT_CELLS, _MOST_IN_GRID))
        ranks, equal = (np.arange(points) + 0.5) / points, np.full(points, 1 / points)
        inner = np.clip(ranks, 0.5 / max(count, 2), 1 - 0.5 / max(count, 2))
        rows = [law.germ_quantile(inner if _has_tail(law) else ranks) for law in laws]
        if len(laws) == 1:
            return Population.at(self.model, np.array(rows), equal)
        pieces = [Piece(law, Measure(row, equal)) for law, row in zip(laws, rows, strict=True)]
        germs, weights = tensor_grid(pieces, _GRID_NODES[len(laws)])
        whole = [piece.whole_germ(row) for piece, row in zip(pieces, germs, strict=True)]
        return Population.at(self.model, np.array(whole), weights)

    @cached_property
    def spread(self) -> Population:
        """Many even points, at which an expansion is evaluated for its quantiles."""
        if self.table is not None:
            return self.ensemble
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

    def warn_of_narrow_grid(self) -> None:
        """Warn if the cells are so few that `grid` lacks much of a distribution."""
        if self.table is not None or self.is_grid or self.count >= _FEWEST_FOR_RANGE:
            return
        if any(map(_has_tail, self.basis.distributions)):
            self._log.warn(
                "One expansion over the whole distribution was not enough, so the Galerkin method "
                f"keeps to the range of --cells {self.count}: it moves the outer "
                f"{0.5 / max(self.count, 2):.1%} at each end inwards, which narrows the spreads. "
                "Raise --cells to widen that range."
            )

    def warn_of_tails(self) -> None:
        """Warn of negative values where no cells are drawn, as if the default ones were."""
        if "ensemble" in vars(self) or all(each.is_bounded for each in self.basis.distributions):
            return
        ranks = (np.arange(_DEFAULT_CELLS) + 0.5) / _DEFAULT_CELLS
        germs = np.array([each.germ_quantile(ranks) for each in self.basis.distributions])
        if self.model.joint_germs:
            germs = np.random.default_rng(0).permuted(germs, axis=1)
        cells = Population.at(self.model, germs, np.full(len(ranks), 1 / len(ranks)))
        self.warn_of_signs(cells, lambda count: f"about {count / cells.size:.1%} of the cells")

    def warn_of_signs(self, cells: Population, share: Callable[[int], str]) -> None:
        means = {
            name: (str(law), law.moments[0])
            for name, law in self.model.varied
            if not law.is_bounded
        }
        for name in correlated_inputs(self.model):
            means[name] = "A correlated normal", float(input_values(self.model)[name])
        for name, (law, mean) in means.items():
            if mean > 0 and (count := int(np.count_nonzero(cells.per_cell(name) < 0))):
                self._log.warn(
                    f"{law} gives {share(count)} a negative {name!r}. If it cannot be negative, "
                    "use a bounded distribution, such as lognormal or truncnormal."
                )
