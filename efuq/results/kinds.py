"""The result of each analysis. Mappings are keyed by the model's own names."""

from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array, Complexes
from efuq.core.work import Work
from efuq.results.axes import axes
from efuq.results.band import Band
from efuq.results.base import Result


@dataclass(frozen=True)
class Traffic:
    """What a population split over `workers` cost: `passes` over all `windows` of time, and the
    `bytes` of their arguments and results.
    """

    workers: int
    windows: int
    passes: int
    bytes: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Result):
    """A population's course in time.

    `mean` and `std` have shape (times,). The Galerkin and equation-free methods add `coefficients`
    (times, terms) and Sobol indices by output and varied name (times,). On request `cells` holds
    each cell's history (times, cells), with the cells' varied `cell_values` and `weights` (cells,).

    `quantiles` (levels, times) are those over the cells at the `quantile_levels` asked for.

    A coarse run has its restriction `residual` and its number of `variables` at each time, and the
    `rogue_cells` and number of `elements` at its end.
    """

    method: str
    time: Array = field(metadata=axes("time"))
    mean: dict[str, Array] = field(metadata=axes("name", "time"))
    std: dict[str, Array] = field(metadata=axes("name", "time"))
    work: Work
    coefficients: dict[str, Array] = field(
        default_factory=dict, metadata=axes("species", "time", "term")
    )
    sobol_first: dict[str, dict[str, Array]] = field(
        default_factory=dict, metadata=axes("name", "varied", "time")
    )
    sobol_total: dict[str, dict[str, Array]] = field(
        default_factory=dict, metadata=axes("name", "varied", "time")
    )
    cells: dict[str, Array] = field(default_factory=dict, metadata=axes("name", "time", "cell"))
    cell_values: dict[str, Array] = field(default_factory=dict, metadata=axes("varied", "cell"))
    weights: Array | None = field(default=None, metadata=axes("cell"))
    residual: Array | None = field(default=None, metadata=axes("time"))
    variables: Array | None = field(default=None, metadata=axes("time"))
    rogue_cells: tuple[int, ...] = field(default=(), metadata=axes("rogue"))
    elements: int = 0
    traffic: Traffic | None = None
    quantile_levels: tuple[float, ...] = field(default=(), metadata=axes("level"))
    quantiles: dict[str, Array] = field(
        default_factory=dict, metadata=axes("name", "level", "time")
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Cycle(Result):
    """A limit cycle, starting where the mean of `marker` peaks.

    `multipliers` go by falling modulus and include the trivial 1. `time`, `mean` and `std` cover
    one period. `coefficients` are those at its start: (terms,), or (1,) for a shared species.

    A large ensemble's `multipliers` are the `collective` ones and the edges of its `bands`. A
    coarse cycle has a `residual`; its `variables` make up `elements` and `rogue_cells`.
    """

    method: str
    period: float
    multipliers: Complexes = field(metadata=axes("multiplier"))
    stable: bool
    marker: str
    time: Array = field(metadata=axes("time"))
    mean: dict[str, Array] = field(metadata=axes("name", "time"))
    std: dict[str, Array] = field(metadata=axes("name", "time"))
    work: Work
    coefficients: dict[str, Array] = field(default_factory=dict, metadata=axes("species", "term"))
    rogue_cells: tuple[int, ...] = field(default=(), metadata=axes("rogue"))
    collective: Complexes = field(
        default_factory=lambda: np.empty(0, complex), metadata=axes("collective_multiplier")
    )
    bands: tuple[Band, ...] = ()
    residual: float | None = None
    variables: int = 0
    elements: int = 0


@dataclass(frozen=True)
class Check:
    """One comparison of a validation. `reason` says what a failure means and what to try."""

    name: str
    value: float
    tolerance: float
    passed: bool
    reason: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Validation(Result):
    """The three methods side by side; each mapping is keyed by method.

    `methods` holds the cycles that were found, and `failures` why a method has no cycle or no
    trajectory. `trajectory_errors` are against the ensemble's cells, and `method_seconds` is each
    method's whole time. `published` holds a source's multipliers by method, if the case is its own.
    """

    passed: bool
    checks: tuple[Check, ...] = field(metadata=axes("check"))
    methods: dict[str, Cycle]
    trajectories: dict[str, Simulation]
    trajectory_errors: dict[str, float] = field(metadata=axes("compared_method"))
    method_seconds: dict[str, float] = field(metadata=axes("timed_method"))
    failures: dict[str, str] = field(default_factory=dict, metadata=axes("failed_method"))
    published: dict[str, Complexes] = field(
        default_factory=dict, metadata=axes("published_method", "multiplier")
    )
    published_source: str = ""
