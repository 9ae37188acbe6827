"""A simulation as a table and as JSON."""

from typing import Any

from efuq.core.types import Array
from efuq.results.kinds import Cycle, Simulation
from efuq.results.methods import is_coarse


def table(result: Simulation | Cycle) -> dict[str, Array]:
    """A row a time, with each output's mean, standard deviation and quantiles."""
    columns = {"time": result.time}
    for name in result.mean:
        columns[f"mean({name})"] = result.mean[name]
        columns[f"std({name})"] = result.std[name]
        if isinstance(result, Simulation) and result.quantiles:
            columns |= {
                f"q{level}({name})": each for level, each in _by_level(result, name).items()
            }
    return columns


def _by_level(result: Simulation, name: str) -> dict[str, Array]:
    return dict(zip(map(str, result.quantile_levels), result.quantiles[name], strict=True))


def summary(result: Simulation) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "method": result.method,
        "time": result.time,
        "mean": result.mean,
        "std": result.std,
    }
    if result.low:
        keys |= {"low": result.low, "high": result.high, "synchrony": result.synchrony}
    if is_coarse(result.method):
        keys["sobol"] = {"first": result.sobol_first, "total": result.sobol_total}
        keys |= {
            "residual": result.residual,
            "estimated_error": result.estimated_error,
            "variables": result.variables,
            "rogue_cells": result.rogue_cells,
            "elements": result.elements,
        }
    if result.quantiles:
        keys["quantiles"] = {name: _by_level(result, name) for name in result.quantiles}
    if result.traffic is not None:
        keys["traffic"] = result.traffic
    if result.cells:
        keys |= {
            "cells": result.cells,
            "cell_values": result.cell_values,
            "weights": result.weights,
        }
    return keys | {"work": result.work}
