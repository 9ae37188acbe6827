"""A cycle as a table of one period, and as JSON."""

from typing import Any

import numpy as np

from efuq.results.kinds import Cycle
from efuq.results.methods import is_coarse
from efuq.results.views.simulation import table

__all__ = ["summary", "table"]


def summary(result: Cycle) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "method": result.method,
        "period": result.period,
        "multipliers": np.asarray(result.multipliers, dtype=complex),
        "stable": result.stable,
        "neutral": result.neutral,
        "low": result.low,
        "high": result.high,
        "average": result.average,
        "rogue_cells": result.rogue_cells,
    }
    if result.forcing_period is not None:
        keys |= {
            "forcing_period": result.forcing_period,
            "forcings": result.forcings,
            "start": {name: float(course[0]) for name, course in result.mean.items()},
            "peak_time": result.peak_time,
        }
    if result.coefficients or is_coarse(result.method):
        keys["coefficients"] = result.coefficients
    if not is_coarse(result.method):
        keys |= {"collective": np.asarray(result.collective, dtype=complex), "bands": result.bands}
    if result.residual is not None:
        keys["residual"] = result.residual
    if result.estimated_error is not None:
        keys["estimated_error"] = result.estimated_error
    if result.variables:
        keys |= {"variables": result.variables, "elements": result.elements}
    return keys | {"work": result.work}
