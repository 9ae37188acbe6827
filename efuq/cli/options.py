"""The options that commands share. One left out takes the default of the Python function."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

from efuq.cli.values import choice, named, names, number, numbers, whole, wholes, word_or

# By keyword of `efuq.core.options.Options`; the flag is the keyword with hyphens.
SHARED: dict[str, dict[str, Any]] = {
    "set": {
        **named(number, "k=2.5"),
        "metavar": "NAME=VALUE",
        "help": "a parameter or initial value, the same in every cell; repeatable",
    },
    "vary": {
        **named(str, "'k=normal(2.5,0.1)'"),
        "metavar": "NAME=DIST",
        "help": "one that differs between cells, such as 'k=normal(2.5,0.1)'; repeatable",
    },
    "cell_table": {
        "metavar": "FILE",
        "help": "measured cells: CSV or TSV, a row a cell, a column a parameter or initial value",
    },
    "shared": {
        "type": names,
        "action": "extend",
        "metavar": "SPECIES",
        "help": "a species of which all cells share one copy, in the medium; repeatable",
    },
    "exchange": {
        **named(number, "x=0.5"),
        "metavar": "SPECIES=RATE",
        "help": "adds RATE * (population mean - own value) in each cell; repeatable",
    },
    "cells": {"type": whole, "metavar": "M", "help": "number of cells (default: the model's)"},
    "order": {
        "type": word_or(whole, "auto"),
        "metavar": "P|auto",
        "help": "polynomial degree (default: the model's)",
    },
    "order_tol": {
        "type": number,
        "metavar": "TOL",
        "help": "the residual that --order auto aims for (default: 1e-6)",
    },
    "sampling": {
        **choice("quantile", "random", "sobol", "gauss", "sparse"),
        "help": "how cells are drawn (default: quantile for one varied name, sobol for several)",
    },
    "seed": {"type": whole, "metavar": "N", "help": "seed of the sampling (default: 0)"},
    "restriction": {
        **choice("least-squares", "inner-product"),
        "help": "how coefficients are fitted to cells (default: least-squares)",
    },
    "lifting": {
        **choice("cells", "gauss", "constrained", "scrambled"),
        "help": "how coefficients become cells (default: cells)",
    },
    "rogue": {
        "type": word_or(wholes, "auto", "none"),
        "metavar": "auto|none|I,J,...",
        "help": "cells kept outside the expansion, counted from 0 (default: auto)",
    },
    "elements": {
        **choice("auto", "none"),
        "help": "whether a population that splits gets piecewise expansions (default: auto)",
    },
    "residual_tol": {
        "type": number,
        "metavar": "TOL",
        "help": "the restriction residual at which to divide the cells, or warn (default: 1e-2)",
    },
    "report": {
        "type": names,
        "action": "extend",
        "metavar": "NAMES",
        "help": "what to output, between commas: species, parameters, rules, reaction rates",
    },
    "rtol": {"type": number, "help": "relative tolerance (default: 1e-9)"},
    "atol": {"type": number, "help": "absolute tolerance (default: 1e-12, less for tiny species)"},
    "integrator": {
        **choice("auto", "explicit", "implicit"),
        "help": "auto turns implicit while the system is stiff (default: auto)",
    },
    "threads": {"type": whole, "metavar": "N", "help": "the most to use (default: every core)"},
    "backend": {
        **choice("cython", "numpy"),
        "help": "numpy is slower, and needs no compiler (default: cython)",
    },
}


def add_shared(parser: ArgumentParser, keywords: Iterable[str] = SHARED) -> None:
    group = parser.add_argument_group("shared options")
    for keyword in keywords:
        group.add_argument(f"--{keyword.replace('_', '-')}", **SHARED[keyword])


def add_model(parser: ArgumentParser, without: str | None = None) -> None:
    """MODEL, which is optional if `without` says what happens then."""
    text = "a bundled name, or a .py, SBML or Antimony file"
    if without is None:
        parser.add_argument("model", metavar="MODEL", help=text)
    else:
        parser.add_argument("model", metavar="MODEL", nargs="?", help=f"{text} ({without})")


def add_method(parser: ArgumentParser, default: str) -> None:
    methods = choice("ensemble", "equation-free", "galerkin")
    parser.add_argument("--method", **methods, help=f"default: {default}")


def add_period_guess(parser: ArgumentParser) -> None:
    parser.add_argument("--period-guess", type=number, metavar="T", help="a rough period")


def add_projective(parser: ArgumentParser) -> None:
    schemes = choice("euler", "rk2", "rk4", "implicit", "adaptive")
    parser.add_argument("--projective", **schemes, help="the equation-free coarse integrator")
    parser.add_argument(
        "--projective-steps",
        type=numbers,
        metavar="HEAL,STEP,COUNT,JUMP",
        help="its burst and jump, such as 0.005,0.005,3,0.025 (default: from the model)",
    )


def add_scheduler(parser: ArgumentParser, text: str) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help=text)


def add_output(
    parser: ArgumentParser, text: str = ".nc (the whole result), .csv, .png, .svg or .pdf"
) -> None:
    parser.add_argument(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"{text}; repeatable"
    )


def keywords(arguments: Namespace) -> dict[str, Any]:
    """What was given on the command line, as keyword arguments of the command's function."""
    own = ("run", "json", "output")
    given = vars(arguments).items()
    return {name: value for name, value in given if name not in own and value is not None}
