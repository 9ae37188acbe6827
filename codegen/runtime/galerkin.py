"""A stochastic-Galerkin system: generated kernels, bound to a basis and to parameter values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .abi import module_version
from .arrays import Array, input_error, real_array


@dataclass(frozen=True)
class Tables:
    """All that a kernel needs to know of the basis. None of it depends on a mean or an sd.

    Random inputs are evaluated at the columns of `germs`. The first `len(weights)` are the Gauss
    grid, where `basis` has a row per term. `projections` gives, by name, the first of some further
    columns and the matrix that turns the values there into coefficients. A row of a tensor is
    (value, k, i, j, ...).
    """

    germs: Array
    weights: Array
    basis: Array
    projections: Mapping[str, tuple[int, Array]]
    tensors: tuple[Array, ...]

    def coefficients(self, name: str, value: float | Array) -> Array:
        """The expansion of an input, from its one value or its value at each of `germs`."""
        if np.ndim(value) == 0:
            return np.concatenate([[value], np.zeros(len(self.basis) - 1)])
        first, matrix = self.projections[name]
        return matrix @ np.asarray(value)[first : first + matrix.shape[1]]

    def constants(self, layout: Mapping[str, Any], values: Mapping[str, float | Array]) -> Array:
        """The array `c` of a kernel with this layout."""
        parts = [self._slot(name, kind, values[name]) for name, kind in layout["slots"]]
        parts += [self.basis.ravel(), self.basis.T.ravel(), self.weights]
        first = sum(map(len, parts)) + len(self.tensors) + 1
        bounds = np.cumsum([first, *(each.size for each in self.tensors)])
        return np.concatenate([*parts, bounds, *(each.ravel() for each in self.tensors)])

    def bind(
        self, load: Callable[[], ModuleType], values: Mapping[str, float | Array]
    ) -> "Galerkin":
        """The system of the module that `load` returns, at these values of its inputs."""
        constants = self.constants(load().LAYOUT, values)
        return Galerkin(load, constants, self.germs[:, : len(self.weights)])

    def _slot(self, name: str, kind: str, value: float | Array) -> Array:
        if kind == "value":
            slot = np.array([value], dtype=float)
        elif kind == "coefficients":
            slot = self.coefficients(name, value)
        else:
            slot = np.broadcast_to(value, self.germs.shape[1])[: len(self.weights)]
        require_finite(name, slot)
        return slot


def require_finite(name: str, values: float | Array) -> None:
    """Raise an error that names the parameter, unless it is finite at every node."""
    if not np.isfinite(values).all():
        raise input_error(
            f"Parameter {name!r} is not finite. Check the values that it follows; if they "
            "vary, a bounded distribution keeps the Gauss nodes where it is defined."
        )


class Galerkin:
    """The ODEs of the coefficients: `terms` of each species in turn, then the shared species.

    `addresses` holds C pointers to `void f(t, y, constants, out)` for "rates" and "jacobian", or is
    None for the NumPy back end. `load` returns the generated module, also after unpickling.
    `germs` has a column for each quadrature node at which rates are evaluated. It may have none.
    """

    def __init__(
        self, load: Callable[[], ModuleType], constants: Array, germs: Array | None = None
    ) -> None:
        self._load = load
        self._module = load()
        self.abi_version = module_version(self._module)
        self.layout: Mapping[str, Any] = self._module.LAYOUT
        layout = self.layout
        self.addresses: dict[str, int] | None = self._module.ADDRESSES
        self.species: tuple[str, ...] = layout["species"]
        self.shared: tuple[str, ...] = layout["shared"]
        self.terms: int = layout["terms"]
        self.size = len(self.species) * self.terms + len(self.shared)
        self.constants = constants
        self.germs = np.empty((0, 0)) if germs is None else germs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._load, self.constants, self.germs)

    def rhs(self, t: float, y: ArrayLike) -> Array:
        """The rate of change of each unknown, in a new array."""
        return self._evaluate(t, y, np.empty(self.size))

    def jacobian(self, t: float, y: ArrayLike) -> Array:
        """The dense derivative of `rhs` by the unknowns, in a new array."""
        return self._evaluate(t, y, np.empty((self.size, self.size)))

    def _evaluate(self, t: float, y: ArrayLike, out: Array) -> Array:
        state = real_array(y, (self.size,), "The state")
        self._module._evaluate(out.ndim == 2, t, state, self.constants, out)
        return out
