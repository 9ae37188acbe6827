"""Exact derivatives of an ensemble by its parameters, from the generated `parameter_jacobian`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.integration import Integrator
from efuq.integration.conditions import jump_causes
from efuq.steppers.capabilities import Varied
from efuq.steppers.protocol import Step

Rates = dict[int, "float | Array"]


def parameter_rates(ours: Integrator, theirs: Integrator, step: float) -> Rates | None:
    """How fast each parameter, by its number, moves from one system to the other.

    None if more changes than the generated derivatives know of.
    """
    systems: tuple[Any, Any] = ours.system, theirs.system
    first, second = systems
    if ours.conditions is None or theirs.conditions is None:
        return None
    if not all("parameter_jacobian" in each.kernels.rows for each in systems):
        return None
    equations, others = ours.conditions.equations, theirs.conditions.equations
    if equations != replace(others, whole_exponents=equations.whole_exponents):
        return None
    if first.cells != second.cells or not np.allclose(first.weights, second.weights, 1e-12, 0):
        return None
    names = first.kernels.parameters
    changes = (second.constants[k] - first.constants[k] for k in range(len(names)))
    rates = {k: each / step for k, each in enumerate(changes) if _is_nonzero(each)}
    moved = {names[k] for k in rates}
    # A jump that moves adds a term of its own, and one that the state decides moves with all.
    moving = moved.union(first.kernels.species, first.kernels.shared)
    if moving & jump_causes(equations) or moved.intersection(first.kernels.whole_exponents):
        return None
    return rates


def _is_nonzero(change: float | Array) -> bool:
    return bool(change.any() if isinstance(change, np.ndarray) else change)


class VariedCells(Varied):
    """The cells of an integrator, whose parameters move at these `rates`."""

    def __init__(self, integrator: Integrator, rates: Rates, step: float, work: list[Work]) -> None:
        self._plain = integrator
        self._system: Any = integrator.system
        self._rates = rates
        self._step = step
        self._work = work

    def slope_change(self, state: Array, time: float = 0.0) -> Array:
        system, kernels = self._system, self._system.kernels
        own, rates = len(kernels.species), kernels.rows["rates"]
        x, z = state[: own * system.cells].reshape(own, system.cells), system.coupling(time, state)
        entries = kernels.evaluate("parameter_jacobian", time, x, z, system.constants)
        direct = np.zeros((rates + len(kernels.fields), system.cells))
        for entry, row, rate in self._terms:
            direct[row] += rate * entries[entry]
        means = direct[own:] @ system.weights
        change = np.concatenate([direct[:own].ravel(), means[: rates - own]])
        if means[rates - own :].any():
            change += system.arrow(time, state).through_fields(means[rates - own :])
        return change

    def advance(self, state: Array, duration: float, tangents: Array, start: float = 0.0) -> Step:
        run = self._shifted.run(state, start, start + duration, tangents=tangents)
        self._work[0] += run.work
        assert run.tangents is not None
        return Step(run.state, run.tangents)

    @cached_property
    def _terms(self) -> list[tuple[int, int, float | Array]]:
        kernels = self._system.kernels
        places = enumerate(zip(kernels.parameter_rows, kernels.parameter_columns, strict=True))
        return [(k, row, self._rates[p]) for k, (row, p) in places if p in self._rates]

    @cached_property
    def _shifted(self) -> Integrator:
        """A state is expected to change by the share that its parameters do."""
        length = 0.0
        for parameter, rate in self._rates.items():
            speed, size = np.abs(rate).max(), np.abs(self._system.constants[parameter]).max()
            # A value within a step of zero tells nothing of its scale.
            length = max(length, speed / size if size > speed * abs(self._step) else 1.0)
        return self._plain.shifted(self._rates, length)
