"""efuq cycle"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import Outcome

if TYPE_CHECKING:
    from efuq import Cycle

HELP = "find the limit cycle that the initial state leads to, and its stability"

_MOST_MULTIPLIERS = 12


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    options.add_method(parser, "equation-free, or ensemble where nothing varies")
    options.add_period_guess(parser)
    options.add_projective(parser)
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse("cycle", arguments, _blocks)


def _blocks(result: Cycle) -> Iterator[Any]:
    from efuq.cli.description import band_blocks, coarse_blocks
    from efuq.cli.tables import conjugates_once, heading, pair_parts, paragraph, table, with_unit
    from efuq.results.stability import verdict

    yield heading(result, f"{result.method} cycle")
    period = f"{result.period:.10g} {result.time_unit}".rstrip()
    yield paragraph(f"Period {period}, {verdict(result)}.")
    if result.forcing_period is not None:
        forcing = f"{result.forcing_period:.10g} {result.time_unit}".rstrip()
        yield paragraph(f"Locked {result.forcings}:1 to the forcing of period {forcing}.")
    if result.residual is not None:
        yield from coarse_blocks(
            result.variables,
            result.residual,
            result.estimated_error,
            result.elements,
            result.rogue_cells,
        )
    yield ""
    multipliers = conjugates_once(result.collective if result.bands else result.multipliers)
    yield table(
        ["collective multiplier" if result.bands else "multiplier", "modulus"],
        [
            (" ".join(pair_parts(each)), *pair_parts(abs(each)))
            for each in multipliers[:_MOST_MULTIPLIERS]
        ],
    )
    if rest := multipliers[_MOST_MULTIPLIERS:]:
        yield f"The others have a modulus of at most {abs(rest[0]):.2g}; --json lists them."
    yield ""
    yield from band_blocks(result.bands)
    columns = {
        "lowest mean": result.low,
        "highest mean": result.high,
        "average": result.average,
        "highest std": result.highest_std,
    } | ({"peak time": result.peak_time} if result.forcings else {})
    rows = [
        [
            with_unit(name, result.units.get(name)),
            *(f"{each[name]:.7g}" for each in columns.values()),
        ]
        for name in result.low
    ]
    yield table(["", *columns], rows)
    yield ""
