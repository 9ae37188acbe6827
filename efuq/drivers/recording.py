"""The fields that every result carries, taken from its problem."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypedDict, TypeVar

import numpy as np

from efuq import __version__
from efuq.core.errors import ResultWarning
from efuq.drivers.reporting import reported_names
from efuq.problem import Problem
from efuq.results.base import Provenance, Result, Seconds
from modelspec import Samples
from modelspec.describe import describe
from modelspec.distributions.digest import digest
from modelspec.variation import correlated_inputs

AnyResult = TypeVar("AnyResult", bound=Result)

_QUIET = ContextVar("quiet", default=False)
_definition = lru_cache(maxsize=16)(describe)


class Record(TypedDict):
    """The arguments of `Result`."""

    provenance: Provenance
    warnings: tuple[str, ...]
    seconds: Seconds
    time_unit: str
    units: dict[str, str]
    descriptions: dict[str, str]


def record(problem: Problem, **arguments: object) -> Record:
    """The common fields as they stand now. `arguments` are those of the analysis itself."""
    model, settings = problem.model, problem.settings
    options = {
        **arguments,
        **settings.data(),
        **_variation(problem),
        "cell_table": _table(problem),
        "cells": problem.populations.count,
        "order": arguments.get("order", problem.basis.order),
        "report": reported_names(problem),
        "sampling": problem.populations.sampling if problem.table is None else "table",
    }
    return Record(
        provenance=Provenance(
            model.name, _definition(problem.declared), _plain(options), __version__
        ),
        warnings=tuple(problem.log.warnings),
        seconds=Seconds(problem.log.build_seconds, problem.log.solve_seconds),
        time_unit=model.time_unit,
        units={name: unit for name, unit in model.units.items() if unit},
        descriptions={each.name: each.description for each in model.quantities if each.description},
    )


def _variation(problem: Problem) -> dict[str, object]:
    """Each distribution as text, a user's own by a digest too, and measured ones in full."""
    varied = dict(problem.model.varied)
    samples = {
        name: {"values": law.values, "weights": law.weights}
        for name, law in varied.items()
        if isinstance(law, Samples) and problem.table is None
    }
    texts = {name: str(each) for name, each in (varied | correlated_inputs(problem.model)).items()}
    digests = {name: found for name, law in varied.items() if (found := digest(law))}
    return {"vary": texts, "distributions": digests} | ({"samples": samples} if samples else {})


def _table(problem: Problem) -> dict[str, object] | None:
    """The values themselves, as the file may change."""
    if (table := problem.table) is None:
        return None
    return {"path": table.path, "columns": table.columns, "weights": table.weights}


@contextmanager
def quietly() -> Iterator[None]:
    """Results within raise no warnings. Unlike a warnings filter, this concerns one thread only."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def announce(result: AnyResult) -> AnyResult:
    """Raise a result's warnings in the code that called the public function."""
    for message in () if _QUIET.get() else result.warnings:
        warnings.warn(message, ResultWarning, stacklevel=3)
    return result


def _plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.dtype == float):
        return value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "items"):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return str(value)
