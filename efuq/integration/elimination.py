"""The order and the fill of a sparse elimination of one cell."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uintp]


@dataclass(frozen=True, eq=False)
class Elimination:
    """The arrays of the struct of that name in `engine/system.h`, and the number of `updates`."""

    updates: int
    order: Indices
    places: Indices
    starts: Indices
    columns: Indices
    diagonal: Indices


@lru_cache(maxsize=64)
def eliminate(
    rows: tuple[int, ...], columns: tuple[int, ...], own: int, coupled: int
) -> Elimination:
    """Eliminate the first `own` variables on the diagonal, each time the one with least fill."""
    size = own + coupled
    in_row: list[set[int]] = [set() for _ in range(size)]
    in_column: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(rows, columns, strict=True):
        if row != column:
            in_row[row].add(column)
            in_column[column].add(row)

    order: list[int] = []
    lower: list[list[int]] = [[] for _ in range(size)]
    updates, waiting = 0, set(range(own))
    while waiting:
        pivot = min(waiting, key=lambda each: (len(in_row[each]) * len(in_column[each]), each))
        below, beside = in_column[pivot], in_row[pivot]
        updates += len(below) * len(beside)
        for row in below:
            lower[row].append(len(order))
            in_row[row] = (in_row[row] | beside) - {row, pivot}
        for column in beside:
            in_column[column] = (in_column[column] | below) - {column, pivot}
        waiting.remove(pivot)
        order.append(pivot)

    border = list(range(own, size))
    places = np.argsort(order + border)
    upper = [sorted(places[[each, *in_row[each]]]) for each in order] + [border] * coupled
    parts = [lower[each] for each in order + border] + upper
    arrays = (
        order + border,
        places,
        np.cumsum([0, *map(len, parts)]),
        [column for part in parts for column in part],
        np.flatnonzero(np.equal(rows, columns)),
    )
    return Elimination(updates, *(np.array(each, np.uintp) for each in arrays))
