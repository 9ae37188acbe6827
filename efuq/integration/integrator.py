"""The Python face of the compiled integrator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from efuq.core.errors import ComputationError
from efuq.core.threads import usable_cores
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.integration import checks, diagnosis, stalls, tolerances
from efuq.integration._engine import Engine, NotFinite, Stuck
from efuq.integration.plan import EnsemblePlan, plan_for
from efuq.integration.records import Run, Section, StepLog
from modelspec.errors import InputError

if TYPE_CHECKING:
    from codegen.runtime.ensemble import Ensemble
    from codegen.runtime.galerkin import Galerkin
    from efuq.integration.conditions import Conditions
    from efuq.integration.inputs.switching import Switching

_NUMBERS_PER_THREAD = 15_000
# A run may chatter to its end if that costs no more than this, in attempts times variables. An
# attempt also has a fixed cost, which is that of so many variables.
_AFFORDABLE, _FIXED_COST, _PYTHON_COST = 1e8, 30, 20_000
_NO_SWITCHES = np.empty((0, 2))


class Integrator:
    """Adaptive integration of one system, reusable for any number of runs.

    `method` is explicit (DOP853), implicit (Radau IIA), or auto, which changes between them as the
    system turns stiff. Runs stop and start anew wherever `switching` says that an input jumps.

    A step is accepted if the scaled root-mean-square error of every cell is at most 1, where each
    variable's scale is `atol + rtol * |y|`. No run depends on an earlier one.

    `atol` and `sizes` are one number, or one for each variable that is the same in all cells.
    `sizes` are the units in which the parts of a tangent are compared. `conditions` serve to name a
    switch on which a run chatters.
    """

    _shift: tuple[Mapping[int, float | Array], float] | None = None

    def __init__(
        self,
        system: Ensemble | Galerkin,
        *,
        rtol: float = 1e-9,
        atol: float | Array = 1e-12,
        sizes: float | Array = 1.0,
        conditions: Conditions | None = None,
        method: Literal["auto", "explicit", "implicit"] = "auto",
        switching: Switching | None = None,
        hold_coupling: bool = False,
        threads: int | None = None,
    ) -> None:
        self.system = system
        self.method = method
        self.threads = threads
        self.hold_coupling = hold_coupling
        self.switching = switching
        self.conditions = conditions
        self.rtol = checks.relative_tolerance(rtol)
        self._plan = plan = plan_for(system, hold_coupling)
        self._size = system.size
        self.atol = atol
        self.sizes = checks.positive(sizes, self._size, "sizes")
        self._sizes_by_row = tolerances.by_row(plan, self.sizes)
        has_cells = not plan.dense and plan.basis is None
        self._moment_rows = plan.rows["rates"] + plan.rows["outputs"] if has_cells else 0
        # One workspace without tangents and one with. A run takes its own out, so threads and
        # progress callbacks never share one.
        self._idle: dict[bool, Engine] = {}

    @property
    def atol(self) -> Array:
        """The absolute tolerance of each variable."""
        return self._atol

    @atol.setter
    def atol(self, values: float | Array) -> None:
        self._atol = checks.positive(values, self._size, "atol")
        self._atol_by_row = tolerances.by_row(self._plan, self._atol)

    def __getstate__(self) -> dict[str, Any]:
        return {"shift": self._shift} | {
            name: getattr(self, name)
            for name in (
                "system",
                "rtol",
                "atol",
                "sizes",
                "conditions",
                "method",
                "switching",
                "hold_coupling",
                "threads",
            )
        }

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        shift = arguments.pop("shift", None)
        Integrator.__init__(self, **arguments)
        if shift is not None:
            vars(self).update(vars(self.shifted(*shift)))

    def shifted(self, rates: Mapping[int, float | Array], length: float) -> Integrator:
        """The same, but its last tangent also feels the parameters of these numbers move.

        `length` is about how long that makes the tangent, in `sizes`. It sets the tolerance.
        """
        assert isinstance(self._plan, EnsemblePlan)
        other = object.__new__(Integrator)
        vars(other).update(vars(self))
        other._plan, other._shift, other._idle = self._plan.shifted(rates), (rates, length), {}
        return other

    def holding_coupling(self) -> Integrator:
        """The same, but its tangents neither feel the shared species and fields nor drive them."""
        arguments = self.__getstate__()
        arguments["hold_coupling"] = True
        del arguments["shift"]
        return Integrator(**arguments)

    def run(
        self,
        state: ArrayLike,
        start: float,
        end: float,
        *,
        times: ArrayLike = (),
        keep_states: bool = False,
        moments: ArrayLike = (),
        tangents: ArrayLike | None = None,
        section: Section | None = None,
        snapshots: int = 0,
        step_log: StepLog | None = None,
        progress: Callable[[float], object] | None = None,
        most_attempts: int | None = None,
    ) -> Run:
        """Integrate the flat `state` from `start` to `end`.

        At each of the rising `times`, keep the whole state if `keep_states`, and the weighted mean
        and standard deviation of the rows `moments` of [species..., shared..., outputs...].
        `tangents`, of shape (k, size), are carried through the variational equations. `progress`
        is called with the time reached, about ten times a second. Fewer than `snapshots` states
        are kept from the ends of steps, evenly spread in the steps' number. A `step_log` is
        shown them all. After `most_attempts` at a step, the run ends where it is.

        Raises `ComputationError` if the solution cannot be continued.
        """
        initial = checks.vector(state, self._size, "The state")
        start, end = checks.number(start, "The start time"), checks.number(end, "The end time")
        if end < start:
            raise InputError(f"The run ends at {end}, before its start at {start}. End it later.")
        outputs = checks.output_times(times, start, end)
        rows = checks.moment_rows(moments, self._moment_rows)
        carried = None if tangents is None else checks.directions(tangents, self._size)
        watched = None if section is None else checks.section(section, self._size)
        switches = self.switching.between(start, end) if self.switching else _NO_SWITCHES
        driven = self._shift[1] if self._shift else 0.0
        atol = tolerances.with_tangents(
            self._plan, self.rtol, self._atol_by_row, self._sizes_by_row, carried, driven
        )
        cost = self._size + (_PYTHON_COST if self._plan.addresses is None else _FIXED_COST)
        affordable = max(_AFFORDABLE / cost, 10 * stalls.REVIEW_EVERY)
        watch = stalls.Watch(self._rates, self.rtol, self.atol, start, end, affordable)

        engine = self._take_engine(0 if carried is None else len(carried))
        try:
            results, work = engine.run(
                initial, carried, start, end, self.rtol, atol,
                outputs, keep_states, rows, watched, progress, self.method, switches, snapshots,
                step_log,
                (lambda *_: True) if most_attempts else watch.review,
                most_attempts or stalls.REVIEW_EVERY,
            )  # fmt: skip
        except NotFinite:
            raise InputError(self._not_finite(initial)) from None
        except Stuck as stuck:
            raise ComputationError(self._why_stuck(initial, *stuck.args)) from None
        except stalls.StalledError as stalled:
            raise ComputationError(self._why_stalled(*stalled.args)) from None
        finally:
            self._idle[engine.directions > 0] = engine
        return Run(*results, Work(*work))

    def slope(self, t: float, state: ArrayLike) -> Array:
        """The right-hand side, as the engine evaluates it."""
        flat = checks.vector(state, self._size, "The state")
        engine = self._take_engine(0)
        try:
            return engine.slope(checks.number(t, "The time"), flat)
        finally:
            self._idle[False] = engine

    def _rates(self, t: float, state: Array) -> Array:
        """`slope` during a run, whose workspace is taken."""
        return np.asarray(self.system.rhs(t, state))

    def _why_stuck(
        self, initial: Array, t: float, state: Array, step: float, fault: tuple[float, Array] | None
    ) -> str:
        if fault is None and step > 0:
            chatter = stalls.find_chatter(self._rates, self.rtol, self.atol, t, state, step)
            if chatter:
                return diagnosis.explain_chatter(self.system, self.conditions, chatter)
        return diagnosis.explain(self.system, self.rtol, self.atol, initial, t, state, step, fault)

    def _why_stalled(
        self, t: float, state: Array, step: float, chatter: stalls.Chatter | None
    ) -> str:
        if chatter:
            return diagnosis.explain_chatter(self.system, self.conditions, chatter)
        tolerance = self.atol + self.rtol * np.abs(state)
        return diagnosis.explain_stall(self.system, self.conditions, tolerance, t, state, step)

    def _take_engine(self, directions: int) -> Engine:
        engine = self._idle.pop(directions > 0, None)
        if engine is not None and engine.directions == directions:
            return engine
        del engine  # Free the old workspace before making the new one.
        return Engine(self._plan, directions, self._workers(directions))

    def _workers(self, directions: int) -> int:
        """As many as are allowed and have enough to do. The result does not depend on it."""
        if self._plan.dense or self._plan.basis is not None or self._plan.addresses is None:
            return 1
        busy = self._size * (1 + directions) // _NUMBERS_PER_THREAD
        return max(1, min(self.threads or usable_cores(), busy))

    def _not_finite(self, state: Array) -> str:
        index = diagnosis.first_not_finite(state)
        if index is None:
            return "A tangent holds a NaN or an infinity. Give finite directions."
        name = diagnosis.variable_name(self.system, index)
        return f"The initial value of {name} is {state[index]}. Give a finite state."
