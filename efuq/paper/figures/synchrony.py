"""Figures 1 and 4: the synchronised cycle, in cells and in coefficients."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from efuq.paper.cases import ATP, INFLUX, INSET_PHASES, NADH, SYMBOLS
from efuq.paper.figures.canvas import Labels, new_figure
from efuq.paper.studies import Synchrony
from efuq.results.plots.style import BLUE, GREEN, GREY, VERMILION

_CELLS_DRAWN = 15
_EQUAL_TIME_EVERY = 5


def draw_dependence(study: Synchrony, labels: Labels) -> Figure:
    """Figure 1."""
    figure = new_figure(5.8)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.45))[:, 0]
    times = study.cells.times
    left = below.subplots()
    right = _twin(left, labels.value(NADH, " in each cell"), labels.coefficient(ATP))
    left.plot(times, study.cells[NADH], color=BLUE, linewidth=1.0)
    right.plot(times, study.coefficients[ATP][:, 0], color=GREEN, linestyle="--")
    left.set(xlabel=labels.time, xlim=(0, times[-1]))
    insets = above.subplots(1, len(INSET_PHASES), gridspec_kw={"wspace": 0.08})
    for letter, phase, inset in zip("abc", INSET_PHASES, insets, strict=True):
        row = round(phase * (len(times) - 1))
        left.axvline(times[row], color=GREY, linewidth=0.7, linestyle=":")
        left.text(times[row], 1.01, letter, transform=left.get_xaxis_transform(), ha="center")
        twin = _twin(inset, labels.value(NADH), labels.value(ATP))
        inset.plot(study.influx, study.cells[NADH][row], "o", color=BLUE, markersize=3)
        twin.plot(study.influx, study.cells[ATP][row], "x", color=GREEN, markersize=3)
        inset.set(xlabel=labels.value(INFLUX), title=f"{letter}: {labels.at(times[row])}")
        for axes in (inset, twin):
            axes.locator_params(nbins=3)
            axes.tick_params(labelsize="small")
    return figure


def draw_restriction(study: Synchrony, labels: Labels) -> Figure:
    """Figure 4."""
    # Placed by hand: the automatic layout leaves a three-dimensional panel tiny.
    figure = new_figure(8.0)
    figure.set_layout_engine("none")
    _draw_surface(figure, study, labels)
    coefficients = study.coefficients
    marks: dict[str, Any] = {"color": BLUE, "marker": "o", "ms": 3, "markevery": _EQUAL_TIME_EVERY}
    terms = coefficients[NADH].shape[1]
    lower: dict[str, Any] = {"bottom": 0.06, "top": 0.5}
    grid = figure.add_gridspec(terms, 1, left=0.09, right=0.48, hspace=0.25, **lower)
    rows = np.array(grid.subplots(sharex=True))
    for order, axes in enumerate(rows):
        values = coefficients[NADH][:, order]
        power = int(np.floor(np.log10(np.abs(values).max()))) if order else 0
        axes.plot(coefficients.times, values / 10.0**power, **marks)
        scale = f"$10^{{{power}}}$ " if power else ""
        axes.set_ylabel(f"order {order}\n({scale}{labels.model.units[NADH]})")
    rows[-1].set(xlabel=labels.time, xlim=(0, coefficients.times[-1]))
    rows[0].set_title(f"coefficients of {SYMBOLS[NADH]}")
    figure.align_ylabels(rows)
    plane = figure.add_subplot(figure.add_gridspec(left=0.58, right=0.98, **lower)[0])
    plane.set_title("coarse limit cycle")
    nadh, atp = coefficients[NADH][:, 0], coefficients[ATP][:, 0]
    plane.plot(nadh, atp, **marks)
    plane.plot(nadh[0], atp[0], "o", color=VERMILION, label=labels.at(0))
    plane.set(xlabel=labels.coefficient(NADH), ylabel=labels.coefficient(ATP))
    plane.legend()
    return figure


def _draw_surface(figure: Figure, study: Synchrony, labels: Labels) -> None:
    axes: Any = figure.add_axes((0.1, 0.575, 0.85, 0.455), projection="3d")
    times, influx, nadh = study.cells.times, study.influx, study.cells[NADH]
    evenly = np.linspace(influx.min(), influx.max(), _CELLS_DRAWN)
    for cell in np.unique(np.abs(influx - evenly[:, None]).argmin(axis=1)):
        axes.plot(times, np.full_like(times, influx[cell]), nadh[:, cell], color=BLUE, lw=0.8)
    for row in range(0, len(times), _EQUAL_TIME_EVERY):
        axes.plot(np.full_like(influx, times[row]), influx, nadh[row], color="0.25", lw=0.5)
    axes.set_xlabel(labels.time, labelpad=14)
    axes.set_ylabel(labels.value(INFLUX), labelpad=12)
    axes.set_zlabel(labels.value(NADH), labelpad=4)
    axes.locator_params(nbins=4)
    axes.view_init(elev=26, azim=-104)
    axes.set_box_aspect((2.8, 1.3, 1), zoom=1.45)
    for artist in axes.lines:
        artist.set_clip_on(False)


def _twin(left: Axes, left_label: str, right_label: str) -> Axes:
    """Blue on the left, and green on the axis that is returned."""
    right = left.twinx()
    right.spines["right"].set_visible(True)
    for axes, label, colour in ((left, left_label, BLUE), (right, right_label, GREEN)):
        axes.set_ylabel(label, color=colour)
        axes.tick_params(axis="y", colors=colour)
    return right
