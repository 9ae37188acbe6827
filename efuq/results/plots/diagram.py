"""The picture of a bifurcation diagram."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from efuq.core.types import Array
from efuq.results.diagram import Bifurcation, Branch, Diagram
from efuq.results.plots.style import BLUE, GREY, VERMILION, plain, quantity_label
from efuq.results.views.diagram import has_cells_to_part, parameter_unit

_COLOURS = {"steady": "black", "cycle": BLUE}
_POINT: dict[str, Any] = {"marker": "o", "markersize": 5, "color": VERMILION, "linestyle": ""}
_STOP: dict[str, Any] = {"marker": "x", "markersize": 8, "color": "black", "linestyle": ""}
_NAMES = {"hopf": "Hopf"}
_ENDS = {
    "unresolved": "expansion no longer holds",
    "canard": "canard explosion",
    "unbounded": "grows without bound",
    "saddle": "homoclinic orbit",
    "saddle-node": "saddle-node on the cycle",
}
_ROUNDING = 1e-7  # Of a name's size: a smaller spread is the solver's error.

Label = tuple[str, float, float]


def draw(result: Diagram) -> Figure:
    """The marker's mean, above the period of the cycles and the spread between the cells."""
    label = quantity_label(result, result.marker, "mean ")
    panels: list[tuple[tuple[str, ...], str, str]] = [(("high", "low"), result.marker, label)]
    if any(each.kind == "cycle" for each in result.branches):
        unit = f" ({result.time_unit})" if result.time_unit else ""
        panels.append((("period",), "", plain(f"period{unit}")))
    if (name := _differing(result)) is not None:
        label = quantity_label(result, name, "largest std of ")
        panels.append((("std",), name, label))
    figure = Figure(figsize=(8, 3.2 + 1.6 * len(panels)), layout="constrained")
    what = "bifurcation diagram" if result.complete else "incomplete bifurcation diagram"
    figure.suptitle(plain(f"{result.provenance.model}: {what} ({result.method})"))
    ratios = [2.6, 1, 1][: len(panels)]
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    for axes, (keys, name, label) in zip(column, panels, strict=True):
        for number in range(len(result.branches)):
            for key in keys:
                _draw_branch(axes, result, number, key, name)
        axes.set_ylabel(label)
        axes.margins(y=0.15)
        _widen_if_flat(axes)
    low, high = sorted((result.start, result.to))
    column[-1].set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    unit = f" ({parameter_unit(result)})" if parameter_unit(result) else ""
    column[-1].set_xlabel(plain(result.parameter + unit))
    _add_legend(figure, result)
    _place(figure, column[0], _labels(result))
    return figure


def _values(branch: Branch, key: str, name: str) -> Array:
    values: Array = branch.period if key == "period" else getattr(branch, key)[name]
    return values


def _differing(result: Diagram) -> str | None:
    """A name in which the cells differ: the marker, if they do in that."""
    for name in (result.marker, *result.branches[0].std):
        size = max(np.abs(each.high[name]).max() for each in result.branches)
        if max(each.std[name].max() for each in result.branches) > _ROUNDING * max(size, 1e-6):
            return name
    return None


def _draw_branch(axes: Axes, result: Diagram, number: int, key: str, name: str) -> None:
    branch = result.branches[number]
    if branch.kind == "steady" and key in ("low", "period"):
        return
    values = _values(branch, key, name)
    own = [each for each in result.bifurcations if each.branch == number]
    x, y, unstable = _segments(branch, own, values)
    if branch.origin >= 0:  # The first point lies a small step from its bifurcation.
        origin = result.bifurcations[branch.origin]
        first_value = _values(result.branches[origin.branch], key, name)[origin.point]
        if key == "period":
            first_value = origin.period * (2 if origin.kind == "period-doubling" else 1)
        x, y = [origin.parameter, *x], [first_value, *y]
        unstable = [bool(branch.unstable[0]), *unstable]
    undecided = {branch.parameter[at] for at in np.flatnonzero(branch.neutral)}
    styles = [
        "--" if dashed else ":" if {*ends} <= undecided else "-"
        for dashed, ends in zip(unstable, pairwise(x), strict=True)
    ]
    first = 0
    for style, run in groupby(styles):
        last = first + len(list(run))
        axes.plot(
            x[first : last + 1], y[first : last + 1], style, color=_COLOURS[branch.kind], lw=1.4
        )
        first = last
    if points := [each.point for each in own]:
        axes.plot(branch.parameter[points], values[points], **_POINT, zorder=3)
    if _stop_reason(branch):
        axes.plot(branch.parameter[-1], values[-1], **_STOP, zorder=3)


