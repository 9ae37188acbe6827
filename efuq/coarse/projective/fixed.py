"""Projective schemes with fixed steps."""

from collections.abc import Callable

import numpy as np

from efuq.coarse.projective.cells import Cells
from efuq.coarse.projective.recording import Recorder
from efuq.coarse.projective.stability import StabilityWatch, unstable
from efuq.coarse.projective.steps import ProjectiveSteps
from efuq.coarse.projective.tableau import tableau
from efuq.core.errors import ComputationError
from efuq.core.types import Array

_ORDERS = {"euler": 1, "rk2": 2, "rk4": 4}
_MILD_MAGNIFICATION = 20
_MOST_ITERATIONS = 30

Path = Callable[[float], Array]
"""The bundle at a time since the end of a burst."""


class FixedRun:
    """One run. It starts and ends with a burst, so that the state it returns is healed."""

    def __init__(
        self, cells: Cells, scheme: str, steps: ProjectiveSteps, recorder: Recorder
    ) -> None:
        self._cells = cells
        self._scheme = scheme
        self._steps = steps
        self._recorder = recorder
        self._newton: Array | None = None

    def march(self, bundle: Array, start: float, end: float) -> Array:
        """The coarse bundle at `end`. A shortened last jump makes it continuous in `end`."""
        cells, steps, recorder = self._cells, self._steps, self._recorder
        watch = StabilityWatch(cells.coarse, self._scheme, steps)
        project = self._implicit if self._scheme == "implicit" else self._explicit
        time, landing, taken = start, end - steps.burst, 0
        try:
            while time + steps.burst < landing:
                healed, slope = self._burst(bundle, time, recorder)
                origin, taken = time + steps.burst, taken + 1
                watch.check(origin, healed[0], slope[0])
                time = min(start + taken * steps.length, landing)
                path = project(healed, slope, origin, time - origin)
                recorder.states.extend([path(each - origin)[0] for each in recorder.due(time)])
                bundle = path(time - origin)
            return cells.restrict(cells.run(cells.lift(bundle, time), time, end, recorder))
        except ComputationError as error:
            if not taken or isinstance(error, _SchemeError) or watch.tripped:
                raise
            sign = f"the cells could not be run from a projected state ({error})"
            raise unstable(self._scheme, steps, time, sign) from None

    def _burst(
        self, bundle: Array, time: float, recorder: Recorder | None = None
    ) -> tuple[Array, Array]:
        """The coarse bundle at the end of a burst, and its slope."""
        cells, steps = self._cells, self._steps
        if not np.isfinite(bundle).all():
            raise ComputationError("It is not finite.")
        lifted, times = cells.lift(bundle, time), time + steps.offsets
        due = np.empty(0) if recorder is None else recorder.due(times[-1])
        at_once = len(bundle) == 1 and steps.magnification <= _MILD_MAGNIFICATION
        if at_once or len(due):
            grid = np.unique([time, *due, *(times if at_once else ())])
            states = cells.sample(lifted[0], grid)[0]
        if at_once:
            bundles = states[np.searchsorted(grid, times), None]
        else:
            bundles = cells.restarted(lifted, time, steps.offsets, 3 * steps.step)
        if recorder is not None:
            if len(due):
                recorder.states.extend(states[np.searchsorted(grid, due)])
            recorder.ran(np.append(time, times), np.vstack([bundle[0], bundles[:, 0]]))
        return bundles[-1], np.tensordot(steps.slope_weights, bundles - bundles[-1], 1)

    def _explicit(self, healed: Array, slope: Array, time: float, jump: float) -> Path:
        full, slopes = self._steps.jump, [slope]
        rule = tableau(_ORDERS[self._scheme], self._steps)
        for row in rule.stages:
            stage = healed + full * np.tensordot(row, slopes, 1)
            slopes.append(self._burst(stage, time + full * row.sum())[1])
        return lambda since: healed + full * np.tensordot(rule.weights(since / full), slopes, 1)

    def _implicit(self, healed: Array, slope: Array, time: float, jump: float) -> Path:
        """The trapezoidal rule: the slope changes linearly to that of the burst after the jump."""
        steps = self._steps

        def share(since: float) -> float:
            return since * (steps.window + since) / (2 * (steps.burst + jump))

        def along(since: float, later: Array) -> Array:
            return healed + since * slope + share(since) * (later - slope)

        guess, last, refreshes = healed + jump * slope, np.inf, 0
        for _ in range(_MOST_ITERATIONS):
            later = self._burst(guess, time + jump)[1]
            update = along(jump, later) - guess
            if self._newton is not None:
                update = update @ self._newton
            error = np.abs(update / self._cells.tolerances(guess)).max()
            stalled = error > 0.2 * last
            if error <= 3 or (stalled and error <= 10 * steps.magnification):
                later = slope + (guess + update - healed - jump * slope) / share(jump)
                return lambda since: along(since, later)
            if stalled and refreshes < 5:
                identity = np.eye(guess.shape[1])
                derivative = self._burst(np.vstack([guess[0], identity]), time + jump)[1][1:]
                self._newton = np.linalg.pinv(identity - share(jump) * derivative).astype(float)
                last, refreshes = np.inf, refreshes + 1
            else:
                guess, last = guess + update, error
        raise _SchemeError(
            f"The implicit projective step at t = {time:.4g} did not converge. Shorten the jump "
            f"of {steps.jump:g}, or use --projective adaptive."
        )


class _SchemeError(ComputationError):
    """A failure of the scheme itself, not of the cells."""
