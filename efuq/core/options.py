"""The options that every analysis shares.

Each is declared once, as a field of `Settings`. Its flag, its keyword, its check, its line in the
docstrings, its record in a result and its copy on a worker all follow from that.
"""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

from efuq.core.checks import refuse, refuse_unknown
from efuq.core.option_kinds import (
    ByName,
    Callback,
    CellNumbers,
    Kind,
    Names,
    OneOf,
    Positive,
    RelativeTolerance,
    Whole,
    names_in_keys,
)
from efuq.core.tolerances import TIGHTEST_RTOL

MethodName = Literal["ensemble", "equation-free", "galerkin"]
Sampling = Literal["quantile", "random", "sobol", "gauss", "sparse"]
Restriction = Literal["least-squares", "inner-product"]
Lifting = Literal["cells", "gauss", "constrained", "scrambled"]
CoarseCoordinates = Literal["germs", "diffusion"]
Choice = Literal["auto", "none"]
Scheme = Literal["euler", "rk2", "rk4", "implicit", "adaptive"]
Integration = Literal["auto", "explicit", "implicit"]
Backend = Literal["auto", "cython", "numpy"]

Variation = Mapping[Any, object]
"""By name: a distribution, its text, or one of scipy.stats. By tuple: a `CorrelatedNormal`."""

Progress = Callable[[str, float | None], None]
"""Told what is being done, and the fraction that is finished (None where that is unknown)."""

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """What the command line, the docs and the checks need to know of an option.

    One that `changes_model` is applied to the model, and so travels to a worker within it.
    """

    kind: Kind
    help: str
    metavar: str | None
    changes_model: bool

    @property
    def is_data(self) -> bool:
        """Whether it has a flag, and is recorded in results."""
        return not isinstance(self.kind, Callback)


