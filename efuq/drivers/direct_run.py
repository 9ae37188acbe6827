"""A time course from the coefficients' own equations. Cells run beside them show its error."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from efuq.coarse.bursts import windows
from efuq.coarse.describer import Snapshots
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.coarse_run import CoarseRun, Part
from efuq.drivers.comparing import Mismatch, Stretch, compare
from efuq.drivers.resolution import TIGHTNESS, excess_of, is_truncation, watch
from efuq.problem.methods import CoarseMethod

_PROBES = 101
_NUMBERS_KEPT = 3_000_000  # Of each window's snapshots.
_SNAPSHOTS_FOR_ORDER = 256


def run_directly(method: CoarseMethod, times: Array) -> CoarseRun:
    """The run in the method's first variables or, if those will not do, in better ones."""
    probes = np.union1d(times, np.linspace(0, times[-1], _PROBES))
    if not method.adapts:
        return _plain(method, probes)
    plain = None
    with suppress(ComputationError):
        if _cells_look_smooth(method, probes):
            plain = _plain(method, probes)
    tolerance = method.problem.settings.residual_tol
    if plain and plain.mismatch and not is_truncation(plain.mismatch, tolerance):
        return plain
    return _adaptive(method, times)


def _cells_look_smooth(method: CoarseMethod, times: Array) -> bool:
    """Equations for too few coefficients may be slow to solve, so a few cells are asked first."""
    cells = method.on_cells()
    seen = watch(cells.fine, cells.fine.initial(), times[:: max(1, len(times) // _PROBES)])
    rows = seen.layout.split(seen.states)[0] / seen.scales.unit
    return bool(cells.expansion.loss(rows)[1].max() < method.problem.settings.residual_tol / 10)


def _plain(method: CoarseMethod, times: Array) -> CoarseRun:
    states = _integrate(method, method.stepper.initial(), times, times[-1])
    return _checked([(method, times, states)], method.stepper.work)


def _adaptive(method: CoarseMethod, times: Array) -> CoarseRun:
    """The cells choose one degree, and a division for each window. Then the error is measured.

    What the equations make of a truncation can be far larger than it, and then they aim lower.
    """
    describer, fine, tolerance = method.describer, method.fine, method.problem.settings.residual_tol
    spans, seen, state = list(windows(times)), list[Snapshots](), fine.initial()
    for span in spans:
        method.problem.log.progress("Choosing the elements", span[0] / times[-1])
        own = watch(fine, state, span)
        state, stride = own.states[-1], 1 + own.states.size // _NUMBERS_KEPT
        scales = own.scales | seen[-1].scales if seen else own.scales
        seen.append(Snapshots(own.layout, own.states[::-stride].copy(), scales))
    seen = [replace(each, scales=seen[-1].scales) for each in seen]
    stride = 1 + sum(len(each.states) for each in seen) // _SNAPSHOTS_FOR_ORDER
    overview = replace(seen[-1], states=np.vstack([each.states[::stride] for each in seen]))
    order = describer.fit(overview).basis.order

    best, work = None, Work()
    for tightness in TIGHTNESS:
        try:
            run = _in_windows(method, spans, seen, order, tightness)
        except ComputationError:
            if best is None and tightness == TIGHTNESS[-1]:
                raise
            continue
        assert run.mismatch is not None
        work, excess = work + run.work, excess_of(run.mismatch, tolerance)
        gains = best is None or excess < best[0] / 2
        best = (excess, run) if best is None or excess < best[0] else best
        if not (gains and is_truncation(run.mismatch, tolerance)):
            break
    assert best is not None
    return replace(best[1], work=work)


def _in_windows(
    method: CoarseMethod, spans: list[Array], seen: list[Snapshots], order: int, tightness: float
) -> CoarseRun:
    parts, work = list[tuple[CoarseMethod, Array, Array]](), Work()
    present, cells = None, method.fine.initial()
    for span, own in zip(spans, seen, strict=True):
        expansion = method.describer.fit(own, present=present, order=order, tightness=tightness)
        if expansion is not present:
            work += method.stepper.work if parts else Work()
            method, present = method.with_expansion(expansion), expansion
        states = _integrate(method, method.on_cells().restrict(cells), span, spans[-1][-1])
        cells = method.on_cells().evaluate(states[-1])
        parts.append((method, span, states))
    return _checked(parts, work + method.stepper.work)


def _integrate(method: CoarseMethod, state: Array, times: Array, until: float) -> Array:
    runner, log = method.stepper.as_runner(), method.problem.log
    assert runner is not None
    states = runner.run(
        state,
        times[0],
        times[-1],
        times=times,
        keep_states=True,
        progress=lambda time: log.progress("Integrating the coefficients", time / until),
    ).states
    assert states is not None
    return states


def _checked(parts: list[tuple[CoarseMethod, Array, Array]], work: Work) -> CoarseRun:
    problem, cells = parts[0][0].problem, parts[0][0].on_cells().fine
    problem.log.progress("Checking the expansion", None)
    stretches = [Stretch(own.on_cells().expansion, times, states) for own, times, states in parts]
    ends = np.cumsum([len(each.times) for each in stretches])
    mismatch: Mismatch | None = None
    try:
        mismatch = compare(cells, cells.initial(), stretches)
        figures = np.array([mismatch.residuals, mismatch.error(problem.settings.residual_tol / 10)])
    except ComputationError:
        figures = np.full((2, ends[-1]), np.inf)  # Coefficients whose cells cannot run say nothing.
    pieces = zip(parts, np.split(figures, ends[:-1], axis=1), strict=True)
    return CoarseRun(tuple(Part(*part, own[0], own[1]) for part, own in pieces), work, mismatch)
