"""The eigenvalues of a steady state."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from efuq.core.errors import ComputationError
from efuq.core.threads import one_thread
from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import LARGEST_DENSE, monodromy_matrix, monodromy_product
from efuq.dynamics.linearisation import Linearisation, state_scale
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum.condensing import sort_condensed
from efuq.dynamics.spectrum.coupled import LARGEST_LISTED, Coupled, OwnBlocks
from efuq.dynamics.spectrum.held import Held
from efuq.dynamics.spectrum.plane import Plane
from efuq.dynamics.spectrum.sorting import sort_all
from efuq.dynamics.spectrum.structure import Structure
from efuq.results.band import Band
from efuq.steppers.protocol import TimeStepper

# Relative to the fastest rate.
_RESOLUTION = 1e-11
_ROUND_OFF = 1e-14
_LEADING = 6


@dataclass(frozen=True, eq=False)
class SteadySpectrum:
    """Eigenvalues by falling real part; that of the first may be off by `error`.

    `collective`, `bands` and `doubts` are as in a cycle's `Spectrum`.
    """

    eigenvalues: Complexes
    error: float
    collective: Complexes = field(default_factory=lambda: np.empty(0, complex))
    bands: tuple[Band, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def growth(self) -> float:
        """The largest real part."""
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @property
    def neutral(self) -> bool:
        """Whether it cannot be told from zero."""
        return abs(self.growth) <= self.error

    @property
    def stable(self) -> bool:
        """Whether every perturbation that keeps the conserved totals dies out."""
        return self.growth < 0 and not self.neutral

    @property
    def unstable(self) -> int:
        """How many eigenvalues have a positive real part, with multiplicity."""
        single = self.collective if self.bands else self.eigenvalues
        return int(np.count_nonzero(single.real > 0)) + self.unstable_in_bands

    @property
    def unstable_in_bands(self) -> int:
        """Those of them that break the synchrony."""
        return sum(band.count for band in self.bands if band.high.real > 0)


@one_thread()
def steady_spectrum(stepper: TimeStepper, coordinates: Coordinates, state: Array) -> SteadySpectrum:
    """The eigenvalues of the Jacobian, so the fast ones are as accurate as the slow.

    All are listed, except for a large ensemble or very many coarse variables (collective ones and
    band edges), or a large black box (the leading ones).
    """
    if not coordinates.size:
        return SteadySpectrum(np.empty(0, complex), 0.0)
    coordinates = coordinates.scaled(state_scale(stepper, state))
    jacobian = Linearisation(stepper, coordinates, state)
    if not np.isfinite(jacobian.dot(np.ones(coordinates.size))).all():
        raise ComputationError(
            "A rate has no finite derivative at the steady state, so there are no eigenvalues. "
            "Look for a root or a fractional power of a species that is zero there."
        )
    structure = Structure.of(stepper)
    cells = structure is not None and structure.is_ensemble
    many = bool(stepper.layout.species) and stepper.layout.columns > 1
    if structure and many and coordinates.size > (LARGEST_DENSE if cells else LARGEST_LISTED):
        return _condensed(structure, jacobian, state)
    if not jacobian.exact:
        return _from_short_runs(stepper, jacobian, state)

    plane = _plane(jacobian)
    values = plane.sort(np.linalg.eigvals(jacobian.matrix))
    # The state is known only to the tolerances.
    nearby = state + stepper.rtol * np.abs(state) + stepper.atol
    moved = Linearisation(stepper, coordinates, nearby)
    change = abs(np.linalg.eigvals(moved.matrix).real.max() - values[0].real)
    error = float(10 * change + _ROUND_OFF * np.abs(values).max())
    if cells and many and jacobian.arrow:
        found = sort_all(values, OwnBlocks.of_cells(jacobian.arrow.blocks, coordinates), plane)
        return SteadySpectrum(values, error, found.collective, found.bands)
    return SteadySpectrum(values, error, values if cells else values[:0])


def _condensed(structure: Structure, jacobian: Linearisation, state: Array) -> SteadySpectrum:
    """Collective eigenvalues and bands, at a cost linear in the number of cells."""
    held, plane = Held.at_rest(structure.fine, structure.on_cells(state)), _plane(jacobian)
    own, sensed = structure.split(held, jacobian.coordinates)
    basis, sizes, _ = np.linalg.svd(sensed.T, full_matrices=False)
    channels = np.ascontiguousarray(basis[:, sizes > 10 * _ROUND_OFF].T)
    coupled = Coupled.measure(own, channels, lambda rows: np.array([*map(jacobian.dot, rows)]))
    found = sort_condensed(coupled, plane)
    return SteadySpectrum(
        found.listed, 10 * plane.resolution, found.collective, found.bands, found.doubts
    )


def _plane(jacobian: Linearisation) -> Plane:
    return Plane("eigenvalues", np.real, 0.0, _RESOLUTION * (jacobian.speed or 1.0))


def _from_short_runs(stepper: TimeStepper, jacobian: Linearisation, state: Array) -> SteadySpectrum:
    """Logarithms of the multipliers of a run in which even the fastest mode changes only e-fold.

    A black box's slope is a difference already, and a difference of it would be far less accurate.
    """
    coordinates, plane = jacobian.coordinates, _plane(jacobian)
    size, noise = coordinates.size, stepper.rtol ** (2 / 3)
    if size <= LARGEST_DENSE:
        speed = float(np.abs(np.linalg.eigvals(jacobian.matrix)).max()) or 1.0
        runs = (Orbit(state, each / speed) for each in (1.0, 0.5))
        values, again = (
            plane.sort(
                np.log(np.linalg.eigvals(monodromy_matrix(stepper, coordinates, run)) + 0j)
                / run.period
            )
            for run in runs
        )
        return SteadySpectrum(values, float(10 * abs((values - again)[0].real) + noise * speed))

    run, tolerance = Orbit(state, 1 / (jacobian.speed or 1.0)), max(1e-7, noise)
    operator = LinearOperator(
        (size, size),
        lambda direction: monodromy_product(stepper, coordinates, run, direction[None])[0],
        dtype=float,
    )
    start = np.random.default_rng(0).normal(size=size)
    try:
        found = eigs(operator, _LEADING, v0=start, ncv=60, tol=tolerance, maxiter=200)[0]
    except ArpackNoConvergence:
        raise ComputationError(
            "Arnoldi's method did not converge on the leading eigenvalues. "
            "Use fewer cells, or --method equation-free."
        ) from None
    leading = plane.sort(np.log(found) / run.period)
    doubt = f"Only {len(leading)} eigenvalues were computed; more may be unstable. Use fewer cells."
    doubts = (doubt,) if leading[-1].real > 0 else ()
    return SteadySpectrum(leading, 10 * tolerance / run.period, doubts=doubts)
