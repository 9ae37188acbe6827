"""A time course in coarse variables, in stretches that each have their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from efuq.coarse import verdicts
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.comparing import Mismatch
from efuq.drivers.reporting import Course, coarse_course
from efuq.problem.methods import CoarseMethod


@dataclass(frozen=True, eq=False)
class Part:
    """The `states` of `method` at `times`, with the `residuals` and estimated `errors` there.

    It starts at the time at which the part before it ends.
    """

    method: CoarseMethod
    times: Array
    states: Array
    residuals: Array
    errors: Array

    def at(self, chosen: np.ndarray) -> Part:
        """The same at some of its times."""
        arrays = (self.times, self.states, self.residuals, self.errors)
        return Part(self.method, *(each[chosen] for each in arrays))


@dataclass(frozen=True, eq=False)
class CoarseRun:
    """`mismatch` is against the method's checking cells, if it was measured."""

    parts: tuple[Part, ...]
    work: Work
    mismatch: Mismatch | None = None

    def outputs(self, times: Array) -> list[Part]:
        """The parts at just these times, each time once."""
        chosen = [np.isin(each.times, times) for each in self.parts]
        for later in chosen[1:]:
            later[0] = False
        return [part.at(own) for part, own in zip(self.parts, chosen, strict=True) if own.any()]

    def course(self, times: Array, quantiles: Sequence[float], sobol: bool) -> Course:
        """The reported names at these times."""
        return Course.joined(
            [
                coarse_course(each.method, each.times, each.states, quantiles, sobol)
                for each in self.outputs(times)
            ]
        )

    def warn_of_resolution(self) -> None:
        """Say from when the cells have parted, and from when the variables miss them."""
        problem = self.parts[0].method.problem

        def since(time: float) -> str:
            return f" from t = {time:.4g} {problem.model.time_unit}".rstrip()

        if parted := [each for each in self.parts if each.method.is_parted]:
            expansion = parted[-1].method.expansion
            problem.log.warn(verdicts.parted(expansion, since(parted[0].times[0])))
        misses = [np.maximum(each.residuals, each.errors) for each in self.parts]
        for part, miss in zip(self.parts, misses, strict=True):
            if len(failing := part.times[miss > problem.settings.residual_tol]):
                worst = max(map(np.max, misses))
                return problem.log.warn(part.method.unresolved(worst, since(failing[0])))
