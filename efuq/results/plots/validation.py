"""The picture of a validation."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from efuq.results.kinds import Validation
from efuq.results.plots.panels import draw_unit_circle, outline
from efuq.results.plots.style import (
    BLUE,
    GREEN,
    GREY,
    METHOD_LINES,
    METHOD_MARKERS,
    VERMILION,
    plain,
    quantity_label,
    time_label,
)

_STATISTICS = ("mean", "std")
_PAIR_LINES = ((VERMILION, "-"), (BLUE, "--"), ("black", ":"))


def draw(result: Validation) -> Figure:
    """The methods' mean and spread of one output, their differences, and their multipliers."""
    figure = Figure(figsize=(13, 6.4), layout="constrained")
    verdict = "passed" if result.passed else "FAILED"
    figure.suptitle(plain(f"{result.provenance.model}: validation {verdict}"))
    layout: Any = [["mean", "std", "multipliers"], ["mean gap", "std gap", "multipliers"]]
    panels = figure.subplot_mosaic(layout, width_ratios=[1, 1, 1.05])
    name = _shown_output(result)
    for statistic in _STATISTICS:
        course, gap = panels[statistic], panels[f"{statistic} gap"]
        if name is None:
            _note(course, "No method gave a trajectory.")
            gap.set_axis_off()
            continue
        _draw_statistic(course, result, name, statistic)
        _draw_differences(gap, result, name, statistic)
    _draw_multipliers(panels["multipliers"], result)
    return figure


def _shown_output(result: Validation) -> str | None:
    """The marker of the cycle if it was reported, or else the first output."""
    names = [name for run in result.trajectories.values() for name in run.mean]
    markers = [cycle.marker for cycle in result.methods.values() if cycle.marker in names]
    return next(iter(markers + names), None)


def _draw_statistic(axes: Axes, result: Validation, name: str, statistic: str) -> None:
    for method, line in METHOD_LINES.items():
        if run := result.trajectories.get(method):
            time, *rows = outline(run, name)
            axes.plot(time, rows[_STATISTICS.index(statistic)], label=method, **line)
    label = quantity_label(result, name, f"{statistic} of ")
    axes.set(xlabel=time_label(result), ylabel=label)
    axes.margins(x=0)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize="small")


def _draw_differences(axes: Axes, result: Validation, name: str, statistic: str) -> None:
    pairs = combinations([each for each in METHOD_LINES if each in result.trajectories], 2)
    for pair, (colour, dashes) in zip(pairs, _PAIR_LINES, strict=False):
        first, second = (result.trajectories[method] for method in pair)
        gap = np.abs(getattr(first, statistic)[name] - getattr(second, statistic)[name])
        if np.any(gap > 0):
            shown = np.where(gap > 0, gap, np.nan)
            axes.semilogy(first.time, shown, dashes, color=colour, lw=1, label=" vs ".join(pair))
    if not axes.lines:
        _note(axes, "No differences to show.")
        return
    label = quantity_label(result, name, f"gap in {statistic} of ")
    axes.set(xlabel=time_label(result), ylabel=label)
    axes.margins(x=0)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize="small")


def _draw_multipliers(axes: Axes, result: Validation) -> None:
    if not result.methods and not result.published:
        _note(axes, "No method found a cycle.")
        return
    draw_unit_circle(axes)
    for method, marker in METHOD_MARKERS.items():
        if cycle := result.methods.get(method):
            values = cycle.multipliers
            axes.plot(values.real, values.imag, linestyle="", label=method, **marker)
    for (method, values), shape in zip(result.published.items(), "sD^", strict=False):
        label = plain(f"{result.published_source or 'published'} ({method})", 50)
        axes.plot(
            values.real, values.imag, shape, color=GREEN, fillstyle="none", ms=11, label=label
        )
    axes.set_box_aspect(1)
    # Outside the plane, where its markers would pass for multipliers.
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=5)


def _note(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", color=GREY, transform=axes.transAxes)
    axes.set_axis_off()
