"""Figure 6: the Floquet multipliers of the full and of the coarse cycle."""

import numpy as np
from matplotlib.figure import Figure

from efuq.dynamics.floquet import Spectrum
from efuq.paper.figures.canvas import new_figure
from efuq.results.plots.panels import draw_unit_circle
from efuq.results.plots.style import BLUE, VERMILION

# Below this modulus a band is a single point at the origin.
_VISIBLE = 1e-3


def draw_multipliers(coarse: Spectrum, full: Spectrum) -> Figure:
    """The unit disc on the left, and each band magnified on the right."""
    figure = new_figure(5.2)
    bands = [band for band in full.bands if abs(band.high) > _VISIBLE]
    grid = figure.add_gridspec(len(bands), 2, width_ratios=(1.5, 1))
    disc = figure.add_subplot(grid[:, 0])
    draw_unit_circle(disc)
    details = [figure.add_subplot(grid[row, 1]) for row in range(len(bands))]
    for axes in (disc, *details):
        for band in bands:
            edges = np.array([band.low, band.high], dtype=complex)
            (span,) = axes.plot(
                edges.real, edges.imag, color=BLUE, alpha=0.3, lw=7, solid_capstyle="butt"
            )
        (crosses,) = axes.plot(full.multipliers.real, full.multipliers.imag, "x", color=BLUE)
        (rings,) = axes.plot(
            coarse.multipliers.real, coarse.multipliers.imag, "o", color=VERMILION, mfc="none", ms=9
        )
    for axes, band in zip(details, bands, strict=True):
        low, high = band.low.real, band.high.real
        margin = 0.1 * (high - low)
        axes.set(xlim=(low - margin, high + margin), ylim=(-0.01, 0.01), yticks=[0])
        axes.set(xlabel="real part", ylabel="imaginary part", title=f"band of {band.count}")
        axes.locator_params(axis="x", nbins=5)
    names = ("full: collective, and band edges", "full: band", "coarse")
    figure.legend((crosses, span, rings), names, loc="outside lower center", ncols=len(names))
    return figure
