"""What an emitted Galerkin module offers to those who import it without efuq."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from numbers import Real

import numpy as np

from .arrays import Array, input_error
from .galerkin import Galerkin, Tables

# A number; for a varied value, (mean, sd), or a function of its germ if it is not affine in that.
Value = float | tuple[float, float] | Callable[[Array], Array]


def table(shape: tuple[int, ...], text: str) -> Array:
    """An array from its numbers as text, which compiles far faster than a list."""
    return np.array(text.split(), dtype=float).reshape(shape)


class GalerkinStandalone:
    """A module's kernels with its model's own values.

    `inputs` computes every input of one cell from the given ones. `varied` has the "moments" of
    each varied input, or else its "values" at the tables' germs. `exponents` are compiled in.
    """

    def __init__(
        self,
        module: str,
        inputs: Callable[[Mapping[str, float]], dict[str, float]],
        varied: Mapping[str, Mapping[str, tuple[float, ...]]],
        exponents: Mapping[str, int],
        tables: Tables,
    ) -> None:
        self._load = partial(import_module, module)
        self._inputs, self._varied, self._exponents = inputs, varied, exponents
        self._tables = tables

    @cached_property
    def default(self) -> Galerkin:
        """The system at the model's own values."""
        return self.bind({})

    def bind(self, given: Mapping[str, Value]) -> Galerkin:
        """The system in which the given values replace the model's."""
        return self._tables.bind(self._load, self._all(given))

    def initial_state(self, given: Mapping[str, Value]) -> Array:
        """The coefficients of each species' initial value, then the shared species' values."""
        layout, values = self._load().LAYOUT, self._all(given)
        own = [self._tables.coefficients(name, values[name]) for name in layout["species"]]
        return np.concatenate([*own, np.array([values[name] for name in layout["shared"]])])

    def _all(self, given: Mapping[str, Value]) -> dict[str, float | Array]:
        known = self._inputs({})
        fixed: dict[str, float] = {}
        arrays: dict[str, Array] = {}
        for name, value in given.items():
            if name not in known:
                raise input_error(f"There is no value {name!r}. Choose from {list(known)}.")
            if isinstance(value, Real):
                fixed[name] = float(value)
            elif name not in self._varied:
                raise input_error(f"{name!r} is not varied in this module. Give a number.")
        for name, germ in zip(self._varied, self._tables.germs, strict=True):
            if name not in fixed and len(germ):
                arrays[name] = self._at_germs(name, given.get(name), germ)
        points = [dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)]
        cells = [self._inputs(fixed | each) for each in points or [{}]]
        values: dict[str, float | Array] = {}
        for name in known:
            row = np.array([each[name] for each in cells])
            if not np.isfinite(row).all():
                raise input_error(f"{name!r} is not finite. Check it and the values it follows.")
            values[name] = float(row[0]) if (row == row[0]).all() else row
        for name, count in self._exponents.items():
            if values[name] != count:
                raise input_error(
                    f"This module has the exponent {name!r} = {count} compiled in. "
                    "Generate it anew for another value."
                )
        return values

    def _at_germs(self, name: str, value: object, germ: Array) -> Array:
        own = self._varied[name]
        if "values" in own:
            if value is not None and not callable(value):
                raise input_error(f"Give {name!r} as a number or as a function of its germ.")
            return np.broadcast_to(value(germ) if callable(value) else own["values"], germ.shape)
        match own["moments"] if value is None else value:
            case (Real() as mean, Real() as sd) if float(sd) > 0:
                return float(mean) + float(sd) * germ
        raise input_error(f"Give {name!r} as a number or as (mean, sd), with sd above 0.")
