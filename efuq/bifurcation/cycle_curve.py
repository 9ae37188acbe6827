"""A branch of cycles, by multiple shooting.

Its unknowns are the free variables at each node, the duration of the run from each, and the
parameter. Under a forcing the durations are fixed shares of its period, and the first node is at
time 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from efuq.bifurcation.curve import (
    LARGEST_DENSE_NEWTON,
    NUDGE,
    Curve,
    Solve,
    direct_solver,
    sign_of_determinant,
)
from efuq.bifurcation.cycle_modes import cycle_modes
from efuq.bifurcation.family import Family, Member
from efuq.bifurcation.modes import Modes
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.measuring import segment_figures
from efuq.drivers.resolution import losses_along
from efuq.dynamics.evidence import closing_tolerance
from efuq.dynamics.segments import Segments
from efuq.steppers.protocol import TimeStepper
from efuq.steppers.sampling import sample_in_pieces

_LARGEST_DENSE_SYSTEM = 250
_CARRIED_ALONG = 32  # So many tangents share the run that gives the derivative by the parameter.
_LEAST_NUDGE = 1e-9
_SENSITIVE = 30  # Species' sizes over the range.
_INTERVALS = 37


@dataclass(frozen=True, eq=False)
class _Derivatives:
    """Of the end of each run: by its node if there are `blocks`, its duration and the parameter."""

    blocks: Array | None
    by_duration: Array
    by_parameter: Array


class CycleCurve(Curve):
    """Each run ends on the next one's node."""

    kind = "cycle"
    damping = 0.0  # Keeps Newton's method from drifting along a family of cycles.
    _latest: tuple[Array, Array, TimeStepper, _Derivatives] | None = None

    @property
    def forced(self) -> bool:
        return self.family.is_forced

    def of(self, family: Family) -> Self:
        other = super().of(family)
        other.damping = self.damping
        return other

    def count(self, x: Array) -> int:
        """The number of nodes."""
        return (len(x) - 1) // (self.variables + 1)

    def states(self, x: Array) -> Array:
        return x[: -1 - self.count(x)].reshape(-1, self.variables)

    def durations(self, x: Array) -> Array:
        """A view of them."""
        return x[-1 - self.count(x) : -1]

    @staticmethod
    def joined(states: Array, durations: Array, parameter: float) -> Array:
        """The unknowns."""
        return np.concatenate([states.ravel(), durations, [parameter]])

    def time_unit(self, value: float) -> float:
        """That of the durations."""
        return self.family.forcing_period(value) if self.forced else 1.0

    def segments(self, x: Array) -> tuple[Member, Segments]:
        """The member, and its runs."""
        member, durations = self.family.at(float(x[-1])), self.durations(x)
        if not durations.min() > 0:
            raise ComputationError("The period fell to zero.")
        times = np.append(0.0, np.cumsum(durations))
        if self.forced:
            times[-1] = round(times[-1])
        return member, Segments(member.state(self.states(x)), times * self.time_unit(x[-1]))

    def period(self, x: Array) -> float:
        return self.segments(x)[1].period

    def metric(self, scale: Array) -> Array:
        weights, durations = super().metric(scale), self.durations(scale)
        self.durations(weights)[:] = durations / durations.sum()
        return weights

    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        member, segments = self.segments(x)
        stepper, free = member.guide, member.coordinates.free
        low, high = segments.nodes.min(axis=0), segments.nodes.max(axis=0)
        for node, times in segments.grids(_INTERVALS):
            for states in sample_in_pieces(stepper, node, times):
                low, high = np.minimum(low, states.min(0)), np.maximum(high, states.max(0))
        own = stepper.layout.magnitudes(np.array([low, high])) + stepper.atol / stepper.rtol
        own = np.maximum(own[free], least)
        amplitude = np.inf if self.forced else float(np.max((high - low)[free] / own))
        states = np.tile(own, len(segments))
        return self.joined(states, self.durations(x), self.high - self.low), amplitude

    def mismatch(self, x: Array, scale: Array, guided: bool = False) -> Array:
        member, segments = self.segments(x)
        ends = segments.ends(member.guide if guided else member.stepper)
        return self.scaled(member, scale).reduce(ends - np.roll(segments.nodes, -1, 0)).ravel()

    def holds(self, x: Array, scale: Array) -> bool:
        miss = np.abs(self.mismatch(x, scale)).max(initial=0.0)
        return bool(miss <= closing_tolerance(self.unpack(x)[0].stepper))

    def conditions(self, x: Array, scale: Array) -> Array:
        """Each row slides one node along the cycle, which changes nothing.

        To be normal to it keeps a fast node on its plane, and a slow one at its share of the time.
        """
        count = self.count(x)
        rows, nodes = np.zeros((count, len(x))), np.arange(count)
        if self.forced:
            rows[:, -1 - count : -1] = np.eye(count)
            return rows
        for row, flow, node in zip(rows, self.flows(x, scale), nodes, strict=True):
            self.states(row)[node] = flow
        if count > 1:
            inverse = 1 / self.durations(scale)
            rows[nodes, nodes - 1 - count] = -inverse
            rows[np.roll(nodes, -1), nodes - 1 - count] = inverse
        return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))

    def flows(self, x: Array, scale: Array) -> Array:
        """The scaled slope at each node."""
        member, segments = self.segments(x)
        slopes = [member.stepper.slope(node, start) for node, start, _ in segments]
        return self.scaled(member, scale).reduce(np.array(slopes))

    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        member, segments = self.segments(x)
        stepper, count = member.stepper if exact else member.guide, len(segments)
        found = self._derivatives(x, scale, stepper)
        if found.blocks is not None:
            return direct_solver(_cyclic_matrix((1 - self.damping) * found.blocks, found, rows))
        coordinates = self.scaled(member, scale)

        def product(change: Array) -> Array:
            states = self.states(change)
            images = [segments.images(stepper, coordinates, k, states[[k]]) for k in range(count)]
            image = (1 - self.damping) * np.vstack(images) - np.roll(states, -1, 0)
            image += found.by_parameter * change[-1]
            return np.append(
                image + found.by_duration * self.durations(change)[:, None], rows @ change
            )

        operator = LinearOperator((len(x),) * 2, product, dtype=float)
        # An inexact solve only slows the corrector, which judges convergence itself.
        return lambda target: gmres(operator, target, rtol=1e-4, restart=120, maxiter=1)[0]

    def determinant_sign(self, x: Array, scale: Array, rows: Array) -> int:
        found = self._derivatives(x, scale, self.unpack(x)[0].guide)
        if found.blocks is None:
            return 0
        return sign_of_determinant(_cyclic_matrix(found.blocks, found, rows))

    def blocks(self, x: Array, scale: Array, stepper: TimeStepper) -> Array:
        """The scaled derivative of each run's end by its node."""
        if self.variables <= LARGEST_DENSE_NEWTON:
            blocks = self._derivatives(x, scale, stepper).blocks
            assert blocks is not None
            return blocks
        member, segments = self.segments(x)
        return segments.blocks(stepper, self.scaled(member, scale))

    def modes(self, x: Array, scale: Array) -> Modes:
        member, segments = self.segments(x)
        return cycle_modes(self, member, segments, scale, partial(self.blocks, x, scale))

    def residual(self, x: Array) -> float:
        member, segments = self.segments(x)
        if (coarse := member.method.coarse) is None:
            return np.nan
        cells, runs = coarse.on_cells(), segments.grids(_INTERVALS)
        return max(float(losses_along(cells, cells.lift(u), times)[0].max()) for u, times in runs)

    def extremes(self, x: Array) -> tuple[Array, Array, Array]:
        member, segments = self.segments(x)
        figures = segment_figures(member.method, segments)
        return figures.low, figures.high, figures.highest_std

    def _derivatives(self, x: Array, scale: Array, stepper: TimeStepper) -> _Derivatives:
        """The heading and the modes at a point ask for the same."""
        known = self._latest
        if known and known[2] is stepper and all(map(np.array_equal, known[:2], (x, scale))):
            return known[3]
        member, segments = self.segments(x)
        coordinates, size = self.scaled(member, scale), self.variables
        guided, moved = stepper is not member.stepper, self.nudged(x)
        other, shifted = self.segments(moved)
        step = (moved[-1] - x[-1]) / scale[-1]
        varied = None
        if np.array_equal(shifted.times, segments.times):
            varied = stepper.towards(other.guide if guided else other.stepper, step)
        blocks = None
        if varied is None:
            ends, by_parameter = segments.ends(stepper), self._by_differences(x, scale, guided)
        else:
            # The conserved totals may move with the parameter, and the bound variables with them.
            starts = (shifted.nodes - segments.nodes) / step
            along = coordinates.expand(
                np.eye(size) if size < _CARRIED_ALONG else np.empty((0, size))
            )
            runs = [
                varied.advance(node, duration, np.vstack([along, first]), start)
                for (node, start, duration), first in zip(segments, starts, strict=True)
            ]
            ends = np.array([each.state for each in runs])
            images = coordinates.reduce(np.array([each.tangents for each in runs]))
            by_parameter = images[:, -1]
            blocks = images[:, :-1].swapaxes(1, 2) if len(along) else None
        if blocks is None and size <= LARGEST_DENSE_NEWTON:
            blocks = segments.blocks(stepper, coordinates)
        by_duration = np.zeros_like(by_parameter)
        if not self.forced:
            slopes = coordinates.reduce(np.array([stepper.slope(each) for each in ends]))
            by_duration = slopes * self.durations(scale)[:, None]
        found = _Derivatives(blocks, by_duration, by_parameter)
        self._latest = x.copy(), scale.copy(), stepper, found
        return found

    def _by_differences(self, x: Array, scale: Array, guided: bool) -> Array:
        def difference(nudge: float) -> Array:
            moved = self.nudged(x, nudge)
            change = (self.mismatch(moved, scale, guided) - here) * scale[-1] / (moved[-1] - x[-1])
            return np.asarray(change.reshape(-1, self.variables))

        here = self.mismatch(x, scale, guided)
        column = difference(NUDGE)
        if not (sensitivity := np.abs(column).max(initial=0.0)) > _SENSITIVE:
            return column
        # Near a saddle the response is far from linear: nudge less, and cancel the first order.
        nudge = max(NUDGE * _SENSITIVE / sensitivity, _LEAST_NUDGE)
        return 2 * difference(nudge / 2) - difference(nudge)


def _cyclic_matrix(blocks: Array, found: _Derivatives, rows: Array) -> Array | sparse.coo_array:
    """The mismatch's derivative above `rows`."""
    count, size = found.by_parameter.shape
    own, width = np.arange(count * size).reshape(count, size), rows.shape[1]
    below, across = np.nonzero(rows)
    parts: list[tuple[Any, ...]] = [
        (blocks, own[:, :, None], own[:, None, :]),
        (-1.0, own, np.roll(own, -1, 0)),
        (found.by_duration, own, own.size + np.arange(count)[:, None]),
        (found.by_parameter, own, width - 1),
        (rows[below, across], own.size + below, across),
    ]
    flat = [[each.ravel() for each in np.broadcast_arrays(*part)] for part in parts]
    values, *places = map(np.concatenate, zip(*flat, strict=True))
    matrix = sparse.coo_array((values, tuple(places)), shape=(width, width))
    return np.asarray(matrix.toarray()) if width <= _LARGEST_DENSE_SYSTEM or count < 4 else matrix
