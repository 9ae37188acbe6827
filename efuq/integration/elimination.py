"""The order and the fill of a sparse elimination of one cell, as the engine's program."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uintp]


@dataclass(frozen=True, eq=False)
class Elimination:
    """The arrays of the struct of that name in `engine/arrow.h`, and the number of `updates`."""

    slots: int
    updates: int
    program: Indices
    starts: Indices
    slot_of_entry: Indices
    on_diagonal: Indices
    corner_slots: Indices


@lru_cache(maxsize=64)
def eliminate(
    rows: tuple[int, ...], columns: tuple[int, ...], own: int, coupled: int
) -> Elimination:
    """Eliminate the first `own` variables on the diagonal, each time the one with least fill."""
    size = own + coupled
    slots: dict[tuple[int, int], int] = {}
    in_row: list[set[int]] = [set() for _ in range(size)]
    in_column: list[set[int]] = [set() for _ in range(size)]

    def slot(row: int, column: int) -> int:
        if row != column:
            in_row[row].add(column)
            in_column[column].add(row)
        return slots.setdefault((row, column), len(slots))

    slot_of_entry = [slot(*entry) for entry in zip(rows, columns, strict=True)]
    program: list[int] = []
    starts, updates, waiting = [], 0, set(range(own))
    while waiting:
        pivot = min(waiting, key=lambda each: (len(in_row[each]) * len(in_column[each]), each))
        below, beside = sorted(in_column[pivot]), sorted(in_row[pivot])
        starts.append(len(program))
        program += [pivot, slot(pivot, pivot), len(below), len(beside)]
        program += [number for row in below for number in (row, slots[row, pivot])]
        program += [number for column in beside for number in (column, slots[pivot, column])]
        program += [slot(row, column) for row in below for column in beside]
        updates += len(below) * len(beside)
        waiting.remove(pivot)
        for row in below:
            in_row[row].remove(pivot)
        for column in beside:
            in_column[column].remove(pivot)
    corner = [slot(row, column) for row in range(own, size) for column in range(own, size)]
    on_diagonal = np.equal(rows, columns).tolist()
    arrays: Sequence[list[int]] = (program, starts, slot_of_entry, on_diagonal, corner)
    return Elimination(len(slots), updates, *(np.array(each, np.uintp) for each in arrays))
