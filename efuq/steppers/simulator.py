"""A user's own simulator, to which the equation-free methods apply as to any model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.population.cells import Population
from efuq.steppers.black_box import BlackBoxStepper
from efuq.steppers.protocol import Layout, TimeStepper
from modelspec import Cell, Distribution, InputError
from modelspec.distributions.parsing import parse_distribution
from modelspec.errors import suggest

Advance = Callable[[dict[str, Any], dict[str, Any], Array, float, float], Mapping[str, Any]]


class Simulator:
    """A population that is known only by `advance(state, parameters, weights, start, end)`.

    `state` holds an array over the cells for each of `species`, and a number for each of `shared`.
    A parameter is an array over the cells if it is varied, and else a number. `weights` are the
    cells' shares of a population mean. `advance` returns the state at `end`, in a dict of the same
    form. It may change its arguments.
    """

    def __init__(
        self,
        advance: Advance,
        *,
        species: Mapping[str, float],
        shared: Mapping[str, float] | None = None,
        parameters: Mapping[str, float] | None = None,
        vary: Mapping[str, Distribution | str] | None = None,
        name: str = "simulator",
        time_unit: str = "",
    ) -> None:
        if not callable(advance):
            raise InputError(
                f"advance is {advance!r}. Give a function of (state, parameters, weights, start, "
                "end) that returns the state at end."
            )
        cell = Cell(name, time_unit=time_unit)
        for key, value in _by_name("species", species).items():
            cell.species(key, value)
        if not species:
            raise InputError("A simulator needs a species, such as species={'x': 1.0}.")
        for key, value in _by_name("shared", shared).items():
            cell.shared(key, value)
        for key, value in _by_name("parameters", parameters).items():
            cell.parameter(key, value)
        for key, each in _by_name("vary", vary).items():
            cell.vary(key, parse_distribution(each) if isinstance(each, str) else each)
        self.advance = advance
        self.model = cell.build()

    def stepper(
        self,
        layout: Layout,
        population: Population,
        initial: Array,
        rtol: float,
        atol: Array,
        sizes: Array,
    ) -> TimeStepper:
        """The stepper of these cells. `rtol` is taken as the simulator's accuracy."""

        def flow(state: Array, start: float, end: float) -> Array:
            rows, shared = layout.split(state.copy())
            named = dict(zip(layout.names, (*rows, *shared.tolist()), strict=True))
            values = {each.name: population.values[each.name] for each in self.model.parameters}
            parameters = {
                key: np.array(value) if np.ndim(value) else float(value)
                for key, value in values.items()
            }
            later = self.advance(named, parameters, population.weights.copy(), start, end)
            return self._flattened(layout, later, start, end)

        return BlackBoxStepper(flow, layout, initial, rtol, atol, sizes)

    def _flattened(self, layout: Layout, later: object, start: float, end: float) -> Array:
        who = f"The advance function of {self.model.name!r}"
        if not isinstance(later, Mapping):
            raise InputError(
                f"{who} returned {type(later).__name__}. Return a dict with the later value of "
                f"each of {', '.join(layout.names)}."
            )
        for name in later:
            if name not in layout.names:
                raise InputError(
                    f"{who} returned {name!r}, which is no species. "
                    f"{suggest(str(name), layout.names)}"
                )
        state = np.empty(layout.size)
        for name in layout.names:
            if name not in later:
                raise InputError(f"{who} returned no {name!r}. Return every species.")
            values = _real(later[name])
            shapes = [(layout.columns,)] if name in layout.species else [(), (1,)]
            if values is None or values.shape not in shapes:
                found = "no real numbers" if values is None else f"shape {values.shape}"
                wanted = "one number" if name in layout.shared else f"shape {shapes[0]}"
                raise InputError(f"{who} returned {found} for {name!r}. Return {wanted}.")
            if len(bad := np.flatnonzero(~np.isfinite(values))):
                where = f" in cell {bad[0]}" if name in layout.species else ""
                raise ComputationError(
                    f"{who} returned {values.flat[bad[0]]} for {name!r}{where}, on the way from "
                    f"t = {start:.6g} to {end:.6g}. Check the simulator at that cell's parameters."
                )
            state[layout.place(name)] = values
        return state


def _by_name(role: str, values: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"{role} must be a dict by name, such as {role}={{'x': ...}}.")
    return values or {}


def _real(value: Any) -> Array | None:
    try:
        values = np.asarray(value)
    except ValueError:
        return None
    return values if values.dtype.kind in "fiu" else None
