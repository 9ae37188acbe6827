"""Write a cell, or a small population, as SBML."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from efuq.core.errors import ResultWarning
from efuq.core.options import Sampling, Variation
from efuq.core.types import PathLike
from efuq.problem import Problem
from efuq.results.writing import atomic, check_output, require_apart
from modelspec import InputError
from modelspec.loading import ModelSource


@dataclass(frozen=True)
class Export:
    """The SBML file that `export` wrote, and the number of cells in it."""

    path: Path
    cells: int
    warnings: tuple[str, ...]


def export(
    model: ModelSource,
    output: PathLike,
    *,
    set: Mapping[str, float] | None = None,
    vary: Variation | None = None,
    cell_table: PathLike | None = None,
    shared: Sequence[str] | None = None,
    exchange: Mapping[str, float] | None = None,
    cells: int | None = None,
    sampling: Sampling | None = None,
    seed: int = 0,
    mean_field: Sequence[str] | None = None,
) -> Export:
    """Write SBML Level 3 to `output`, a .xml or .sbml file.

    It holds one cell with the declared values, unless `cells`, `vary`, `sampling` or `cell_table`
    asks for a population: then it holds the cells that `simulate` would run.
    """
    check_output(output, (".xml", ".sbml"))
    require_apart(output, model, "model's own file")
    if find_spec("libsbml") is None:
        raise InputError("Writing SBML needs libSBML. Run: pip install python-libsbml")
    from modelspec.sbml.export import require_small, write_sbml

    options = {"set": set, "vary": vary, "shared": shared, "exchange": exchange}
    drawing = {"cell_table": cell_table, "cells": cells, "sampling": sampling, "seed": seed}
    problem = Problem(model, options | {"mean_field": mean_field} | drawing)
    if problem.simulator is not None:
        raise InputError("A Simulator does not show its equations. Declare the model with Cell.")
    if cells or vary or sampling or cell_table:
        require_small(problem.model, problem.populations.count)
        population = problem.populations.ensemble
        given = {name: population.per_cell(name) for name in population.varied}
        weights = population.weights
    else:
        given, weights = {}, np.ones(1)
    text = write_sbml(problem.model, given, weights)
    if "<factorial/>" in text:
        problem.log.warn(
            "The file uses factorial, which SBML defines only for whole numbers. At others efuq "
            "takes the gamma function, and another simulator may not."
        )
    with atomic(output) as draft:
        draft.write_text(text, encoding="utf-8")
    doubts = tuple(problem.log.warnings)
    for message in doubts:
        warnings.warn(message, ResultWarning, stacklevel=2)
    return Export(Path(output), len(weights), doubts)
