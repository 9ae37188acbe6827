"""efuq plot"""

import os
import time
from argparse import ArgumentParser, Namespace

import efuq
from efuq.cli import options
from efuq.cli.outcome import Outcome

HELP = "draw a saved result"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a .nc file that efuq saved")
    options.add_output(parser, ".png, .svg or .pdf (default: RESULT's name with .png)")


def run(arguments: Namespace) -> Outcome:
    from efuq.cli.progress import progress_bar
    from efuq.results.writing import PICTURE_SUFFIXES, check_output

    start = time.perf_counter()
    result = efuq.load(arguments.result)
    paths = arguments.output or [os.path.splitext(arguments.result)[0] + ".png"]
    for path in paths:
        check_output(path, PICTURE_SUFFIXES)
    with progress_bar():
        for path in paths:
            efuq.plot(result, path)
    seconds = {"build": 0.0, "solve": time.perf_counter() - start}
    return Outcome(
        blocks=lambda: [f"Wrote {path}" for path in paths],
        summary=lambda: {"files": paths, "seconds": seconds},
        warnings=result.warnings,
    )
