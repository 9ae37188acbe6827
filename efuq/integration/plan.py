"""A system's description in the form that the compiled engine reads."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from codegen.runtime.abi import KERNELS, LANES, require_version
from efuq.core.types import Array
from efuq.integration import _engine
from efuq.integration.elimination import Elimination, eliminate

if TYPE_CHECKING:
    from codegen.galerkin import GalerkinOnElements
    from codegen.runtime.ensemble import Ensemble
    from codegen.runtime.galerkin import Galerkin

# Explicit steps of a population stay in the cache, tile by tile. The factors of implicit ones do
# not, which makes them dearer by up to this multiple. It is fixed, so that runs repeat anywhere.
_OUT_OF_CACHE, _CACHE_BYTES, _BYTES_PER_SLOT = 2.3, 2e6, 5 * 8 * LANES


@dataclass(frozen=True, eq=False)
class Source:
    """The struct of that name in engine/system.h."""

    entry_count: int
    entries: NDArray[np.uintp]
    rows: NDArray[np.uintp]
    factors: Array


class Plan(ABC):
    """Sizes, kernels and constants. The engine points into these arrays, so they never change."""

    dense: bool
    hold_coupling = False
    addresses: Mapping[str, int] | None
    rows: dict[str, int]
    constants: Array
    elimination: Elimination
    implicit_cost: float  # Of a step, in explicit ones; from counts of memory accesses.
    cells = species = shared = fields = field_depth = heaviest = stage_terms = 0
    weights = varying = np.empty(0)
    averaged = varying_rows = row_starts = columns = entries = np.empty(0, np.uintp)
    # The struct `Quadrature` of engine/system.h.
    terms = nodes = 1
    skipped = 0
    basis: Array | None = None
    node_weights: Array | None = None
    shares: Array | None = None
    source: Source | None = None

    @abstractmethod
    def evaluate(self, name: str, t: float, x: Array, z: Array) -> Array:
        """A kernel of the NumPy back end, from and to the engine's layout."""


class GalerkinPlan(Plan):
    """No cells: every coefficient is a shared variable."""

    dense = True

    def __init__(self, system: Galerkin) -> None:
        self._system = system
        self.addresses = system.addresses
        self.shared = system.size
        self.rows = {"rates": system.size, "jacobian": system.size**2}
        self.constants = np.array(system.constants, dtype=float, order="C").ravel()
        self.elimination = eliminate((), (), 0, 0)
        self.implicit_cost = 4 + system.size / 4

    def evaluate(self, name: str, t: float, x: Array, z: Array) -> Array:
        function = self._system.rhs if name == "rates" else self._system.jacobian
        with np.errstate(all="ignore"):
            return np.ravel(function(t, z))


