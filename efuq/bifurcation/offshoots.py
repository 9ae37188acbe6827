"""The branches that start at the bifurcations of a draft, and are not in it yet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from efuq.bifurcation.canards import ASIDE, cycle_beyond
from efuq.bifurcation.corrector import Point, start_point
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.draft import DiagramDraft
from efuq.bifurcation.family import Family, Resolution
from efuq.bifurcation.hopf import criticality, expected_sizes, first_cycle
from efuq.bifurcation.signatures import signature
from efuq.bifurcation.starts import pinned_point
from efuq.bifurcation.steady_curve import SteadyCurve
from efuq.bifurcation.switching import Junction, half_way_round, twice
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.results.diagram import Bifurcation, Branch
from modelspec.amounts import amount_names

Offshoot = tuple[Curve, Point, int]
"""A first point, and the number of the bifurcation that it starts from, or -1."""

_MOST_DOUBLINGS = 3  # A cascade has no end.
_NEAR = 0.01  # Of the range, and of the period.
_NAMES = {
    "hopf": "The cycles of the Hopf point at {:.7g} are",
    "branch-point": "The branch that crosses at {:.7g} is",
    "period-doubling": "The cycles of the period doubling at {:.7g} are",
    "period-halving": "The cycles of half the period at {:.7g} are",
    "canard": "The cycles beyond the canards at {:.7g} are",
}


class Offshoots:
    """Each bifurcation is tried once."""

    def __init__(self, family: Family, low: float, high: float, draft: DiagramDraft) -> None:
        self._family, self._range, self._draft = family, (low, high), draft
        self._tried: set[tuple[str, int]] = set()

    def curve_at(self, branch: Branch, point: int, labels: Array) -> Curve:
        """In the variables at a point of a branch, whose rogue cells are those of its end."""
        rogues = branch.rogue_cells
        if len(labels):
            rogues = tuple(np.flatnonzero(labels < 0).tolist())
        elif len(branch.labels):
            named = self._family.problem.settings.rogue
            rogues = () if isinstance(named, str) else tuple(named)
        family = self._family.with_resolution(Resolution(int(branch.order[point]), rogues, labels))
        return (SteadyCurve if branch.kind == "steady" else CycleCurve)(family, *self._range)

    def waiting(self, kind: str, cycles: bool) -> Iterator[Offshoot]:
        """Each must be followed before the next is asked for, as it may cover or add others."""
        low, high = self._range
        starts: dict[str, Callable[[int], Iterator[Offshoot]]] = {
            "hopf": lambda number: self._of_hopf(number, cycles),
            "branch-point": self._of_branch_point,
            "period-doubling": self._doubled,
            "period-halving": self._halved,
            "canard": self._beyond_canards,
        }
        while task := next(
            (each for each in self._tasks(kind) if each[:2] not in self._tried), None
        ):
            name, number, value = task
            self._tried.add((name, number))
            try:
                yield from (each for each in starts[name](number) if low < each[1].x[-1] < high)
            except ComputationError as error:
                self._draft.has_gaps |= cycles or name != "hopf"
                self._leave(name, value, str(error))

    def _leave(self, name: str, value: float, reason: str) -> None:
        self._family.problem.log.warn(f"{_NAMES[name].format(value)} not followed. {reason}")

    def _tasks(self, kind: str) -> list[tuple[str, int, float]]:
        branches, tasks = self._draft.branches, []
        for number, each in enumerate(self._draft.bifurcations):
            # Offshoots of a whole group, or that part the cells, are many. No expansion holds them.
            if each.size > 1 or (self._family.method.is_coarse and not each.collective):
                continue
            is_steady = each.kind == "branch-point" and branches[each.branch].kind == "steady"
            if each.kind in _NAMES and (is_steady or kind == "cycle"):
                tasks.append((each.kind, number, each.parameter))
        for number, branch in enumerate(branches):
            if branch.cause in ("period-halving", "canard") and kind == "cycle":
                tasks.append((branch.cause, number, float(branch.parameter[-1])))
        return sorted(tasks, key=lambda each: each[0] != "hopf")

    def _curve_of(self, point: Bifurcation) -> Curve:
        return self.curve_at(self._draft.branches[point.branch], point.point, point.labels)

    def _of_hopf(self, number: int, follow: bool) -> Iterator[Offshoot]:
        draft = self._draft
        if any(each.origin == number for each in draft.branches):
            return
        hopf = draft.bifurcations[number]
        steady = self._curve_of(hopf)
        assert isinstance(steady, SteadyCurve)
        cycles = CycleCurve(steady.family, *self._range)
        x, growth = first_cycle(steady, cycles, hopf)
        draft.bifurcations[number] = replace(hopf, criticality=criticality(steady, hopf, x))
        if follow and not any(self._ends_at(each, hopf, "hopf") for each in draft.branches):
            yield cycles, start_point(cycles, x, growth, expected_sizes(steady, hopf, x)), number

    def _of_branch_point(self, number: int) -> Iterator[Offshoot]:
        draft, own = self._draft, self._draft.bifurcations[number]
        if len(draft.ways_from(number)) > 1:
            return
        if not len(own.heading):
            return self._leave(own.kind, own.parameter, "Draw the diagram anew to see it.")
        curve, failure = self._curve_of(own), None
        junction, points = Junction(curve, own.location, own.heading), []
        for side in (1, -1):
            try:
                points.append(junction.first_point(side))
            except ComputationError as error:
                failure = error
        halves = [draft.begun(curve, each) for each in points]
        centre, likeness = signature(draft.branches[own.branch], own.point), draft.likeness
        amounts = amount_names(self._family.problem.model)
        negative = [likeness.turns_negative(centre, each, amounts) for each in halves]
        entry = likeness.telling_entry(centre, halves) if halves else None
        for point, half, is_negative in zip(points, halves, negative, strict=True):
            way = signature(half, 0) - centre
            # Where nothing tells the halves apart, each is the other's mirror image.
            taken = (
                entry is None or way[entry] * old[entry] > 0 for old in draft.ways_from(number)
            )
            if not is_negative and not any(taken):
                yield curve, point, number
        if failure is not None:
            raise failure

    def _doubled(self, number: int) -> Iterator[Offshoot]:
        draft, own = self._draft, self._draft.bifurcations[number]
        if any(
            each.origin == number or self._ends_at(each, own, "period-halving")
            for each in draft.branches
        ):
            return
        sides = draft.branches[own.branch].unstable[max(own.point - 1, 0) : own.point + 2]
        if self._doublings(own) > 1 and sides.all():
            reason = (
                "Where a doubled cycle is unstable already, its own doublings are not followed."
            )
            return self._family.problem.log.warn(reason)
        if self._doublings(own) > _MOST_DOUBLINGS:
            reason = f"A cascade is followed through {_MOST_DOUBLINGS} doublings."
            return self._leave(own.kind, own.parameter, reason)
        if not len(own.heading):
            return self._leave(own.kind, own.parameter, "Draw the diagram anew to see them.")
        curve = self._curve_of(own)
        assert isinstance(curve, CycleCurve)
        junction = Junction(curve, twice(curve, own.location), twice(curve, own.heading))
        yield curve, junction.first_point(1), number

    def _halved(self, number: int) -> Iterator[Offshoot]:
        branch = self._draft.branches[number]
        # A cycle that is locked on a torus ends where the torus does.
        known = (e for e in self._draft.bifurcations if e.kind in ("period-doubling", "torus"))
        if not any(self._ends_at(branch, each, "period-halving") for each in known):
            curve = self.curve_at(branch, -1, branch.labels)
            assert isinstance(curve, CycleCurve)
            guess, member = half_way_round(curve, branch.last), curve.unpack(branch.last)[0]
            # A species that only the doubled cycle has leaves no size to measure steps by.
            least = member.stepper.sizes[member.coordinates.free]
            yield curve, pinned_point(curve, guess, 1, least), -1

    def _beyond_canards(self, number: int) -> Iterator[Offshoot]:
        branch, (low, high) = self._draft.branches[number], self._range

        def far_sides() -> list[Branch]:
            return [
                each
                for each in self._draft.branches
                if each is not branch
                and each.cause == "canard"
                and abs(each.parameter[-1] - branch.parameter[-1]) < ASIDE * (high - low)
            ]

        if not far_sides():
            curve = self.curve_at(branch, -1, branch.labels)
            assert isinstance(curve, CycleCurve)
            yield curve, cycle_beyond(curve, branch), -1
        turns = any(each.unstable[-1] != branch.unstable[-1] for each in far_sides())
        self._family.problem.log.warn(
            f"The canard explosion at {branch.parameter[-1]:.6g} is too steep to follow, so the "
            "cycles of middle size at that value are left out."
            + turns
            * " The stability changes among them, as at a fold of cycles."
        )

    def _doublings(self, point: Bifurcation) -> int:
        """Those that lead to a bifurcation, and itself."""
        origin = self._draft.branches[point.branch].origin
        before = self._doublings(self._draft.bifurcations[origin]) if origin >= 0 else 0
        return before + (point.kind == "period-doubling")

    def _ends_at(self, branch: Branch, point: Bifurcation, cause: str) -> bool:
        """Whether a branch ends for this cause, nearer to `point` than to any other of its kind."""

        def gap(other: Bifurcation) -> float:
            turns = 2 if cause == "period-halving" else 1
            if other.kind == "torus":
                turns = max(round(branch.period[-1] / other.period), 1)
            period = other.period * turns
            shift = (branch.parameter[-1] - other.parameter) / (self._range[1] - self._range[0])
            return float(max(abs(shift), abs(branch.period[-1] / period - 1)))

        alike = (each for each in self._draft.bifurcations if each.kind == point.kind)
        return branch.cause == cause and gap(point) <= min(_NEAR, *map(gap, alike))
