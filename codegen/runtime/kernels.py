"""The per-cell functions of one model structure."""

from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .abi import KERNELS, SPECS, module_version
from .arrays import Array, input_error, real_array
from .on_demand import OnDemand


class EnsembleKernels:
    """Wraps a generated module. `load` returns it, and does so again after unpickling.

    `addresses` holds C pointers to `void kernel(t, x[n][LANES], z, c[nc][LANES], out[][LANES])`,
    or is None for the NumPy back end. z is the shared species and then the mean fields; c is the
    parameters and then the constants made from them. `rows` counts each kernel's results.
    `stage_terms` is the most slopes that the fused stage kernels can add up in one stage.
    """

    def __init__(self, load: Callable[[], ModuleType]) -> None:
        self._load = load
        self._module = load()
        self.abi_version = module_version(self._module)
        layout = self._module.LAYOUT
        self.addresses: Mapping[str, int] | None = self._module.ADDRESSES
        self.species: tuple[str, ...] = layout["species"]
        self.shared: tuple[str, ...] = layout["shared"]
        self.fields: tuple[str, ...] = layout["fields"]
        self.parameters: tuple[str, ...] = layout["parameters"]
        self.outputs: tuple[str, ...] = layout["outputs"]
        self.field_depth: int = layout["field_depth"]
        self.averaged: tuple[int, ...] = layout.get("averaged", ())
        self.whole_exponents: dict[str, int] = layout["whole_exponents"]
        self.jacobian_rows: tuple[int, ...] = layout["jacobian_rows"]
        self.jacobian_columns: tuple[int, ...] = layout["jacobian_columns"]
        self.hoisted: int = layout["hoisted"]
        self.stage_terms: int = layout.get("stage_terms", 0)
        names = [each.name for each in KERNELS if each.in_numpy]
        self.rows: Mapping[str, int] = OnDemand(names, lambda name: SPECS[name].count_rows(self))

    @property
    def parameter_rows(self) -> tuple[int, ...]:
        """With the columns, the pattern of `parameter_jacobian`. Asking may derive it."""
        return self._module.LAYOUT["parameter_rows"]

    @property
    def parameter_columns(self) -> tuple[int, ...]:
        return self._module.LAYOUT["parameter_columns"]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._load,)

    def constants(self, parameters: Sequence[float | Array]) -> list[float | Array]:
        """The parameters and what is made from them, as arrays only where cells differ."""
        cells = max(map(np.size, parameters), default=1)
        x, z = np.zeros((len(self.species), cells)), np.zeros(len(self.shared) + len(self.fields))
        made = self.evaluate("constants", 0.0, x, z, parameters)
        same = [cells == 1 or bool((row == row[0]).all()) for row in made]
        rows = zip(made, same, strict=True)
        return [*parameters, *(float(row[0]) if flat else row.copy() for row, flat in rows)]

    def evaluate(
        self, name: str, t: float, x: Array, z: Array, constants: Sequence[float | Array]
    ) -> Array:
        """A kernel's results, one column for each column of `x`, in a new array."""
        cells = np.shape(x)[-1]
        x = real_array(x, (len(self.species), cells), "The array of species")
        z = real_array(z, (len(self.shared) + len(self.fields),), "The array of shared values")
        count = len(self.parameters) + (name != "constants") * self.rows["constants"]
        if len(constants) != count:
            raise input_error(f"Kernel {name!r} takes {count} constants, not {len(constants)}.")
        values = [each if type(each) is float else _constant(each, cells) for each in constants]
        out = np.empty((self.rows[name], cells))
        if self.addresses is not None:
            self._module._evaluate(name, t, x, z, values, out)
        else:
            # Branches not taken may overflow, and Python's own floats would raise on 1/0.
            with np.errstate(all="ignore"):
                self._module.FUNCTIONS[name](np.float64(t), x, z, [*map(np.float64, values)], out)
        return out


def _constant(value: float | Array, cells: int) -> float | Array:
    return real_array(value, (cells,), "A constant") if np.ndim(value) else float(value)
