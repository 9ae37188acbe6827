"""Multipliers or eigenvalues in the complex plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from efuq.core.types import Complexes
from efuq.results.band import Band
from efuq.results.plots.style import BLUE, VERMILION

_MOST_COUNTS = 8


def draw_spectrum(
    axes: Axes, values: Complexes, collective: Complexes, bands: Sequence[Band]
) -> None:
    """Circles for single values, and a bar from edge to edge of each band, with its count."""
    for index, band in enumerate(bands):
        edges = np.array([band.low, band.high])
        label = None if index else "band, with its count"
        axes.plot(edges.real, edges.imag, "|-", color=BLUE, lw=3, markersize=9, label=label)
        if len(bands) <= _MOST_COUNTS:
            middle = edges.mean()
            axes.annotate(
                str(band.count),
                (middle.real, middle.imag),
                xytext=(0, -16 if index % 2 else 16),
                textcoords="offset points",
                ha="center",
                va="center",
                color=BLUE,
                fontsize="small",
            )
    single = collective if bands else values
    axes.plot(single.real, single.imag, "o", color=VERMILION, fillstyle="none", label="collective")
    if bands:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
