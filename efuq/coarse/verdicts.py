"""What to tell the user about a coarse description."""

import math
from collections.abc import Sequence
from itertools import groupby

from efuq.coarse.expansion import Expansion

_MOST_RANGES = 8


def unresolved(residual: float, order: int, since: str = "") -> str:
    """The warning for a residual above the tolerance."""
    how = f"it misses some cells by up to {residual:.1e} of a species' size"
    if not math.isfinite(residual):
        how = "the cells that it stands for cannot be followed"
    return (
        f"The expansion of order {order} no longer resolves the population{since}: {how}. "
        "Leave out --order and --elements, so that both are chosen. If that does not help, the "
        "cells' states are no smooth function of what varies: use --method equation-free with "
        "sampled cells and --rogue auto, or the ensemble."
    )


def extrapolated(order: int, cells: int) -> str:
    """The warning for a spread that the cells themselves do not show."""
    return (
        f"The expansion of order {order} gives a far larger spread than its {cells} cells have. "
        "The rest comes from its polynomials between and beyond the cells, where nothing checks "
        "them, so the means and spreads may be wrong. Raise --cells, lower --order or leave it "
        "out, or use --sampling gauss."
    )


def parted(expansion: Expansion, since: str = "") -> str:
    """The warning for cells whose states jump between elements, or that are rogues."""
    elements, parts = len(expansion.partition.elements), []
    if elements > 1:
        parts.append(f"The population is divided into {elements} elements, each with its own.")
    if expansion.rogues:
        parts.append(f"Carried individually: {out_of_step(expansion)}.")
    return (
        f"One expansion of order {expansion.basis.order} no longer resolves the population{since}: "
        "the cells' states are not a smooth function of what varies, or too steep a one for so "
        f"few cells. {' '.join(parts)}"
    )


def out_of_step(expansion: Expansion) -> str:
    """Names the rogue cells."""
    count, cells = len(expansion.rogues), len(expansion.weights)
    return (
        f"{count} of the {cells} cells ({ranges(expansion.rogues)}), out of step with their "
        "neighbours"
    )


def ranges(cells: Sequence[int]) -> str:
    """Rising numbers, briefly.

    >>> ranges([1, 2, 3, 7])
    '1-3, 7'
    """
    runs = [
        [cell for _, cell in run] for _, run in groupby(enumerate(cells), lambda p: p[1] - p[0])
    ]
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts[:_MOST_RANGES]) + (", ..." if len(texts) > _MOST_RANGES else "")
