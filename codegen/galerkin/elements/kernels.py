"""The kernels of an element, for one number of terms and of nodes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.runtime import EnsembleKernels
from codegen.runtime.abi import module_version
from codegen.runtime.arrays import Array, real_array


class ElementKernels(EnsembleKernels):
    """An element seen as a cell: `species` repeats each name for each of its coefficients.

    The constants are a table with a column for each element. Its first `head` rows are the numbers
    of terms and nodes, the basis at each node, and the weights. Then come the uniform constants,
    and the random ones at each node. The kernel "slopes" gives that head again, and then the
    derivatives of a `cell` at each node; "jacobian" is their projection.
    """

    def __init__(self, load: Callable[[], ModuleType], terms: int, nodes: int) -> None:
        self._load, self._module = load, load()
        self.terms, self.nodes, self.head = terms, nodes, 2 + nodes * (terms + 1)
        self.abi_version = module_version(self._module)
        self.addresses = self._module.ADDRESSES
        self.cell = cell = SimpleNamespace(**self._module.LAYOUT)
        self.species = tuple(name for name in cell.species for _ in range(terms))
        self.shared, self.fields, self.parameters = cell.shared, cell.fields, cell.parameters
        self.field_depth, self.outputs, self.stage_terms = cell.field_depth, (), 0
        self.rows = {
            "constants": cell.hoisted,
            "rates": len(self.species) + len(self.shared),
            "fields": len(self.fields),
            "slopes": self.head + nodes * len(cell.jacobian_rows),
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._load, self.terms, self.nodes)

    def table(self, parameters: Sequence[float | Array], weights: Array, basis: Array) -> Array:
        """The constants, from parameters that are numbers or flattened like `weights`."""
        elements, cell = weights.shape[1], self.cell
        made = self._run("constants", 0.0, np.empty((0, weights.size)), np.empty(0), parameters)
        values = [*parameters, *made]
        uniform = np.array([np.ravel(values[row])[0] for row in cell.uniform])
        random = np.empty((self.nodes, len(cell.random), elements))
        for place, row in enumerate(cell.random):
            random[:, place] = np.broadcast_to(values[row], weights.size).reshape(weights.shape)
        sizes = np.tile([[self.terms], [self.nodes]], elements)
        parts = (sizes, basis, weights, np.tile(uniform[:, None], elements), random)
        return np.concatenate([each.reshape(-1, elements) for each in parts])

    def quadrature(self, table: Array) -> tuple[Array, Array]:
        """The basis (nodes, terms, elements) and the weights (nodes, elements) in a table."""
        first = self.head - self.nodes
        return table[2:first].reshape(self.nodes, self.terms, -1), table[first : self.head]

    def evaluate(
        self, name: str, t: float, x: Array, z: Array, constants: Sequence[float | Array]
    ) -> Array:
        """A kernel's results, one column for each element, in a new array."""
        if name == "jacobian":
            return self._project(self.evaluate("slopes", t, x, z, constants))
        rows = self.head + len(self.cell.uniform) + self.nodes * len(self.cell.random)
        elements = np.shape(x)[-1]
        x = real_array(x, (len(self.species), elements), "The array of coefficients")
        z = real_array(z, (len(self.shared) + len(self.fields),), "The array of shared values")
        table = real_array(np.asarray(constants), (rows, elements), "The table of constants")
        return self._run(name, t, x, z, table)

    @cached_property
    def jacobian_rows(self) -> tuple[int, ...]:  # type: ignore[override]
        """The row of each entry of the projected Jacobian."""
        return tuple(self._pattern[0].tolist())

    @cached_property
    def jacobian_columns(self) -> tuple[int, ...]:  # type: ignore[override]
        """Its column."""
        return tuple(self._pattern[1].tolist())

    @cached_property
    def _pattern(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
        """Rows, columns, and which of (entry, term, term) exist: a coupling has only one term."""
        own, terms = len(self.cell.species), np.arange(self.terms)
        ends = np.array([self.cell.jacobian_rows, self.cell.jacobian_columns], np.intp)[..., None]
        places = np.where(ends < own, ends * self.terms + terms, len(self.species) + ends - own)
        present = (ends < own) | (terms == 0)
        kept = present[0][:, :, None] & present[1][:, None, :]
        rows, columns = np.broadcast_arrays(places[0][:, :, None], places[1][:, None, :])
        return rows[kept], columns[kept], kept

    def _project(self, slopes: Array) -> Array:
        basis, weights = self.quadrature(slopes)
        elements = weights.shape[1]
        values = slopes[self.head :].reshape(self.nodes, -1, elements)
        pairs = np.einsum("qe,qie,qje->eqij", weights, basis, basis)
        with np.errstate(invalid="ignore"):
            blocks = values.T @ pairs.reshape(elements, self.nodes, -1)
        return np.ascontiguousarray(blocks.reshape(elements, -1).T[self._pattern[2].ravel()])

    def _run(self, name: str, t: float, x: Array, z: Array, constants: Any) -> Array:
        out = np.empty((self.rows[name], x.shape[1]))
        name = "jacobian" if name == "slopes" else name
        if self.addresses is not None:
            self._module._evaluate(name, t, x, z, list(constants), out)
            return out
        # Branches not taken may overflow, and Python's own floats would raise on 1/0.
        values = [*map(np.float64, constants)] if name == "constants" else constants
        with np.errstate(all="ignore"):
            self._module.FUNCTIONS[name](np.float64(t), x, z, values, out)
        return out
