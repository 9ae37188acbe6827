"""The result of `continuation`."""

from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.results.axes import axes
from efuq.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """A curve of steady states or of cycles (`kind`), with a value of each array for each point.

    `low` and `high` bound each name's population mean over a period, and `std` is its largest
    spread. `unstable` counts growing modes; at a located bifurcation, without those that cross.
    `period` is NaN for steady states, and `residual` for the ensemble.

    `origin` is the number of the Hopf point that it starts from, or -1. `status` is "bound" at an
    end of the range, "ended" at one of its own, "failed", or "open" if it was interrupted; `end`
    says that in words, which may change. The `cause` of an "ended" one is "hopf", "homoclinic",
    "period-halving", or "unresolved" where the expansion no longer holds; otherwise it is empty.
    `last` and `heading` are where to resume from, in no lasting format.
    """

    kind: str
    origin: int
    status: str
    cause: str = ""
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


@dataclass(frozen=True, kw_only=True, eq=False)
class Bifurcation:
    """`size` modes (or conjugate pairs) that cross together, at `point` of `branch`.

    `kind` is fold, hopf, branch-point, fold-of-cycles, period-doubling or torus. A group of similar
    cells may take from `parameter` to `last_parameter` to cross. `period` is that of the cycle, or
    of the oscillation born at a Hopf point, and otherwise NaN. A `collective` instability moves the
    cells together; any other breaks the synchrony. `destabilising` is seen along the branch.
    `criticality` is subcritical, supercritical, or empty where that was not determined.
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


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagram(Result):
    """Branches and their bifurcations, as `parameter` goes from `start` to `to`.

    It is not `complete` if the run was interrupted or a branch failed; it can then be resumed.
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
