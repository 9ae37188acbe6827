"""Sort a population's eigenvalues into collective ones and bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from efuq.core.types import Complexes
from efuq.dynamics.spectrum.clusters import Cluster, find_clusters, points
from efuq.dynamics.spectrum.coupled import Indices, OwnBlocks
from efuq.dynamics.spectrum.plane import Plane
from efuq.results.band import Band


@dataclass(frozen=True, eq=False)
class SortedSpectrum:
    """Every eigenvalue once: in `collective`, or counted in a band. `listed` are those to show."""

    listed: Complexes
    collective: Complexes
    bands: tuple[Band, ...]
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Tally:
    """Values of bands on and above the real axis, each standing for `counts` eigenvalues.

    Mirror images are in the counts. A value with a count of zero only marks how far a band goes.
    """

    values: Complexes
    counts: Indices
    clusters: Indices


def sort_all(values: Complexes, own: OwnBlocks, plane: Plane) -> SortedSpectrum:
    """Sort a spectrum that is known in full."""
    poles = own.poles()
    clusters = find_clusters(poles, own.cells, plane.resolution)
    upper = values[values.imag >= 0].astype(complex)
    homes = nearest_clusters(upper, poles, clusters)
    homes[is_trivial(upper, plane)] = -1
    banded = homes >= 0
    tally = Tally(upper[banded], 1 + (upper[banded].imag > 0), homes[banded])
    return SortedSpectrum(
        plane.sort(values), mirrored(upper[~banded], plane), to_bands([tally], plane)
    )


def nearest_clusters(values: Complexes, poles: Complexes, clusters: Sequence[Cluster]) -> Indices:
    """For each value, the nearest cluster that has it within reach, or -1."""
    homes, best = np.full(len(values), -1), np.full(len(values), np.inf)
    for index, cluster in enumerate(clusters):
        distances = KDTree(points(np.unique(poles[cluster.members]))).query(points(values))[0]
        nearer = (distances <= cluster.reach) & (distances < best)
        homes[nearer], best[nearer] = index, distances[nearer]
    return homes


def is_trivial(values: Complexes, plane: Plane) -> NDArray[np.bool_]:
    """Marks the multiplier along the cycle."""
    marks = np.zeros(len(values), dtype=bool)
    if plane.trivial is not None and len(values):
        marks[np.abs(values - plane.trivial).argmin()] = True
    return marks


def mirrored(upper: Complexes, plane: Plane) -> Complexes:
    """The values with their complex conjugates, sorted."""
    return plane.sort(np.concatenate([upper, upper[upper.imag > 0].conj()]))


def to_bands(tallies: Sequence[Tally], plane: Plane) -> tuple[Band, ...]:
    """A band for each cluster and side of the boundary, by falling growth."""
    values = np.concatenate([each.values for each in tallies])
    counts = np.concatenate([each.counts for each in tallies])
    clusters = np.concatenate([each.clusters for each in tallies])
    labels = 2 * clusters + (plane.growth(values) > plane.boundary)
    bands = []
    for label in np.unique(labels[counts > 0]):
        members, count = plane.sort(values[labels == label]), int(counts[labels == label].sum())
        low, high = complex(members[-1]), complex(members[0])
        if members.imag.min() > plane.resolution and count % 2 == 0:
            bands += [
                Band(low, high, count // 2),
                Band(low.conjugate(), high.conjugate(), count // 2),
            ]
        else:
            bands.append(Band(low, high, count))
    return tuple(sorted(bands, key=lambda band: -plane.growth(band.high)))


def with_edges(collective: Complexes, bands: Sequence[Band], plane: Plane) -> Complexes:
    """The collective values and each distinct edge, sorted."""
    edges = np.array([edge for band in bands for edge in (band.low, band.high)], dtype=complex)
    return plane.sort(np.concatenate([collective, np.unique([edges, edges.conj()])]))
