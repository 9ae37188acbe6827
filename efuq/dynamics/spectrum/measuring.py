"""Measure the coupling's part of a monodromy matrix with few tangents.

With M = D + K, an eigenvector is (z - D)^-1 K v. So K need only be known on what the blocks D make
of its own images, and only as far as the coupling senses that. These are far fewer directions than
the coupling can sense in all.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from efuq.core.types import Array
from efuq.dynamics.spectrum.coupled import Coupled, OwnBlocks

_FEW_CHANNELS = 28
_FIRST, _PER_ROUND, _MOST_TANGENTS = 4, 6, 240
_POWERS = (0, 1, 2, 3, 5, 8, 16, 32)  # The high ones single out the leading edge.
_SMALLEST_POLE = 1e-2
# Readings can miss a spike, so every change counts as faintly sensed.
_FAINT, _FAINT_ROWS = 1e-5, 2 * _MOST_TANGENTS


def measure_whole(
    own: OwnBlocks, sensed: Array, product: Callable[[Array], Array], tolerance: float
) -> Coupled | None:
    """K on all that is `sensed` of a change, if a few channels hold that to `tolerance`."""
    probes = np.random.default_rng(0).normal(size=(own.coordinates.size, 2 * _FEW_CHANNELS + 1))
    mixtures, sizes, _ = np.linalg.svd(sensed @ probes / np.sqrt(probes.shape[1]), False)
    mixtures = mixtures[:, sizes > tolerance / 100]
    if mixtures.shape[1] > _FEW_CHANNELS:
        return None
    whole = Coupled.measure(own, np.linalg.qr(sensed.T @ mixtures)[0].T, product)
    return whole if whole.defect <= tolerance else None


def measure_lasting(
    own: OwnBlocks, sensed: Array, product: Callable[[Array], Array], tolerance: float
) -> Coupled:
    """K where the multipliers that last need it, from the whole matrix's `product` with rows."""
    radii = [np.abs(np.linalg.eigvals(blocks)).max() for _, blocks in own.dense_blocks()]
    first = np.random.default_rng(0).normal(size=(_FIRST, len(sensed))) @ sensed
    return _Search(own, sensed, product, max([_SMALLEST_POLE, *radii])).run(first, tolerance)


class _Search:
    """Orthonormal directions, their images under K, and what is sensed of both."""

    def __init__(
        self, own: OwnBlocks, sensed: Array, product: Callable[[Array], Array], radius: float
    ) -> None:
        size, random = own.coordinates.size, np.random.default_rng(1)
        self._own, self._sensed, self._product = own, sensed, product
        self._step = own.matrix / radius
        places = random.permutation(size) % _FAINT_ROWS, np.arange(size)
        self._faint = sparse.csr_array((_FAINT * random.choice([-1.0, 1.0], size), places))
        self._directions = self._images = np.empty((size, 0))
        self._readings = self._read(self._directions)
        self._wanted = np.empty((len(self._readings), len(_POWERS), 0))

    def run(self, first: Array, tolerance: float) -> Coupled:
        """Add directions until what is left of the wanted ones would change K by `tolerance`."""
        size, fresh = self._own.coordinates.size, first.T
        while True:
            gain = self._add(fresh)
            count = self._directions.shape[1]
            basis, triangle = np.linalg.qr(self._readings)
            wanted = self._wanted.reshape(len(basis), -1)
            _, sizes, mixtures = np.linalg.svd(wanted - basis @ (basis.T @ wanted), False)
            errors = gain * sizes if count < size else np.zeros(1)
            more = min(int(np.count_nonzero(errors > tolerance)), _PER_ROUND, size - count)
            if not more or count >= _MOST_TANGENTS:
                break
            fresh = self._mixed(mixtures[:more].reshape(more, len(_POWERS), count))
        plain, faint = np.vsplit(np.linalg.solve(triangle, basis.T).T, [len(self._sensed)])
        sense = self._sensed.T @ plain + self._faint.T @ faint
        return Coupled(self._own, self._images, sense, float(errors[0]))

    def _read(self, columns: Array) -> Array:
        return np.vstack([self._sensed @ columns, self._faint @ columns])

    def _add(self, fresh: Array) -> float:
        """Measure these columns. Returns the error of their forecast, per unit newly sensed."""
        known = self._directions.shape[1]
        for _ in range(2):
            fresh = np.linalg.qr(fresh - self._directions @ (self._directions.T @ fresh))[0]
        images = self._product(np.ascontiguousarray(fresh.T)).T - self._own.matrix @ fresh
        self._directions = np.hstack([self._directions, fresh])
        self._images = np.hstack([self._images, images])
        self._readings = np.hstack([self._readings, self._read(fresh)])
        wanted = []
        for power in range(_POWERS[-1] + 1):
            if power in _POWERS:
                wanted.append(self._read(images))
            images = self._step @ images
        self._wanted = np.concatenate([self._wanted, np.stack(wanted, axis=1)], axis=2)
        inverse = np.linalg.inv(np.linalg.qr(self._readings, "r"))
        return float(np.linalg.norm(self._images @ inverse[:, known:], 2))

    def _mixed(self, mixtures: Array) -> Array:
        """Sums of powers of D times images, from their weights (sums, powers, images)."""
        total = np.zeros((len(self._images), len(mixtures)))
        for power in range(_POWERS[-1], -1, -1):
            total = self._step @ total
            if power in _POWERS:
                total += self._images @ mixtures[:, _POWERS.index(power)].T
        return total
