"""Make sure that a cluster computes what this process would."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

from modelspec import InputError

if TYPE_CHECKING:
    from efuq.problem import Problem


def require_same_python(who: str, reported: Mapping[str, Any]) -> None:
    """`reported` is from `Client.get_versions`, which sends no code that could crash `who`."""
    theirs = ".".join(reported["host"]["python"].split(".")[:2])
    _require_same(who, "Python", theirs, "{}.{}".format(*sys.version_info))


def own_modules(problem: Problem) -> set[str]:
    """Those of a user's simulator and distributions. A pickle holds only their names."""
    parts: list[object] = [law for _, law in problem.model.varied]
    parts += [each.frozen.dist for each in parts if hasattr(each, "frozen")]
    if problem.simulator is not None:
        parts.append(getattr(problem.simulator.advance, "func", problem.simulator.advance))
    names = {str(getattr(each, "__module__", "")) for each in parts} & sys.modules.keys()
    return {each for each in names if each.split(".")[0] not in ("__main__", "modelspec", "scipy")}


def package_reader(modules: Collection[str]) -> Callable[[], dict[str, str]]:
    """A function that travels as bytecode, and so runs on a worker that lacks efuq too.

    It asks the modules that get imported, which need not be those that pip has listed. Each of
    `modules` that can be found is given by a digest of its source.
    """

    def packages() -> dict[str, str]:
        from contextlib import suppress
        from hashlib import sha256
        from importlib import import_module
        from inspect import getsource

        found = {}
        for name in ("efuq", "sympy", "numpy"):
            try:
                found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "none"
        for name in modules:
            with suppress(ImportError, OSError, TypeError):
                found[name] = sha256(getsource(import_module(name)).encode()).hexdigest()
        return found

    return packages


def require_same_packages(who: str, theirs: Mapping[str, str], modules: Collection[str]) -> None:
    """`theirs` is what the `package_reader` of these `modules` found."""
    for name, ours in package_reader(modules)().items():
        if name not in modules:
            _require_same(who, name, theirs[name], ours)
        elif theirs.get(name, ours) != ours:  # What is lacking is either sent, or fails aloud.
            raise InputError(
                f"{who} has another version of your module {name!r}. Copy yours to every machine, "
                "and restart the workers."
            )


def _require_same(who: str, name: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{who} has {name} {theirs}, but this process has {ours}. Install the same versions "
            "on every machine."
        )
