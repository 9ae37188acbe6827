"""Floquet multipliers: the eigenvalues of the derivative of the map over one period."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.orbit import NOISE, Orbit
from efuq.results.band import Band
from efuq.steppers.protocol import TimeStepper

LARGEST_DENSE = 600
_LEADING = 4
_FORCED_ERROR = 1e-5  # No trivial multiplier shows it, so it is what the coupling is measured to.
# A run is fastest while its tangents stay in the cache.
_NUMBERS_PER_RUN = 25_000
_FEWEST_PER_RUN, _MOST_PER_RUN = 4, 32


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Multipliers by falling modulus, with the trivial one along the cycle unless it is `forced`.

    For an ensemble, `collective` and `bands` between them account for every multiplier once; if it
    is large, `multipliers` holds only the collective ones and the edges. `doubts` are for the user.
    `own` (cells, n) are the multipliers of each cell while the coupling is held, where known.
    """

    multipliers: Complexes
    collective: Complexes = field(default_factory=lambda: np.empty(0, complex))
    bands: tuple[Band, ...] = ()
    doubts: tuple[str, ...] = ()
    own: Complexes = field(default_factory=lambda: np.empty((0, 0), complex))
    forced: bool = False

    @property
    def across(self) -> Complexes:
        """The multipliers without the trivial one."""
        return self._without_trivial(self.multipliers)

    def _without_trivial(self, values: Complexes) -> Complexes:
        return values if self.forced else np.delete(values, np.abs(values - 1).argmin())

    @property
    def error(self) -> float:
        """How far the trivial multiplier is from 1: a measure of the others' accuracy."""
        return 0.0 if self.forced else float(np.abs(self.multipliers - 1).min())

    @property
    def radius(self) -> float:
        """The largest modulus of the multipliers across the cycle."""
        return float(np.abs(self.across).max(initial=0.0))

    @property
    def neutral(self) -> bool:
        """Whether the largest of them cannot be told from the unit circle."""
        return abs(self.radius - 1) <= (
            _FORCED_ERROR if self.forced else max(1e-7, 10 * self.error)
        )

    @property
    def stable(self) -> bool:
        """Whether every perturbation across the cycle dies out."""
        return self.radius < 1 and not self.neutral

    @property
    def unstable(self) -> int:
        """How many multipliers across the cycle lie outside the unit circle, with multiplicity."""
        across = self._without_trivial(self.collective if self.bands else self.multipliers)
        return int(np.count_nonzero(np.abs(across) > 1)) + self.unstable_in_bands

    @property
    def unstable_in_bands(self) -> int:
        """Those of them that break the synchrony."""
        return sum(band.count for band in self.bands if abs(band.high) > 1)


def by_falling_modulus(values: Complexes) -> Complexes:
    """Sorted; of a conjugate pair, the one above the real axis comes first."""
    values = np.asarray(values, dtype=complex)
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def floquet_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """All multipliers of a small system, or the leading ones of a large one."""
    if coordinates.size <= LARGEST_DENSE:
        values = np.linalg.eigvals(monodromy_matrix(stepper, coordinates, orbit))
        return Spectrum(by_falling_modulus(values.astype(complex)), forced=orbit.forced)
    leading = by_falling_modulus(_leading_multipliers(stepper, coordinates, orbit))
    if abs(leading[-1]) < 1:
        return Spectrum(leading, forced=orbit.forced)
    doubt = f"Only {len(leading)} multipliers were computed; more may be unstable. Use fewer cells."
    if orbit.forced:
        return Spectrum(leading, doubts=(doubt,), forced=True)
    # The trivial one is not among them, and none of them must be taken for it.
    return Spectrum(np.append(leading, 1.0), doubts=(doubt,))


def guided_spectrum(
    guide: TimeStepper, stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit
) -> Spectrum:
    """The multipliers of `stepper`, with the help of a cheap `guide` that has nearly its map."""
    rough = monodromy_matrix(guide, coordinates, orbit)
    product = partial(monodromy_product, stepper, coordinates, orbit)
    values = guided_modes(rough, product, NOISE * stepper.rtol)[0]
    lost = np.linalg.svd(rough)[2][len(values) :]
    vanishing = np.linalg.eigvals(lost @ rough @ lost.T)
    return Spectrum(by_falling_modulus(np.append(values, vanishing)), forced=orbit.forced)


def guided_modes(
    rough: Array, product: Callable[[Array], Array], noise: float
) -> tuple[Complexes, Complexes]:
    """A matrix's eigenvalues above `noise` and their vectors, from its `product` with few rows.

    A `rough` copy of it tells which directions last, on both sides. So the error is the product of
    two small ones; if that may show, all directions are taken after all.
    """
    left, singular, right = np.linalg.svd(rough)
    lasting = singular > min(noise, singular[0] / 2)
    span, test = left[:, lasting], right[lasting]
    images = product(span.T).T
    projector = np.linalg.lstsq(test @ span, test)[0]
    reduced = projector @ images
    leak = np.abs(images - span @ reduced).max() * np.abs(projector).max()
    if leak * np.abs(images - rough @ span).max() > noise:
        span = np.eye(len(rough))
        reduced = product(span).T
    values, vectors = np.linalg.eig(reduced)
    return values.astype(complex), span @ vectors.astype(complex)


def monodromy_product(
    stepper: TimeStepper,
    coordinates: Coordinates,
    orbit: Orbit,
    directions: Array,
    start: float = 0.0,
) -> Array:
    """Where one period from `start` takes each row of `directions`."""
    per_run = int(np.clip(_NUMBERS_PER_RUN // coordinates.size, _FEWEST_PER_RUN, _MOST_PER_RUN))
    if stepper.as_runner() is not None and stepper.as_cells() is None:
        per_run = LARGEST_DENSE  # Each run pays for a dense Jacobian at every stage.
    images = np.empty_like(directions)
    for first in range(0, len(directions), per_run):
        tangents = coordinates.expand(directions[first : first + per_run])
        step = stepper.advance(orbit.state, orbit.period, tangents, start)
        images[first : first + per_run] = coordinates.reduce(step.tangents)
    return images


def monodromy_matrix(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Array:
    """The dense matrix, in `coordinates`."""
    return monodromy_product(stepper, coordinates, orbit, np.eye(coordinates.size)).T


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
