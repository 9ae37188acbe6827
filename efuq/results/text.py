"""A result as CSV and as JSON."""

import csv
import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from efuq.results.base import Result
from efuq.results.registry import kind_of

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(result: Result, path: Path) -> None:
    """Write the main table. Text is quoted, and numbers read back exactly."""
    columns = _view(result).table(result)
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def summary(result: Result) -> dict[str, Any]:
    """What `--json` prints, before `json_ready`."""
    return {
        "model": result.provenance.model,
        **_view(result).summary(result),
        "options": result.provenance.options,
        "warnings": result.warnings,
        "seconds": result.seconds,
    }


def json_ready(value: Any) -> Any:
    """`value` in strict JSON's types: complex as [re, im], and what is not finite as text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, complex):
        return [json_ready(value.real), json_ready(value.imag)]
    if isinstance(value, Mapping):
        return {key: json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    return value


def _view(result: Result) -> ModuleType:
    return import_module(f"efuq.results.views.{kind_of(result)}")


def _cell(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value  # Spreadsheets run formulas even within quotes.
    return value