def _option(
    default: Any, kind: Kind, metavar: str | None, help: str, *, changes_model: bool = False
) -> Any:
    metadata = {"option": Option(kind, help, metavar, changes_model)}
    if default == {}:
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    """The options, checked and with their defaults. None leaves the choice to the model."""

    set: Mapping[str, float] = _option(
        {}, ByName("k=2.5"), "NAME=VALUE",
        "a parameter or initial value, the same in every cell",
        changes_model=True,
    )  # fmt: skip
    vary: Variation = _option(
        {}, ByName("'k=normal(2.5,0.1)'", numbers=False, joint=True), "NAME=DIST",
        "a parameter or initial value that differs between cells, such as 'k=normal(2.5,0.1)', "
        "or the parameters that match a pattern, such as 'k*=cv(0.1)'",
        changes_model=True,
    )  # fmt: skip
    cell_table: str | os.PathLike[str] | None = _option(
        None, Kind(), "FILE",
        "measured cells: CSV or TSV, a row a cell, a column a parameter or initial value",
        changes_model=True,
    )  # fmt: skip
    shared: Sequence[str] = _option(
        (), Names(), "SPECIES",
        "a species of which all cells share one copy, in the medium",
        changes_model=True,
    )  # fmt: skip
    exchange: Mapping[str, float] = _option(
        {}, ByName("x=0.5"), "SPECIES=RATE",
        "adds RATE * (population mean - own value) to a species in each cell",
        changes_model=True,
    )  # fmt: skip
    mean_field: Sequence[str] = _option(
        (), Names(), "RULE",
        "a rule or reaction rate whose mean over the cells is used in its place",
        changes_model=True,
    )  # fmt: skip
    cells: int | None = _option(
        None, Whole(1), "M",
        "number of cells (default: the model's)",
    )  # fmt: skip
    order: int | Literal["auto"] | None = _option(
        None, Whole(0, ("auto",)), "P|auto",
        "fixes the polynomial degree (default: chosen, starting from the model's)",
    )  # fmt: skip
    order_tol: float = _option(
        1e-6, Positive(), "TOL",
        "the residual that --order auto aims for (default: 1e-6)",
    )  # fmt: skip
    sampling: Sampling | None = _option(
        None, OneOf(Sampling), None,
        "how cells are drawn (default: quantile for one varied name, sobol for several)",
    )  # fmt: skip
    seed: int = _option(
        0, Whole(0), "N",
        "seed of the sampling (default: 0)",
    )  # fmt: skip
    coordinates: CoarseCoordinates = _option(
        "germs", OneOf(CoarseCoordinates, "choice of coordinates"), None,
        "expand in the varied values, or in coordinates learned from the cells (default: germs)",
    )  # fmt: skip
    restriction: Restriction = _option(
        "least-squares", OneOf(Restriction), None,
        "how coefficients are fitted to cells (default: least-squares)",
    )  # fmt: skip
    lifting: Lifting = _option(
        "cells", OneOf(Lifting), None,
        "how coefficients become cells (default: cells)",
    )  # fmt: skip
    rogue: Choice | Sequence[int] = _option(
        "auto", CellNumbers(Choice), "auto|none|I,J,...",
        "cells kept outside the expansion, counted from 0 (default: auto)",
    )  # fmt: skip
    elements: Choice = _option(
        "auto", OneOf(Choice, "choice of elements"), None,
        "whether the population may be divided into elements (default: auto)",
    )  # fmt: skip
    residual_tol: float = _option(
        1e-2, Positive(), "TOL",
        "the residual at which to warn; order and elements aim below it (default: 1e-2)",
    )  # fmt: skip
    forcing_period: float | None = _option(
        None, Positive(), "T",
        "the time after which the rates repeat (default: found from the model)",
    )  # fmt: skip
    report: Sequence[str] | None = _option(
        None, Names(if_empty="Name something to output, or leave it out."), "NAMES",
        "what to output: species, parameters, rules, reaction rates (default: the species)",
    )  # fmt: skip
    rtol: float = _option(
        1e-9, RelativeTolerance(TIGHTEST_RTOL), None,
        "relative tolerance (default: 1e-9)",
    )  # fmt: skip
    atol: float | None = _option(
        None, Positive(), None,
        "absolute tolerance (default: 1e-12 of each species' own size)",
    )  # fmt: skip
    integrator: Integration = _option(
        "auto", OneOf(Integration), None,
        "auto turns implicit while the system is stiff (default: auto)",
    )  # fmt: skip
    threads: int | None = _option(
        None, Whole(1), "N",
        "the most threads to use (default: every core)",
    )  # fmt: skip
    backend: Backend = _option(
        "auto", OneOf(Backend), None,
        "what runs the equations: auto starts soonest; numpy is slow, and compiles nothing",
    )  # fmt: skip
    progress: Progress | None = _option(
        None, Callback("(task, fraction)"), None,
        "a function that is told the task at hand, and the fraction that is done or None",
    )  # fmt: skip

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        """Check keyword arguments. One that is None takes its default."""
        for name in options:
            if name not in OPTIONS:
                refuse_unknown("option", name, OPTIONS)
        return cls(**{name: value for name, value in options.items() if value is not None})

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                option.kind.check(name, value)
        for name in names_in_keys(self.vary):
            if name in self.set:
                refuse(f"{name!r} is both set and varied. Keep one of the two.")

    def data(self) -> dict[str, Any]:
        """The options that a result records."""
        return {name: getattr(self, name) for name, each in OPTIONS.items() if each.is_data}

    def beside_model(self) -> dict[str, Any]:
        """The options for a worker that is sent the model with the others applied."""
        return {name: x for name, x in self.data().items() if not OPTIONS[name].changes_model}


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Settings)}


def with_shared_options(function: Function) -> Function:
    """Add the shared options to the docstring of a function that takes `**options`."""
    lines = [
        textwrap.fill(
            f"{name} ({Settings.__annotations__[name]}): {each.help}.",
            96,
            initial_indent=8 * " ",
            subsequent_indent=12 * " ",
        )
        for name, each in OPTIONS.items()
    ]
    own = textwrap.dedent(4 * " " + (function.__doc__ or "")).strip()
    function.__doc__ = "\n".join([own, "", "Other Parameters:", *(line[4:] for line in lines)])
    return function
