"""A phase response as a table of one period, and as JSON."""

from typing import Any

from efuq.results.response import Response


def table(result: Response) -> dict[str, Any]:
    curves = {f"response({name})": each for name, each in result.response.items()}
    return {"time": result.time, **curves}


def summary(result: Response) -> dict[str, Any]:
    return {
        "method": result.method,
        "period": result.period,
        "marker": result.marker,
        "stable": result.stable,
        "time": result.time,
        "response": result.response,
        "period_sensitivity": result.period_sensitivity,
        "relative_sensitivity": result.relative_sensitivity,
        "initial_sensitivity": result.initial_sensitivity,
        "estimated_error": result.estimated_error,
    }
