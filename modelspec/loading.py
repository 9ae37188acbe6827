"""Find a model by its bundled name or its file."""

import os
import traceback
from importlib import import_module
from pathlib import Path

from modelspec.cell import Cell
from modelspec.errors import InputError, ModelError, suggest
from modelspec.model import Model

ModelSource = Model | Cell | str | os.PathLike[str]

_BUNDLED = Path(__file__).with_name("bundled")


def bundled_names() -> list[str]:
    """The names of the bundled models that declare a cell, and so have code in `generated`."""
    return sorted(path.stem for path in _BUNDLED.glob("[!_]*.py"))


def bundled_modules() -> dict[str, str]:
    """The module of each model that comes with efuq, variants included, by the model's name."""
    modules = {name: name for name in bundled_names()}
    modules |= {path.stem: f"variants.{path.stem}" for path in _BUNDLED.glob("variants/[!_]*.py")}
    return {name: f"modelspec.bundled.{modules[name]}" for name in sorted(modules)}


def load_model(source: ModelSource) -> Model:
    """Find the model that a bundled name, a file, a `Cell` or a `Model` stands for.

    A `.py` file is run as Python, so load only those that you trust.

    Args:
        source: A name such as "yeast", the path of a `.py`, `.xml`, `.sbml` or `.ant` file, a
            `Cell`, which is built with its defaults, or a `Model`, which is returned as it is.

    Returns:
        The checked model.

    Raises:
        InputError: There is no such model, the file cannot be read, or it needs the extra `sbml`.
        ModelError: The file or the cell has a mistake, or uses SBML that is not supported.
    """
    if isinstance(source, Model):
        return source
    if isinstance(source, Cell):
        return source.build()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a model. Give a bundled name, a file or a Cell.")
    if isinstance(source, str) and (module := bundled_modules().get(source)):
        model: Model = import_module(module).model
        return model
    path = Path(source)
    if not path.is_file():
        raise InputError(_not_found(path))
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(
            f"Cannot tell the format of {str(path)!r}. "
            f"A model file's name ends in {', '.join(_READERS)}."
        )
    try:
        return reader(path)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}. Check the file.") from None


def _not_found(path: Path) -> str:
    nearby = [str(each) for suffix in _READERS for each in sorted(path.parent.glob(f"*{suffix}"))]
    hint = suggest(str(path), [*bundled_modules(), *nearby])
    return f"{str(path)!r} is neither a bundled model nor a file. {hint}"


def _read_python(path: Path) -> Model:
    """Run a model file. It is compiled anew, as cached bytecode can miss a quick edit."""
    source = path.read_bytes()
    if source[:2] in (b"\xff\xfe", b"\xfe\xff"):  # Windows editors save "Unicode" as UTF-16.
        source = source.decode("utf-16", errors="replace").encode()
    namespace: dict[str, object] = {"__name__": "efuq_model_file", "__file__": str(path)}
    try:
        exec(compile(source, str(path), "exec"), namespace)
        return _declared_model(namespace)
    except SystemExit:
        raise ModelError(f"{path} calls exit() before it is read. Remove that call.") from None
    except Exception as error:
        raise ModelError(_describe_failure(path, error)) from error


def _declared_model(namespace: dict[str, object]) -> Model:
    named = namespace.get("model")
    if isinstance(named, Model | Cell):
        return load_model(named)
    for kind in (Model, Cell):
        found = [each for each in namespace.values() if isinstance(each, kind)]
        if len(found) == 1:
            return load_model(found[0])
    raise ModelError("Cannot tell which model it declares. End it with `model = cell.build()`.")


def _describe_failure(path: Path, error: Exception) -> str:
    frames = [
        each for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)
    ]
    line = frames[-1].lineno if frames else getattr(error, "lineno", None)
    place = f"{path}, line {line}" if line else str(path)
    if isinstance(error, InputError):
        return f"{place}: {error}"
    if isinstance(error, NameError) and error.name and error.__traceback__:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        known = [name for name in frame.f_globals if not name.startswith("_")]
        return (
            f"{place}: {error.name!r} is not declared. {suggest(error.name, known)} "
            "A new name needs cell.parameter() or cell.species(), or an import."
        )
    if isinstance(error, ImportError):
        return (
            f"{place}: {error}. Install what it imports, or add that module's folder to "
            "PYTHONPATH; the model's own folder is not searched."
        )
    if isinstance(error, SyntaxError):
        return f"{place}: {error.msg}. A model file is Python, saved as UTF-8; correct that line."
    return (
        f"{place}: {type(error).__name__}: {error}. Correct that line; rate laws need sympy's "
        "functions (sympy.exp, sympy.Piecewise), not those of math or NumPy, nor `if`."
    )


def _read_sbml(path: Path) -> Model:
    """Import SBML, or Antimony by way of SBML. Their libraries are optional and slow to load."""
    try:
        from modelspec.sbml.importer import import_sbml
        from modelspec.sbml.text import read_text

        text, notes = read_text(path), list[str]()
        if path.suffix.lower() == ".ant":
            from modelspec.sbml.antimony_text import antimony_to_sbml

            text, notes = antimony_to_sbml(text)
        return import_sbml(text, path.stem, notes)
    except ModuleNotFoundError as error:
        if error.name not in ("libsbml", "antimony"):
            raise
        raise InputError(
            f"Reading {str(path)!r} needs {error.name}, which is not installed. "
            "It is part of the extra `sbml`. Run: pip install antimony python-libsbml"
        ) from None
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


_READERS = {".py": _read_python, ".xml": _read_sbml, ".sbml": _read_sbml, ".ant": _read_sbml}
