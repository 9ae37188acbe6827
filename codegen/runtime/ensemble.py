"""A population of weighted cells, bound to its parameter values."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, input_error, real_array
from .arrow import Arrow
from .kernels import EnsembleKernels


class Ensemble:
    """The equations of `cells` coupled cells, in the form that SciPy's solvers take.

    A state holds the first species of every cell, then the second, and so on, and at its end the
    shared species. Each parameter is one number or one for each cell; names that are no parameters
    are ignored. Weights are scaled to add up to 1. Every method returns new arrays.
    """

    def __init__(
        self,
        kernels: EnsembleKernels,
        cells: int,
        parameters: Mapping[str, float | Array],
        weights: ArrayLike | None = None,
    ) -> None:
        self.kernels = kernels
        self.cells = cell_count(cells)
        self.size = len(kernels.species) * self.cells + len(kernels.shared)
        self.weights = _normalised(weights, self.cells)
        values = [self._parameter(name, parameters) for name in kernels.parameters]
        self.constants = kernels.constants(values)

    def rhs(self, t: float, y: ArrayLike) -> Array:
        """The rate of change of the state."""
        return self._gather(self._evaluate("rates", t, y))

    def jacobian(self, t: float, y: ArrayLike) -> Any:
        """The derivative of `rhs` by the state, as a SciPy sparse array."""
        return self.arrow(t, y).tosparse()

    def arrow(self, t: float, y: ArrayLike) -> Arrow:
        """The same derivative in a form whose size and cost grow only linearly with the cells."""
        return Arrow(self.kernels, self._evaluate("jacobian", t, y), self.weights)

    def parameter_jacobian(self, t: float, y: ArrayLike, name: str) -> Array:
        """The derivative of `rhs` by a parameter that shifts alike in every cell."""
        kernels = self.kernels
        require_parameter(name, kernels.parameters)
        chosen = np.equal(kernels.parameter_columns, kernels.parameters.index(name))
        rates = kernels.rows["rates"]
        direct = np.zeros((rates + len(kernels.fields), self.cells))
        rows = np.array(kernels.parameter_rows, dtype=np.intp)[chosen]
        direct[rows] = self._evaluate("parameter_jacobian", t, y)[chosen]
        slope = self._gather(direct[:rates])
        if direct[rates:].any():
            slope += self.arrow(t, y).through_fields(direct[rates:] @ self.weights)
        return slope

    def coupling(self, t: float, y: ArrayLike) -> Array:
        """The shared species, followed by the mean fields."""
        return self._split(t, y)[1]

    def outputs(self, t: float, y: ArrayLike) -> Array:
        """Each of `kernels.outputs` in each cell."""
        return self._evaluate("outputs", t, y)

    def _evaluate(self, name: str, t: float, y: ArrayLike) -> Array:
        return self.kernels.evaluate(name, t, *self._split(t, y), self.constants)

    def _split(self, t: float, y: ArrayLike) -> tuple[Array, Array]:
        kernels, shared = self.kernels, len(self.kernels.shared)
        state = real_array(y, (self.size,), "The state")
        x = state[: self.size - shared].reshape(len(kernels.species), self.cells)
        z = np.zeros(shared + len(kernels.fields))
        z[:shared] = state[self.size - shared :]
        for _ in range(kernels.field_depth):
            terms = kernels.evaluate("fields", t, x, z, self.constants)
            # A field of other fields may be infinite until those have settled.
            with np.errstate(invalid="ignore"):
                z[shared:] = terms @ self.weights
        return x, z

    def _gather(self, rows: Array) -> Array:
        """A flat vector from per-cell rows, of which those of shared species are averaged."""
        own = len(self.kernels.species)
        flat = rows.reshape(-1)
        flat[own * self.cells : self.size] = rows[own:] @ self.weights
        return flat[: self.size]

    def _parameter(self, name: str, given: Mapping[str, float | Array]) -> float | Array:
        if name not in given:
            raise input_error(f"Parameter {name!r} has no value. Give one for every parameter.")
        shape = (self.cells,) if np.ndim(given[name]) else ()
        value = real_array(given[name], shape, f"Parameter {name!r}")
        whole = self.kernels.whole_exponents.get(name)
        if whole is not None and (value != whole).any():
            raise input_error(
                f"The exponent {name!r} is compiled in as {whole}, so it cannot take another value "
                "here. Set or vary it in the model, and generate the code for that."
            )
        return value.copy() if shape else float(value)


def cell_count(cells: int) -> int:
    """`cells`, if that is a possible number of cells."""
    if not isinstance(cells, int | np.integer) or cells < 1:
        raise input_error(f"The number of cells is {cells!r}. Give a whole number, 1 or more.")
    return int(cells)


def require_parameter(name: str, known: tuple[str, ...]) -> None:
    """Raise an error that offers the nearest name, unless `name` is known."""
    if name not in known:
        close = get_close_matches(str(name), known, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"The parameters are {list(known)}."
        raise input_error(f"There is no parameter {name!r}. {hint}")


def _normalised(weights: ArrayLike | None, cells: int) -> Array:
    if weights is None:
        return np.full(cells, 1 / cells)
    # Single weights may be negative, as those of sparse grids are.
    values = real_array(weights, (cells,), "The array of weights")
    total = values.sum()
    if not 0 < total < np.inf:
        raise input_error(f"The weights add up to {total}. Give finite ones with a positive sum.")
    return values / total
