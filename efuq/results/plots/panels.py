"""Panels that several pictures use."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from efuq.core.types import Array
from efuq.results.kinds import Cycle, Simulation
from efuq.results.plots.style import BLUE, GREY, plain, quantity_label, time_label

MOST_PANELS = 100


def course_size(outputs: int) -> tuple[float, float]:
    """The width and height in inches that `draw_courses` needs."""
    rows, columns = panel_grid(outputs)
    width, height = (3.6, 2.0) if columns <= 3 else (2.4, 1.6)
    return max(6.4, columns * width), max(3.6, rows * height + 0.7)


def outline(result: Simulation | Cycle, name: str) -> Array:
    """Rows of times, means and standard deviations: with every spike, if the result has them."""
    if name in result.outline:
        return result.outline[name]
    return np.array([result.time, result.mean[name], result.std[name]])


def draw_courses(figure: Figure | SubFigure, result: Simulation | Cycle) -> None:
    """A panel for each output: its mean over time, within a band of one standard deviation."""
    names = list(result.mean)[:MOST_PANELS]
    rows, columns = panel_grid(len(names))
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        time, mean, std = outline(result, name)
        axes.plot(time, mean, color=BLUE, linewidth=1.1, label="population mean")
        axes.fill_between(
            time,
            mean - std,
            mean + std,
            color=BLUE,
            alpha=0.25,
            linewidth=0,
            label="\N{PLUS-MINUS SIGN} 1 standard deviation between cells",
        )
        axes.margins(x=0)
        axes.locator_params(nbins=6 if columns <= 3 else 3)
        axes.set_ylabel(quantity_label(result, name))
        if description := result.descriptions.get(name):
            axes.set_title(plain(description, 34, 1), loc="right", fontsize="medium", color=GREY)
        if index + columns >= len(names):
            axes.set_xlabel(time_label(result))
    if names:
        cut = len(names) < len(result.mean)
        figure.legend(
            *axes.get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            title=f"The first {len(names)} of {len(result.mean)} outputs" if cut else None,
        )


def draw_unit_circle(axes: Axes) -> None:
    """The complex plane, for Floquet multipliers."""
    angle = np.linspace(0, 2 * np.pi, 361)
    axes.plot(np.cos(angle), np.sin(angle), color=GREY, linewidth=0.8)
    axes.axhline(0, color="0.88", linewidth=0.6, zorder=0)
    axes.axvline(0, color="0.88", linewidth=0.6, zorder=0)
    axes.locator_params(nbins=5)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="real part", ylabel="imaginary part", title="Floquet multipliers")


def panel_grid(outputs: int) -> tuple[int, int]:
    """The rows and columns of so many panels."""
    panels = min(max(outputs, 1), MOST_PANELS)
    columns = 1 if panels <= 3 else math.ceil(math.sqrt(panels))
    return math.ceil(panels / columns), columns
