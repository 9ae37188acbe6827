"""efuq simulate"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import Outcome
from efuq.cli.values import number, numbers, whole

if TYPE_CHECKING:
    from efuq import Simulation

HELP = "follow a population in time"


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--until", type=number, required=True, metavar="T", help="end time")
    parser.add_argument(
        "--points", type=whole, metavar="N", help="even output times from 0 to T (default: 201)"
    )
    options.add_method(parser, "ensemble")
    parser.add_argument(
        "--keep-cells", action="store_true", help="keep each cell's history, for .nc and --json"
    )
    parser.add_argument(
        "--quantiles", type=numbers, metavar="LEVELS", help="over the cells, such as 0.05,0.5,0.95"
    )
    options.add_projective(parser)
    options.add_scheduler(parser, "split the cells over this Dask cluster's workers")
    options.add_output(parser)
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    return analyse("simulate", arguments, _blocks)


def _blocks(result: Simulation) -> Iterator[Any]:
    from efuq.cli.description import coarse_blocks
    from efuq.cli.tables import heading, table, with_unit

    end = f"{result.time[-1]:g} {result.time_unit}".rstrip()
    yield heading(result, f"{result.method} simulation to t = {end}")
    if result.residual is not None and result.variables is not None:
        variables, residual = int(result.variables[-1]), result.residual.max()
        error = None if result.estimated_error is None else result.estimated_error.max()
        yield from coarse_blocks(variables, residual, error, result.elements, result.rogue_cells)
    work = result.work
    yield f"{work.steps} steps, {work.rhs_calls} evaluations of the right-hand side."
    yield ""
    low = result.low or {name: each.min() for name, each in result.mean.items()}
    high = result.high or {name: each.max() for name, each in result.mean.items()}
    rows = [
        [
            with_unit(name, result.units.get(name)),
            *(f"{each:.7g}" for each in (mean[-1], result.std[name][-1], low[name], high[name])),
            *(f"{each[-1]:.7g}" for each in result.quantiles.get(name, ())),
        ]
        for name, mean in result.mean.items()
    ]
    levels = [f"final {100 * level:g}%" for level in result.quantile_levels]
    yield table(["", "final mean", "final std", "lowest mean", "highest mean", *levels], rows)
    if not result.low:
        yield "Lowest and highest are those at the output times; --points gives more."
    yield ""
