"""Make sure that a cluster computes what this process would."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

from modelspec import InputError


def require_same_python(who: str, reported: Mapping[str, Any]) -> None:
    """`reported` is from `Client.get_versions`, which sends no code that could crash `who`."""
    theirs = ".".join(reported["host"]["python"].split(".")[:2])
    _require_same(who, "Python", theirs, "{}.{}".format(*sys.version_info))


def package_reader() -> Callable[[], dict[str, str]]:
    """A function that travels as bytecode, and so runs on a worker that lacks efuq too.

    It asks the modules that get imported, which need not be those that pip has listed.
    """

    def packages() -> dict[str, str]:
        from importlib import import_module

        found = {}
        for name in ("efuq", "sympy", "numpy"):
            try:
                found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "none"
        return found

    return packages


def require_same_packages(who: str, theirs: Mapping[str, str]) -> None:
    """`theirs` is what the `package_reader` found."""
    for name, ours in package_reader()().items():
        _require_same(who, name, theirs[name], ours)


def _require_same(who: str, name: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{who} has {name} {theirs}, but this process has {ours}. Install the same versions "
            "on every machine."
        )
