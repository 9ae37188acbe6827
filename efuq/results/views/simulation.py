"""A simulation as a table and as JSON."""

from typing import Any

from efuq.results.base import Array
from efuq.results.kinds import Cycle, Simulation


def table(result: Simulation | Cycle) -> dict[str, Array]:
    """A row a time, with each output's mean and standard deviation."""
    columns = {"time": result.time}
    for name in result.mean:
        columns[f"mean({name})"] = result.mean[name]
        columns[f"std({name})"] = result.std[name]
    return columns


def summary(result: Simulation) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "method": result.method,
        "time": result.time,
        "mean": result.mean,
        "std": result.std,
    }
    if result.method != "ensemble":
        keys["sobol"] = {"first": result.sobol_first, "total": result.sobol_total}
        keys |= {
            "residual": result.residual,
            "variables": result.variables,
            "rogue_cells": result.rogue_cells,
            "elements": result.elements,
        }
    if result.cells:
        keys |= {
            "cells": result.cells,
            "cell_values": result.cell_values,
            "weights": result.weights,
        }
    return keys | {"work": result.work}
