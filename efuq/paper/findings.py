"""Run every case of the paper, and draw the figures."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from efuq.core.options import Progress
from efuq.drivers.cycle_search import search_cycle
from efuq.dynamics.limit_cycle import LimitCycle
from efuq.paper import cases, studies
from efuq.paper.figures import liftings, multipliers, projection, rogues, synchrony
from efuq.paper.figures.canvas import Labels, render
from efuq.paper.projection import ProjectiveCycle, study_projection
from efuq.paper.table import Row, compare
from efuq.problem import Problem
from efuq.problem.methods import (
    EnsembleMethod,
)

_COMPUTING_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Findings:
    """All that the table, the figures and the page are made from."""

    problems: tuple[Problem, ...]
    coarse: studies.CoarseCycle
    full: LimitCycle
    table: tuple[Row, ...]
    synchrony: studies.Synchrony
    first_period: studies.Liftings
    recovery: studies.Liftings
    projections: tuple[ProjectiveCycle, ...]
    projections_rk4: tuple[ProjectiveCycle, ...]
    spreads: tuple[studies.Spread, ...]


def compute(progress: Progress) -> Findings:
    """Nothing is read from a store: every number is computed anew."""

    def stage(task: str, fraction: float) -> None:
        progress(task, fraction * _COMPUTING_SHARE)

    stage("Finding the coarse cycle", 0.0)
    problems = {
        case: case.problem() for case in (cases.SYNCHRONISED, cases.ONE_ROGUE, cases.MANY_ROGUES)
    }
    synchronised = problems[cases.SYNCHRONISED]
    coarse = studies.CoarseCycle.search(cases.SYNCHRONISED, synchronised)
    stage("Finding the full cycle and its multipliers", 0.2)
    full = search_cycle(EnsembleMethod(synchronised))
    for doubt in (*coarse.found.spectrum.doubts, *full.spectrum.doubts):
        synchronised.log.warn(doubt)
    assert synchronised.declared.published is not None
    table = compare(synchronised.declared.published, coarse.found.spectrum, full.spectrum)
    stage("Comparing liftings", 0.4)
    first_period = studies.study_first_period(coarse, full)
    recovery = studies.study_recovery(coarse, full)
    stage("Finding the rogue cell and its cycle", 0.55)
    rogue = studies.CoarseCycle.search(cases.ONE_ROGUE, problems[cases.ONE_ROGUE])
    stage("Closing the projective cycles", 0.65)
    projections = study_projection(coarse, "euler"), study_projection(rogue, "euler")
    stage("Closing the projective cycles of fourth order", 0.75)
    projections_rk4 = study_projection(coarse, "rk4"), study_projection(rogue, "rk4")
    stage("Following the widely spread populations", 0.95)
    spreads = tuple(
        studies.study_spread(case, problems[case]) for case in (cases.ONE_ROGUE, cases.MANY_ROGUES)
    )
    return Findings(
        problems=tuple(problems.values()),
        coarse=coarse,
        full=full,
        table=table,
        synchrony=studies.study_synchrony(coarse, full),
        first_period=first_period,
        recovery=recovery,
        projections=projections,
        projections_rk4=projections_rk4,
        spreads=spreads,
    )


def draw(found: Findings, progress: Progress) -> list[bytes]:
    """The PNG of each figure, in the paper's order."""
    labels = Labels(found.coarse.problem.model)
    drawings: list[Callable[[], Figure]] = [
        lambda: synchrony.draw_dependence(found.synchrony, labels),
        lambda: liftings.draw_variances(found.first_period, labels),
        lambda: liftings.draw_recovery(found.recovery, labels),
        lambda: synchrony.draw_restriction(found.synchrony, labels),
        lambda: projection.draw_projections(found.projections, found.projections_rk4, labels),
        lambda: multipliers.draw_multipliers(found.coarse.found.spectrum, found.full.spectrum),
        lambda: rogues.draw_spreads(found.spreads, labels),
    ]
    pictures = []
    for done, drawing in enumerate(drawings):
        fraction = _COMPUTING_SHARE + (1 - _COMPUTING_SHARE) * done / len(drawings)
        progress(f"Drawing figure {done + 1}", fraction)
        pictures.append(render(drawing))
    return pictures
