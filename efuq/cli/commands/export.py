"""efuq export"""

import time
import warnings
from argparse import ArgumentParser, Namespace

import efuq
from efuq.cli import options
from efuq.cli.outcome import Outcome

HELP = "write one cell, or a small population, as SBML"

_MODEL = ("set", "vary", "shared", "exchange", "mean_field")
_OPTIONS = (*_MODEL, "cells", "cell_table", "sampling", "seed")


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=".xml or .sbml")
    options.add_shared(parser, (each for each in options.SHARED if each in _OPTIONS))


def run(arguments: Namespace) -> Outcome:
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", efuq.ResultWarning)  # They are printed from the result.
        made = efuq.export(**options.keywords(arguments), output=arguments.output)
    seconds = {"build": time.perf_counter() - start, "solve": 0.0}
    summary = {"files": [str(made.path)], "cells": made.cells, "seconds": seconds}
    line = f"Wrote {made.cells} cell{'s' * (made.cells > 1)} to {made.path}."
    return Outcome(lambda: [line], lambda: summary, warnings=made.warnings)
