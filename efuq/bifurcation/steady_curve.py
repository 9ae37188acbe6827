"""A branch of steady states. Its unknowns are the free variables and the parameter."""

from functools import partial

import numpy as np

from efuq.bifurcation.curve import LARGEST_DENSE_NEWTON, Curve, Solve, direct_solver
from efuq.bifurcation.modes import Modes, spread_out
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.drivers.reporting import course_from
from efuq.drivers.steady_search import steady_accuracy
from efuq.dynamics.evidence import is_steady
from efuq.dynamics.floquet import LARGEST_DENSE
from efuq.dynamics.linearisation import Linearisation, state_scale
from efuq.dynamics.spectrum import steady_spectrum


class SteadyCurve(Curve):
    """Zeros of the slope."""

    kind = "steady"

    def period(self, x: Array) -> float:
        return np.nan

    def sizes(self, x: Array, least: Array | float = 0.0) -> tuple[Array, float]:
        member, state = self.unpack(x)
        own = state_scale(member.stepper, state)[member.coordinates.free]
        return np.append(np.maximum(own, least), self.high - self.low), np.inf

    def mismatch(self, x: Array, scale: Array) -> Array:
        member, state = self.unpack(x)
        return self.scaled(member, scale).reduce(member.stepper.slope(state))

    def holds(self, x: Array, scale: Array) -> bool:
        member, state = self.unpack(x)
        return is_steady(member.stepper, state)

    def conditions(self, x: Array, scale: Array) -> Array:
        return np.empty((0, len(x)))

    def solver(self, x: Array, scale: Array, rows: Array, exact: bool) -> Solve:
        jacobian, column = self._jacobian(x, scale), self._by_parameter(x, scale)
        if len(column) <= LARGEST_DENSE_NEWTON:
            return direct_solver(np.vstack([np.column_stack([jacobian.matrix, column]), rows]))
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
            sizes = state_scale(member.stepper, state)
            if jacobian.exact and (sizes > member.stepper.layout.magnitudes(state)).any():
                # Where a species has run out, its rounding error may decide the sign.
                moved = Linearisation(member.stepper, jacobian.coordinates, state + 1e-14 * sizes)
                if np.isfinite(moved.matrix).all():
                    noise += abs(np.linalg.eigvals(moved.matrix).real.max() - values.real.max())
            columns = vectors.T.astype(complex)
            return self.listed_modes(member, scale, values, values.real, noise, columns.__getitem__)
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

        return Modes.ranked(values, values.real, noise, lambda index: index < len(single), vector)

    def residual(self, x: Array) -> float:
        member, state = self.unpack(x)
        coarse = member.method.coarse
        return np.nan if coarse is None else steady_accuracy(coarse, state).residual

    def extremes(self, x: Array) -> tuple[Array, Array, Array]:
        member, state = self.unpack(x)
        mean, std = course_from(member.method, state, np.zeros(1)).moments[:, 0]
        return mean, mean, std

    def _by_parameter(self, x: Array, scale: Array) -> Array:
        moved = self.nudged(x)
        (member, state), (other, shifted) = self.unpack(x), self.unpack(moved)
        step, stepper = (moved[-1] - x[-1]) / scale[-1], member.stepper
        varied = stepper.towards(other.stepper, step)
        if varied is None:
            return np.asarray((self.mismatch(moved, scale) - self.mismatch(x, scale)) / step)
        change = varied.slope_change(state)
        if not np.array_equal(shifted, state):  # The conserved totals move with the parameter.
            change += (stepper.slope(shifted) - stepper.slope(state)) / step
        return self.scaled(member, scale).reduce(change)

    def _jacobian(self, x: Array, scale: Array) -> Linearisation:
        member, state = self.unpack(x)
        return Linearisation(member.stepper, self.scaled(member, scale), state)
