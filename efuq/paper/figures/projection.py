"""Figure 5: the cycle of projective integration beside the natural one."""

from itertools import pairwise

from matplotlib.figure import Figure

from efuq.paper.cases import ATP, NADH
from efuq.paper.figures.canvas import Labels, new_figure
from efuq.paper.projection import ProjectiveCycle
from efuq.results.plots.style import BLUE


def draw_projections(studies: tuple[ProjectiveCycle, ...], labels: Labels) -> Figure:
    """A panel for each population."""
    figure = new_figure(3.7 * len(studies))
    for study, axes in zip(studies, figure.subplots(len(studies), 1), strict=True):
        natural, *bursts = (
            (each[NADH][:, 0], each[ATP][:, study.column])
            for each in (study.natural, *study.bursts)
        )
        (exact,) = axes.plot(*natural, color="black", linewidth=1.2)
        for nadh, atp in bursts:
            (burst,) = axes.plot(nadh, atp, color=BLUE, linewidth=2, marker="o", markersize=3)
        for (nadh, atp), (next_nadh, next_atp) in pairwise(bursts):
            (jump,) = axes.plot(
                (nadh[-1], next_nadh[0]), (atp[-1], next_atp[0]), ":", color=BLUE, linewidth=1.2
            )
        if rogues := study.measured.rogue_cells:
            horizontal = labels.coefficient(NADH, " of the bulk")
            vertical = labels.value(ATP, f" of cell {rogues[-1]}")
        else:
            horizontal, vertical = labels.coefficient(NADH), labels.coefficient(ATP)
        axes.set(xlabel=horizontal, ylabel=vertical)
        axes.set_title(f"{study.case}: {study.measured.variables} coarse variables", loc="left")
    names = ("natural cycle", "projective: burst of simulation", "projective: jump")
    figure.legend((exact, burst, jump), names, loc="outside lower center", ncols=len(names))
    return figure
