"""The picture of a phase response."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from efuq.results.plots.panels import MOST_PANELS, course_size, panel_grid
from efuq.results.plots.style import BLUE, VERMILION, plain, time_label
from efuq.results.response import Response

_RANKING_INCHES = 3.8
_MOST_BARS = 20


def draw(result: Response) -> Figure:
    """Each species' response curve, beside the parameters that matter most for the period."""
    width, height = course_size(len(result.response))
    beside = _RANKING_INCHES if result.relative_sensitivity else 0.0
    figure = Figure(figsize=(width + beside, max(height, 4.4)), layout="constrained")
    figure.suptitle(
        plain(
            f"{result.provenance.model}: phase response of the cycle of period {result.period:.7g} "
            + f"{result.time_unit} ({result.method})".lstrip(),
            120,
        )
    )
    if not beside:
        _draw_curves(figure.add_subfigure(figure.add_gridspec()[0]), result)
        return figure
    halves = figure.add_gridspec(1, 2, width_ratios=[width, _RANKING_INCHES])
    _draw_curves(figure.add_subfigure(halves[0]), result)
    _draw_ranking(figure.add_subfigure(halves[1]).add_subplot(), result)
    return figure


def _draw_curves(figure: SubFigure, result: Response) -> None:
    names = list(result.response)[:MOST_PANELS]
    rows, columns = panel_grid(len(names))
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.axhline(0, color="0.8", linewidth=0.6)
        axes.plot(result.outline_time, result.outline[name], color=BLUE, linewidth=1.1)
        axes.set_xlim(0, result.period)
        axes.locator_params(nbins=6 if columns <= 3 else 3)
        axes.set_title(plain(f"kick to {name}", 34, 1), loc="right", fontsize="medium")
    cut = f" (the first {len(names)} species)" if len(names) < len(result.response) else ""
    unit = f" ({result.time_unit})" if result.time_unit else ""
    since = plain(f" since the peak of {result.marker}{cut}")
    figure.supxlabel(time_label(result) + since, fontsize="medium")
    figure.supylabel(plain(f"advance{unit} for each unit of the kick"), fontsize="medium")


def _draw_ranking(axes: Axes, result: Response) -> None:
    known = [each for each in result.relative_sensitivity.items() if math.isfinite(each[1])]
    shown = dict(known[:_MOST_BARS])
    colours = [VERMILION if each > 0 else BLUE for each in shown.values()]
    axes.barh(range(len(shown)), list(shown.values()), color=colours)
    axes.set_yticks(range(len(shown)), [plain(name, 24, 1) for name in shown])
    axes.set_ylim(max(len(shown), 6) - 0.4, -0.6)
    axes.axvline(0, color="0.3", linewidth=0.6)
    axes.set_xlabel("% longer period for 1 % more")
    total = len(result.relative_sensitivity)
    axes.set_title("Parameters" if len(shown) == total else f"{len(shown)} of {total} parameters")
