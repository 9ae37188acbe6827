"""Figures 2 and 3: lifting with the right correlations and with scrambled ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from efuq.core.types import Array
from efuq.paper.cases import ACETALDEHYDE, ATP, FIRST_MOMENTS, INFLUX, NADH
from efuq.paper.figures.canvas import Labels, new_figure
from efuq.paper.studies import Course, Liftings
from efuq.results.plots.style import BLUE, VERMILION

_CYAN, _MAGENTA = "#17BECF", "#C837AB"
_DASHED = (_CYAN, _MAGENTA)
_NATURAL, _CORRECT, _SCRAMBLED = "cells on the cycle", "correct lifting", "scrambled lifting"


def draw_variances(study: Liftings, labels: Labels) -> Figure:
    """Figure 2: the first moments on the left, and the whole period on the right."""
    figure = new_figure(4.4)
    times = study.natural.times
    for axes, end in zip(figure.subplots(1, 2), (FIRST_MOMENTS, times[-1]), strict=True):
        shown = times <= end
        nadh, acetaldehyde = _variances(study.natural, shown)
        axes.plot(nadh, acetaldehyde, color=BLUE, alpha=0.45, linewidth=5.5, label=_NATURAL)
        axes.plot(*_variances(study.correct, shown), color=VERMILION, lw=1.4, label=_CORRECT)
        for number, (run, colour) in enumerate(zip(study.scrambled, _DASHED, strict=True), 1):
            name = f"{_SCRAMBLED} {number}"
            axes.plot(*_variances(run, shown), "--", color=colour, linewidth=1.3, label=name)
        axes.plot(nadh[0], acetaldehyde[0], "o", color=BLUE, mfc="none", ms=11, label="start")
        axes.set(xlabel=labels.variance(NADH), ylabel=labels.variance(ACETALDEHYDE))
        axes.set_title(f"up to {labels.at(end)}")
        axes.ticklabel_format(useMathText=True)
    _legend(figure, axes)
    return figure


def draw_recovery(study: Liftings, labels: Labels) -> Figure:
    """Figure 3: a row for each time, with [NADH] against [ATP] and against the influx."""
    times = study.natural.times
    figure = new_figure(2.4 * len(times))
    grid = figure.subplots(len(times), 2)
    for row, (by_atp, by_influx) in enumerate(grid):
        for run, name, style in (
            (study.scrambled[0], _SCRAMBLED, {"color": _CYAN, "marker": "o", "ms": 4, "ls": ""}),
            (study.correct, _CORRECT, {"color": VERMILION, "marker": "o", "ms": 2.6, "ls": ""}),
            (study.natural, _NATURAL, {"color": BLUE, "linewidth": 0.9}),
        ):
            by_atp.plot(run[ATP][row], run[NADH][row], label=name, mew=0, **style)
            by_influx.plot(study.influx, run[NADH][row], mew=0, **style)
        for axes, name in ((by_atp, ATP), (by_influx, INFLUX)):
            axes.set(xlabel=labels.value(name), ylabel=labels.value(NADH))
            axes.set_title(labels.at(times[row]), loc="left")
            axes.locator_params(nbins=5)
    _legend(figure, grid[0, 0])
    return figure


def _variances(run: Course, shown: NDArray[np.bool_]) -> tuple[Array, Array]:
    return run[NADH][shown].var(axis=1), run[ACETALDEHYDE][shown].var(axis=1)


def _legend(figure: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=len(names))
