"""The picture of a steady state."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from efuq.results.plots.panels import MOST_PANELS
from efuq.results.plots.spectrum import draw_spectrum
from efuq.results.plots.style import BLUE, GREY, VERMILION, plain, quantity_label
from efuq.results.stability import verdict
from efuq.results.steady import SteadyState

_LINEAR_RANGE = 30
_MOST_OUTPUTS, _COLUMNS = 24, 5
_COLOURS = {"stable": BLUE, "unstable": VERMILION, "neutral": GREY}


def draw(result: SteadyState) -> Figure:
    """Each output's mean and spread, beside the eigenvalues."""
    if len(result.states) > 1:
        return _draw_all(result)
    names = list(result.mean)[:MOST_PANELS]
    figure = Figure(figsize=(10, max(4.2, 0.2 * len(names) + 1.2)), layout="constrained")
    stability = verdict(result)
    what = f"{stability} steady state{' on a continuum' * bool(result.continuum)}"
    figure.suptitle(plain(f"{result.provenance.model}: {what} ({result.method})"))
    levels, plane = figure.subplots(1, 2, width_ratios=[2, 3])
    mean, std = ([each[name] for name in names] for each in (result.mean, result.std))
    levels.errorbar(mean, range(len(names)), xerr=std, fmt="o", color=BLUE, markersize=4, capsize=3)
    levels.set_yticks(range(len(names)), [quantity_label(result, name) for name in names])
    levels.invert_yaxis()
    levels.grid(axis="y", color="0.92")
    levels.set_xlabel("mean \N{PLUS-MINUS SIGN} 1 standard deviation between cells")
    if len(names) < len(result.mean):
        levels.set_title(f"The first {len(names)} of {len(result.mean)} outputs")
    _draw_eigenvalues(plane, result)
    return figure


def _draw_all(result: SteadyState) -> Figure:
    """A row for each state, and a panel for each output. The last panel has the eigenvalues."""
    states, names = result.states, list(result.mean)[:_MOST_OUTPUTS]
    columns = min(len(names) + 1, _COLUMNS)
    rows = math.ceil((len(names) + 1) / columns)
    size = (max(7.0, 2.2 * columns + 1.4), rows * (0.2 * len(states) + 1.1) + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    title = f"{result.provenance.model}: {len(states)} steady states ({result.method})"
    cut = f", the first {len(names)} of {len(result.mean)} outputs"
    figure.suptitle(plain(title + cut * (len(names) < len(result.mean))))
    if any(any(each.std.values()) for each in states):
        figure.supxlabel("mean \N{PLUS-MINUS SIGN} 1 standard deviation between cells", size=9)
    labels = [f"{number}: {_kind(each)}" for number, each in enumerate(states, 1)]
    for index, name in enumerate([*names, None]):
        axes = figure.add_subplot(rows, columns, index + 1)
        for row, state in enumerate(states):
            style: dict[str, Any] = {"color": _COLOURS[verdict(state)], "markersize": 5}
            style["fillstyle"] = "full" if state.stable else "none"
            if name is None:
                axes.plot(state.eigenvalues.real[:1], [row][: len(state.eigenvalues)], "o", **style)
            else:
                axes.errorbar(state.mean[name], row, xerr=state.std[name], fmt="o", **style)
        axes.set_yticks(range(len(states)), [""] * len(states) if index % columns else labels)
        axes.set_ylim(len(states) - 0.5, -0.5)
        axes.grid(axis="y", color="0.92")
        axes.locator_params(axis="x", nbins=4)
        axes.margins(x=0.1)
        axes.set_xlabel(
            quantity_label(result, name) if name else "largest real part of an eigenvalue"
        )
    axes.axvline(0, color=GREY, linewidth=0.8)
    return figure


def _kind(state: SteadyState) -> str:
    return verdict(state) + ", on a continuum" * bool(state.continuum)


def _draw_eigenvalues(axes: Axes, result: SteadyState) -> None:
    sizes = np.abs(result.eigenvalues)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    # On a linear axis the fast eigenvalues would crowd the slow ones, which decide the stability.
    if len(sizes) and sizes.max() > _LINEAR_RANGE * sizes.min():
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axhline(0, color="0.88", linewidth=0.6, zorder=0)
    draw_spectrum(axes, result.eigenvalues, result.collective, result.bands)
    axes.margins(0.1, 0.2)
    unit = f" (1/{result.time_unit})" if result.time_unit else ""
    axes.set(xlabel=plain(f"real part{unit}"), ylabel=plain(f"imaginary part{unit}"))
    axes.set_title("Eigenvalues")
