"""efuq validate"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import DONE, FAILED, Outcome
from efuq.cli.values import number

HELP = "compare the ensemble, equation-free and Galerkin methods"


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser, "default: yeast")
    parser.add_argument("--until", type=number, metavar="T", help="end of the trajectories")
    options.add_period_guess(parser)
    parser.add_argument(
        "--multipliers", action="store_true", help="also print each method's Floquet multipliers"
    )
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse(
        "validate",
        arguments,
        partial(_blocks, arguments.multipliers),
        lambda result: DONE if result.passed else FAILED,
    )


def _blocks(multipliers: bool, result: Any) -> Iterator[Any]:
    from efuq.cli.comparison import blocks

    return blocks(result, multipliers)
