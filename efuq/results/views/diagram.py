"""A diagram as a table with a row for each point, and as JSON."""

from typing import Any

from efuq.results.diagram import Bifurcation, Branch, Diagram
from efuq.results.methods import draws_cells, is_coarse

_FOR_RESUMING = ("last", "heading", "location", "labels")


def table(result: Diagram) -> dict[str, list[Any]]:
    located = {(each.branch, each.point): each.kind for each in result.bifurcations}
    columns: dict[str, list[Any]] = {}
    for number, branch in enumerate(result.branches):
        count = len(branch.parameter)
        part: dict[str, Any] = {
            "branch": [number] * count,
            "kind": [branch.kind] * count,
            "parameter": branch.parameter,
            "period": branch.period,
            "unstable": branch.unstable,
            "bifurcation": [located.get((number, point), "") for point in range(count)],
        }
        if is_coarse(result.method):
            part |= {"residual": branch.residual, "order": branch.order}
        for name in branch.low:
            part |= {f"{key}({name})": getattr(branch, key)[name] for key in ("low", "high", "std")}
        for key, values in part.items():
            columns.setdefault(key, []).extend(values)
    return columns


def summary(result: Diagram) -> dict[str, Any]:
    return {
        "method": result.method,
        "parameter": result.parameter,
        "start": result.start,
        "to": result.to,
        "complete": result.complete,
        "bifurcations": [
            _public(each) | ({} if each.period > 0 else {"period": None})
            for each in result.bifurcations
        ],
        "branches": [_public(each) for each in result.branches],
        "work": result.work,
    }


def parameter_unit(result: Diagram) -> str | None:
    """The unit of what is continued. NAME.mean and NAME.sd have that of NAME."""
    name, _, moment = result.parameter.rpartition(".")
    inherited = result.units.get(name) if moment in ("mean", "sd") else None
    return result.units.get(result.parameter, inherited)


def has_cells_to_part(result: Diagram) -> bool:
    """Whether it says anything to call an instability collective."""
    return not draws_cells(result.method) or result.provenance.options.get("cells") != 1


def _public(record: Branch | Bifurcation) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name not in _FOR_RESUMING}
