"""A validation as a table of its checks, and as JSON."""

from dataclasses import fields
from typing import Any

from efuq.results.kinds import Check, Validation
from efuq.results.views import cycle


def table(result: Validation) -> dict[str, list[Any]]:
    return {
        column.name: [getattr(check, column.name) for check in result.checks]
        for column in fields(Check)
    }


def summary(result: Validation) -> dict[str, Any]:
    return {
        "passed": result.passed,
        "methods": {method: cycle.summary(each) for method, each in result.methods.items()},
        "checks": result.checks,
        "failures": result.failures,
        "trajectory_errors": result.trajectory_errors,
        "sampling_error": result.sampling_error,
        "method_seconds": result.method_seconds,
        "published": result.published,
        "published_source": result.published_source,
    }
