"""The Gauss rule of each element, and its basis at the nodes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from codegen.galerkin.quadrature import Array, grid_size
from codegen.galerkin.structure import Structure
from codegen.galerkin.terms import Splitter
from modelspec.distributions.measure import Measure

# The kernels take so many nodes at a time.
GROUP = 4


@lru_cache(maxsize=64)
def nodes_on_elements(structure: Structure) -> int:
    """The nodes for each germ: exact for every polynomial term, and more than collocation's.

    An element is narrow, so it needs less over-integration than a whole distribution.
    """
    equations, splitter, order = structure.equations, Splitter(structure), structure.order
    bodies = (*equations.species_rates, *equations.shared_terms, *equations.field_terms)
    degrees = {splitter.degree(term) for body in bodies for term in splitter.split(body)}
    over = {1: 2 * order + 2, 2: (3 * order + 4) // 2}.get(structure.germs, order + 2)
    needs = (over if degree is None else (degree + order) // 2 + 1 for degree in degrees)
    nodes = max([order + 1, *needs])
    grid_size(structure.germs, nodes, structure.terms + len(bodies))
    return nodes + -nodes % GROUP if structure.germs == 1 else nodes


def element_rules(
    measures: Sequence[tuple[Measure, ...]], indices: Sequence[tuple[int, ...]], nodes: int
) -> tuple[Array, Array, Array]:
    """Germs (germs, points, elements), weights (points, elements), basis (points, terms, elements).

    Weightless copies of a node fill up a small measure, and the last group.
    """
    degrees = np.array(indices).T
    count = min(nodes, max(len(each.points) for row in measures for each in row))
    places = np.indices((count,) * len(degrees)).reshape(len(degrees), -1)
    real = places.shape[1]
    places = np.pad(places, ((0, 0), (0, -real % GROUP)))
    germs = np.empty((*places.shape, len(measures)))
    weights = np.ones(germs.shape[1:])
    weights[real:] = 0
    basis = np.ones((places.shape[1], len(indices), len(measures)))
    for axis, (place, degree) in enumerate(zip(places, degrees, strict=True)):
        rules = np.stack([_rule(row[axis], count) for row in measures], axis=-1)[place]
        germs[axis] = rules[:, 0]
        weights *= rules[:, 1]
        basis *= rules[:, 2 + degree]
    return germs, weights, basis


@lru_cache(maxsize=4096)
def _rule(measure: Measure, nodes: int) -> Array:
    """A row for each node: the whole germ, the weight, and each polynomial."""
    recurrence = measure.recurrence(nodes - 1)
    # Golub and Welsch. The eigenvectors hold the polynomials too, orthonormal to rounding.
    germs, vectors = np.linalg.eigh(recurrence.jacobi_matrix())
    rule, found = np.zeros((nodes, 2 + nodes)), len(germs)
    rule[:found, 0] = np.clip(measure.mean + measure.sd * germs, *measure.points[[0, -1]])
    rule[:found, 1] = np.square(vectors[0])
    np.divide(vectors, vectors[0], out=rule[:found, 2 : 2 + found].T, where=vectors[0] != 0)
    rule[found:] = rule[0]
    rule[found:, 1] = 0
    return rule
