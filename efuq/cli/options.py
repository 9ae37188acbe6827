"""The options that commands share. One left out takes the default of the Python function."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any, get_args

from efuq.cli.values import choice, named, names, number, numbers, whole, wholes, word_or
from efuq.core import option_kinds as kinds
from efuq.core.options import OPTIONS, MethodName, Option, Scheme

SHARED = tuple(name for name, option in OPTIONS.items() if option.is_data)


def add_shared(parser: ArgumentParser, keywords: Iterable[str] = SHARED) -> None:
    """A flag for each of these options: its keyword, with hyphens."""
    group = parser.add_argument_group("shared options")
    for keyword in keywords:
        option = OPTIONS[keyword]
        reading = _reading(option)
        text = f"{option.help}; repeatable" if "action" in reading else option.help
        flag = f"--{keyword.replace('_', '-')}"
        group.add_argument(flag, **reading, metavar=option.metavar, help=text)


def _reading(option: Option) -> dict[str, Any]:
    """How argparse reads a value of this kind."""
    match kind := option.kind:
        case kinds.OneOf():
            return choice(*get_args(kind.choices))
        case kinds.Whole():
            return {"type": word_or(whole, *kind.words) if kind.words else whole}
        case kinds.CellNumbers():
            return {"type": word_or(wholes, *kind.words)}
        case kinds.Positive():
            return {"type": number}
        case kinds.ByName():
            return named(number if kind.numbers else str, kind.example)
        case kinds.Names():
            return {"type": names, "action": "extend"}
    return {}


def add_model(parser: ArgumentParser, without: str | None = None) -> None:
    """MODEL, which is optional if `without` says what happens then."""
    text = "a bundled name, or a .py, SBML or Antimony file"
    if without is None:
        parser.add_argument("model", metavar="MODEL", help=text)
    else:
        parser.add_argument("model", metavar="MODEL", nargs="?", help=f"{text} ({without})")


def add_method(parser: ArgumentParser, default: str) -> None:
    methods = choice(*get_args(MethodName))
    parser.add_argument("--method", **methods, help=f"default: {default}")


def add_period_guess(parser: ArgumentParser) -> None:
    parser.add_argument("--period-guess", type=number, metavar="T", help="a rough period")


def add_projective(parser: ArgumentParser) -> None:
    schemes = choice(*get_args(Scheme))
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
    own = ("run", "json", "output", "multipliers")
    given = vars(arguments).items()
    return {name: value for name, value in given if name not in own and value is not None}
