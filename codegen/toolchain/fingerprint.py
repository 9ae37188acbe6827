"""A cheap digest of a model's structure and of the generator that would print it."""

import dataclasses
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import sympy

from modelspec import singularities

_PACKAGE = Path(__file__).parents[1]
_MENDING = Path(singularities.__file__).parent  # It rewrites what is printed.
# These decide how and where source is compiled, never what it says.
_NOT_GENERATOR = ("toolchain/cache.py", "toolchain/compiler.py", "toolchain/flags.py")
_UNORDERED = (sympy.Add, sympy.Mul, sympy.And, sympy.Or, sympy.Xor, sympy.Max, sympy.Min)


def fingerprint(*parts: object) -> str:
    """The same in every process. Parts are expressions, dataclasses, containers and scalars."""
    text = generator_digest(_PACKAGE) + generator_digest(_MENDING) + _describe(parts)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _describe(part: object) -> str:
    kind = type(part).__name__
    if isinstance(part, sympy.Symbol):
        return f"{kind}({part.name!a})"
    if isinstance(part, sympy.Float | float):
        return float(part).hex()
    if isinstance(part, sympy.Rational):
        return f"{part.p}/{part.q}"
    if isinstance(part, sympy.Basic):
        arguments = [_describe(each) for each in part.args]
        # Versions of sympy differ in how they order these, and a wheel must match under all.
        return (
            f"{kind}({','.join(sorted(arguments) if isinstance(part, _UNORDERED) else arguments)})"
        )
    if dataclasses.is_dataclass(part):
        return kind + _describe([getattr(part, each.name) for each in dataclasses.fields(part)])
    if isinstance(part, Mapping):
        return _describe(list(part.items()))
    if isinstance(part, tuple | list):
        return f"({','.join(map(_describe, part))})"
    if part is None or isinstance(part, str | int):
        return ascii(part)
    raise TypeError(f"{kind} has no repeatable description.")


@cache
def generator_digest(folder: Path) -> str:
    """A digest of every file in this folder that shapes generated code."""
    files = {
        path.relative_to(folder).as_posix(): path
        for path in folder.rglob("*")
        if path.suffix in (".py", ".j2", ".h") and not path.name.startswith(".")
    }
    digest = hashlib.sha256()
    for name in sorted(files.keys() - _NOT_GENERATOR):
        digest.update(f"{name}\0{files[name].read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()
