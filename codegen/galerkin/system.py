"""Get a model's Galerkin system: precompiled, from the cache, newly built or in NumPy."""

from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from codegen.galerkin.code import GalerkinCode
from codegen.galerkin.plan import Plan
from codegen.galerkin.structure import Structure, basis_for, structure_of
from codegen.galerkin.tables import tables_for, values_at
from codegen.runtime.galerkin import Galerkin
from codegen.templating import renderer
from codegen.toolchain.backends import Precompiled, check_backend, numpy_module
from codegen.toolchain.cache import cached_module
from codegen.toolchain.fingerprint import fingerprint
from modelspec.model import Model
from modelspec.polynomials.basis import Basis

render = renderer(Path(__file__).with_name("templates"))


def galerkin_system(
    model: Model,
    basis: Basis | int,
    backend: str = "cython",
    precompiled: Precompiled | None = None,
) -> Galerkin:
    """The system in this basis, or in that of this order, at the model's values.

    `precompiled` is asked for a module by fingerprint first.

    >>> from modelspec import load_model
    >>> galerkin_system(load_model("yeast"), 3, "numpy").size
    25
    """
    check_backend(backend)
    basis = basis_for(model, basis)
    structure = structure_of(model, basis)
    if backend == "numpy":
        load = partial(_numpy_module, structure)
    elif precompiled and (module := precompiled(galerkin_fingerprint(structure))):
        load = partial(import_module, module.__name__)
    else:
        load = partial(_compiled_module, structure)
    tables = tables_for(model, basis, load().LAYOUT)
    return tables.bind(load, values_at(model, tables.germs))


@lru_cache(maxsize=32)
def galerkin_fingerprint(structure: Structure) -> str:
    """What identifies the kernels of this structure."""
    return fingerprint("galerkin", structure)


def galerkin_source(
    code: GalerkinCode,
    structure: Structure,
    template: str,
    standalone: dict[str, Any] | None = None,
) -> str:
    """The text of the module. With `standalone` values it also offers functions for SciPy."""
    digest = galerkin_fingerprint(structure)
    return render(
        template, code=code, layout=code.layout, fingerprint=digest, standalone=standalone
    )


def _compiled_module(structure: Structure) -> ModuleType:
    def source() -> str:
        return galerkin_source(
            GalerkinCode(Plan(structure), "cython"), structure, "galerkin.pyx.j2"
        )

    return cached_module("galerkin", galerkin_fingerprint(structure), source)


@lru_cache(maxsize=32)
def _numpy_module(structure: Structure) -> ModuleType:
    code = GalerkinCode(Plan(structure), "numpy")
    return numpy_module("galerkin", galerkin_source(code, structure, "galerkin.py.j2"))
