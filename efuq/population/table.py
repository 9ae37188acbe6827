"""Measured cells: a CSV or TSV file with a row for each cell."""

import os
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

import numpy as np

from efuq.core.types import Array
from efuq.population.table_numbers import Place, read_numbers
from efuq.population.table_text import SAVE_AS, Header, find_header, fold, read_text, rows
from modelspec import InputError, Model
from modelspec.errors import suggest

_WEIGHT = "weight"
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|median|sd|std|stdev")
_UNIT = re.compile(r"\s*[(\[].*")


@dataclass(frozen=True, eq=False)
class CellTable:
    """Each cell's parameters and initial values, by the model's names. `weights` add up to 1.

    The column of a shared species holds the same value in every row.
    """

    columns: dict[str, Array]
    weights: Array
    warnings: tuple[str, ...] = ()
    path: str = ""


def read_cell_table(path: str | os.PathLike[str] | CellTable, model: Model) -> CellTable:
    """Read a table as a spreadsheet saves it. What is ambiguous is refused by row and column."""
    if isinstance(path, CellTable):  # Sent to a worker, where the name may mean another file.
        return path
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A cell table is the path of a file, not a {type(path).__name__}.")
    shown = repr(os.fspath(path))
    try:
        columns, weights, warnings = _read(read_text(path), model)
    except InputError as error:
        raise InputError(f"Cannot read the cell table {shown}: {error}") from error
    placed = tuple(f"In {shown}, {each}" for each in warnings)
    return CellTable(columns, weights, placed, os.fspath(path))


def _read(text: str, model: Model) -> tuple[dict[str, Array], Array, list[str]]:
    names = [*dict.fromkeys([*model.inputs, *(each.name for each in model.species), _WEIGHT])]
    header = find_header(text, set(map(fold, names)))
    if header is None:
        raise InputError(_no_header(text, model))
    used, warnings = _match(header, names, model)
    cells, numbers = _body(text, header, list(used.values()), warnings)

    def place(column: int, at: int) -> str:
        return _place(header, numbers[at], list(used.values())[column])

    values, doubts = read_numbers(cells, header.delimiter, place)
    columns = dict(zip(used, values, strict=True))
    shared = {each.name for each in model.species if each.shared}
    weights = np.ones(len(numbers))
    for index, name in enumerate(used):
        if name == _WEIGHT:
            weights = _weights(columns.pop(name), index, place)
        elif name in shared:
            for at in np.flatnonzero(columns[name] != columns[name][0])[:1]:
                raise InputError(
                    f"{place(index, int(at))}: all cells share one {name!r}, but this value "
                    "differs from the first. Give one value, or remove the column."
                )
    return columns, weights / weights.sum(), warnings + doubts


def _no_header(text: str, model: Model) -> str:
    if not text.strip():
        return "it is empty. Give a row of names, and then a row for each cell."
    first = re.split(r"[\t;,\r\n]", text.lstrip()[:80])[0].strip('" ')
    advice = SAVE_AS if "\ufffd" in text[:4096] else suggest(first, model.inputs)
    return (
        f"no row names a parameter or species of {model.name!r}; it starts with {first!r}. Put "
        f"their bare names above the columns, parted by commas, semicolons or tabs. {advice}"
    )


def _place(header: Header, row: int, column: int) -> str:
    title = header.cells[column].strip() if column < len(header.cells) else ""
    return f"row {row}, column {column + 1}" + (f" ({title!r})" if title else "")


def _match(header: Header, names: list[str], model: Model) -> tuple[dict[str, int], list[str]]:
    """The column of each name that the header holds, and warnings about the other columns."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(fold(name), []).append(name)
    used: dict[str, int] = {}
    warnings, unrelated = [], []
    for column, cell in enumerate(header.cells):
        title, place = cell.strip(), _place(header, header.row, column)
        matches = [title] if title in names else alike.get(fold(title), [])
        if "\ufffd" in title:
            raise InputError(f"{place}: the name is in an unknown code page. {SAVE_AS}")
        if len(matches) > 1:
            choices = " or ".join(map(repr, matches))
            raise InputError(f"{place}: this may be {choices}. Spell it as the model does.")
        if matches:
            _require_usable(matches[0], used, model, place)
            used[matches[0]] = column
        elif close := get_close_matches(_UNIT.sub("", fold(title)), alike, n=1):
            warnings.append(f"{place} is ignored. Did you mean {alike[close[0]][0]!r}?")
        elif title:
            unrelated.append(repr(title))
    if unrelated:
        warnings.append(
            f"these columns are ignored, as the model has no such parameter or species: "
            f"{', '.join(unrelated)}."
        )
    return used, warnings


def _require_usable(name: str, used: dict[str, int], model: Model, place: str) -> None:
    if name in used:
        raise InputError(f"{place}: column {used[name] + 1} also gives {name!r}. Keep one.")
    if name == _WEIGHT and name in model.inputs:
        raise InputError(
            f"{place}: this may be the cells' weights or the model's own {name!r}. "
            "Rename it in the model."
        )
    if name != _WEIGHT:
        try:
            model.require_input(name, "give")
        except InputError as error:
            raise InputError(f"{place}: {error}") from error


def _body(
    text: str, header: Header, wanted: list[int], warnings: list[str]
) -> tuple[list[list[str]], Sequence[int]]:
    """The text of the wanted columns, and the number of each row that holds a cell."""
    width = max(index for index, title in enumerate(header.cells) if title.strip()) + 1
    flat: list[str] = []
    numbers = array("q")
    others = [index for index in range(width) if index not in wanted]
    for number, cells in islice(rows(text, header.delimiter), header.row, None):
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            _require_width(header, number, cells, width)
        if others and _SUMMARY.fullmatch(label := cells[others[0]].strip(" :").lower()):
            raise InputError(
                f"{_place(header, number, others[0])}: {label!r} looks like a summary and not "
                "like a cell. Delete the row, or label it otherwise."
            )
        flat += [cells[index] for index in wanted]
        numbers.append(number)
    if not numbers:
        raise InputError(f"there is nothing below the names in row {header.row}. Add the cells.")
    if width == 1 and numbers[-1] - numbers[0] >= len(numbers):
        gap = numbers[int(np.argmax(np.diff(numbers) > 1))] + 1
        warnings.append(f"row {gap} is empty. It and any other empty rows are left out.")
    if unnamed := [str(index + 1) for index in others if not header.cells[index].strip()]:
        warnings.append(f"columns without a name are ignored: {', '.join(unnamed)}.")
    return [flat[index :: len(wanted)] for index in range(len(wanted))], numbers


def _require_width(header: Header, number: int, cells: list[str], width: int) -> None:
    if len(cells) < width:
        raise InputError(
            f"{_place(header, number, len(cells))}: the row ends before this column. "
            "Complete it, or delete it."
        )
    for column in range(width, len(cells)):
        if cells[column].strip():
            raise InputError(
                f"{_place(header, number, column)}: {cells[column][:40]!r} has no name above it. "
                "Name the column; or, if numbers have commas in them, save with semicolons."
            )


def _weights(values: Array, column: int, place: Place) -> Array:
    for at in np.flatnonzero(values <= 0)[:1]:
        raise InputError(
            f"{place(column, int(at))}: the weight is {values[at]:g}. Give one above 0, or "
            "delete the row."
        )
    scaled: Array = values / values.max()  # Their sum could overflow.
    return scaled
