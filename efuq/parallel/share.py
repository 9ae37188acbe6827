"""What a worker does for its share of a split population."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.reporting import ensemble_course
from efuq.parallel.drive import Driven
from efuq.population.cells import Population
from efuq.population.sampling import draw_share
from efuq.problem import Problem


@dataclass(frozen=True, eq=False)
class Report:
    """All that a pass sends back: `mean` and `std` (names, times) of cells that weigh `weight`."""

    weight: float
    mean: Array
    std: Array
    work: Work
    warnings: tuple[str, ...]
    build_seconds: float


class Share(Problem):
    """Share `number` of `count`. It makes its own cells, and its own build of the kernels."""

    def __init__(self, driven: Driven, options: dict[str, Any], number: int, count: int) -> None:
        super().__init__(driven.model, options)
        self._recipe = (driven, options, number, count)
        self.weight = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Share, self._recipe

    @cached_property
    def population(self) -> Population:
        laws, seed = self.basis.distributions, self.settings.seed
        germs, weights = draw_share(laws, self.cells, self.sampling, seed, *self._recipe[2:])
        self.weight = float(weights.sum())
        population = Population.at(self.model, germs, weights / self.weight)
        self._warn_of_signs(population, lambda count: "some cells")
        return population


def advance(
    share: Share, state: Array | None, shared: Array, drive: Array, times: Array
) -> tuple[Array, Report]:
    """Run the cells over `times` under a drive. They start at `state`, or else at their own start.

    The copy of the medium starts at `shared`. Equal arguments give equal results, so Dask can
    replay the passes of a lost worker.
    """
    built = share.build_seconds
    settings = dict(zip(share._recipe[0].parameters, drive.tolist(), strict=True))
    stepper = share.ensemble_stepper(
        replace(share.population, values=share.population.values | settings)
    )
    start = (
        stepper.initial()
        if state is None
        else np.concatenate([state[: len(state) - len(shared)], shared])
    )
    course = ensemble_course(share, stepper, start, times)
    assert course.last is not None
    mean, std = (np.array(list(each.values())) for each in (course.mean, course.std))
    seconds = share.build_seconds - built
    return course.last, Report(
        share.weight, mean, std, stepper.work, tuple(share.warnings), seconds
    )
