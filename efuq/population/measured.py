"""A table's rows as the cells of a model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from efuq.core.options import Settings
from efuq.population.cells import Population
from efuq.population.table import CellTable
from modelspec import InputError, Model, Samples
from modelspec.values import input_values
from modelspec.variation import correlated_inputs


def with_table(
    model: Model, table: CellTable, settings: Settings, warn: Callable[[str], None]
) -> Model:
    """A copy in which the table's columns vary, and nothing else does."""
    _refuse_clashes(table, settings)
    for message in table.warnings:
        warn(message)
    own = [name for name, _ in model.varied if name not in model.joint_germs]
    values, joint = input_values(model), correlated_inputs(model)
    if ended := [name for name in (*own, *joint) if name not in table.columns]:
        listed = ", ".join(f"{name} = {values[name]:g}" for name in ended)
        warn(
            "The cell table alone says how the cells differ, so the model's own variation is not "
            f"used: every cell has {listed}. Add a column, or choose the value with --set."
        )
    shared = {each.name for each in model.species if each.shared}
    fixed = {name: float(column[0]) for name, column in table.columns.items() if name in shared}
    model = model.with_values({name: float(values[name]) for name in joint})
    model = replace(model, varied=()).with_values(fixed)
    return model.with_variation(
        {
            name: Samples(column, table.weights)
            for name, column in table.columns.items()
            if name not in shared
        }
    )


def measured_cells(model: Model, table: CellTable) -> Population:
    """The table's rows, in their order and with their exact values."""
    given = {name: table.columns[name] for name, _ in model.varied}
    germs = [(given[name] - law.moments[0]) / (law.moments[1] or 1) for name, law in model.varied]
    shape = len(given), len(table.weights)
    return Population.having(model, given, np.reshape(germs, shape), table.weights)


def _refuse_clashes(table: CellTable, settings: Settings) -> None:
    rows = len(table.weights)
    clashes = {
        f"--cells {settings.cells}": settings.cells not in (None, rows),
        "--sampling": settings.sampling is not None,
        "--lifting gauss": settings.lifting == "gauss",
        "--restriction inner-product": settings.restriction == "inner-product",
    }
    for option in (option for option, given in clashes.items() if given):
        raise InputError(f"The table's {rows} rows are the cells. Leave out {option}.")
    if settings.vary:
        raise InputError(
            "The cell table alone says how the cells differ. Leave out --vary, and give "
            f"{next(iter(settings.vary))!r} a column."
        )
    for name in (name for name in settings.set if name in table.columns):
        raise InputError(f"{name!r} is both set and a column of the cell table. Keep one of them.")
