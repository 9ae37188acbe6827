"""The back ends by name, and the loading of NumPy source, which needs no compiler."""

from collections.abc import Callable
from types import ModuleType

from codegen.symbolic.numpy_functions import NAMESPACE
from modelspec.errors import InputError, suggest

BACKENDS = ("auto", "cython", "numpy")
Precompiled = Callable[[str], ModuleType | None]


def check_backend(backend: str) -> None:
    """Raise `InputError` unless this is the name of a back end."""
    if backend not in BACKENDS:
        raise InputError(f"There is no back end {backend!r}. {suggest(str(backend), BACKENDS)}")


def numpy_module(name: str, source: str) -> ModuleType:
    """Run generated NumPy source as a module. Call its functions under `np.errstate`."""
    module = ModuleType(name)
    module.__dict__.update(NAMESPACE)
    exec(compile(source, f"<{name}>", "exec"), module.__dict__)
    return module
