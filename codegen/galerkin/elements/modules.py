"""Get a model's Galerkin system on elements: from the cache, newly built or in NumPy."""

from collections.abc import Sequence
from functools import lru_cache, partial
from types import ModuleType

import numpy as np
import sympy

from codegen.galerkin.elements.code import element_code
from codegen.galerkin.elements.kernels import ElementKernels
from codegen.galerkin.elements.quadrature import GROUP, element_rules, nodes_on_elements
from codegen.galerkin.elements.system import GalerkinOnElements
from codegen.galerkin.structure import basis_for, structure_of
from codegen.galerkin.system import render
from codegen.galerkin.tables import values_at
from codegen.runtime.galerkin import require_finite
from codegen.toolchain.backends import check_backend, numpy_module
from codegen.toolchain.cache import cached_module
from codegen.toolchain.fingerprint import fingerprint
from modelspec.equations import Equations
from modelspec.errors import InputError
from modelspec.model import Model
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.elements import Element

Symbols = tuple[sympy.Symbol, ...]


def galerkin_on_elements(
    model: Model, order: int, elements: Sequence[Element], backend: str = "cython"
) -> GalerkinOnElements:
    """The system of this order on these elements, at the model's values.

    One module serves every order and every division.
    """
    check_backend(backend)
    basis = _common_basis(basis_for(model, order), elements)
    structure = structure_of(model, basis)
    measures = [each.measures for each in elements]
    germs, weights, terms = element_rules(measures, basis.indices, nodes_on_elements(structure))
    germs = germs.reshape(len(germs), -1)
    random = tuple(name for name, _ in structure.random)
    build = _numpy_module if backend == "numpy" else _compiled_module
    kernels = ElementKernels(partial(build, structure.equations, random), basis.size, len(weights))
    values = values_at(model, germs)
    for name in kernels.parameters:
        require_finite(name, values[name])
    parameters = [
        np.array(value, float) if np.ndim(value) else float(value)
        for value in map(values.__getitem__, kernels.parameters)
    ]
    return GalerkinOnElements(kernels, elements, kernels.table(parameters, weights, terms), germs)


def _common_basis(whole: Basis, elements: Sequence[Element]) -> Basis:
    laws = whole.distributions
    if not laws or not elements or any(len(each.measures) != len(laws) for each in elements):
        raise InputError(
            "Give one or more elements, each with a measure for every one of the model's "
            f"{len(laws)} varied values."
        )
    bases = [each.basis(laws, whole.order) for each in elements]
    if len({each.degrees for each in bases}) > 1:
        raise InputError(
            f"Some elements have too few points for order {whole.order}, and so fewer terms than "
            "the others. Merge them, or lower the order."
        )
    return bases[0]


@lru_cache(maxsize=32)
def _fingerprint(equations: Equations, random: Symbols) -> str:
    return fingerprint("elements", equations, random)


def _source(equations: Equations, random: Symbols, template: str) -> str:
    code = element_code(equations, random)
    kernels = (code.constants, *code.integrands)
    return render(
        template,
        code=code,
        layout=code.layout,
        group=GROUP,
        printed=" ".join(each.text for kernel in kernels for each in kernel.expressions),
        fingerprint=_fingerprint(equations, random),
    )


def _compiled_module(equations: Equations, random: Symbols) -> ModuleType:
    source = partial(_source, equations, random, "elements.pyx.j2")
    return cached_module("elements", _fingerprint(equations, random), source)


@lru_cache(maxsize=32)
def _numpy_module(equations: Equations, random: Symbols) -> ModuleType:
    return numpy_module("elements", _source(equations, random, "elements.py.j2"))
