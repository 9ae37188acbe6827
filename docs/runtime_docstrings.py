"""Show each analysis' docstring as `help()` does: efuq adds the shared options to it at import."""

import inspect
from typing import Any

import griffe

import efuq


class RuntimeDocstrings(griffe.Extension):
    """Replaces the docstring that was read from the source by that of the imported function."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        public = getattr(efuq, func.name) if func.name in efuq.__all__ else None
        if public and func.docstring and func.path == f"{public.__module__}.{func.name}":
            func.docstring.value = inspect.getdoc(public) or ""
