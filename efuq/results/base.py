"""What every result carries."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Provenance:
    """What is needed to redo a result.

    Attributes:
        model: The model's name.
        definition: The model's parameters, reactions and equations as declared.
        options: The arguments as JSON values, with the defaults that applied filled in. The seed is
            among them.
        efuq_version: The version that computed the result.
    """

    model: str
    definition: str
    options: dict[str, Any]
    efuq_version: str


@dataclass(frozen=True)
class Seconds:
    """The wall time that an analysis took.

    Attributes:
        build: Seconds spent on building or loading code.
        solve: Seconds spent on the computation.
    """

    build: float
    solve: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What the outcome of every analysis holds.

    Attributes:
        provenance: The model, the options and the version that made it.
        warnings: The reasons why it may mislead, if any.
        seconds: How long it took.
        time_unit: The model's label for the time.
        units: The unit of each name, where one was declared.
        descriptions: The description of each name, where one was declared.
    """

    provenance: Provenance
    warnings: tuple[str, ...]
    seconds: Seconds
    time_unit: str
    units: dict[str, str]
    descriptions: dict[str, str]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, which appears whole or not at all.

        Args:
            path: The file to write. Its suffix chooses the format: `.nc` for everything, `.csv` for
                the main table, or `.png`, `.svg` or `.pdf` for the picture.

        Raises:
            InputError: The suffix is unknown, or the file cannot be written.
        """
        from efuq.results.files import save

        save(self, path)
