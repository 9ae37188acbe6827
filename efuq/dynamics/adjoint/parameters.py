"""Integrals of an adjoint against the generated derivatives of the rates by the parameters."""

from __future__ import annotations

import numpy as np

from efuq.core.types import Array
from efuq.dynamics.adjoint.jacobians import Jacobians
from efuq.steppers.direct import DirectStepper

_LATER = np.sqrt(2)  # Periods: no input is likely to repeat after these.
_ROUNDING = 1e-9


class ParameterIntegrals:
    """Sums over a cycle of these cells, of shape (parameters, cells).

    `advance` is what a unit more of a parameter in that cell gains in a period. `leak` is the same
    for the constant adjoint `drift`, and `turnover` is `leak` without any cancelling. `timed` marks
    the parameters whose effect depends on the clock.
    """

    def __init__(
        self, cells: DirectStepper, drift: Array, period: float, *, timeless: bool
    ) -> None:
        kernels = cells.system.kernels
        self.names: tuple[str, ...] = kernels.parameters
        self._layout, self._drift = cells.layout, drift
        self._shift = None if timeless else _LATER * period
        self._jacobians = Jacobians(cells, timeless=timeless)
        self._rows = np.array(kernels.parameter_rows, dtype=np.intp)
        self._columns = np.array(kernels.parameter_columns, dtype=np.intp)
        self._in_fields = bool((self._rows >= len(cells.layout.names)).any())
        self._sums = np.zeros((3, len(self._rows), cells.layout.columns))
        self.timed = np.zeros(len(self.names), dtype=bool)

    def add(self, times: Array, weights: Array, states: Array, adjoints: Array) -> None:
        """Count the nodes of a quadrature rule."""
        entries = self._jacobians.by_parameters(times, states)
        if self._shift is not None:
            later = self._jacobians.by_parameters(times + self._shift, states)
            moved = (np.abs(later - entries) > _ROUNDING * np.abs(entries)).any(axis=(0, 2))
            self.timed[self._columns[moved]] = True
        with np.errstate(invalid="ignore"):
            self._sums[0] += np.tensordot(weights, self._terms(times, states, adjoints, entries), 1)
            if self._drift.any():
                terms = self._terms(times, states, np.tile(self._drift, (len(times), 1)), entries)
                self._sums[1] += np.tensordot(weights, terms, 1)
                self._sums[2] += np.tensordot(weights, np.abs(terms), 1)

    def totals(self) -> Array:
        """`advance`, `leak` and `turnover`."""
        totals = np.zeros((3, len(self.names), self._layout.columns))
        with np.errstate(invalid="ignore"):
            np.add.at(totals.swapaxes(0, 1), self._columns, self._sums.swapaxes(0, 1))
        return totals

    def _terms(self, times: Array, states: Array, adjoints: Array, entries: Array) -> Array:
        rows, border = self._layout.split(adjoints)
        if self._in_fields:
            border = self._jacobians.by_state(times, states).border(rows, border)
        everything = np.concatenate([rows, border[..., None] * self._layout.mean_weights], axis=1)
        return np.asarray(everything[:, self._rows] * entries)
