"""The picture of a simulation."""

from matplotlib.figure import Figure

from efuq.plots.panels import course_size, draw_courses
from efuq.plots.style import plain
from efuq.results.kinds import Simulation


def draw(result: Simulation) -> Figure:
    """Each output's mean and spread over time."""
    figure = Figure(figsize=course_size(len(result.mean)), layout="constrained")
    figure.suptitle(plain(f"{result.provenance.model}: {result.method} simulation"))
    draw_courses(figure, result)
    return figure
