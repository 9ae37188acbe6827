"""A few Gauss cells that stand for the many of an expansion in one varied name."""

from __future__ import annotations

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.partition import Partition
from efuq.core.types import Array
from efuq.population.sampling import gauss_rule

_FEWEST_NODES = 8


def thinned(expansion: Expansion, germs: Array) -> tuple[Array, Expansion]:
    """Their germs, and the same variables over them. `germs` are those of its own cells.

    Each element has a rule of its own, and each rogue stays as it is.
    """
    nodes, rogues = max(2 * expansion.basis.order + 2, _FEWEST_NODES), list(expansion.rogues)
    rules = [
        gauss_rule(germs[0, each], expansion.weights[each], nodes)
        for each in expansion.partition.elements
    ]
    points, weights = np.hstack([*rules, [germs[0, rogues], expansion.weights[rogues]]])
    if not expansion.pieces:
        return points[None], Expansion.chaos(expansion.basis, points[None], weights)
    *elements, singly = np.split(np.arange(len(points)), np.cumsum([r.shape[1] for r in rules]))
    partition = Partition(tuple(elements), tuple(singly.tolist()))
    return points[None], expansion.over(points[None], weights, partition)
