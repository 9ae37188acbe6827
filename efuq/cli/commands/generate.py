"""efuq generate"""

from argparse import ArgumentParser, Namespace

import efuq
from efuq.cli import options
from efuq.cli.outcome import DONE, FAILED, Outcome
from efuq.cli.values import whole

HELP = "write a model's Cython code and build it"


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser, "without it, regenerate the code of the bundled ones")
    parser.add_argument(
        "--galerkin", type=whole, metavar="P", help="add the Galerkin system of order P"
    )
    parser.add_argument("-o", "--output", metavar="DIR", help="the folder to write to")
    parser.add_argument(
        "--check", action="store_true", help="write nothing; exit with 1 if the code is stale"
    )


def run(arguments: Namespace) -> Outcome:
    from efuq.cli.progress import progress_bar

    with progress_bar() as progress:
        if progress:
            progress("Generating code", None)
        made = efuq.generate(**options.keywords(arguments), output=arguments.output)
    files, stale = list(map(str, made.files)), list(map(str, made.stale))
    summary = {
        "folder": str(made.folder),
        "files": files,
        "stale": stale,
        "seconds": {"build": made.seconds, "solve": 0.0},
    }
    if arguments.check and stale:
        message = f"The code in {made.folder} is stale. Run the same command without --check."
        lines = [f"Stale: {each}" for each in stale]
        return Outcome(lambda: lines, lambda: summary, FAILED, errors=[message])
    if arguments.check:
        lines = [f"The code in {made.folder} is up to date."]
    else:
        lines = [f"Generated in {made.folder}, in {made.seconds:.1f} s:"]
        lines += [f"  {each}" for each in files]
    return Outcome(lambda: lines, lambda: summary, DONE)
