"""The run-time data of a Galerkin kernel: the basis' tables, and the inputs' values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from codegen.galerkin.quadrature import Array, grid, grid_size, nodes_per_germ
from codegen.galerkin.structure import RandomInput, random_inputs
from codegen.runtime.galerkin import Tables
from modelspec.distributions.recurrence import Recurrence
from modelspec.model import Model
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.tensors import product_tensor
from modelspec.values import input_values


@dataclass(frozen=True)
class _Request:
    """Equal for bases with the same polynomials, so that a new mean or sd finds its tables."""

    basis: Basis = field(compare=False)
    recurrences: tuple[Recurrence, ...]
    order: int
    nodes: int
    tensors: tuple[int, ...]
    expanded: tuple[RandomInput, ...]


def tables_for(
    model: Model, basis: Basis, layout: Mapping[str, Any], also: Iterable[str] = ()
) -> Tables:
    """The tables for a kernel's layout, which can `also` expand these inputs."""
    order, random = basis.order, random_inputs(model)
    names = [*(name for name, kind in layout["slots"] if kind == "coefficients"), *also]
    reach = max(layout["nodes"], order * max(layout["tensors"], default=1), 1)
    recurrences = tuple(each.recurrence(reach) for each in basis.distributions)
    expanded = tuple(random[name] for name in names if name in random)
    return _tables(
        _Request(basis, recurrences, order, layout["nodes"], layout["tensors"], expanded)
    )


def values_at(model: Model, germs: Array) -> dict[str, float | Array]:
    """Every parameter and initial value, at these points of the germs."""
    pairs = zip(model.varied, germs, strict=True)
    return input_values(model, {name: law.value(germ) for (name, law), germ in pairs})


@lru_cache(maxsize=8)
def _tables(request: _Request) -> Tables:
    basis = request.basis
    none = np.empty((len(basis.distributions), 0)), np.empty(0)
    germs, weights = grid(basis, request.nodes) if request.nodes else none
    columns, projections = [germs], {}
    for each in request.expanded:
        points, matrix = _projection(basis, each)
        projections[each.name] = sum(part.shape[1] for part in columns), matrix
        columns.append(points)
    tensors = (product_tensor(basis, factors) for factors in request.tensors)
    rows = tuple(np.column_stack([each.values, each.indices]) for each in tensors)
    return Tables(np.hstack(columns), weights, basis.evaluate(germs), projections, rows)


def _projection(basis: Basis, expanded: RandomInput) -> tuple[Array, Array]:
    """A grid in this input's own germs alone, and the matrix from values there to coefficients."""
    axes = list(expanded.germs)
    highest = basis.order if expanded.degree is None else min(basis.order, expanded.degree)
    nodes = nodes_per_germ(len(axes), highest, expanded.degree)
    points = np.zeros((len(basis.distributions), grid_size(len(axes), nodes, basis.size)))
    points[axes], weights = grid(Basis(tuple(basis.distributions[i] for i in axes), highest), nodes)
    # The other coefficients are exactly 0: round-off there would be amplified at high order.
    present = [sum(index[i] for i in axes) == sum(index) <= highest for index in basis.indices]
    return points, np.where(np.array(present)[:, None], basis.evaluate(points) * weights, 0.0)
