"""efuq reproduce"""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import efuq
from efuq.cli.outcome import Outcome

if TYPE_CHECKING:
    from efuq.paper import Reproduction

HELP = "redo the table and the seven figures of the yeast paper"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder to write to; it is made"
    )


def run(arguments: Namespace) -> Outcome:
    from efuq.cli.progress import progress_bar
    from efuq.paper import reproduce

    with progress_bar() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", efuq.ResultWarning)  # They are printed from the result.
        result = reproduce(arguments.output, progress=progress)
    return Outcome(lambda: _blocks(result), lambda: _summary(result), warnings=result.warnings)


def _summary(result: Reproduction) -> dict[str, Any]:
    from efuq.results.text import json_ready

    paths = {
        "folder": str(result.folder),
        "page": str(result.page),
        "files": list(map(str, result.files)),
    }
    return {**json_ready(result), **paths}


def _blocks(result: Reproduction) -> Iterator[Any]:
    from rich.text import Text

    from efuq.cli.tables import paragraph, table
    from efuq.paper.table import HEADERS, shown

    yield paragraph("Table 1 of Bold et al., a selection of the Floquet multipliers", "bold")
    yield ""
    rows = [[Text(cell.replace(" ", "\n", 1)) for cell in shown(row)[:4]] for row in result.table]
    yield table(HEADERS[:4], rows)
    yield paragraph("A range is the band of multipliers that holds the paper's value.", "dim")
    yield ""
    yield f"Took {result.seconds.solve:.1f} s, and {result.seconds.build:.1f} s to build."
    yield f"Wrote {len(result.files)} files. Open {result.page}"
