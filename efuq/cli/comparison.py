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
_PUBLISHED = {"ensemble": "full", "equation-free": "coarse"}
_MOST_COEFFICIENTS = 6
_MOST_MULTIPLIERS = 12
_SMALLEST_MULTIPLIER = 1e-4
# Multipliers of different methods share a row if they are this close.
_SAME_ROW = 5e-3


def blocks(result: Validation) -> Iterator[Any]:
    """The methods side by side, the checks, and the verdict with its reasons."""
    yield heading(result, "validation")
    yield ""
    published = [f"published\n{_PUBLISHED.get(method, method)}" for method in result.published]
    yield table(["", *_METHODS, *published], _rows(result), gap=1 if published else 2)
    if result.methods:
        source = f" Published: {result.published_source}." if result.published else ""
        yield paragraph(f"The leading multipliers are lined up by value.{source}", "dim")
    yield ""
    checks = [
        (each.name, _brief(each.value), _brief(each.tolerance), _verdict(each.passed))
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
    for check in result.checks:
        repeats = any(failure in check.reason for failure in result.failures.values())
        if not (check.passed or repeats):
            causes.append((check.name, check.reason))
    by_reason: dict[str, list[str]] = {}
    for name, reason in causes:
        by_reason.setdefault(reason or "beyond the tolerance.", []).append(name)
    return [f"{'; '.join(names)}: {reason}" for reason, names in by_reason.items()]


def _brief(value: float) -> str:
    return f"{value:g}" if float(value).is_integer() else f"{value:.1e}"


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
            yield row(f"{marker} coeff. {term}", values, ".5e" if term else "#.9g")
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
