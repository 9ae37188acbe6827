"""The spectrum of many coupled cells from a small matrix that keeps only the poles that matter.

Poles stay as they are at a band's edges and at the boundary of stability. In between they are
condensed in ever larger groups, whose number grows as the logarithm of the number of cells.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from efuq.core.errors import ComputationError
from efuq.core.types import Complexes
from efuq.dynamics.spectrum.clusters import find_clusters
from efuq.dynamics.spectrum.coupled import Coupled, Indices
from efuq.dynamics.spectrum.groups import Group
from efuq.dynamics.spectrum.plane import Plane
from efuq.dynamics.spectrum.sorting import (
    SortedSpectrum,
    Tally,
    is_trivial,
    mirrored,
    nearest_clusters,
    to_bands,
    with_edges,
)

_EDGE_POLES = 4
_MOST_GROUPS = 256
_MOST_ROUNDS = 6
_LARGEST_MATRIX = 5000


def sort_condensed(coupled: Coupled, plane: Plane) -> SortedSpectrum:
    """Collective values, and bands with their edges and counts."""
    poles, drive, sense = coupled.own.modes(coupled.drive, coupled.sense)
    upper = poles.imag >= 0
    poles, drive, sense = poles[upper], drive[upper], sense[upper]
    clusters = find_clusters(poles, coupled.own.cells, plane.resolution)
    labels = np.full(len(poles), -1)
    for index, cluster in enumerate(clusters):
        labels[cluster.members] = index
    groups = [
        Group(poles[chosen], drive[chosen], sense[chosen], int(label), plane.resolution)
        for label in np.unique(labels)
        for side in (poles.imag == 0, poles.imag > 0)
        if (chosen := (labels == label) & side).any()
    ]
    groups = _divide(groups, lambda group: _is_on_boundary(group, plane))
    interiors = [_interior(poles[each.members], plane) for each in clusters]
    for index in sorted(range(len(clusters)), key=lambda each: -interiors[each][1]):
        groups = _divide(groups, _sticking_out(index, *interiors[index], plane))

    for rounds_left in reversed(range(_MOST_ROUNDS)):
        values = _eigenvalues(coupled, groups)
        homes, hosts = nearest_clusters(values, poles, clusters), _hosts(values, groups)
        # A value off the poles but within a disc may be a collective one, or an artefact.
        hiding = {groups[each] for each in hosts[(homes < 0) & (hosts >= 0)]}
        finer = _divide(groups, hiding.__contains__)
        if len(finer) == len(groups) or not rounds_left:
            break
        groups = finer
    return _count(values, homes, hosts, groups, plane)


def _interior(poles: Complexes, plane: Plane) -> tuple[float, float]:
    growth = np.sort(plane.growth(poles))
    inset = min(_EDGE_POLES, len(growth) - 1)
    return growth[inset], growth[-1 - inset]


def _sticking_out(cluster: int, low: float, high: float, plane: Plane) -> Callable[[Group], bool]:
    def test(group: Group) -> bool:
        growth = plane.growth(group.centre)
        return group.cluster == cluster and not low + group.radius < growth < high - group.radius

    return test


def _is_on_boundary(group: Group, plane: Plane) -> bool:
    return bool(abs(plane.growth(group.centre) - plane.boundary) <= group.radius)


def _divide(groups: Sequence[Group], wanted: Callable[[Group], bool]) -> list[Group]:
    """Halve the `wanted` groups over and over, coarse ones first, while there is room."""
    waiting, done = deque(groups), list[Group]()
    room = max(_MOST_GROUPS - len(groups), _MOST_GROUPS // 8)
    while waiting:
        group = waiting.popleft()
        if room and group.cluster >= 0 and group.divisible and wanted(group):
            waiting.extend(group.halves())
            room -= 1
        else:
            done.append(group)
    return done


def _eigenvalues(coupled: Coupled, groups: Sequence[Group]) -> Complexes:
    """Those of the condensed operator, on and above the real axis."""
    parts, shared = [group.realisation for group in groups], coupled.own.shared
    drive = np.vstack([coupled.drive[shared], *(each.drive for each in parts)])
    sense = np.vstack([coupled.sense[shared], *(each.sense for each in parts)])
    if len(drive) > _LARGEST_MATRIX:
        raise ComputationError(
            f"The cells are too unlike for their spectrum to condense: {len(drive)} modes remain. "
            "Use fewer cells, or --method equation-free."
        )
    own = block_diag(np.zeros((len(shared), len(shared))), *(each.matrix for each in parts))
    values = np.linalg.eigvals(own + drive @ sense.T).astype(complex)
    return values[values.imag >= 0]


def _hosts(values: Complexes, groups: Sequence[Group]) -> Indices:
    """For each value, the widest condensed group in whose disc it lies, or -1."""
    hosts = np.full(len(values), -1)
    for index, group in sorted(enumerate(groups), key=lambda each: each[1].radius):
        if group.dropped:
            hosts[np.abs(values - group.centre) < group.radius] = index
    return hosts


def _count(
    values: Complexes, homes: Indices, hosts: Indices, groups: Sequence[Group], plane: Plane
) -> SortedSpectrum:
    trivial = is_trivial(values, plane)
    exact = (hosts < 0) | trivial
    collective = mirrored(values[trivial | (exact & (homes < 0))], plane)
    counts, banded = 1 + (values.imag > 0), exact & (homes >= 0) & ~trivial
    tallies = [Tally(values[banded], counts[banded], homes[banded])]
    condensed = [(index, group) for index, group in enumerate(groups) if group.dropped]
    for index, group in condensed:
        inside = group.dropped + counts[(hosts == index) & ~exact].sum()
        poles = plane.sort(group.poles)
        marks = poles[[0, len(poles) // 2, -1]]
        tallies.append(Tally(marks, np.array([0, inside, 0]), np.full(3, group.cluster)))
    bands = to_bands(tallies, plane)
    known = plane.growth(values[exact & ~trivial]).max(initial=-np.inf)
    doubts = _doubts([group for _, group in condensed], known, plane)
    return SortedSpectrum(with_edges(collective, bands, plane), collective, bands, doubts)


def _doubts(condensed: Sequence[Group], known: float, plane: Plane) -> tuple[str, ...]:
    """Every eigenvalue is either known or within a disc, so only the discs can hold a surprise."""
    wide = [group for group in condensed if group.radius > plane.resolution]
    furthest = max((plane.growth(each.centre) + each.radius for each in wide), default=-np.inf)
    doubts = []
    if any(_is_on_boundary(group, plane) for group in wide):
        verdict = "" if known > plane.boundary else ", and whether any is,"
        doubts.append(
            f"A band of {plane.noun} runs along the boundary of stability, so how many are "
            f"unstable{verdict} is uncertain. Use fewer cells."
        )
    if furthest > known + 10 * plane.resolution:
        doubts.append(
            f"The edge of the leading band of {plane.noun} is not resolved: it may reach "
            f"{furthest:.6g}. Use fewer cells to place it exactly."
        )
    return tuple(doubts)
