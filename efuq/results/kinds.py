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
    """What it cost to split a population over workers.

    Attributes:
        workers: The number of workers.
        windows: The number of windows of time, between which the workers compare their media.
        passes: The number of runs over a window, repeated ones included.
        bytes: The size of those runs' arguments and results.
    """

    workers: int
    windows: int
    passes: int
    bytes: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Result):
    """A population's course in time.

    Mappings are keyed by the model's own names. A field that does not apply is empty, None or 0.

    Attributes:
        method: "ensemble", "equation-free" or "galerkin".
        time: The output times, of shape (times,).
        mean: Each reported name's weighted mean over the cells, of shape (times,).
        std: Its standard deviation between cells, of shape (times,).
        work: The counts of steps and evaluations.
        coefficients: For a coarse method, each species' orthonormal coefficients, of shape (times,
            terms).
        sobol_first: For a coarse method, the share of the variance that a varied name explains
            alone. It is keyed by output and then by varied name, with shape (times,).
        sobol_total: The same, with that name's interactions included.
        cells: With `keep_cells`, each cell's time course, of shape (times, cells).
        cell_values: With `keep_cells`, each varied name's value in each cell, of shape (cells,).
        weights: With `keep_cells`, each cell's share of the population, of shape (cells,).
        residual: For a coarse method, the restriction residual at each time.
        estimated_error: For a coarse method, the root-mean-square error over the cells at each
            time, relative to the species' largest value. The worst species counts.
        variables: For a coarse method, the number of coarse variables at each time.
        rogue_cells: The cells that are followed singly at the end of the run, counted from 0.
        elements: The number of parts with their own polynomials at the end of the run.
        traffic: With a `scheduler`, what the workers exchanged.
        quantile_levels: The levels that were asked for, in rising order.
        quantiles: Each reported name's quantiles over the cells, of shape (levels, times).
        low: The lowest value of each name's mean, between the output times too. This field and
            those below are empty with a `scheduler`, and in files that lack them.
        high: Its highest value.
        amplitude: The range of each name's mean over the second half of the run.
        synchrony: Over that half, the share of a name's variance, over time and cells, that its
            mean has. It is NaN at rest.
        outline: For pictures, each name's course with all its spikes: rows of uneven times, means
            and standard deviations.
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
    estimated_error: Array | None = field(default=None, metadata=axes("time"))
    low: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    high: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    amplitude: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    synchrony: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    outline: dict[str, Array] = field(
        default_factory=dict, metadata=axes("name", "outline_row", "outline_point")
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Cycle(Result):
    """A limit cycle, starting where the mean of `marker` peaks, or at time 0 if it is forced.

    Attributes:
        method: "ensemble", "equation-free" or "galerkin".
        period: The period, in the model's unit of time.
        multipliers: The Floquet multipliers by falling modulus, with the trivial 1 unless the
            cycle is forced. For a large ensemble they are only the `collective` ones and the edges
            of the `bands`.
        stable: Whether all multipliers but the trivial one are measurably inside the unit circle.
        marker: The species whose peak starts a cycle that is not forced.
        time: Times that cover one period, of shape (times,).
        mean: Each reported name's weighted mean over the cells, of shape (times,).
        std: Its standard deviation between cells, of shape (times,).
        work: The counts of steps and evaluations.
        coefficients: For a coarse method, each species' coefficients at the start, of shape
            (terms,), or (1,) for a shared species.
        rogue_cells: The cells that are followed singly beside the expansion, counted from 0.
        collective: For the ensemble, the multipliers that lie in no band.
        bands: For the ensemble, the dense runs of multipliers. An unstable one breaks the
            synchrony.
        residual: For a coarse method, the restriction residual over one period.
        estimated_error: For a coarse method, the root-mean-square error over the cells, relative
            to the species' largest value. The worst time and species count.
        variables: For a coarse method, the number of coarse variables.
        elements: For a coarse method, the number of parts with their own polynomials.
        neutral: Whether a second multiplier cannot be told from the unit circle, and none lies
            beyond. The cycle is then shown neither to be stable nor to be unstable.
        clustered: For a coarse method, whether the cells' states jump between two elements.
        low: The lowest value of each name's mean over the period, between the `time`s too. This
            field and those below are empty in files that lack them.
        high: Its highest value.
        average: Its average over the period.
        highest_std: Each name's largest standard deviation between cells.
        average_std: The average of that standard deviation over the period.
        synchrony: The share of a name's variance, over time and cells, that its mean has.
        outline: For pictures, each name's course with all its spikes: rows of uneven times, means
            and standard deviations.
        forcing_period: The time after which the rates repeat, or None if they are constant.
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
    estimated_error: float | None = None
    neutral: bool = False
    clustered: bool = False
    low: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    high: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    average: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    highest_std: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    average_std: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    synchrony: dict[str, float] = field(default_factory=dict, metadata=axes("name"))
    outline: dict[str, Array] = field(
        default_factory=dict, metadata=axes("name", "outline_row", "outline_point")
    )
    forcing_period: float | None = None

    @property
    def forcings(self) -> int:
        """The n of n:1 locking: how many periods of the forcing the cycle lasts. 0 without one."""
        return round(self.period / self.forcing_period) if self.forcing_period else 0

    @property
    def peak_time(self) -> dict[str, float]:
        """When in the cycle each name's mean is highest: if forced, its phase of entrainment."""
        return {
            name: float(times[mean.argmax()] % self.period)
            for name, (times, mean, _) in self.outline.items()
        }


@dataclass(frozen=True)
class Check:
    """One comparison of a validation.

    Attributes:
        name: What is compared.
        value: The difference that was measured.
        tolerance: The largest value that is accepted.
        passed: Whether the value is within the tolerance.
        reason: What a failure means, and what to try.
    """

    name: str
    value: float
    tolerance: float
    passed: bool
    reason: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Validation(Result):
    """The three methods side by side. Each mapping is keyed by method.

    Attributes:
        passed: Whether every check passed.
        checks: The comparisons.
        methods: The cycles that were found.
        trajectories: The simulations that were compared.
        trajectory_errors: The error of each coarse trajectory against cells of its population.
        sampling_error: How far the ensemble's means and spreads may be from those of the whole
            distribution, relative to the species' largest value. The checks leave it out.
        method_seconds: Each method's whole wall time.
        failures: Why a method has no cycle or no trajectory.
        published: A source's multipliers, if the case is the one that the model declares.
        published_source: The citation of that source.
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
    sampling_error: float | None = None
