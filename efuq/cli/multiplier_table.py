"""The multipliers of a validation's methods, side by side."""

from collections.abc import Iterator
from typing import Any, get_args

from rich.text import Text

from efuq.cli.tables import Cell, conjugates_once, pair_parts, paragraph, table
from efuq.core.options import MethodName
from efuq.results.kinds import Validation
from efuq.results.methods import is_coarse

_METHODS = get_args(MethodName)
_MOST_MULTIPLIERS = 12
_SMALLEST_MULTIPLIER = 1e-4
# Multipliers of different methods share a row if they are this close.
_SAME_ROW = 5e-3


def multiplier_blocks(result: Validation) -> Iterator[Any]:
    """The leading multipliers of each method, and any published ones."""
    published = [
        f"published\n{'coarse' if is_coarse(each) else 'full'}" for each in result.published
    ]
    rows = (
        ["" if index else "multipliers", *cells]
        for index, cells in enumerate(_multiplier_rows(result))
    )
    yield table(["", *_METHODS, *published], rows, gap=1 if published else 2)
    source = f" Published: {result.published_source}." if result.published else ""
    yield paragraph(f"The leading multipliers are lined up by value.{source}", "dim")


def _multiplier_rows(result: Validation) -> Iterator[list[Cell]]:
    """Methods find different numbers of multipliers, so rows go by value and not by rank."""
    found = [result.methods[m].multipliers if m in result.methods else () for m in _METHODS]
    columns = [
        [each for each in conjugates_once(values) if abs(each) >= _SMALLEST_MULTIPLIER]
        for values in (*found, *result.published.values())
    ]
    anchors: list[complex] = []
    for column in (columns[1], columns[2], columns[0], *columns[3:]):
        anchors += [
            value for value in column if all(abs(value - each) > _SAME_ROW for each in anchors)
        ]
    anchors.sort(key=abs, reverse=True)
    rows: list[dict[int, complex]] = [{} for _ in anchors]
    for index, column in enumerate(columns):
        for value in column:
            free = [
                (abs(value - anchor), place)
                for place, anchor in enumerate(anchors)
                if abs(value - anchor) <= _SAME_ROW and index not in rows[place]
            ]
            if free:
                rows[min(free)[1]][index] = value
    for place, cells in enumerate(rows):
        if place < _MOST_MULTIPLIERS or any(index >= len(_METHODS) for index in cells):
            yield [
                Text("\n".join(pair_parts(cells[index]))) if index in cells else ""
                for index in range(len(columns))
            ]
