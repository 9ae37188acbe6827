"""The result of `continuation`."""

from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.results.axes import axes
from efuq.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """A curve of steady states or of cycles. Each array has a value for each point.

    Attributes:
        kind: "steady" or "cycle".
        origin: The number of the bifurcation that it starts from, or -1.
        status: "bound" if it reached an end of the range, "ended" if it has an end of its own,
            "failed", or "open" if it was interrupted.
        cause: Why it "ended": "hopf", "homoclinic", "period-halving", "joined" at another branch,
            "closed" on itself, "unbounded", "canard" at an explosion that is too steep to follow,
            or "unresolved" where the expansion no longer holds. Otherwise it is empty.
        saddle: What a "homoclinic" end closes in on: a "saddle", or a "saddle-node" on the cycle.
            It is empty in files that lack it.
        end: How it ended, in words that may change.
        parameter: The parameter's value.
        period: The period, or NaN for steady states.
        unstable: The number of growing modes. At a located bifurcation, those that cross are not
            counted.
        residual: The restriction residual, or NaN for the ensemble.
        order: For a coarse method, the degree of the polynomials.
        low: The lowest value of each name's population mean over a period.
        high: Its highest value.
        std: Each name's largest standard deviation between cells over a period.
        rogue_cells: The cells that are followed singly at its last point, counted from 0.
        last: The point from which to resume, in no lasting format.
        heading: The direction in which to resume, in no lasting format.
        elements: For a coarse method, the number of elements. It is empty in files that lack it.
        labels: The division with which to resume, in no lasting format.
        neutral: The number of modes that are seen neither to grow nor to decay. It is empty in
            files that lack it.
    """

    kind: str
    origin: int
    status: str
    cause: str = ""
    saddle: str = ""
    end: str
    parameter: Array = field(metadata=axes("point"))
    period: Array = field(metadata=axes("point"))
    unstable: Array = field(metadata=axes("point"))
    residual: Array = field(metadata=axes("point"))
    order: Array = field(metadata=axes("point"))
    low: dict[str, Array] = field(metadata=axes("name", "point"))
    high: dict[str, Array] = field(metadata=axes("name", "point"))
    std: dict[str, Array] = field(metadata=axes("name", "point"))
    rogue_cells: tuple[int, ...] = field(default=(), metadata=axes("rogue"))
    last: Array = field(metadata=axes("unknown"))
    heading: Array = field(metadata=axes("unknown"))
    elements: Array = field(default_factory=lambda: np.empty(0), metadata=axes("counted_point"))
    labels: Array = field(default_factory=lambda: np.empty(0), metadata=axes("cell"))
    neutral: Array = field(default_factory=lambda: np.empty(0), metadata=axes("counted_point"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Bifurcation:
    """A point of a branch at which modes cross the boundary of stability.

    Attributes:
        kind: "fold", "hopf", "branch-point", "fold-of-cycles", "period-doubling" or "torus".
        parameter: The parameter's value at the first crossing.
        last_parameter: Its value at the last, where a group of similar cells crosses one by one.
        period: That of the cycle, or of the oscillation born at a Hopf point. Otherwise it is NaN.
        size: The number of modes, or of conjugate pairs, that cross.
        collective: Whether the instability moves the cells together. Any other breaks the
            synchrony.
        destabilising: Whether the modes turn unstable, as seen along the branch.
        branch: The number of its branch in the diagram.
        point: The number of its point on that branch.
        criticality: "subcritical", "supercritical", or empty where that was not determined.
        location: What resuming needs of the point, in no lasting format.
        labels: The division there, in no lasting format.
        heading: The direction of its branch there, in no lasting format.
    """

    kind: str
    parameter: float
    last_parameter: float
    period: float
    size: int
    collective: bool
    destabilising: bool
    branch: int
    point: int
    criticality: str = ""
    location: Array = field(default_factory=lambda: np.empty(0), metadata=axes("unknown"))
    labels: Array = field(default_factory=lambda: np.empty(0), metadata=axes("cell"))
    heading: Array = field(default_factory=lambda: np.empty(0), metadata=axes("direction"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagram(Result):
    """Branches and their bifurcations, as `parameter` goes from `start` to `to`.

    Attributes:
        method: "ensemble", "equation-free" or "galerkin".
        parameter: The name that is changed.
        start: Its first value.
        to: Its last value.
        marker: The name that the picture shows.
        complete: Whether every branch was followed to an end of the range, or to an end of its
            own. If not, the diagram can be resumed.
        branches: The curves of steady states and of cycles.
        bifurcations: The points at which their stability changes.
        work: The counts of steps and evaluations.
    """

    method: str
    parameter: str
    start: float
    to: float
    marker: str
    complete: bool
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    work: Work
