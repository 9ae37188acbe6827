"""The period's derivative by each value that a user can set, with all that follows that value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from efuq.core.types import Array
from efuq.drivers.phase_response import PhaseResponse
from efuq.dynamics.coordinates import Coordinates
from efuq.problem import Problem
from modelspec.symbols import names_in
from modelspec.values import followers, input_values

Values = Mapping[str, "float | Array"]

_STEP = 1e-5
_LEAKY = 1e-5  # Of what flows in and out of a total.
_NEGLIGIBLE = 1e-7  # Of the period.


@dataclass(frozen=True)
class Sensitivity:
    """dT/dp, where p shifts alike in every cell, and p's mean. `doubt` says why it is NaN."""

    slope: float
    value: float
    doubt: str = ""


class Sensitivities:
    """An input acts through the rates, the conserved totals that it starts, and their weights."""

    def __init__(self, problem: Problem, response: PhaseResponse, period: float) -> None:
        self._model, self._response, self._period = problem.model, response, period
        self._layout = layout = response.cells.layout
        conditions = response.cells.integrator.conditions
        assert conditions is not None
        self._values, integrals = conditions.values, response.integrals
        self._laws = problem.laws
        if problem.uneven_laws and response.drift.any():
            self._laws = problem.uneven_laws
        self._in_laws = {n for law in self._laws for _, w in law.weights for n in names_in(w)}
        varied = dict(self._model.varied)
        formulas = [each for name, each in self._model.inputs.items() if name not in varied]
        self._followed = {n for each in formulas if not each.is_Number for n in names_in(each)}
        self._timed = {n for n, on in zip(integrals.names, integrals.timed, strict=True) if on}
        # For each input, the rows of `ParameterIntegrals.totals`.
        self._direct = dict(zip(integrals.names, integrals.totals().swapaxes(0, 1), strict=True))
        rows, shared = layout.split(response.drift)
        for name, row in zip(
            layout.names, (*rows, *np.outer(shared, layout.mean_weights)), strict=True
        ):
            self._direct[name] = np.array([row, 0 * row, 0 * row])

    def of(self, name: str) -> Sensitivity:
        """That of a parameter or an initial value."""
        value = self._mean(self._values[name])
        rates: Values = {name: 1.0}
        reweighed = 0.0
        if name in self._followed or name in self._in_laws:
            step = _STEP * (np.abs(self._values[name]).max() or 1.0)
            near, far = ([self._moved(name, k * s * step) for s in (-1, 1)] for k in (1, 2))
            rates, wider = _rates(near, step), _rates(far, 2 * step)
            if any(_is_jump(rate, wider.get(each, 0.0)) for each, rate in rates.items()):
                return Sensitivity(np.nan, value, "a value that follows it jumps")
            if self._in_laws.intersection(rates):
                reweighed = (self._in_totals(near[1]) - self._in_totals(near[0])) / (2 * step)
        if self._timed.intersection(rates):
            return Sensitivity(np.nan, value, "a change makes the rates depend on time")
        with np.errstate(invalid="ignore"):
            advance, leak = sum((self._direct[n][:2] * r).sum(axis=1) for n, r in rates.items())  # type: ignore[misc]
            turnover = sum((self._direct[n][2] * np.abs(r)).sum() for n, r in rates.items())
        if not np.isfinite(advance + reweighed):
            return Sensitivity(np.nan, value, "a rate has no derivative by it on the cycle")
        if abs(leak) > max(_LEAKY * turnover, _NEGLIGIBLE * self._period / (abs(value) or 1.0)):
            return Sensitivity(np.nan, value, "a change ends the conservation of a total")
        return Sensitivity(0.0 - float(advance + reweighed), value)

    @cached_property
    def drifting(self) -> list[str]:
        """The species of which a kick changes a total, and with that the period."""
        layout, response = self._layout, self._response
        effects = np.abs(response.drift) * layout.magnitudes(response.start)
        return [
            n for n in layout.names if effects[layout.place(n)].sum() > _NEGLIGIBLE * self._period
        ]

    def _mean(self, values: float | Array) -> float:
        return float(self._layout.mean_weights @ values if np.ndim(values) else values)

    def _moved(self, name: str, shift: float) -> Values:
        """All values, as `--set` would leave them."""
        varied = set(dict(self._model.varied))
        given = {each: self._values[each] for each in varied}
        moved = input_values(self._model, given | {name: self._values[name] + shift})  # type: ignore[arg-type]
        return {**self._values, **{each: moved[each] for each in followers(self._model, {name})}}

    def _in_totals(self, values: Values) -> float:
        """The advance by the cycle's start, if that kept the initial totals under these weights."""
        coordinates = Coordinates.conserving(self._layout, self._laws, values)
        travelled = self._response.start - self._response.cells.initial()
        return float(self._response.drift @ coordinates.expand(coordinates.reduce(travelled)))


def _rates(sides: list[Values], step: float) -> Values:
    below, above = sides
    changes = {name: above[name] - each for name, each in below.items() if each is not above[name]}
    return {name: change / (2 * step) for name, change in changes.items() if np.any(change)}


def _is_jump(near: float | Array, far: float | Array) -> bool:
    """Across a jump, a difference quotient halves when its step doubles."""
    return bool(np.abs(near).max() > 1.5 * np.abs(far).max())
