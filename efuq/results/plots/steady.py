"""The picture of a steady state."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from efuq.results.plots.panels import MOST_PANELS
from efuq.results.plots.spectrum import draw_spectrum
from efuq.results.plots.style import BLUE, GREY, plain, quantity_label
from efuq.results.stability import verdict
from efuq.results.steady import SteadyState

_LINEAR_RANGE = 30


def draw(result: SteadyState) -> Figure:
    """Each output's mean and spread, beside the eigenvalues."""
    names = list(result.mean)[:MOST_PANELS]
    figure = Figure(figsize=(10, max(4.2, 0.2 * len(names) + 1.2)), layout="constrained")
    stability = verdict(result)
    figure.suptitle(plain(f"{result.provenance.model}: {stability} steady state ({result.method})"))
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
