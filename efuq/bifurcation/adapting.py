"""Choose a branch's coarse variables anew, and carry a point over into them."""

from __future__ import annotations

import numpy as np

from efuq.bifurcation.curve import Curve
from efuq.bifurcation.cycle_curve import CycleCurve
from efuq.bifurcation.family import Member, Resolution
from efuq.coarse import verdicts
from efuq.coarse.describer import Snapshots
from efuq.coarse.scales import Scales
from efuq.core.types import Array
from efuq.drivers.resolution import is_extrapolated, watch
from efuq.drivers.steady_search import steady_cells
from efuq.population.cells import Population

_PLAINLY_RESOLVED = 1 / 30  # Of the tolerance.
_WORTH_MERGING = 0.7  # The share of the variables that may remain.
_INTERVALS = 16


def better_curve(curve: Curve, x: Array, residual: float, *, may_merge: bool) -> Curve | None:
    """The curve in other variables, if the present ones do not hold at `x` or are too many.

    If they stay, it warns of a spread that their cells do not show.
    """
    better = _refitted(curve, x, residual, may_merge)
    member, state = curve.unpack(x)
    if better is None and (present := member.method.coarse) and is_extrapolated(present, state):
        curve.family.problem.log.warn(verdicts.extrapolated(present.order, present.cells.size))
    return better


def _refitted(curve: Curve, x: Array, residual: float, may_merge: bool) -> Curve | None:
    family, (member, state) = curve.family, curve.unpack(x)
    present = member.method.coarse
    if present is None:
        return None
    first = not len(family.resolution.labels)
    if first and residual < _PLAINLY_RESOLVED * family.problem.settings.residual_tol:
        return None
    chooser = family.chooser(float(x[-1]))
    if not chooser.adapts:
        return None
    describer, fine = chooser.describer, chooser.fine

    def in_cells(at: Array) -> Array:
        return fine.layout.join(*_in_cells(member, at, describer.population))

    if isinstance(curve, CycleCurve):
        runs = curve.segments(x)[1].grids(_INTERVALS)
        states = np.vstack([watch(fine, in_cells(node), times).states for node, times in runs])
        seen = Snapshots(fine.layout, states, Scales.of(fine, states))
    else:
        cells = steady_cells(member.problem, fine, in_cells(state))
        seen = Snapshots(fine.layout, cells[None], Scales.of(fine, cells))
    own = describer.plain if first and present.order == describer.basis.order else None
    own = own or describer.expansion(present.order, family.resolution.partition(describer))
    holds = describer.holds(own, seen)
    if holds and not may_merge:
        return None
    chosen = describer.fit(seen, present=own)
    if chosen is own or (holds and chosen.columns > _WORTH_MERGING * own.columns):
        return None
    resolution = Resolution.of(chooser.with_expansion(chosen))
    return curve.of(family.with_resolution(resolution))


def carried_over(old: Curve, new: Curve, x: Array, change: Array | None = None) -> Array:
    """The unknowns of `old` at `x`, or a change of them, as those of `new`."""
    member, other = old.unpack(x)[0], new.family.at(float(x[-1]))
    coarse, own = other.method.coarse, old.states(x if change is None else change)
    assert coarse is not None
    whole = member.state(own) if change is None else member.coordinates.expand(own)
    rows, shared = _in_cells(member, whole, coarse.cells)
    free = other.stepper.layout.join(coarse.expansion.restrict(rows), shared)
    return np.append(free[:, other.coordinates.free], (x if change is None else change)[own.size :])


def _in_cells(member: Member, state: Array, cells: Population) -> tuple[Array, Array]:
    coarse = member.method.coarse
    assert coarse is not None
    rows, shared = member.stepper.layout.split(state)
    same = np.array_equal(cells.germs, coarse.cells.germs)
    return (coarse.expansion if same else coarse.lifting_to(cells)).lift(rows), shared
