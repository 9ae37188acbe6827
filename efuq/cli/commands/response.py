"""efuq response"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import Outcome
from efuq.cli.values import whole

if TYPE_CHECKING:
    from efuq import Response

HELP = "find how kicks shift a cycle's phase, and which parameters set its period"

_MOST_PARAMETERS = 20


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--points", type=whole, metavar="N", help="even times over one period (default: 201)"
    )
    options.add_method(parser, "equation-free, or ensemble where nothing varies")
    options.add_period_guess(parser)
    options.add_projective(parser)
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse("response", arguments, _blocks)


def _blocks(result: Response) -> Iterator[Any]:
    from efuq.cli.tables import heading, paragraph, table, with_unit

    yield heading(result, f"{result.method} phase response")
    period = f"{result.period:.10g} {result.time_unit}".rstrip()
    yield paragraph(f"Period {period}. Time 0 is the peak of {result.marker}.")
    yield ""
    rows = [
        [
            with_unit(name, result.units.get(name)),
            *(
                f"{value:z.4g}"
                for place in (curve.argmax(), curve.argmin())
                for value in (curve[place], result.outline_time[place])
            ),
        ]
        for name, curve in result.outline.items()
    ]
    yield table(["unit kick to", "highest advance", "at time", "lowest advance", "at time"], rows)
    yield ""
    names = list(result.period_sensitivity)
    rows = [
        [
            name,
            f"{result.parameters[name]:.6g}",
            f"{result.period_sensitivity[name]:z.6g}",
            f"{result.relative_sensitivity[name]:z.4f}",
        ]
        for name in names[:_MOST_PARAMETERS]
    ]
    if rows:
        yield table(["parameter", "value", "dT/dp", "% of T for 1 % more"], rows)
        if rest := names[_MOST_PARAMETERS:]:
            yield f"--json lists the other {len(rest)}."
        yield ""
    if result.initial_sensitivity:
        rows = [[name, f"{each:.6g}"] for name, each in result.initial_sensitivity.items()]
        yield table(["initial value in a conserved total", "dT/dx"], rows)
        yield ""
