"""Choose a branch's coarse variables anew, and carry a point over into them."""

from __future__ import annotations

import numpy as np

from efuq.bifurcation.curves import Curve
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
_PROBES = 17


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
    cells = fine.layout.join(*_in_cells(member, state, describer.population))
    if curve.kind == "cycle":
        seen = watch(fine, cells, np.linspace(0, curve.period(x), _PROBES))
    else:
        cells = steady_cells(member.problem, fine, cells)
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
    return type(curve)(family.with_resolution(resolution), curve.low, curve.high)


def carried_over(old: Curve, new: Curve, x: Array, change: Array | None = None) -> Array:
    """The unknowns of `old` at `x`, or a change of them, as those of `new`."""
    (member, state), other = old.unpack(x), new.family.at(float(x[-1]))
    coarse, own = other.method.coarse, member.coordinates.size
    assert coarse is not None
    whole = state if change is None else member.coordinates.expand(change[:own])
    rows, shared = _in_cells(member, whole, coarse.cells)
    free = other.stepper.layout.join(coarse.expansion.restrict(rows), shared)
    return np.append(free[other.coordinates.free], (x if change is None else change)[own:])


def _in_cells(member: Member, state: Array, cells: Population) -> tuple[Array, Array]:
    coarse = member.method.coarse
    assert coarse is not None
    rows, shared = member.stepper.layout.split(state)
    same = np.array_equal(cells.germs, coarse.cells.germs)
    return (coarse.expansion if same else coarse.lifting_to(cells)).lift(rows), shared
