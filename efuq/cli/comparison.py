"""The printout of a validation."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from rich.text import Text

from efuq.cli.multiplier_table import multiplier_blocks
from efuq.cli.tables import (
    Cell,
    heading,
    paragraph,
    table,
    with_unit,
)
from efuq.core.options import MethodName
from efuq.dynamics.floquet import Spectrum
from efuq.results.kinds import Validation

_METHODS = get_args(MethodName)


def blocks(result: Validation, multipliers: bool = False) -> Iterator[Any]:
    """The verdict with its reasons, then the methods side by side, then the checks."""
    passed = sum(each.passed for each in result.checks)
    tally = f"{passed} of {len(result.checks)} checks are within tolerance."
    if result.passed:
        yield paragraph(f"Validation passed. {tally}", "bold green")
    else:
        yield paragraph(f"Validation FAILED. {tally}", "bold red")
        yield from (paragraph(f"- {reason}") for reason in reasons(result))
    yield ""
    yield heading(result, "validation")
    yield ""
    yield table(["", *_METHODS], _rows(result))
    yield ""
    checks = [
        (each.name, _brief(each.value), _brief(each.tolerance), _verdict(each.passed))
        for each in result.checks
    ]
    yield table(["check", "difference", "tolerance", ""], checks)
    if multipliers and result.methods:
        yield ""
        yield from multiplier_blocks(result)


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
    periods = {method: each.period for method, each in cycles.items()}
    yield row(with_unit("period", result.time_unit), periods, "#.8g")
    if locked := {method: f"{each.forcings}:1" for method, each in cycles.items() if each.forcings}:
        yield row("locked to the forcing", locked)
    yield row("stable", {method: "yes" if each.stable else "no" for method, each in cycles.items()})
    leading = {
        method: Spectrum(each.multipliers, forced=each.forcings > 0).radius
        for method, each in cycles.items()
    }
    yield row("leading multiplier", leading, ".4f")
    yield row("variables", {method: each.variables for method, each in cycles.items()})
    coarse = {method: each for method, each in cycles.items() if each.residual is not None}
    yield row(
        "order",
        {method: each.provenance.options.get("order") or 0 for method, each in coarse.items()},
    )
    yield row("elements", {method: each.elements for method, each in coarse.items()})
    if result.sampling_error is not None:
        yield row("sampling error", {_METHODS[0]: result.sampling_error}, ".1e")
    yield row("trajectory error", result.trajectory_errors, ".1e")
    yield row("time (s)", result.method_seconds, ".2f")
