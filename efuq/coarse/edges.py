"""Whether an expansion reaches the edge of a band of multipliers.

A band is the range of a value that each cell has. An element's polynomials sample it at their Gauss
nodes, and so miss the edge unless the element there is small.
"""

import numpy as np
from scipy.linalg import eigh

from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion
from efuq.core.types import Array

_NEAR_ENOUGH = 4e-3


def resolves_edge(expansion: Expansion, values: Array) -> bool:
    """Whether the largest of the cells' `values` is nearly among the expansion's samples."""
    cell = int(values.argmax())
    if (number := expansion.partition.labels[cell]) < 0:
        return True
    cells, terms = expansion.partition.elements[number], expansion.lifting
    if expansion.pieces:
        terms = terms[expansion.pieces[number].columns].toarray()
    weighted = terms[:, cells] * expansion.weights[cells]
    matrices = (weighted * values[cells]) @ terms[:, cells].T, weighted @ terms[:, cells].T
    return bool(values[cell] - eigh(*matrices, eigvals_only=True)[-1] < _NEAR_ENOUGH)


def with_edge_resolved(describer: Describer, expansion: Expansion, values: Array) -> Expansion:
    """The expansion, divided further towards the largest value if it needs that and may."""
    if describer.population.is_signed:
        return expansion
    cell = int(values.argmax())
    # A peak at that cell draws the cuts towards it.
    peak = np.exp((values - values[cell]) / (10 * _NEAR_ENOUGH))
    return describer.refined(
        expansion, peak[None], lambda each: None if resolves_edge(each, values) else cell
    )
