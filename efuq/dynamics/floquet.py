"""Floquet multipliers: the eigenvalues of the derivative of the map over one period."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.orbit import Orbit
from efuq.errors import ComputationError
from efuq.results.base import Array
from efuq.results.kinds import Complexes
from efuq.steppers.protocol import TimeStepper

_LARGEST_DENSE = 600
_LEADING = 4
_DIRECTIONS_PER_RUN = 32


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Multipliers by falling modulus, the one along the cycle among them."""

    multipliers: Complexes

    @property
    def error(self) -> float:
        """How far the trivial multiplier is from 1: a measure of the others' accuracy."""
        return float(np.abs(self.multipliers - 1).min())

    @property
    def radius(self) -> float:
        """The largest modulus of the multipliers across the cycle."""
        across = np.delete(self.multipliers, np.abs(self.multipliers - 1).argmin())
        return float(np.abs(across).max(initial=0.0))

    @property
    def neutral(self) -> bool:
        """Whether the largest of them cannot be told from the unit circle."""
        return abs(self.radius - 1) <= max(1e-7, 10 * self.error)

    @property
    def stable(self) -> bool:
        """Whether every perturbation across the cycle dies out."""
        return self.radius < 1 and not self.neutral


def by_falling_modulus(values: Complexes) -> Complexes:
    """Sorted; of a conjugate pair, the one above the real axis comes first."""
    values = np.asarray(values, dtype=complex)
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def floquet_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """All multipliers of a small system, or the leading ones of a large one."""
    if coordinates.size <= _LARGEST_DENSE:
        values = np.linalg.eigvals(monodromy_matrix(stepper, coordinates, orbit))
    else:
        values = _leading_multipliers(stepper, coordinates, orbit)
    return Spectrum(by_falling_modulus(values.astype(complex)))


def monodromy_product(
    stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit, directions: Array
) -> Array:
    """Where one period takes each row of `directions`."""
    step = stepper.advance(orbit.state, orbit.period, coordinates.expand(directions))
    return coordinates.reduce(step.tangents)


def monodromy_matrix(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Array:
    """The dense matrix, in `coordinates`."""
    groups = np.array_split(np.eye(coordinates.size), -(-coordinates.size // _DIRECTIONS_PER_RUN))
    return np.vstack([monodromy_product(stepper, coordinates, orbit, each) for each in groups]).T


def _leading_multipliers(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Complexes:
    size = coordinates.size
    operator = LinearOperator(
        (size, size),
        lambda direction: monodromy_product(stepper, coordinates, orbit, direction[None])[0],
        dtype=float,
    )
    start = np.random.default_rng(0).normal(size=size)
    try:
        values = eigs(
            operator, _LEADING, v0=start, ncv=40, tol=1e-6, maxiter=50, return_eigenvectors=False
        )
    except ArpackNoConvergence:
        raise ComputationError(
            "Arnoldi's method did not converge on the leading multipliers. "
            "Use fewer cells, or --method equation-free."
        ) from None
    return np.asarray(values)
