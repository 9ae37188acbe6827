"""The picture of a sweep: lines over one axis, or maps over two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from efuq.core.types import Array
from efuq.results.plots.style import BLUE, GREEN, GREY, VERMILION, plain, quantity_label
from efuq.results.sweep import Sweep, headlines

_COLOURS = {
    "steady": "#F0E442", "synchronised": BLUE, "rogue cells": "#56B4E9", "clusters": GREEN,
    "out of step": VERMILION, "unstable": "#CC79A7", "stable": BLUE, "done": BLUE, "passed": BLUE,
    "not passed": VERMILION, "no cycle": GREY, "failed": "black", "missing": "0.92",
    "neutral": "#E69F00", "entrained": "#332288", "subharmonic": "#44AA99",
    "partly entrained": "#88CCEE", "not entrained": "#DDCC77",
}  # fmt: skip
_LABELS = {"entrained": "share of cells entrained", "forcings": "forcing periods in a cycle"}


def draw(result: Sweep) -> Figure:
    """The outcome and the main quantities. Axes beyond two are shown at their first value."""
    axes = [name for name, values in result.grid.items() if len(values) > 1][:2] or [*result.grid][
        :1
    ]
    cut = tuple(slice(None) if name in axes else 0 for name in result.grid)
    names = headlines(result)
    names += [name for name in (f"mean({result.marker})",) if name in result.values][
        : 3 - len(names)
    ]
    fixed = [f"{name} = {values[0]:g}" for name, values in result.grid.items() if name not in axes]
    figure = Figure(figsize=(10, 3.5 * (len(names) // 2 + 1)), layout="constrained")
    figure.suptitle(plain(", ".join([f"{result.provenance.model}: {result.analysis}", *fixed])))
    panels = list(figure.subplots(len(names) // 2 + 1, 2, squeeze=False).flat)
    for spare in panels[len(names) + 1 :]:
        spare.remove()
    # The values of an axis may have been given in any order.
    rising = [np.argsort(result.grid[name]) for name in axes]
    grid = [result.grid[name][order] for name, order in zip(axes, rising, strict=True)]
    shown = np.arange(len(result.outcomes)).reshape(result.shape)[cut][np.ix_(*rising)]
    _draw_outcomes(panels[0], grid, np.array(result.outcomes)[shown])
    for panel, name in zip(panels[1:], names, strict=False):
        values = result.values[name][shown]
        if len(axes) == 1:
            panel.plot(grid[0], values, "o-", color=BLUE, markersize=4)
            panel.set_ylabel(_label(result, name))
        else:
            mesh = panel.pcolormesh(*grid, values.T, shading="nearest")
            if name == "entrained":
                mesh.set_clim(0, 1)
            figure.colorbar(mesh, ax=panel, label=_label(result, name))
    for panel in panels[: len(names) + 1]:
        panel.set_xlabel(_axis_label(result, axes[0]))
        if len(axes) == 2:
            panel.set_ylabel(_axis_label(result, axes[1]))
    return figure


def _draw_outcomes(panel: Axes, grid: list[Array], outcomes: np.ndarray) -> None:
    kinds = [kind for kind in _COLOURS if kind in outcomes]
    numbers = np.vectorize(kinds.index)(outcomes)
    colours = [_COLOURS[kind] for kind in kinds]
    if len(grid) == 1:
        panel.scatter(grid[0], numbers, c=[colours[each] for each in numbers], edgecolors=GREY)
        panel.set_yticks(range(len(kinds)), kinds)
        panel.set_ylim(-0.5, len(kinds) - 0.5)
        return
    panel.pcolormesh(
        *grid,
        numbers.T,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(kinds) - 0.5,
        shading="nearest",
    )
    handles = [Patch(color=colour, label=kind) for kind, colour in zip(kinds, colours, strict=True)]
    panel.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False
    )


def _axis_label(result: Sweep, name: str) -> str:
    unit = result.units.get(name) or result.units.get(name.rpartition(".")[0])
    return plain(f"{name} ({unit})" if unit else name)


def _label(result: Sweep, name: str) -> str:
    if name == "period" and result.time_unit:
        return plain(f"period ({result.time_unit})")
    if name == "peak time":
        unit = f" ({result.time_unit})" if result.time_unit else ""
        return plain(f"peak time of {result.marker}{unit}")
    if name in ("amplitude", f"mean({result.marker})"):
        return quantity_label(
            result, result.marker, "amplitude of " if name == "amplitude" else "mean "
        )
    return _LABELS.get(name, name)
