"""The files of stand-alone modules, as text by relative path."""

from pathlib import Path

from codegen import ensemble, galerkin
from codegen.llvm.library import library_fingerprint, library_source
from codegen.symbolic.printing import escape
from codegen.templating import BANNER, render
from modelspec.loading import bundled_names, load_model
from modelspec.model import Model


def module_stem(model: Model) -> str:
    """The part of a module's name that comes from the model's."""
    stem = escape(model.name)
    return stem if stem[0].isalpha() else f"model_{stem}"


def emit(model: Model, galerkin_order: int | None = None) -> dict[str, str]:
    """One model's ensemble, its Galerkin system if an order is given, and their runtime."""
    return _model_files(model, galerkin_order, stages=False)[1] | _runtime_files()


def emit_bundled() -> dict[str, str]:
    """The whole of the package `generated`, with the header that the integrator includes."""
    modules = {library_fingerprint(): "_library"}
    files = {"_library.pyx": library_source()}
    for model in map(load_model, bundled_names()):
        own_modules, own_files = _model_files(
            model, model.order if model.varied else None, stages=True
        )
        modules |= own_modules
        files |= own_files
    package = {
        "__init__.py": render("package.py.j2", modules=modules),
        "py.typed": f"{BANNER}\n",
        "abi.h": render("engine_abi.h.j2"),
    }
    return files | package | _runtime_files()


def _model_files(
    model: Model, order: int | None, stages: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """The module names by fingerprint, and the files."""
    name = f"{module_stem(model)}_ensemble"
    fingerprint, files = ensemble.standalone_files(model, name, stages)
    modules = {fingerprint: name}
    if order is not None:
        name = f"{module_stem(model)}_galerkin"
        fingerprint, galerkin_files = galerkin.standalone_files(model, order, name)
        modules[fingerprint] = name
        files |= galerkin_files
    return modules, files


def _runtime_files() -> dict[str, str]:
    return {
        f"_runtime/{path.name}": f"{BANNER}\n{path.read_text(encoding='utf-8')}"
        for path in sorted(Path(__file__).with_name("runtime").glob("[!.]*.py"))
    }