class EnsemblePlan(Plan):
    """Cells in blocks of `LANES`, the last one filled up with weightless copies."""

    dense = False

    def __init__(self, system: Ensemble, hold_coupling: bool) -> None:
        self.hold_coupling = hold_coupling
        kernels = system.kernels
        self._system = system
        self.addresses = kernels.addresses
        self.cells, self.species = system.cells, len(kernels.species)
        self.shared, self.fields = len(kernels.shared), len(kernels.fields)
        self.field_depth = kernels.field_depth
        self.stage_terms = getattr(kernels, "stage_terms", 0)
        self._blocks = -(-self.cells // LANES)
        self.weights = _aligned(self._blocks * LANES)
        self.weights[self.cells :] = 0
        self.weights[: self.cells] = system.weights
        self.heaviest = int(self.weights.argmax())
        self._describe_cells()

    def _describe_cells(self) -> None:
        kernels, constants = self._system.kernels, self._system.constants
        self.rows = {each.name: each.count_rows(kernels) for each in KERNELS if each.in_engine}
        self.shares = self.weights
        self.averaged = np.array(getattr(kernels, "averaged", ()), np.uintp)
        varying = {row: each for row, each in enumerate(constants) if np.ndim(each)}
        self.constants = np.array(
            [0.0 if row in varying else each for row, each in enumerate(constants)], float
        )
        self.varying_rows = np.array(list(varying), np.uintp)
        self.varying = self._to_blocks(np.reshape(list(varying.values()), (-1, self.cells)))
        self._describe_jacobian(kernels.jacobian_rows, kernels.jacobian_columns)

    def _describe_jacobian(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> None:
        """From the pattern of one cell."""
        own, coupled = self.species // self.terms, self.shared + self.fields
        order = np.argsort(np.array(rows, np.intp), kind="stable")
        self.row_starts = np.searchsorted(sorted(rows), range(own + coupled + 1)).astype(np.uintp)
        self.columns = np.array(columns, np.uintp)[order]
        self.entries = order.astype(np.uintp)

        self.elimination = eliminate(tuple(rows), tuple(columns), own, coupled)
        transform = 0 if self.basis is None else self.species
        stage = 8 * self.species + self.nodes * (2 * len(rows) + transform) + 1
        solves = 36 * len(self.elimination.columns) + 12 * self.elimination.updates + 24 * transform
        in_cache = (20 * stage + 200 * self.species + self.nodes * solves) / (12 * stage)
        factors = _BYTES_PER_SLOT * len(self.elimination.columns) * self.nodes * self._blocks
        self.implicit_cost = in_cache * (1 + _OUT_OF_CACHE * factors / (factors + _CACHE_BYTES))

    def evaluate(self, name: str, t: float, x: Array, z: Array) -> Array:
        by_species = x.reshape(self._blocks, self.species, LANES).transpose(1, 0, 2)
        cells = by_species.reshape(self.species, self._blocks * LANES)[:, : self.cells]
        # A trial step may leave a rate's domain. The engine sees that, and tries a smaller one.
        with np.errstate(all="ignore"):
            out = self._system.kernels.evaluate(name, t, cells, z, self._system.constants)
        return self._to_blocks(out)

    def shifted(self, rates: Mapping[int, float | Array]) -> Self:
        """The plan whose last tangent feels the parameters of these numbers move at these rates."""
        kernels, other = self._system.kernels, copy(self)
        moved = [(k, rates[p]) for k, p in enumerate(kernels.parameter_columns) if p in rates]
        factors = np.empty((len(moved), self.cells))
        for row, (_, rate) in zip(factors, moved, strict=True):
            row[:] = rate
        entries = np.array([entry for entry, _ in moved], np.uintp)
        rows = np.array(kernels.parameter_rows, np.uintp)
        other.source = Source(len(rows), entries, rows[entries], self._to_blocks(factors))
        return other

    def _to_blocks(self, rows: Array) -> Array:
        blocks = _aligned(self._blocks * len(rows) * LANES).reshape(self._blocks, len(rows), LANES)
        full, rest = divmod(self.cells, LANES)
        blocks[:full] = rows[:, : full * LANES].reshape(len(rows), full, LANES).transpose(1, 0, 2)
        blocks[full:] = rows[:, -1:]
        blocks[full:, :, :rest] = rows[:, full * LANES :]
        return blocks.ravel()


class ElementPlan(EnsemblePlan):
    """Elements in the place of cells. Their Jacobian is that of a cell at each quadrature node."""

    _system: GalerkinOnElements

    def _describe_cells(self) -> None:
        system, kernels = self._system, self._system.kernels
        self.terms, self.nodes, self.skipped = kernels.terms, kernels.nodes, kernels.head
        rows = kernels.rows
        self.rows = {"jacobian": rows["slopes"], "outputs": 0}
        for name in ("rates", "fields"):
            self.rows[name] = self.rows[f"tangent_{name}"] = rows[name]
        self.constants = np.zeros(len(system.table))
        self.varying_rows = np.arange(len(system.table), dtype=np.uintp)
        self.varying = self._to_blocks(system.table)
        basis, weights = kernels.quadrature(system.table)
        self.basis = self._to_blocks(basis.reshape(-1, self.cells))
        self.node_weights = self._to_blocks(weights)
        by_block = self.node_weights.reshape(self._blocks, self.nodes, LANES)
        self.shares = (by_block * self.weights.reshape(self._blocks, 1, LANES)).ravel()
        self._describe_jacobian(kernels.cell.jacobian_rows, kernels.cell.jacobian_columns)

    def evaluate(self, name: str, t: float, x: Array, z: Array) -> Array:
        return super().evaluate("slopes" if name == "jacobian" else name, t, x, z)


def _aligned(size: int) -> Array:
    """An array that starts on a cache line, so that no row of a block lies across two."""
    room = np.empty(size + LANES)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + size]


def plan_for(system: Ensemble | Galerkin, hold_coupling: bool = False) -> Plan:
    """The plan for any kind of system."""
    require_version(getattr(_engine, "ABI_VERSION", None), "The integrator", "Install efuq again.")
    # A stand-alone module brings its own copy of the runtime, which may be of any age.
    code: Any = getattr(system, "kernels", system)
    if code.addresses is not None:
        version = getattr(code, "abi_version", None)
        require_version(version, "The model's code", "Write it anew with `efuq generate`.")
    if hasattr(system, "elements"):
        return ElementPlan(system, hold_coupling)  # type: ignore[arg-type]
    if hasattr(system, "kernels"):
        return EnsemblePlan(system, hold_coupling)  # type: ignore[arg-type]
    return GalerkinPlan(system)
