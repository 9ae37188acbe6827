"""Which branches make up a diagram, and in what order they are followed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from efuq.bifurcation.corrector import Point, along_parameter, border, correct
from efuq.bifurcation.curves import Curve, CycleCurve, SteadyCurve
from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.family import Family, Resolution
from efuq.bifurcation.hopf import criticality, expected_sizes, first_cycle
from efuq.bifurcation.tracing import Tracer, start_point
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.steady_search import search_steady
from efuq.dynamics.steady_state import turned_negative
from efuq.dynamics.transient import SettledError
from efuq.problem.methods import Method
from efuq.results.diagram import Bifurcation, Branch


class Survey:
    """The steady state near the initial state, the cycles of its Hopf points, and the cycle that
    the initial state leads to. What the draft already holds is not done again.
    """

    def __init__(
        self, family: Family, to: float, draft: DiagramDraft, report: Callable[[str, float], None]
    ) -> None:
        self._family = family
        self._draft = draft
        self._report = report
        self._start = family.continued.start
        self._range = min(self._start, to), max(self._start, to)
        self._to = to
        self._forward = np.sign(to - self._start)
        self._warn = family.problem.log.warn

    def run(self, cycles: bool) -> None:
        """Follow everything; with `cycles` False, the steady states only."""
        branches = self._draft.branches
        self._recall_warnings()
        for number, branch in enumerate(list(branches)):
            inside = self._range[0] < branch.parameter[-1] < self._range[1]
            if branch.status in ("open", "failed") or (branch.status == "bound" and inside):
                curve = self._curve(branch.kind, self._resolution(branch, -1, branch.labels))
                self._draft.reopen(number)
                self._trace(curve, start_point(curve, branch.last, branch.heading))
        if not any(each.kind == "steady" for each in branches):
            self._from_start("steady")
        self._from_end()
        for number in range(len(self._draft.bifurcations)):
            if self._draft.bifurcations[number].kind == "hopf":
                self._from_hopf(number, cycles)
        if cycles and not any(each.kind == "cycle" and each.origin < 0 for each in branches):
            self._from_start("cycle")

    def _recall_warnings(self) -> None:
        """Warn again of what the draft's branches met, as they are not followed again."""
        for branch in self._draft.branches:
            family = self._curve(branch.kind, self._resolution(branch, -1, branch.labels)).family
            for value in (self._start, branch.parameter.min(), branch.parameter.max()):
                self._draft.pass_on_warnings(family, float(value))
            if branch.cause == "unresolved":
                self._draft.warn_of_stop(branch)

    def _curve(self, kind: str, resolution: Resolution) -> Curve:
        family = self._family.with_resolution(resolution)
        return (SteadyCurve if kind == "steady" else CycleCurve)(family, *self._range)

    def _resolution(self, branch: Branch, point: int, labels: Array) -> Resolution:
        """That at a point of a branch, whose rogue cells are those of its end."""
        rogues = branch.rogue_cells
        if len(labels):
            rogues = tuple(np.flatnonzero(labels < 0).tolist())
        elif len(branch.labels):
            named = self._family.problem.settings.rogue
            rogues = () if isinstance(named, str) else tuple(named)
        return Resolution(int(branch.order[point]), rogues, labels)

    def _trace(self, curve: Curve, point: Point) -> None:
        task = f"Following {'steady states' if curve.kind == 'steady' else 'cycles'}"
        tracer = Tracer(curve, point, self._draft, lambda value: self._report(task, value))
        try:
            tracer.run()
        finally:
            tracer.curve.family.release()

    def _open(self, curve: Curve, point: Point, origin: int) -> None:
        residual = curve.residual(point.x)
        self._draft.open(curve, point, residual, origin)
        self._trace(curve, point)

    def _from_start(self, kind: str) -> None:
        problem, method = self._family.problem, self._family.method
        try:
            if kind == "steady":
                rest = search_steady(method(problem))
                fitted, state, period = rest.method, rest.state, []
            else:
                found = search_cycle(method(problem))
                fitted, state, period = found.method, found.orbit.state, [found.orbit.period]
                if self._has_cycle(self._start, found.orbit.period):
                    return
            curve, point = self._first_point(kind, fitted, state, [*period, self._start])
        except SettledError:
            return
        except ComputationError as error:
            sought = "steady state" if kind == "steady" else "cycle"
            return self._warn(f"No {sought} is followed from the start of the range. {error}")
        self._open(curve, point, -1)

    def _from_end(self) -> None:
        """Where the steady states turn back and leave the range, others may cover the rest."""
        steady = [each for each in self._draft.branches if each.kind == "steady"]
        if any(each.status != "bound" or self._to in each.parameter[[0, -1]] for each in steady):
            return
        if any(each.kind == "branch-point" for each in self._draft.bifurcations):
            return  # The branch that crosses there would count the same point again.
        family = self._family
        problem = family.problem.changed(**family.continued.options(family.problem, self._to))
        try:
            rest = search_steady(family.method(problem))
            stepper = rest.method.stepper
            if turned_negative(stepper, stepper.initial(), rest.state).any():
                return
            curve, point = self._first_point("steady", rest.method, rest.state, [self._to])
        except ComputationError:
            return
        self._open(curve, point, -1)

    def _first_point(
        self, kind: str, fitted: Method, state: Array, rest: list[float]
    ) -> tuple[Curve, Point]:
        """At an end of the range, heading inward. `rest` is any period, and the parameter."""
        curve = self._curve(kind, Resolution.of(fitted))
        x = np.append(state[curve.family.at(rest[-1]).coordinates.free], rest)
        inward = self._forward if rest[-1] == self._start else -self._forward
        sense, scale = inward * along_parameter(len(x)), curve.sizes(x)[0]
        x = correct(curve, x, border(curve, x, sense, scale), scale)
        return curve, start_point(curve, x, sense)

    def _from_hopf(self, number: int, follow: bool) -> None:
        draft = self._draft
        hopf = draft.bifurcations[number]
        if any(each.origin == number for each in draft.branches):
            return
        # Cycles of a whole group, or that part the cells, are many, and no expansion holds them.
        if hopf.size > 1 or (self._family.method.is_coarse and not hopf.collective):
            return
        parent = draft.branches[hopf.branch]
        steady = self._curve("steady", self._resolution(parent, hopf.point, hopf.labels))
        cycles = CycleCurve(steady.family, *self._range)
        assert isinstance(steady, SteadyCurve)
        try:
            x, growth = first_cycle(steady, cycles, hopf)
            draft.bifurcations[number] = replace(hopf, criticality=criticality(steady, hopf, x))
            if not follow or self._ends_at(hopf) or not cycles.low < x[-1] < cycles.high:
                return
            point = start_point(cycles, x, growth, expected_sizes(steady, hopf, x))
        except ComputationError as error:
            draft.has_gaps |= follow
            return self._warn(
                f"The cycles of the Hopf point at {hopf.parameter:.7g} are not followed. {error}"
            )
        self._open(cycles, point, number)

    def _ends_at(self, hopf: Bifurcation) -> bool:
        near = 0.01 * (self._range[1] - self._range[0])
        return any(
            each.kind == "cycle" and each.status == "ended"
            and abs(each.parameter[-1] - hopf.parameter) < near
            and abs(each.period[-1] / hopf.period - 1) < 0.01
            for each in self._draft.branches
        )  # fmt: skip

    def _has_cycle(self, value: float, period: float) -> bool:
        """Whether a stable cycle of this period ends a branch there already."""
        tolerance = max(1e-6, 1e3 * self._family.problem.settings.rtol)
        return any(
            each.parameter[-1] == value and not each.unstable[-1]
            and abs(each.period[-1] / period - 1) < tolerance
            for each in self._draft.branches
        )  # fmt: skip
