"""The picture of a limit cycle."""

from matplotlib.figure import Figure

from efuq.results.kinds import Cycle
from efuq.results.plots.panels import course_size, draw_courses, draw_unit_circle
from efuq.results.plots.spectrum import draw_spectrum
from efuq.results.plots.style import plain
from efuq.results.stability import verdict

_CIRCLE_INCHES = 3.8


def draw(result: Cycle) -> Figure:
    """One period of each output, beside the multipliers in the unit circle."""
    width, height = course_size(len(result.mean))
    figure = Figure(figsize=(width + _CIRCLE_INCHES, height), layout="constrained")
    stability = verdict(result)
    figure.suptitle(
        plain(
            f"{result.provenance.model}: {stability} cycle of period {result.period:.7g} "
            + f"{result.time_unit} ({result.method})".lstrip()
        )
    )
    halves = figure.add_gridspec(1, 2, width_ratios=[width, _CIRCLE_INCHES])
    courses, circle = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    draw_courses(courses, result)
    axes = circle.add_subplot(box_aspect=1)
    draw_unit_circle(axes)
    draw_spectrum(axes, result.multipliers, result.collective, result.bands)
    return figure
