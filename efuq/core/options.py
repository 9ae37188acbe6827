"""The options that every analysis shares, and their checks."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import chain
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, cast, get_args

from modelspec import InputError
from modelspec.errors import suggest

Method = Literal["ensemble", "equation-free", "galerkin"]
Sampling = Literal["quantile", "random", "sobol", "gauss", "sparse"]
Restriction = Literal["least-squares", "inner-product"]
Lifting = Literal["cells", "gauss", "constrained", "scrambled"]
Choice = Literal["auto", "none"]
Scheme = Literal["euler", "rk2", "rk4", "implicit", "adaptive"]
Integration = Literal["auto", "explicit", "implicit"]
Backend = Literal["cython", "numpy"]

Variation = Mapping[Any, object]
"""By name: a distribution, its text, or one of scipy.stats. By tuple: a `CorrelatedNormal`."""

Progress = Callable[[str, float | None], None]
"""Told what is being done, and the fraction that is finished (None where that is unknown)."""

_TIGHTEST_RTOL = 1e-14


class Options(TypedDict, total=False):
    """Keyword arguments of every analysis. They are named as on the command line."""

    set: Mapping[str, float]
    vary: Variation
    cell_table: str | os.PathLike[str] | None
    shared: Sequence[str]
    exchange: Mapping[str, float]
    cells: int | None
    order: int | Literal["auto"] | None
    order_tol: float
    sampling: Sampling | None
    seed: int
    restriction: Restriction
    lifting: Lifting
    rogue: Choice | Sequence[int]
    elements: Choice
    residual_tol: float
    report: Sequence[str] | None
    rtol: float
    atol: float
    integrator: Integration
    threads: int | None
    backend: Backend
    progress: Progress | None


@dataclass(frozen=True)
class Settings:
    """`Options` with defaults filled in and checked. None leaves the choice to the model."""

    set: Mapping[str, float] = field(default_factory=dict)
    vary: Variation = field(default_factory=dict)
    cell_table: str | os.PathLike[str] | None = None
    shared: Sequence[str] = ()
    exchange: Mapping[str, float] = field(default_factory=dict)
    cells: int | None = None
    order: int | Literal["auto"] | None = None
    order_tol: float = 1e-6
    sampling: Sampling | None = None
    seed: int = 0
    restriction: Restriction = "least-squares"
    lifting: Lifting = "cells"
    rogue: Choice | Sequence[int] = "auto"
    elements: Choice = "auto"
    residual_tol: float = 1e-2
    report: Sequence[str] | None = None
    rtol: float = 1e-9
    atol: float = 1e-12
    integrator: Integration = "auto"
    threads: int | None = None
    backend: Backend = "cython"
    progress: Progress | None = None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        """Check keyword arguments. One that is None takes its default."""
        known = [each.name for each in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"There is no option {name!r}. {suggest(name, known)}")
        return cls(**{name: value for name, value in options.items() if value is not None})

    def __post_init__(self) -> None:
        for name in ("set", "vary", "exchange"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dict by name, such as {name}={{'k': ...}}.")
        varied = [name for key in self.vary for name in (key if isinstance(key, tuple) else (key,))]
        for name in varied:
            if name in self.set:
                raise InputError(f"{name!r} is both set and varied. Keep one of the two.")
        if self.cells is not None:
            require_whole("cells", self.cells, 1)
        if self.order not in (None, "auto"):
            require_whole("order", self.order, 0)
        if self.sampling is not None:
            require_choice("sampling", self.sampling, Sampling)
        for name in ("report", "shared"):
            if isinstance(given := getattr(self, name), str):
                raise InputError(f"{name} must be a list of names, such as [{given!r}].")
            if not isinstance(given, Collection | None):
                raise InputError(f"{name} must be a list of names, such as ['x', 'y'].")
        report = () if self.report is None else self.report
        for name in chain(self.set, varied, self.exchange, self.shared, report):
            if not isinstance(name, str):
                raise InputError(f"Options take names as text. Write {str(name)!r}, in quotes.")
        if self.report is not None and not len(self.report):
            raise InputError("report is empty. Name something to output, or leave it out.")
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function of (task, fraction).")
        if self.threads is not None:
            require_whole("threads", self.threads, 1)
        require_choice("integrator", self.integrator, Integration)
        require_whole("seed", self.seed, 0)
        require_choice("restriction", self.restriction, Restriction)
        require_choice("lifting", self.lifting, Lifting)
        require_choice("choice of elements", self.elements, Choice)
        if isinstance(self.rogue, str) or not isinstance(self.rogue, Collection):
            require_choice("choice of rogue cells", self.rogue, Choice)
        else:
            for cell in self.rogue:
                require_whole("A rogue cell's number", cell, 0)
        require_positive("order_tol", self.order_tol)
        require_positive("residual_tol", self.residual_tol)
        require_choice("backend", self.backend, Backend)
        require_positive("atol", self.atol)
        require_positive("rtol", self.rtol)
        if not _TIGHTEST_RTOL <= self.rtol < 1:
            raise InputError(
                f"rtol is {self.rtol}. Give a value from {_TIGHTEST_RTOL}, where double precision "
                "ends, to below 1."
            )


def idle_options(settings: Settings, method: Method, drawn: Sampling | None) -> list[str]:
    """A warning for each option that asks for what this run does not do.

    `drawn` is how the cells are drawn, if they are. `cells` and `order` pass in silence, as one
    command line is often run with each method in turn.
    """
    found = []
    if method != "equation-free":
        asked = {
            "rogue": not isinstance(settings.rogue, str),
            "lifting": settings.lifting != Settings.lifting,
            "restriction": settings.restriction != Settings.restriction,
        }
        found += [
            f"--{name} has no effect on the {method} method. Add --method equation-free."
            for name in asked
            if asked[name]
        ]
    random = drawn in ("random", "sobol") and method != "galerkin"
    if settings.seed != Settings.seed and not random and settings.lifting != "scrambled":
        found.append(
            "--seed has no effect, as nothing in this run is random. It chooses the cells of "
            "--sampling random or sobol, which the Galerkin method does not use."
        )
    if settings.order_tol != Settings.order_tol and settings.order != "auto":
        found.append("--order-tol has no effect on a fixed order. Add --order auto.")
    return found


def require_whole(name: str, value: object, least: int) -> None:
    """Raise `InputError` unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")


def quantile_levels(given: object) -> tuple[float, ...]:
    """The distinct levels, rising. Raises `InputError` unless each lies between 0 and 1."""
    levels = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Real) and 0 < float(each) < 1 for each in levels):
        raise InputError(
            f"quantiles is {given!r}. Give numbers between 0 and 1, such as 0.05, 0.5, 0.95."
        )
    return tuple(sorted({float(cast(float, each)) for each in levels}))


def require_positive(name: str, value: object) -> None:
    """Raise `InputError` unless `value` is a finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}. Give a finite number above 0.")


def require_choice(name: str, value: object, choices: object) -> None:
    """Raise `InputError` unless `value` is one of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise InputError(f"There is no {name} {value!r}. {suggest(str(value), get_args(choices))}")
