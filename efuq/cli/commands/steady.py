"""efuq steady"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import Outcome

if TYPE_CHECKING:
    from efuq import SteadyState

HELP = "find a steady state near the initial state, stable or not, and its eigenvalues"

_MOST_ROWS = 12


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    options.add_method(parser, "equation-free, or ensemble where nothing varies")
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse("steady", arguments, _blocks)


def _blocks(result: SteadyState) -> Iterator[Any]:
    from efuq.cli.description import coarse_blocks
    from efuq.cli.tables import conjugates_once, heading, paragraph, table, with_unit
    from efuq.results.stability import verdict

    yield heading(result, f"{result.method} steady state")
    yield paragraph(f"{verdict(result).capitalize()}.")
    if result.residual is not None:
        yield from coarse_blocks(
            result.variables,
            result.residual,
            result.estimated_error,
            result.elements,
            result.rogue_cells,
        )
    yield ""
    rows = [
        (with_unit(name, result.units.get(name)), f"{mean:z.7g}", f"{result.std[name]:.7g}")
        for name, mean in result.mean.items()
    ]
    yield table(["", "mean", "std"], rows)
    yield ""
    unit = f"1/{result.time_unit}" if result.time_unit else None
    single = conjugates_once(result.collective if result.bands else result.eigenvalues)
    title = with_unit("collective eigenvalue" if result.bands else "eigenvalue", unit)
    yield table([title], [[_pair(each)] for each in single[:_MOST_ROWS]])
    if rest := single[_MOST_ROWS:]:
        yield f"The others have a real part of at most {rest[0].real:.4g}; --json lists them."
    yield ""
    if result.bands:
        upper = [band for band in result.bands if band.high.imag >= 0 and band.low.imag >= 0]
        rows = [(_pair(band.high), _pair(band.low), str(band.count)) for band in upper]
        yield table([with_unit("band from", unit), "to", "count"], rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            yield "--json lists the other bands."
        yield ""


def _pair(value: complex) -> str:
    shown = abs(value.imag) > 1e-7 * abs(value)
    return f"{value.real:z.7g}" + (f" +-{abs(value.imag):.7g}i" if shown else "")
