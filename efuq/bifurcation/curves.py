"""The equations of a branch. Its unknowns are the free variables, any period, and the parameter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

from efuq.bifurcation.family import Family, Member
from efuq.bifurcation.modes import Modes, spread_out
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.drivers.resolution import attractor_residual
from efuq.drivers.steady_search import steady_accuracy
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import LARGEST_DENSE, guided_modes, monodromy_matrix, monodromy_product
from efuq.dynamics.linearisation import Linearisation, state_scale
from efuq.dynamics.orbit import NOISE, Extent, Orbit
from efuq.dynamics.spectrum import ensemble_spectrum, steady_spectrum
from efuq.steppers.protocol import TimeStepper

Solve = Callable[[Array], Array]

_LARGEST_DENSE_NEWTON = 150
_NUDGE = 1e-5  # Of the range, for the derivative by the parameter.
_LEAST_NUDGE = 1e-9
_NEAR_CIRCLE = 2e-3
_SENSITIVE = 30  # Species' sizes over the range.


class Curve(ABC):
    """Vectors here are scaled: each unknown over its entry of a point's `scale`."""

    kind: str

    def __init__(self, family: Family, low: float, high: float) -> None:
        self.family = family
        self.low = low
        self.high = high
        self.moving = np.inf  # About how many variables change along it; lengths are their mean.

    def unpack(self, x: Array) -> tuple[Member, Array]:
        """The member, and the whole state."""
        member = self.family.at(float(x[-1]))
        return member, member.state(x[: member.coordinates.size])

    @abstractmethod
    def period(self, x: Array) -> float:
        """NaN for a steady state."""

    @abstractmethod
    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        """A scale for each unknown (`least` or more for the state), and the amplitude in it."""

    @abstractmethod
    def mismatch(self, x: Array, scale: Array, stepper: TimeStepper | None = None) -> Array:
        """Zero on the curve."""

    @abstractmethod
    def conditions(self, x: Array, scale: Array) -> Array:
        """Rows that changes from `x` must be normal to, besides the direction of the branch."""

    @abstractmethod
    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        """Solves with the mismatch's derivative above `rows`. Unless `exact`, a guide may serve."""

    @abstractmethod
    def modes(self, x: Array, scale: Array) -> Modes:
        """The stability there."""

    @abstractmethod
    def residual(self, x: Array) -> float:
        """The restriction residual. It is NaN unless the method is a coarse one."""

    def _scaled(self, member: Member, scale: Array) -> Coordinates:
        own = member.coordinates
        return Coordinates(own.free, own.embedding, scale[: own.size])

    def _by_parameter(self, x: Array, scale: Array, guided: bool = False) -> Array:
        """A difference towards the middle of the range, as a value beyond it may be refused."""

        def mismatch(at: Array) -> Array:
            return self.mismatch(at, scale, self.family.at(float(at[-1])).guide if guided else None)

        def difference(nudge: float) -> Array:
            moved = x.copy()
            moved[-1] += np.copysign(nudge * scale[-1], (self.low + self.high) / 2 - x[-1])
            return (mismatch(moved) - here) * scale[-1] / (moved[-1] - x[-1])

        here = mismatch(x)
        column = difference(_NUDGE)
        sensitivity = np.abs(column).max(initial=0.0)
        if self.kind == "steady" or not sensitivity > _SENSITIVE:
            return column
        # Near a saddle the response is far from linear: nudge less, and cancel the first order.
        nudge = max(_NUDGE * _SENSITIVE / sensitivity, _LEAST_NUDGE)
        return 2 * difference(nudge / 2) - difference(nudge)

    def _dense_modes(
        self, member: Member, scale: Array, values: Complexes, growth: Array, vectors: Complexes
    ) -> Modes:
        coordinates = self._scaled(member, scale)
        sizes = member.stepper.layout.magnitudes(coordinates.expand(np.ones(coordinates.size)))
        sizes = np.where(sizes > 0, sizes, 1.0)

        def is_collective(index: int) -> bool:
            parts = np.array([vectors[:, index].real, vectors[:, index].imag])
            return member.is_collective(coordinates.expand(parts), sizes)

        return Modes.ranked(
            values.astype(complex),
            growth,
            is_collective,
            lambda index: vectors[:, index] * coordinates.scale,
        )


class SteadyCurve(Curve):
    """Zeros of the slope."""

    kind = "steady"

    def period(self, x: Array) -> float:
        return np.nan

    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        member, state = self.unpack(x)
        own = state_scale(member.stepper, state)[member.coordinates.free]
        return np.append(np.maximum(own, least), self.high - self.low), np.inf

    def mismatch(self, x: Array, scale: Array, stepper: TimeStepper | None = None) -> Array:
        member, state = self.unpack(x)
        return self._scaled(member, scale).reduce(member.stepper.slope(state))

    def conditions(self, x: Array, scale: Array) -> Array:
        return np.empty((0, len(x)))

    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        jacobian, column = self._jacobian(x, scale), self._by_parameter(x, scale)
        if len(column) <= _LARGEST_DENSE_NEWTON:
            return _dense_solver(np.vstack([np.column_stack([jacobian.matrix, column]), rows]))
        inverse = partial(jacobian.solve, 1e-13 * (jacobian.speed or 1.0))
        response, row = inverse(column), rows[0]

        def solve(target: Array) -> Array:
            direct = -inverse(target[:-1])
            change = (target[-1] - row[:-1] @ direct) / (row[-1] + row[:-1] @ response)
            return np.append(direct + change * response, change)

        return solve

    def modes(self, x: Array, scale: Array) -> Modes:
        (member, state), jacobian = self.unpack(x), self._jacobian(x, scale)
        noise = (1e-12 if jacobian.exact else 1e-6) * jacobian.speed
        if jacobian.coordinates.size <= LARGEST_DENSE:
            values, vectors = np.linalg.eig(jacobian.matrix)
            return self._dense_modes(member, scale, values, values.real - noise, vectors)
        spectrum = steady_spectrum(member.stepper, member.coordinates, state)
        single = spectrum.collective if spectrum.bands else spectrum.eigenvalues
        values = np.concatenate([single, spread_out(spectrum.bands)])

        def vector(index: int) -> Complexes:
            if jacobian.arrow is None:
                raise ComputationError("A large black box gives no eigenvectors. Use fewer cells.")
            mode = member.coordinates.expand(np.random.default_rng(0).normal(size=len(x) - 1))
            for _ in range(3):
                mode = jacobian.arrow.solve(values[index] * (1 + 1e-9), mode / np.abs(mode).max())
            return np.asarray(mode[member.coordinates.free], dtype=complex)

        return Modes.ranked(values, values.real - noise, lambda index: index < len(single), vector)

    def residual(self, x: Array) -> float:
        member, state = self.unpack(x)
        coarse = member.method.coarse
        return np.nan if coarse is None else steady_accuracy(coarse, state).residual

    def _jacobian(self, x: Array, scale: Array) -> Linearisation:
        member, state = self.unpack(x)
        return Linearisation(member.stepper, self._scaled(member, scale), state)


