"""Figure 7: cells that leave the bulk."""

import numpy as np
from matplotlib.figure import Figure

from efuq.paper.cases import INFLUX, NADH
from efuq.paper.figures.canvas import Labels, new_figure
from efuq.paper.studies import Spread
from efuq.results.plots.style import BLUE, VERMILION


def draw_spreads(studies: tuple[Spread, ...], labels: Labels) -> Figure:
    """A row for each population."""
    figure = new_figure(2.9 * len(studies))
    grid = figure.subplots(len(studies), 2, width_ratios=(2, 1), squeeze=False)
    for study, (history, snapshot) in zip(studies, grid, strict=True):
        times, nadh = study.cells.times, study.cells[NADH]
        free = np.isin(np.arange(nadh.shape[1]), study.free)
        for chosen, colour, marker, name in (
            (free, VERMILION, "D", "free"),
            (~free, BLUE, "o", "bulk"),
        ):
            count = int(chosen.sum())
            history.plot(times, nadh[:, chosen], color=colour, lw=0.9 if count == 1 else 0.3)
            snapshot.plot(
                study.influx[chosen],
                nadh[-1, chosen],
                marker,
                color=colour,
                markersize=3.5,
                label=f"{count} {name} cell{'s' * (count != 1)}",
            )
        history.set(xlabel=labels.time, ylabel=labels.value(NADH), xlim=(0, times[-1]))
        history.set_title(str(study.case), loc="left")
        snapshot.set(xlabel=labels.value(INFLUX), ylabel=labels.value(NADH))
        snapshot.set_title(labels.at(times[-1]), loc="left")
        snapshot.legend(handletextpad=0.1, frameon=True, facecolor="0.95")
    return figure
