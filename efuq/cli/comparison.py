"""The printout of a validation."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.text import Text

from efuq.cli.tables import (
    Cell,
    conjugates_once,
    heading,
    pair_parts,
    paragraph,
    table,
    with_unit,
)
from efuq.results.kinds import Validation

_METHODS = ("ensemble", "equation-free", "galerkin")
_MOST_COEFFICIENTS = 6
_MOST_MULTIPLIERS = 12
_SMALLEST_MULTIPLIER = 1e-4
# Multipliers of different methods share a row if they are this close.
_SAME_ROW = 5e-3


def blocks(result: Validation) -> Iterator[Any]:
    """The methods side by side, the checks, and the verdict with its reasons."""
    yield heading(result, "validation")
    yield ""
    published = [f"published\n{method}" for method in result.published]
    yield table(["", *_METHODS, *published], _rows(result))
    if result.methods:
        source = f" Published: {result.published_source}." if result.published else ""
        yield paragraph(f"The leading multipliers are lined up by value.{source}", "dim")
    yield ""
    checks = [
        (each.name, f"{each.value:.1e}", f"{each.tolerance:.1e}", _verdict(each.passed))
        for each in result.checks
    ]
    yield table(["check", "value", "tolerance", ""], checks)
    yield ""
    if result.passed:
        yield paragraph("Validation passed.", "bold green")
        return
    yield paragraph("Validation FAILED.", "bold red")
    for reason in reasons(result):
        yield paragraph(f"- {reason}")


def reasons(result: Validation) -> list[str]:
    """Why a validation failed. Methods and checks that share a reason are named together."""
    causes = [*result.failures.items()]
    causes += [(each.name, each.reason) for each in result.checks if not each.passed]
    by_reason: dict[str, list[str]] = {}
    for name, reason in causes:
        by_reason.setdefault(reason or "beyond the tolerance.", []).append(name)
    return [f"{', '.join(names)}: {reason}" for reason, names in by_reason.items()]


def _verdict(passed: bool) -> Text:
    return Text("ok", "green") if passed else Text("FAILED", "bold red")


def _rows(result: Validation) -> Iterator[list[Cell]]:
    def row(label: str, values: Mapping[str, Any], form: str = "") -> list[Cell]:
        return [label, *(format(values[m], form) if m in values else "-" for m in _METHODS)]

    cycles = result.methods
    yield row("trajectory error", result.trajectory_errors, ".1e")
    periods = {method: each.period for method, each in cycles.items()}
    yield row(with_unit("period", result.time_unit), periods, "#.10g")
    yield row("stable", {method: "yes" if each.stable else "no" for method, each in cycles.items()})
    marker = next((each.marker for each in cycles.values()), "")
    for term in range(_MOST_COEFFICIENTS):
        values = {
            method: each.coefficients[marker][term]
            for method, each in cycles.items()
            if term < len(each.coefficients.get(marker, ()))
        }
        if values:
            yield row(f"{marker} coeff. {term}", values, ".6e" if term else "#.9g")
    for index, cells in enumerate(_multiplier_rows(result)):
        yield ["" if index else "multipliers", *cells]
    yield row("time (s)", result.method_seconds, ".2f")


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
        pairs = sorted(
            (abs(value - anchor), place, rank)
            for place, anchor in enumerate(anchors)
            for rank, value in enumerate(column)
        )
        placed = set()
        for distance, place, rank in pairs:
            if distance <= _SAME_ROW and index not in rows[place] and rank not in placed:
                rows[place][index] = column[rank]
                placed.add(rank)
    for place, cells in enumerate(rows):
        if place < _MOST_MULTIPLIERS or any(index >= len(_METHODS) for index in cells):
            yield [
                Text("\n".join(pair_parts(cells[index]))) if index in cells else ""
                for index in range(len(columns))
            ]
