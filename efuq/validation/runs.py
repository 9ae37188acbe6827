"""Each method's cycle and trajectory. One that fails does not stop the others."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.coarse_run import CoarseRun
from efuq.drivers.cycle_result import cycle_result
from efuq.drivers.cycle_search import FoundCycle, search_cycle
from efuq.drivers.cycle_start import CellOrbit
from efuq.drivers.simulation_result import from_coefficients, run_coarsely, simulation_result
from efuq.dynamics.transient import OutOfStepError, SettledError
from efuq.problem import Problem
from efuq.problem.methods import METHODS, EnsembleMethod
from efuq.results.kinds import Cycle, Simulation
from efuq.validation.bands import Bands

_PERIODS = 10
# The horizon where neither a period nor a settling time is known.
_FALLBACK_UNTIL = 10.0


class Runs:
    """What the methods gave, each by its name."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.found: dict[str, FoundCycle] = {}
        self.cycles: dict[str, Cycle] = {}
        self.coarse_runs: dict[str, CoarseRun] = {}
        self.trajectories: dict[str, Simulation] = {}
        self.failures: dict[str, str] = {}
        self.settled: list[str] = []
        self.seconds = dict.fromkeys(METHODS, 0.0)
        self._horizon: float | None = None
        self._out_of_step: OutOfStepError | None = None

    @property
    def horizon(self) -> float:
        """Ten periods or oscillations after any onset, or the time until the population settles."""
        return self._horizon or _FALLBACK_UNTIL

    def find_cycles(self, period_guess: float | None) -> None:
        """The ensemble's first. The others start from that, and close it in their own variables."""
        near, bands, onset = None, None, self.problem.forcing.onset
        for name, method in METHODS.items():
            with self._attempt(name):
                if self._out_of_step is not None:
                    raise self._out_of_step  # Cells that do not lock have no coarse cycle either.
                found = self.found[name] = search_cycle(
                    method(self.problem), period_guess, near, bands
                )
                self.cycles[name] = cycle_result(found, period_guess)
                self._horizon = self._horizon or onset + _PERIODS * found.orbit.period
                if method is EnsembleMethod:
                    cells = self.problem.populations.ensemble
                    near = CellOrbit(cells, found.stepper, found.orbit, closed=True)
                    bands = Bands(found.spectrum)

    def simulate(self, times: Array) -> None:
        """Each method's trajectory from the initial state."""
        for name, kind in METHODS.items():
            with self._attempt(name):
                if (method := kind(self.problem)).coarse is None:
                    self.trajectories[name] = simulation_result(method, times)
                else:
                    run = self.coarse_runs[name] = run_coarsely(method.coarse, times)
                    self.trajectories[name] = from_coefficients(run, times)

    @contextmanager
    def _attempt(self, name: str) -> Iterator[None]:
        log = self.problem.log
        start = time.perf_counter() - log.build_seconds
        try:
            yield
        except ComputationError as error:
            self.failures.setdefault(name, str(error))
            if isinstance(error, SettledError):
                self.settled.append(name)
                self._horizon = self._horizon or error.time
            elif isinstance(error, OutOfStepError) and not self.found:
                self._out_of_step = error
                onset = self.problem.forcing.onset
                self._horizon = self._horizon or onset + _PERIODS * error.oscillation
        self.seconds[name] += time.perf_counter() - log.build_seconds - start
