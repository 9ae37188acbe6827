"""A steady state as a table with a row for each name, and as JSON."""

from typing import Any

import numpy as np

from efuq.results.methods import is_coarse
from efuq.results.stability import verdict
from efuq.results.steady import SteadyState


def table(result: SteadyState) -> dict[str, Any]:
    if result.states:
        rows = [
            (number, verdict(state), state.continuum, name, mean, state.std[name])
            for number, state in enumerate(result.states, 1)
            for name, mean in state.mean.items()
        ]
        headers = ("state", "stability", "continuum", "name", "mean", "std")
        return {header: [row[index] for row in rows] for index, header in enumerate(headers)}
    return {
        "name": list(result.mean),
        "mean": list(result.mean.values()),
        "std": [result.std[name] for name in result.mean],
    }


def summary(result: SteadyState) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "method": result.method,
        "mean": result.mean,
        "std": result.std,
        "eigenvalues": np.asarray(result.eigenvalues, dtype=complex),
        "stable": result.stable,
        "neutral": result.neutral,
        "rogue_cells": result.rogue_cells,
    }
    if not is_coarse(result.method):
        keys |= {"collective": np.asarray(result.collective, dtype=complex), "bands": result.bands}
    else:
        keys["coefficients"] = result.coefficients
    if result.residual is not None:
        keys["residual"] = result.residual
    if result.estimated_error is not None:
        keys |= {
            "estimated_error": result.estimated_error,
            "variables": result.variables,
            "elements": result.elements,
        }
    if result.states:
        keys["states"] = [
            summary(each) | {"continuum": each.continuum, "warnings": each.warnings}
            for each in result.states
        ]
    return keys | {"work": result.work}
