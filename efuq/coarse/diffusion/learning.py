"""Learn the coordinates and the terms that describe some values of the cells."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from efuq.coarse.diffusion.harmonics import new_directions
from efuq.coarse.diffusion.maps import DiffusionMap, Landmarks
from efuq.coarse.diffusion.terms import Term, by_usefulness, orthonormal
from efuq.coarse.partition import Cells
from efuq.coarse.scales import influence, root_mean_square
from efuq.core.types import Array

_COMPONENTS = 64
_SAMPLE = 1500
_NEARLY_AS_GOOD = 1.2


@dataclass(frozen=True, eq=False)
class Target:
    """`values` (rows, cells) in units of the root mean square that a fit may miss them by.

    A single cell may be missed by `leeway` (rows) such units.
    """

    values: Array
    leeway: Array
    weights: Array

    def of(self, cells: Cells) -> Target:
        """The same for some of the cells."""
        return Target(
            self.values[:, cells], self.leeway, self.weights[cells] / self.weights[cells].sum()
        )

    def excess(self, terms: Array) -> float:
        """What orthonormal `terms` (terms, cells) miss, in multiples of what they may."""
        lost = self.values @ (terms * self.weights).T @ terms
        lost -= self.values
        largest = np.abs(lost * influence(self.weights)).max(axis=1) / self.leeway
        return float(np.maximum(largest, root_mean_square(lost, self.weights)).max(initial=0.0))

    def shortest(self, terms: Array) -> tuple[int, float]:
        """How many of the first `terms` are worth having, and a rank: 0 if those meet the aim.

        Where all of them still miss some cell, no more are taken than typical cells need.
        """
        if self.excess(terms) <= 1:
            return self._needed(terms, 1.0), 0.0
        typical = replace(self, leeway=np.full(len(self.leeway), np.inf))
        best = typical.excess(terms)
        return typical._needed(terms, max(1.0, _NEARLY_AS_GOOD * best)), max(1.0, best)

    def _needed(self, terms: Array, aim: float) -> int:
        return bisect_left(range(len(terms)), True, 1, key=lambda n: self.excess(terms[:n]) <= aim)


@dataclass(frozen=True, eq=False)
class Learned:
    """`coordinates` (coordinates, cells), `terms` in them, and those as orthonormal `values`."""

    coordinates: Array
    terms: tuple[Term, ...]
    values: Array

    @classmethod
    def constant(cls, cells: int) -> Learned:
        """What describes cells that are all alike."""
        return cls(np.empty((0, cells)), ((),), np.ones((1, cells)))

    @property
    def degree(self) -> int:
        """The highest of any term."""
        return max(map(sum, self.terms))

    def first(self, count: int) -> Learned:
        """Just so many terms, and the coordinates that occur in them."""
        powers = np.array(self.terms[:count], dtype=int)
        used = powers.any(axis=0)
        terms = tuple(map(tuple, powers[:, used].tolist()))
        return Learned(self.coordinates[used], terms, self.values[:count])


def learn(target: Target, degree: int, most_terms: int) -> Learned:
    """The smallest description that meets the target, or else the nearest to it.

    Kernels of several widths compete. A narrow one follows a curved sheet of cells with few
    coordinates; on a round cloud its eigenvectors gather at the outliers, and a wide one wins.
    """
    weights, constant = target.weights, Learned.constant(len(target.weights))
    if degree == 0 or most_terms == 1 or target.excess(constant.values) <= 1:
        return constant
    cloud = _principal_components(target.values, weights)
    landmarks = Landmarks.of(cloud, weights)
    drawn = np.random.default_rng(0).permutation(len(weights))[:_SAMPLE]
    sample = np.union1d(drawn, landmarks.numbers)
    few, points, trials = target.of(sample), cloud[sample], []
    for width in landmarks.widths():
        walk = DiffusionMap.on(landmarks, width)
        modes = new_directions(walk.vectors.T)
        coordinates = walk.at(points)[modes]
        terms = by_usefulness(coordinates, few.weights, points.T, degree, most_terms)
        count, rank = few.shortest(orthonormal(coordinates, terms, few.weights))
        size = count + int(np.any(terms[:count], axis=0).sum())
        trials.append(((rank, size), walk, modes, terms))
    _, walk, modes, terms = min(trials, key=lambda each: each[0])
    coordinates = walk.at(cloud)[modes]
    learned = Learned(coordinates, tuple(terms), orthonormal(coordinates, terms, weights))
    return learned.first(target.shortest(learned.values)[0])


def _principal_components(values: Array, weights: Array) -> Array:
    """The cells as points (cells, components), nearly as far apart as their columns of `values`."""
    centred = values - (values @ weights)[:, None]
    if len(centred) <= _COMPONENTS:
        return np.ascontiguousarray(centred.T)
    # A random start in the rows' space does not depend on the order of the cells.
    span = np.random.default_rng(0).normal(size=(len(centred), _COMPONENTS))
    for _ in range(2):
        span = np.linalg.qr(centred @ (centred.T @ span))[0]
    return np.asarray(centred.T @ span)
