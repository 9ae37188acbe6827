"""efuq show"""

import time
from argparse import ArgumentParser, Namespace

import efuq
from efuq.cli import options
from efuq.cli.outcome import Outcome
from efuq.cli.values import whole

HELP = "print a model's reactions, pools, parameters and equations"


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser, "without it, list the bundled ones")
    parser.add_argument(
        "--galerkin", type=whole, metavar="P", help="add the Galerkin equations of order P"
    )
    parser.add_argument(
        "--elements",
        type=whole,
        metavar="N",
        help="print those on N equally likely elements of the first varied name",
    )
    parser.add_argument("--latex", action="store_true", help="print a LaTeX document")
    options.add_shared(parser, ("set", "vary", "shared", "exchange", "mean_field"))


def run(arguments: Namespace) -> Outcome:
    start = time.perf_counter()
    text = efuq.show(**options.keywords(arguments))
    seconds = {"build": time.perf_counter() - start, "solve": 0.0}
    return Outcome(lambda: [text], lambda: {"text": text, "seconds": seconds})
