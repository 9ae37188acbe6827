"""What every result carries."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Provenance:
    """What is needed to redo a result.

    `definition` lists the model's parameters, reactions and equations as declared. `options` holds
    the arguments as JSON values, with the defaults that applied filled in, the seed among them.
    """

    model: str
    definition: str
    options: dict[str, Any]
    efuq_version: str


@dataclass(frozen=True)
class Seconds:
    """Wall time spent on building or loading code, and on the computation."""

    build: float
    solve: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of an analysis. `units` and `descriptions` are by name, where declared."""

    provenance: Provenance
    warnings: tuple[str, ...]
    seconds: Seconds
    time_unit: str
    units: dict[str, str]
    descriptions: dict[str, str]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `.nc` (everything), `.csv` (the main table), or `.png`, `.svg`, `.pdf`."""
        from efuq.results.files import save

        save(self, path)
