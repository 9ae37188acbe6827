"""efuq sweep"""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import DONE, FAILED, Outcome
from efuq.cli.values import choice, named, number, whole

if TYPE_CHECKING:
    from efuq import Sweep

HELP = "run one analysis over a grid of parameters or seeds"

_MOST_ROWS = 40
_MOST_STEPS = 100_000


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--grid",
        **named(_even_values, "'k=1:2:11'"),
        required=True,
        metavar="NAME=LOW:HIGH:COUNT",
        help="an axis: a parameter, NAME.mean, NAME.sd or seed; repeatable",
    )
    analyses = choice("simulate", "steady", "cycle", "validate")
    parser.add_argument("--analysis", **analyses, help="default: cycle, or simulate with --until")
    parser.add_argument("--until", type=number, metavar="T", help="end time of each simulation")
    parser.add_argument("--points", type=whole, metavar="N", help="its output times (default: 201)")
    options.add_method(parser, "that of the analysis")
    options.add_scheduler(parser, "a Dask cluster to use instead of this machine's cores")
    options.add_output(parser, ".nc (saved as it goes, and resumed), .csv, .png, .svg or .pdf")
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    saved = [path for path in arguments.output if path.lower().endswith(".nc")]
    arguments.checkpoint = saved[0] if saved else None
    return analyse("sweep", arguments, _blocks, _status)


def _even_values(text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) != 3 or not 1 <= whole(parts[2]) <= _MOST_STEPS:
        raise ArgumentTypeError(
            f"Cannot read {text!r}. Write LOW:HIGH:COUNT with a count from 1 to {_MOST_STEPS}"
        )
    low, high, steps = number(parts[0]), number(parts[1]), whole(parts[2]) - 1
    # Rounded, so that 0.1:0.3:3 holds the 0.2 that a user would select by.
    return [float(f"{low + (high - low) * step / max(steps, 1):.15g}") for step in range(steps + 1)]


def _status(result: Sweep) -> int:
    unfinished = "missing" in result.outcomes or set(result.outcomes) == {"failed"}
    return FAILED if unfinished else DONE


def _blocks(result: Sweep) -> Iterator[Any]:
    from efuq.cli.tables import heading, paragraph, table
    from efuq.results.sweep import headlines

    yield heading(result, f"{result.analysis} at {len(result.outcomes)} points")
    counts = ", ".join(f"{count} {kind}" for kind, count in Counter(result.outcomes).items())
    yield paragraph(f"{counts}.")
    yield ""
    shown = headlines(result)
    axes, values = list(result.points.values()), [result.values[name] for name in shown]
    rows = [
        [
            *(f"{axis[point]:.6g}" for axis in axes),
            outcome,
            *(f"{each[point]:.6g}".replace("nan", "-") for each in values),
        ]
        for point, outcome in enumerate(result.outcomes[:_MOST_ROWS])
    ]
    yield table([*result.grid, "outcome", *shown], rows)
    if len(result.outcomes) > _MOST_ROWS:
        yield f"These are the first {_MOST_ROWS}; -o and --json hold them all."
    yield ""
