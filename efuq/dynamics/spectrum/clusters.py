"""Find the dense runs among the poles: the eigenvalues of the cells' own blocks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from efuq.core.types import Array, Complexes
from efuq.dynamics.spectrum.coupled import Indices

_ALWAYS_A_BAND = 16
_NEIGHBOURS = 4
_WIDEST_GAP = 0.4  # As a fraction of the extent.
_LEAST_REACH = 0.05


@dataclass(frozen=True, eq=False)
class Cluster:
    """Indices of poles. A value within `reach` of one of them belongs to their band."""

    members: Indices
    reach: float


def points(values: Complexes) -> Array:
    """Complex numbers as rows of two coordinates."""
    return np.column_stack([values.real, values.imag])


def find_clusters(poles: Complexes, cells: int, resolution: float) -> list[Cluster]:
    """Join neighbours from the shortest gap up, until a run of many cells meets a wide gap."""
    if cells < 2 or not len(poles):
        return []
    _, first, place, counts = np.unique(
        np.round(poles / resolution), return_index=True, return_inverse=True, return_counts=True
    )
    runs = _Runs(poles[first], counts, established=max(2, cells / 3))
    for gap, one, other in _shortest_links(poles[first]):
        runs.join(one, other, gap, 2 * resolution)
    roots = np.array([runs.root(each) for each in range(len(first))])[place]
    found, sizes = np.unique(roots, return_counts=True)
    return [
        Cluster(
            np.flatnonzero(roots == root),
            max(runs.widest[root], _LEAST_REACH * runs.extent(root), 2 * resolution),
        )
        for root in found[sizes >= min(_ALWAYS_A_BAND, max(2, cells / 2))]
    ]


class _Runs:
    """Disjoint sets of points, each with its count, bounding box and widest gap."""

    def __init__(self, values: Complexes, counts: Indices, established: float) -> None:
        self._parent = list(range(len(values)))
        self._count = counts.tolist()
        self._box = [(each.real, each.imag, -each.real, -each.imag) for each in values.tolist()]
        self._established = established
        self.widest = [0.0] * len(values)

    def root(self, index: int) -> int:
        while (parent := self._parent[index]) != index:
            self._parent[index] = self._parent[parent]
            index = parent
        return index

    def extent(self, root: int) -> float:
        box = self._box[root]
        return abs(complex(box[0] + box[2], box[1] + box[3]))

    def join(self, one: int, other: int, gap: float, always: float) -> None:
        one, other = self.root(one), self.root(other)
        for root in (one, other):
            count = self._count[root]
            # The gaps between a few cells are as wide as their whole run.
            if count >= self._established and gap > max(
                always, self.extent(root) * max(_WIDEST_GAP, 4 / (count - 1))
            ):
                return
        self._parent[other] = one
        self._count[one] += self._count[other]
        self._box[one] = tuple(map(max, self._box[one], self._box[other]))
        self.widest[one] = max(self.widest[one], self.widest[other], gap)


def _shortest_links(values: Complexes) -> list[tuple[float, int, int]]:
    """A short spanning tree of distinct points, by rising length."""
    count = len(values)
    if count < 2:
        return []
    near = KDTree(points(values)).query(points(values), min(count, _NEIGHBOURS + 1))[1]
    pairs = [np.column_stack([np.arange(count), each]) for each in near.T[1:]]
    # Nearest neighbours alone may leave islands.
    for key in (values.real, values.imag, np.abs(values)):
        order = np.argsort(key, kind="stable")
        pairs.append(np.column_stack([order[:-1], order[1:]]))
    codes = np.unique(np.sort(np.vstack(pairs), axis=1) @ [count, 1])
    one, other = (each.astype(np.int32) for each in np.divmod(codes, count))
    graph = sparse.csr_array((np.abs(values[one] - values[other]), (one, other)), (count, count))
    tree = minimum_spanning_tree(graph).tocoo()
    return sorted(zip(tree.data.tolist(), tree.row.tolist(), tree.col.tolist(), strict=True))
