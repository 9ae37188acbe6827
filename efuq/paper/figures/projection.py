"""Figure 5: the cycles of projective integration beside the natural one."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from efuq.core.types import Array
from efuq.paper.cases import ATP, NADH
from efuq.paper.figures.canvas import Labels, new_figure
from efuq.paper.projection import ProjectiveCycle
from efuq.paper.studies import Course
from efuq.results.plots.style import BLUE, VERMILION

_LEGEND = ("natural cycle", "Euler: burst", "Euler: jump", "Runge-Kutta 4: burst")


def draw_projections(
    euler: tuple[ProjectiveCycle, ...], rk4: tuple[ProjectiveCycle, ...], labels: Labels
) -> Figure:
    """A panel for each population."""
    figure = new_figure(3.7 * len(euler))
    for study, finer, axes in zip(euler, rk4, figure.subplots(len(euler), 1), strict=True):
        (exact,) = axes.plot(*_shown(study.natural, study), color="black", linewidth=1, zorder=3)
        bursts = [_shown(each, study) for each in study.bursts]
        burst = _draw_bursts(axes, bursts, BLUE, "o")
        for (nadh, atp), (next_nadh, next_atp) in pairwise(bursts):
            (jump,) = axes.plot(
                (nadh[-1], next_nadh[0]), (atp[-1], next_atp[0]), ":", color=BLUE, linewidth=1.2
            )
        # Its jumps are curves, which straight lines would misrepresent.
        fine = _draw_bursts(axes, [_shown(each, finer) for each in finer.bursts], VERMILION, "s")
        if rogues := study.measured.rogue_cells:
            horizontal = labels.coefficient(NADH, " of the bulk")
            vertical = labels.value(ATP, f" of cell {rogues[-1]}")
        else:
            horizontal, vertical = labels.coefficient(NADH), labels.coefficient(ATP)
        axes.set(xlabel=horizontal, ylabel=vertical)
        axes.set_title(f"{study.case}: {study.measured.variables} coarse variables", loc="left")
    handles = (exact, burst, jump, fine)
    figure.legend(handles, _LEGEND, loc="outside lower center", ncols=len(_LEGEND))
    return figure


def _shown(course: Course, study: ProjectiveCycle) -> tuple[Array, Array]:
    return course[NADH][:, 0], course[ATP][:, study.column]


def _draw_bursts(axes: Axes, bursts: list[tuple[Array, Array]], color: str, marker: str) -> Line2D:
    for nadh, atp in bursts:
        (line,) = axes.plot(nadh, atp, color=color, linewidth=2, marker=marker, markersize=3)
    return line
