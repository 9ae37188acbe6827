"""From a table's text to numbers, with the decimal mark that the table itself shows."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from efuq.core.types import Array
from modelspec import InputError

Place = Callable[[int, int], str]
"""Names the place of a value, given the index of its column and its index in that column."""

_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = {mark: re.compile(rf"[-+0-9eE \n{mark}]*") for mark in ".,"}
_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def _number(mark: str, separators: str) -> str:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+|\d+)"
    return rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_NUMBER = {".": re.compile(_number(".", ", '")), ",": re.compile(_number(",", ". '"))}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(
    columns: Sequence[Sequence[str]], delimiter: str, place: Place
) -> tuple[list[Array], list[str]]:
    """The columns as finite numbers, and any warnings."""
    joined = ["\n".join(column) for column in columns]
    marks = [mark for mark in ".," if any(mark in text for text in joined)]
    mark, warnings = _decimal_mark(columns, marks, delimiter, place)
    numbers = []
    for index, (column, text) in enumerate(zip(columns, joined, strict=True)):
        values = _plain(column, text, mark)
        if values is None:
            values = _spelled_out(column, mark, index, place)
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{place(index, int(at))}: {column[at]!r} is too large. Correct it.")
        numbers.append(values)
    return numbers, warnings


def _tidy(cell: str) -> str:
    return cell.strip().translate(_SIGNS)


def _decimal_mark(
    columns: Sequence[Sequence[str]], marks: list[str], delimiter: str, place: Place
) -> tuple[str, list[str]]:
    """The mark of the first number that can be read in one way only."""
    if not marks or (marks == ["."] and delimiter == ","):
        return ".", []
    doubt = None
    for index, column in enumerate(columns):
        for at, cell in enumerate(map(_tidy, column)):
            readings = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(readings) == 1:
                return readings[0], []
            if doubt is None and _EITHER.fullmatch(cell):
                doubt = f"{place(index, at)}: {_two_readings(cell)}"
    if doubt is None:
        return ".", []
    if marks == ["."] and delimiter != ";":
        return ".", [f"{doubt} The point was read as a decimal point."]
    raise InputError(f"{doubt} Save the numbers with four decimals and no thousands separator.")


def _two_readings(cell: str) -> str:
    return f"{cell!r} may be a decimal fraction or the whole number {re.sub('[.,]', '', cell)}."


def _plain(column: Sequence[str], text: str, mark: str) -> Array | None:
    """The quick way, for a column with nothing unusual in it."""
    if _PLAIN[mark].fullmatch(text):
        cells = column if mark == "." else [cell.replace(",", ".") for cell in column]
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(column))
    return None


def _spelled_out(column: Sequence[str], mark: str, index: int, place: Place) -> Array:
    other = "," if mark == "." else "."
    plain = str.maketrans(mark, ".", f"{other} '")
    cells = [_tidy(cell) for cell in column]
    is_grouped = any(mark in cell and other in cell for cell in cells)
    for at, cell in enumerate(cells):
        if not cell:
            problem = "the cell is empty. Fill it in, or delete the row."
        elif _NUMBER[mark].fullmatch(cell):
            if is_grouped or other not in cell or not _EITHER.fullmatch(cell):
                continue
            problem = f"{_two_readings(cell)} Use one decimal mark and no thousands separator."
        elif _NUMBER[other].fullmatch(cell):
            problem = (
                f"{cell!r} has a decimal {_MARK_NAMES[other]}, and other numbers a decimal "
                f"{_MARK_NAMES[mark]}. Use one of the two."
            )
        else:
            problem = f"{cell[:40]!r} is not a number. Give one like 2.5e-3, or delete the row."
        raise InputError(f"{place(index, at)}: {problem}")
    return np.array([float(cell.translate(plain)) for cell in cells])
