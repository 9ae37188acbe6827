"""A Galerkin module that carries its tables and its model's values, and so needs NumPy alone."""

import textwrap
from typing import Any

import numpy as np

from codegen.galerkin.code import GalerkinCode
from codegen.galerkin.plan import Plan
from codegen.galerkin.quadrature import Array
from codegen.galerkin.structure import basis_for, structure_of
from codegen.galerkin.system import galerkin_fingerprint, galerkin_source, render
from codegen.galerkin.tables import tables_for
from codegen.symbolic.printing import Identifiers, print_expression
from modelspec.distributions.base import Distribution
from modelspec.model import Model
from modelspec.ordering import dependency_order
from modelspec.symbols import symbol


def standalone_files(model: Model, order: int, module_name: str) -> tuple[str, dict[str, str]]:
    """The kernels' fingerprint, and the text of the .pyx and the .pyi by file name."""
    basis = basis_for(model, order)
    structure = structure_of(model, basis)
    code = GalerkinCode(Plan(structure), "cython")
    tables = tables_for(model, basis, code.layout, also=code.layout["species"])
    identifiers, inputs = Identifiers(), model.inputs
    names = {symbol(name): identifiers.new("p", name).name for name in inputs}
    standalone: dict[str, Any] = {
        "inputs": [
            (name, names[symbol(name)], print_expression(inputs[name], names))
            for name in dependency_order(inputs)
        ],
        "varied": {
            name: _default(distribution, germ)
            for (name, distribution), germ in zip(model.varied, tables.germs, strict=True)
        },
        "exponents": {name.name: value for name, value in structure.equations.whole_exponents},
        "tables": tables,
        "rows": _rows,
    }
    return galerkin_fingerprint(structure), {
        f"{module_name}.pyx": galerkin_source(code, structure, "galerkin.pyx.j2", standalone),
        f"{module_name}.pyi": render("galerkin.pyi.j2"),
    }


def _default(distribution: Distribution, germ: Array) -> dict[str, tuple[float, ...]]:
    if distribution.is_affine:
        return {"moments": tuple(map(float, distribution.moments))}
    # The last bit of exp and its kin differs between machines.
    return {"values": tuple(float(f"{each:.13g}") for each in distribution.value(germ))}


def _rows(array: Array) -> list[str]:
    """An array as lines of text. Each row starts a line, and each number reads back exactly."""
    rows = np.atleast_2d(array + 0.0).tolist()
    texts = (" ".join(repr(each).removesuffix(".0") for each in row) for row in rows)
    return [line for text in texts for line in textwrap.wrap(text, 88, break_on_hyphens=False)]
