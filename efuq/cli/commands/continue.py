"""efuq continue"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import efuq
from efuq.cli import options
from efuq.cli.analysis import analyse
from efuq.cli.outcome import DONE, FAILED, INTERRUPTED, Outcome
from efuq.cli.values import number

if TYPE_CHECKING:
    from efuq.results.diagram import Bifurcation, Diagram

HELP = "follow steady states and cycles through a parameter, and find their bifurcations"


def configure(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--parameter",
        required=True,
        metavar="NAME",
        help="what to change, from its present value; NAME.mean or NAME.sd if it varies",
    )
    parser.add_argument("--to", required=True, type=number, metavar="VALUE", help="where to end")
    options.add_method(parser, "equation-free, or ensemble where nothing varies")
    parser.add_argument(
        "--no-cycles", dest="cycles", action="store_false", help="follow steady states only"
    )
    parser.add_argument(
        "--resume", metavar="FILE", help="go on from a saved diagram, made with the same options"
    )
    options.add_output(parser, ".nc (also saved as the run goes), .csv, .png, .svg or .pdf")
    options.add_shared(parser)


def run(arguments: Namespace) -> Outcome:
    from efuq.cli.checkpoint import Checkpoint
    from efuq.results.text import json_ready, summary

    checkpoint = Checkpoint(arguments)
    try:
        outcome = analyse(
            "continuation",
            Namespace(**vars(arguments), checkpoint=checkpoint),
            _blocks,
            status=lambda result: DONE if result.complete else FAILED,
            outputs=checkpoint.outputs,
        )
    except BaseException as error:
        kept = checkpoint.kept
        if kept is None:
            raise
        if isinstance(error, KeyboardInterrupt):
            cause, status = "Interrupted.", INTERRUPTED
        elif isinstance(error, efuq.ComputationError | efuq.InputError | efuq.BuildError):
            cause, status = str(error), FAILED
        elif isinstance(error, MemoryError):
            cause, status = "Out of memory.", FAILED
        else:
            error.add_note(checkpoint.advice())
            raise
        return Outcome(
            blocks=lambda: _blocks(kept),
            summary=lambda: json_ready(summary(kept)),
            status=status,
            warnings=kept.warnings,
            errors=[f"{cause} {checkpoint.advice()}"],
        )
    if outcome.status == FAILED:
        message = (
            f"A branch stops short, so what is shown and written is partial. {checkpoint.advice()}"
        )
        return outcome._replace(errors=[*outcome.errors, message])
    if outcome.status == DONE:
        checkpoint.discard_spare()
    elif checkpoint.kept is not None:
        return outcome._replace(errors=[*outcome.errors, checkpoint.advice()])
    return outcome


def _blocks(result: Diagram) -> Iterator[Any]:
    from efuq.cli.tables import heading, paragraph, table, with_unit
    from efuq.results.views.diagram import has_cells_to_part, parameter_unit

    name = with_unit(result.parameter, parameter_unit(result))
    yield heading(result, f"{result.method} diagram")
    yield paragraph(f"{name} from {result.start:.8g} to {result.to:.8g}.")
    yield ""
    ends = {"bound": "end of range", "ended": "stops", "failed": "fails", "open": "interrupted"}
    rows = [
        [
            f"{index} {'steady states' if each.kind == 'steady' else 'cycles'}",
            f"{each.parameter.min():z.8g}",
            f"{each.parameter.max():z.8g}",
            str(len(each.parameter)),
            ends[each.status],
        ]
        for index, each in enumerate(result.branches)
    ]
    yield table(["branch", "lowest", "highest", "points", "ending"], rows)
    for index, each in enumerate(result.branches):
        if each.status in ("ended", "failed"):
            yield paragraph(f"Branch {index}, at {each.parameter[-1]:z.8g}: {each.end}")
    yield ""
    if not result.bifurcations:
        yield "No bifurcation was found." if result.complete else "No bifurcation so far."
    else:
        headers = ["bifurcation", "branch", name, with_unit("period", result.time_unit)]
        headers += ["group", "instability"] * has_cells_to_part(result)
        yield table(headers, [_row(each)[: len(headers)] for each in result.bifurcations])
        for point in result.bifurcations:
            first, last = (f"{each:z.8g}" for each in (point.parameter, point.last_parameter))
            if point.size > 1 and first != last:
                yield paragraph(f"The {point.kind} group of {point.size} spans {first} to {last}.")
    yield ""


def _row(point: Bifurcation) -> list[str]:
    return [
        f"{point.kind}, {point.criticality}" if point.criticality else point.kind,
        str(point.branch),
        f"{point.parameter:z#.8g}",
        f"{point.period:.7g}" if point.period > 0 else "",
        str(point.size),
        "collective" if point.collective else "breaks synchrony",
    ]