class CycleCurve(Curve):
    """Fixed points of the map over a period, on the plane normal to the last point's flow."""

    kind = "cycle"

    def period(self, x: Array) -> float:
        return float(x[-2])

    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        member, state = self.unpack(x)
        extent = Extent.of(member.guide, state, x[-2])
        own = np.maximum(extent.scale[member.coordinates.free], least)
        amplitude = float(np.max(extent.swing[member.coordinates.free] / own))
        return np.append(own, [x[-2], self.high - self.low]), amplitude

    def mismatch(self, x: Array, scale: Array, stepper: TimeStepper | None = None) -> Array:
        member, state = self.unpack(x)
        if not x[-2] > 0:
            raise ComputationError("The period fell to zero.")
        end = (stepper or member.stepper).advance(state, x[-2]).state
        return self._scaled(member, scale).reduce(end - state)

    def conditions(self, x: Array, scale: Array) -> Array:
        flow = self._flow(x, scale)
        return np.append(flow / np.linalg.norm(flow), [0.0, 0.0])[None]

    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        member, state = self.unpack(x)
        stepper = member.stepper if exact else member.guide
        coordinates, orbit = self._scaled(member, scale), Orbit(state, x[-2])
        flow = coordinates.reduce(stepper.slope(stepper.advance(state, x[-2]).state))
        columns = np.column_stack([flow * scale[-2], self._by_parameter(x, scale, not exact)])
        if coordinates.size <= _LARGEST_DENSE_NEWTON:
            block = monodromy_matrix(stepper, coordinates, orbit) - np.eye(coordinates.size)
            return _dense_solver(np.vstack([np.hstack([block, columns]), rows]))

        def product(change: Array) -> Array:
            image = monodromy_product(stepper, coordinates, orbit, change[None, :-2])[0]
            return np.append(image - change[:-2] + columns @ change[-2:], rows @ change)

        operator = LinearOperator((len(x),) * 2, product, dtype=float)
        # An inexact solve only slows the corrector, which judges convergence itself.
        return lambda target: gmres(operator, target, rtol=1e-4, restart=120, maxiter=1)[0]

    def modes(self, x: Array, scale: Array) -> Modes:
        member, state = self.unpack(x)
        stepper, orbit = member.stepper, Orbit(state, x[-2])
        coordinates, noise = self._scaled(member, scale), NOISE * member.stepper.rtol
        if coordinates.size > LARGEST_DENSE:
            spectrum = ensemble_spectrum(stepper, coordinates, orbit)
            single = spectrum.collective if spectrum.bands else spectrum.multipliers
            single = np.delete(single, np.abs(single - 1).argmin())
            values = np.concatenate([single, spread_out(spectrum.bands)])
            return Modes.ranked(
                values, np.abs(values) - 1 - noise, lambda index: index < len(single), _no_vector
            )
        # At a fold a second multiplier meets the trivial one, and both lose half their digits.
        flow = self._flow(x, scale)
        across = np.eye(len(flow)) - np.outer(flow, flow) / (flow @ flow)
        rough = across @ monodromy_matrix(member.guide, coordinates, orbit)
        values, vectors = np.linalg.eig(rough)
        # Away from the unit circle the guide's own multipliers tell the stability.
        if member.guide is not stepper and np.abs(np.abs(values) - 1).min() < _NEAR_CIRCLE:
            values, vectors = guided_modes(
                rough,
                lambda rows: monodromy_product(stepper, coordinates, orbit, rows) @ across,
                noise,
            )
        return self._dense_modes(member, scale, values, np.abs(values) - 1 - noise, vectors)

    def residual(self, x: Array) -> float:
        member, state = self.unpack(x)
        coarse = member.method.coarse
        return np.nan if coarse is None else attractor_residual(coarse, state, 0.0, x[-2])

    def _flow(self, x: Array, scale: Array) -> Array:
        member, state = self.unpack(x)
        return self._scaled(member, scale).reduce(member.stepper.slope(state))


def _dense_solver(matrix: Array) -> Solve:
    if not np.isfinite(matrix).all():
        raise ComputationError("A rate has no finite derivative there.")
    return partial(lu_solve, lu_factor(matrix))


def _no_vector(index: int) -> Complexes:
    raise ComputationError("The modes of a large population's cycle are not kept.")
