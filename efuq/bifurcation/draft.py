"""What a continuation has found so far. It is whole after every step, so a run may stop at any."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from efuq.bifurcation.corrector import Point
from efuq.bifurcation.curve import Curve
from efuq.bifurcation.events import Crossing, is_same_group
from efuq.bifurcation.family import Family
from efuq.bifurcation.signatures import Likeness, signature
from efuq.core.types import Array
from efuq.drivers.measuring import by_name
from efuq.drivers.outer_cells import warn_of_unstable_cells
from efuq.problem import Problem
from efuq.results.diagram import Bifurcation, Branch

_GROUP_GAP = 0.1  # Of the range: the widest gap within a group.
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(e[-+]?\d+)?")


class DiagramDraft:
    """`branches[current]` is being traced. Warnings go to `problem`, that of the whole diagram.

    `width` is that of the parameter's range.
    """

    def __init__(
        self,
        branches: Sequence[Branch],
        bifurcations: Sequence[Bifurcation],
        problem: Problem,
        width: float,
    ) -> None:
        # Branches that were saved without their elements had one.
        self.branches = [
            each if len(each.elements) else replace(each, elements=np.ones_like(each.order))
            for each in branches
        ]
        self.branches = [
            each if len(each.neutral) else replace(each, neutral=np.zeros_like(each.unstable))
            for each in self.branches
        ]
        self.has_gaps = False  # Whether a branch that is known to exist could not be started.
        self.bifurcations = list(bifurcations)
        self.current = -1
        self.likeness = Likeness(problem, self.branches)
        self._problem, self._width = problem, width
        self._last: Crossing | None = None
        self._doubted: set[str] = set()  # Kinds of branch whose cells were found unstable.

    @property
    def is_complete(self) -> bool:
        """Whether every branch was followed to an end of the range, or to an end of its own."""
        return not self.has_gaps and all(
            each.status in ("bound", "ended") and each.cause != "unresolved"
            for each in self.branches
        )

    @property
    def is_open(self) -> bool:
        """Whether the current branch has no end yet."""
        return self.branches[self.current].status == "open"

    @property
    def free_start(self) -> float | None:
        """The current branch's first value, unless it starts at a bifurcation."""
        branch = self.branches[self.current]
        return float(branch.parameter[0]) if branch.origin < 0 else None

    def starts_at(self, curve: Curve, point: Point) -> bool:
        """Whether `point` is the first of the current branch."""
        return self.likeness.is_same(self.begun(curve, point), 0, self.branches[self.current], 0)

    def ways_from(self, number: int) -> list[Array]:
        """How the signature changes from a branch point, along each branch that ends there."""
        own = self.bifurcations[number]
        started = [signature(each, 0) for each in self.branches if each.origin == number]
        joined = [
            signature(each, -2)
            for each in self.branches
            if each.cause == "joined" and self._is_at(each, own)
        ]
        return [each - signature(self.branches[own.branch], own.point) for each in started + joined]

    @staticmethod
    def begun(curve: Curve, point: Point, origin: int = -1) -> Branch:
        """A branch of this one point, which is not entered."""
        modes = point.modes
        row = _row(curve, point.x, modes.unstable, curve.residual(point.x), modes.neutral)
        return Branch(
            kind=curve.kind, origin=origin, status="open", end="It was interrupted.",
            **_to_resume(curve, point), **row,
        )  # fmt: skip

    def open(self, curve: Curve, point: Point, origin: int) -> int:
        """Start a branch at `point`, and give its number."""
        self.branches.append(self.begun(curve, point, origin))
        self.reopen(len(self.branches) - 1)
        self._warn_at(curve, point)
        return self.current

    def reopen(self, number: int) -> None:
        """Go on with a branch."""
        self.current, self._last = number, None
        self.branches[number] = replace(
            self.branches[number], status="open", end="It was interrupted."
        )

    def enter(self, curve: Curve, point: Point, residual: float, crossings: list[Crossing]) -> None:
        """Add a point, after the bifurcations on the way to it. A known one ends the branch."""
        branch, found, last = self.branches[self.current], list(self.bifurcations), self._last
        unstable = int(branch.unstable[-1])
        for crossing in crossings:
            before, unstable = (
                unstable,
                unstable + crossing.count * (1 if crossing.destabilising else -1),
            )
            place = float(crossing.last_x[-1])
            if (
                last is not None
                and is_same_group(last, crossing)
                and (abs(crossing.x[-1] - last.last_x[-1]) <= _GROUP_GAP * (curve.high - curve.low))
            ):
                found[-1] = replace(
                    found[-1], last_parameter=place, size=found[-1].size + crossing.size
                )
            else:
                new = self._bifurcation(curve, crossing, len(branch.parameter))
                branch = _extended(branch, _row(curve, crossing.x, min(before, unstable), residual))
                known = self.bifurcations if new.kind == "branch-point" and new.size == 1 else []
                if met := next((each for each in known if self._is_at(branch, each)), None):
                    self.branches[self.current], self.bifurcations = branch, found
                    reason = f"It joins branch {met.branch}, at a branch point."
                    return self.end("ended", reason, "joined")
                found.append(new)
            last = crossing
        branch = _extended(
            branch, _row(curve, point.x, point.modes.unstable, residual, point.modes.neutral)
        )
        branch = replace(branch, **_to_resume(curve, point))
        self.branches[self.current], self.bifurcations, self._last = branch, found, last
        self._warn_at(curve, point)

    def _is_at(self, branch: Branch, point: Bifurcation) -> bool:
        """Whether the last point of a branch is this bifurcation, and that a branch point."""
        return point.kind == "branch-point" and self.likeness.is_same_branch_point(
            branch, -1, self.branches[point.branch], point.point, self._width
        )

    def _warn_at(self, curve: Curve, point: Point) -> None:
        (member, state), period = curve.unpack(point.x), curve.period(point.x)
        coarse = member.method.coarse
        if coarse and not point.modes.unstable and curve.kind not in self._doubted:
            length = None if np.isnan(period) else period
            if warn_of_unstable_cells(coarse, state, length):
                self._doubted.add(curve.kind)
        self.pass_on_warnings(curve.family, float(point.x[-1]))

    def pass_on_warnings(self, family: Family, value: float) -> None:
        """Take over the warnings at one value, except those given before with other numbers."""
        given = [_NUMBER.sub("", each) for each in self._problem.log.warnings]
        for message in family.at(value).problem.log.warnings:
            if not any(each.endswith(_NUMBER.sub("", message)) for each in given):
                self._problem.log.warn(f"At {family.continued.label} = {value:.7g}: {message}")

    def end(self, status: str, reason: str, cause: str = "", saddle: str = "") -> None:
        """Close the branch."""
        branch = self.branches[self.current] = replace(
            self.branches[self.current], status=status, cause=cause, saddle=saddle, end=reason
        )
        if cause == "unresolved" or status == "failed":
            self.warn_of_stop(branch)

    def warn_of_stop(self, branch: Branch) -> None:
        """Say that a branch stops short of its true end."""
        kind = "steady states" if branch.kind == "steady" else "cycles"
        self._problem.log.warn(
            f"The branch of {kind} stops at {branch.parameter[-1]:.7g}. {branch.end}"
        )

    def _bifurcation(self, curve: Curve, crossing: Crossing, point: int) -> Bifurcation:
        hopf = crossing.kind == "hopf"
        return Bifurcation(
            kind=crossing.kind,
            parameter=float(crossing.x[-1]),
            last_parameter=float(crossing.last_x[-1]),
            period=2 * np.pi / crossing.value.imag if hopf else curve.period(crossing.x),
            size=crossing.size,
            collective=crossing.collective,
            destabilising=crossing.destabilising,
            branch=self.current,
            point=point,
            location=crossing.x,
            heading=crossing.heading,
            labels=curve.family.resolution.labels,
        )


def _to_resume(curve: Curve, point: Point) -> dict[str, Any]:
    own = curve.family.resolution
    return {
        "last": point.x,
        "heading": point.heading,
        "rogue_cells": own.rogues,
        "labels": own.labels,
    }


def _row(
    curve: Curve, x: Array, unstable: int, residual: float, neutral: int = 0
) -> dict[str, Any]:
    problem = curve.family.problem
    figures = dict(zip(("low", "high", "std"), curve.extremes(x), strict=True))
    numbers = {
        "parameter": x[-1],
        "period": curve.period(x),
        "unstable": unstable,
        "neutral": neutral,
        "residual": residual,
        "order": curve.family.resolution.order,
        "elements": curve.family.resolution.elements,
    }
    return {name: np.array([value]) for name, value in numbers.items()} | {
        key: {name: np.array([value]) for name, value in by_name(problem, values).items()}
        for key, values in figures.items()
    }


def _extended(branch: Branch, row: dict[str, Any]) -> Branch:
    def joined(old: Any, new: Any) -> Any:
        if isinstance(new, dict):
            return {name: np.append(old[name], each) for name, each in new.items()}
        return np.append(old, new)

    return replace(
        branch, **{name: joined(getattr(branch, name), new) for name, new in row.items()}
    )
