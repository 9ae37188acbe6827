"""Which branches make up a diagram, and in what order they are followed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from efuq.bifurcation.corrector import Point, start_point
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.family import Family
from efuq.bifurcation.offshoots import Offshoots
from efuq.bifurcation.starts import Start, Starts
from efuq.bifurcation.tracing import Tracer
from efuq.core.errors import ComputationError
from efuq.dynamics.transient import SettledError

_MOST_BRANCHES = 40
_WITHIN = (1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 5 / 8, 7 / 8)


class Survey:
    """The states at both ends of the range, and all that branches off from them.

    What the draft already holds is not done again.
    """

    def __init__(
        self, family: Family, to: float, draft: DiagramDraft, report: Callable[[str, float], None]
    ) -> None:
        self._family, self._draft, self._report = family, draft, report
        self._start, self._to = family.continued.start, to
        self._range = min(self._start, to), max(self._start, to)
        self._offshoots = Offshoots(family, *self._range, draft)
        self._warn = family.problem.log.warn

    def run(self, cycles: bool) -> None:
        """Follow everything; with `cycles` False, the steady states only."""
        self._recall_warnings()
        self._follow_unfinished(("open", "failed", "bound"))
        first, last = (self._starts(value) for value in (self._start, self._to))
        if not first.is_forced and not self._draft.branches:
            self._from_start("steady state", first.near_initial_state)
        self._branch_out("steady", cycles)
        for starts in (first, last):
            for curve, point in () if starts.is_forced else starts.steady_states():
                self._follow_if_new(curve, point)
                self._branch_out("steady", cycles)
        self._branch_out("cycle", cycles)
        if not cycles:
            return
        if first.is_forced == self._family.is_forced:
            self._from_start("cycle", first.cycle)
            self._branch_out("cycle", cycles)
        if last.is_forced == self._family.is_forced and not self._is_stable_at(self._to):
            with suppress(ComputationError):
                self._follow_if_new(*last.cycle())
        if self._family.is_forced:
            self._from_within()
        self._branch_out("cycle", cycles)

    def _starts(self, value: float) -> Starts:
        return Starts(self._family, *self._range, value)

    def _recall_warnings(self) -> None:
        """Warn again of what the draft's branches met, as they are not followed again."""
        for branch in self._draft.branches:
            family = self._offshoots.curve_at(branch, -1, branch.labels).family
            for value in (self._start, branch.parameter.min(), branch.parameter.max()):
                self._draft.pass_on_warnings(family, float(value))
            if branch.cause == "unresolved":
                self._draft.warn_of_stop(branch)

    def _follow_unfinished(self, statuses: tuple[str, ...]) -> None:
        branches = self._draft.branches
        for number, branch in enumerate(list(branches)):
            at_end = branch.status == "bound" and branch.parameter[-1] in self._range
            if branch.status not in statuses or at_end:
                continue
            is_last = number == len(branches) - 1
            loop = branches[number - 1]
            if is_last and loop.cause == "closed" and list(branch.parameter) == [loop.parameter[0]]:
                branches.pop()  # The way back from the start of a loop.
                continue
            curve = self._offshoots.curve_at(branch, -1, branch.labels)
            self._draft.reopen(number)
            self._trace(curve, start_point(curve, branch.last, branch.heading))

    def _from_start(self, sought: str, search: Callable[[], Start]) -> None:
        try:
            start = search()
        except SettledError:
            return
        except ComputationError as error:
            return self._warn(f"No {sought} is followed from the start of the range. {error}")
        self._follow_if_new(*start)

    def _from_within(self) -> None:
        """A forced cell may be entrained in the middle of the range alone."""
        for share in _WITHIN:
            if any((each.unstable == 0).any() for each in self._draft.branches):
                return
            with suppress(ComputationError):
                self._follow(*self._starts(self._start + share * (self._to - self._start)).cycle())

    def _is_stable_at(self, value: float) -> bool:
        return any(
            ((each.parameter == value) & (each.unstable == 0)).any()
            for each in self._draft.branches
        )

    def _branch_out(self, kind: str, cycles: bool) -> None:
        """Follow what branches off from known branches. For `kind` "steady", only steady states."""
        for curve, point, origin in self._offshoots.waiting(kind, cycles):
            self._follow(curve, point, origin)

    def _follow_if_new(self, curve: Curve, point: Point) -> None:
        new = self._draft.begun(curve, point)
        is_unresolved = new.residual[0] > self._family.problem.settings.residual_tol
        if is_unresolved and any(each.cause == "unresolved" for each in self._draft.branches):
            return
        if not self._draft.likeness.ends_a_branch(new):
            self._follow(curve, point)

    def _follow(self, curve: Curve, point: Point, origin: int = -1) -> None:
        """From a free start within the range, both ways."""
        draft = self._draft
        if len(draft.branches) >= _MOST_BRANCHES:
            draft.has_gaps = True
            return self._warn(
                f"Only the first {_MOST_BRANCHES} branches are followed. Narrow the range to see "
                "the others."
            )
        number = draft.open(curve, point, origin)
        if origin < 0 and point.x[-1] not in self._range:
            draft.open(curve, replace(point, heading=np.negative(point.heading)), origin)
            draft.reopen(number)
        self._trace(curve, point)
        self._follow_unfinished(("open",))

    def _trace(self, curve: Curve, point: Point) -> None:
        task = f"Following {'steady states' if curve.kind == 'steady' else 'cycles'}"
        tracer = Tracer(curve, point, self._draft, lambda value: self._report(task, value))
        try:
            tracer.run()
        finally:
            tracer.curve.family.release()