def _segments(
    branch: Branch, own: list[Bifurcation], values: Array
) -> tuple[list[float], list[float], list[bool]]:
    """The corners of a line, and whether it is unstable from each to the next."""
    x, y = branch.parameter.tolist(), values.tolist()
    # A located point does not count the modes that cross there, so either end may tell.
    unstable = ((branch.unstable[:-1] > 0) | (branch.unstable[1:] > 0)).tolist()
    for each in sorted(own, key=lambda each: -each.point):
        side = each.point if each.destabilising else each.point - 1
        if 0 <= side < len(unstable):
            unstable[side] = True
        if each.destabilising or each.last_parameter == each.parameter:
            continue
        # A group leaves the branch unstable until its last member has crossed.
        for at in range(each.point, len(unstable)):
            if (x[at] - each.last_parameter) * (x[at + 1] - each.last_parameter) <= 0:
                share = (each.last_parameter - x[at]) / ((x[at + 1] - x[at]) or 1.0)
                x.insert(at + 1, each.last_parameter)
                y.insert(at + 1, y[at] + share * (y[at + 1] - y[at]))
                later = [other for other in own if other.point == at + 1]
                after = branch.unstable[at + 1] > 0 or any(not o.destabilising for o in later)
                unstable[each.point : at + 1] = [True] * (at + 1 - each.point) + [bool(after)]
                break
    return x, y, unstable


def _stop_reason(branch: Branch) -> str:
    """Empty for a branch that leaves the range, or that joins another."""
    if branch.status == "bound" or branch.cause in ("hopf", "period-halving", "joined", "closed"):
        return ""
    if branch.status == "ended":
        return _ENDS.get(branch.saddle or branch.cause, "branch ends")
    return "interrupted" if branch.status == "open" else "failed"


def _widen_if_flat(axes: Axes) -> None:
    """Keep the solver's error in a constant from filling the panel."""
    low, high = axes.dataLim.intervaly
    if high - low < (least := max(1e-5 * abs(high), 1e-15)):
        half = max(5e3 * least, 1e-9)
        axes.set_ylim(low - half, high + half)


def _add_legend(figure: Figure, result: Diagram) -> None:
    kinds = {each.kind for each in result.branches}
    names = {"steady": "steady state", "cycle": "cycle (lowest and highest)"}
    handles = [Line2D([], [], color=_COLOURS[k], label=names[k]) for k in names if k in kinds]
    handles += [
        Line2D([], [], color=GREY, label="stable"),
        Line2D([], [], color=GREY, linestyle="--", label="unstable"),
    ]
    if any(line.get_linestyle() == ":" for line in figure.axes[0].lines):
        handles.append(Line2D([], [], color=GREY, linestyle=":", label="neutral"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def _labels(result: Diagram) -> list[Label]:
    labels = []
    # Finer digits than these are the solver's error, which would show in a point at zero.
    digits = 5 - int(np.floor(np.log10(abs(result.to - result.start))))
    for each in result.bifurcations:
        name = _NAMES.get(each.kind, each.kind.replace("-", " "))
        lines = [f"{each.criticality} {name}".strip(), f"{round(each.parameter, digits):z.6g}"]
        if each.size > 1:
            lines[0] += f" \N{MULTIPLICATION SIGN}{each.size}"
        if (last := f"{round(each.last_parameter, digits):z.6g}") != lines[1] and each.size > 1:
            lines[1] += f" to {last}"
        if not each.collective and has_cells_to_part(result):
            lines.append("breaks the synchrony")
        height = result.branches[each.branch].high[result.marker][each.point]
        labels.append(("\n".join(lines), each.parameter, height))
    return labels + [
        (reason, each.parameter[-1], each.high[result.marker][-1])
        for each in result.branches
        if (reason := _stop_reason(each))
    ]


def _place(figure: Figure, axes: Axes, labels: list[Label]) -> None:
    """Put each label at the nearest spot clear of the others and, if it can be, of lines."""
    figure.draw_without_rendering()
    frame, pixels = axes.get_window_extent(), figure.dpi / 72
    ink = np.vstack([np.empty((0, 2)), *(_traced(axes, line) for line in axes.lines)])
    directions = np.exp(1j * np.radians([45, 135, -45, -135, 90, -90, 0, 180]))
    taken: list[Bbox] = []
    for text, x, y in labels:
        note = axes.annotate(text, (x, y), (0, 0), textcoords="offset points", fontsize=8)
        note.set(ha="center", va="center", in_layout=False)
        size = np.asarray(note.get_window_extent().padded(2 * pixels).size)
        anchor, spots = axes.transData.transform((x, y)), []
        for gap in range(4, 260, 8):
            for way in directions:
                unit = np.array([way.real, way.imag])
                shift = unit * gap * pixels + np.sign(unit.round(6)) * size / 2
                box = Bbox([anchor + shift - size / 2, anchor + shift + size / 2])
                outside = not (frame.contains(*box.min) and frame.contains(*box.max))
                crossed = ((ink > box.min) & (ink < box.max)).all(axis=1).any()
                cost = gap + 80 * crossed + 1e3 * outside + 1e4 * box.count_overlaps(taken)
                spots.append((cost, shift, box))
        _, shift, box = min(spots, key=lambda spot: spot[0])
        note.xyann = tuple(shift / pixels)
        taken.append(box)
        edge = (np.clip(anchor, box.min, box.max) - anchor) / pixels
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
        line = axes.annotate("", (x, y), tuple(edge), textcoords="offset points", arrowprops=leader)
        line.set_in_layout(False)


def _traced(axes: Axes, line: Line2D) -> Array:
    """Pixels along a line, close enough that no label fits between them."""
    corners: Array = axes.transData.transform(line.get_xydata())
    if line.get_linestyle() == "None":
        return corners
    return np.linspace(corners[:-1], corners[1:], 8).reshape(-1, 2)
