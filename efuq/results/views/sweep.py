"""A sweep as a table with a row for each point, and as JSON."""

from typing import Any

from efuq.results.sweep import Sweep


def table(result: Sweep) -> dict[str, Any]:
    own = {"outcome": list(result.outcomes), **result.values, "note": list(result.notes)}
    return result.points | {
        f"result {name}" if name in result.grid else name: each for name, each in own.items()
    }


def summary(result: Sweep) -> dict[str, Any]:
    names = ("analysis", "marker", "grid", "points", "values", "outcomes", "notes")
    return {name: getattr(result, name) for name in names}
