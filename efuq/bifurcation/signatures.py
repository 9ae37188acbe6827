"""Tell whether two points of a diagram are the same, by what is reported of them.

Their unknowns cannot tell: a cycle may start at any phase, and coarse variables change.
"""

from collections.abc import Sequence

import numpy as np

from efuq.core.types import Array
from efuq.problem import Problem
from efuq.results.diagram import Branch

_NOISE = 1e3  # In units of the tolerances.
_SMALL = 1e-3  # Of a name's largest value in the diagram.
_AT_BRANCH_POINT = 2e-3  # Newton's method is singular there, and so less precise.
_SAME_PARAMETER = 1e-4  # Of the range.


def signature(branch: Branch, point: int | slice) -> Array:
    """The parameter, the period, and each name's lowest, highest and spread."""
    named = [part[name] for part in (branch.low, branch.high, branch.std) for name in branch.low]
    return np.nan_to_num([each[point] for each in (branch.parameter, branch.period, *named)])


class Likeness:
    """Compares points of the `branches`, a list that may grow, with those of a further one."""

    def __init__(self, problem: Problem, branches: list[Branch]) -> None:
        self._problem, self._branches = problem, branches

    def ends_a_branch(self, new: Branch) -> bool:
        """Whether the first point of `new` is the first or last of a branch."""
        return any(self.is_same(new, 0, each, end) for each in self._branches for end in (0, -1))

    def is_same(self, one: Branch, point: int, other: Branch, at: int) -> bool:
        """Whether two regular points at one value of the parameter are the same."""
        ours, theirs, settings = signature(one, point), signature(other, at), self._problem.settings
        if ours[0] != theirs[0] or bool(one.unstable[point]) != bool(other.unstable[at]):
            return False
        coarse = np.isfinite(one.residual[point])
        tolerance = max(
            1e-5, _NOISE * settings.rtol, coarse * min(10 * settings.residual_tol, 1e-2)
        )
        scale = _sizes(np.array([ours, theirs])) + _SMALL * self._largest([one])
        return bool((np.abs(ours - theirs) <= tolerance * scale + self._floor(one)).all())

    def is_same_branch_point(
        self, one: Branch, point: int, other: Branch, at: int, width: float
    ) -> bool:
        """The same for two located points, in a range of this `width`."""
        gaps = np.abs(signature(one, point) - signature(other, at))
        allowed = _AT_BRANCH_POINT * self._largest([one]) + self._floor(one)
        allowed[0], allowed[1] = _SAME_PARAMETER * width, _AT_BRANCH_POINT * signature(other, at)[1]
        return one.kind == other.kind and bool((gaps <= allowed).all())

    def telling_entry(self, centre: Array, halves: Sequence[Branch]) -> int | None:
        """The entry of the signature that best tells a branch point's halves apart, if any does."""
        first, second = [*(signature(each, 0) - centre for each in halves), 0 * centre][:2]
        noise = self._floor(halves[0]) + _NOISE * self._problem.settings.rtol * _sizes(centre[None])
        oddness = np.abs(first - second) / (np.abs(first) + np.abs(second) + 10 * noise + 1e-300)
        return int(oddness.argmax()) if oddness.max() > 0.5 else None

    def turns_negative(self, centre: Array, half: Branch, amounts: set[str]) -> bool:
        """Whether an amount that has run out at a branch point is negative on this half."""
        lows = slice(2, 2 + len(half.low))
        before, after, floor = centre[lows], signature(half, 0)[lows], self._floor(half)[lows]
        falls = (after < -floor) & (before > 0.1 * after)
        return bool((falls & np.isin(list(half.low), list(amounts))).any())

    def _largest(self, more: list[Branch]) -> Array:
        rows = [signature(each, slice(None)).T for each in (*self._branches, *more)]
        return _sizes(np.vstack(rows))

    def _floor(self, like: Branch) -> Array:
        equations, atol = self._problem.equations, self._problem.atol
        own = dict(zip(map(str, (*equations.species, *equations.shared)), atol, strict=True))
        floors = [_NOISE * own.get(name, atol.max()) for name in like.low]
        return np.array([0.0, 0.0, *3 * floors])


def _sizes(signatures: Array) -> Array:
    """The largest of each entry. A name's three figures share theirs."""
    largest = np.abs(signatures).max(axis=0)
    return np.append(largest[:2], np.tile(largest[2:].reshape(3, -1).max(axis=0), 3))
