"""The picture of a simulation."""

from matplotlib.figure import Figure

from efuq.results.kinds import Simulation
from efuq.results.plots.panels import course_size, draw_courses
from efuq.results.plots.style import GREY, plain


def draw(result: Simulation) -> Figure:
    """Each output's mean, spread and quantiles over time."""
    figure = Figure(figsize=course_size(len(result.mean)), layout="constrained")
    figure.suptitle(plain(f"{result.provenance.model}: {result.method} simulation"))
    draw_courses(figure, result)
    for axes, rows in zip(figure.axes, result.quantiles.values(), strict=False):
        axes.plot(result.time, rows.T, color=GREY, linewidth=0.8, linestyle="--")
    if result.quantiles:
        (legend,) = figure.legends
        levels = ", ".join(f"{100 * level:g}%" for level in result.quantile_levels)
        legend.set_title(f"Dashed: quantiles at {levels}\n{legend.get_title().get_text()}".strip())
    return figure
