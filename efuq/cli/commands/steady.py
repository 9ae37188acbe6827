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
_STATES_ABREAST = 4


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    options.add_method(parser, "equation-free, or ensemble where nothing varies")
    parser.add_argument(
        "--all", action="store_true", help="search for every steady state, with its stability"
    )
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse("steady", arguments, _blocks)


def _blocks(result: SteadyState) -> Iterator[Any]:
    from efuq.cli.description import coarse_blocks
    from efuq.cli.tables import conjugates_once, heading, paragraph, table, with_unit
    from efuq.results.stability import verdict

    if len(result.states) > 1:
        yield from _blocks_of_all(result)
        return
    yield heading(result, f"{result.method} steady state")
    among = " It lies on a continuum of steady states." * bool(result.continuum)
    alone = " The search found no other." * len(result.states)
    yield paragraph(f"{verdict(result).capitalize()}.{among}{alone}")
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


def _blocks_of_all(result: SteadyState) -> Iterator[Any]:
    from efuq.cli.tables import heading, paragraph, table, with_unit
    from efuq.results.stability import verdict

    states = result.states
    yield heading(result, f"{result.method} steady states")
    yield paragraph(f"The search found {len(states)}, {sum(s.stable for s in states)} stable.")
    spread = any(any(each.std.values()) for each in states)
    for first in range(0, len(states), _STATES_ABREAST):
        some = states[first : first + _STATES_ABREAST]
        rows = [["stability", *map(verdict, some)]]
        if any(each.continuum for each in some):
            rows.append(["on a continuum", *("yes" if each.continuum else "no" for each in some)])
        leading = (_pair(each.eigenvalues[0]) if len(each.eigenvalues) else "" for each in some)
        rows.append(["leading eigenvalue", *leading])
        for name in result.mean:
            label = with_unit(name, result.units.get(name))
            rows.append([label, *(f"{each.mean[name]:z.7g}" for each in some)])
            if spread:
                rows.append(["  std", *(f"{each.std[name]:.7g}" for each in some)])
        yield ""
        yield table(["", *(f"state {first + index + 1}" for index in range(len(some)))], rows)
    yield ""


def _pair(value: complex) -> str:
    shown = abs(value.imag) > 1e-7 * abs(value)
    return f"{value.real:z.7g}" + (f" +-{abs(value.imag):.7g}i" if shown else "")
