"""What a worker does for its share of a split population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from efuq.core import limits
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.drivers.reporting import ensemble_course
from efuq.parallel.drive import Driven
from efuq.population.cells import Population
from efuq.population.sampling import draw_share
from efuq.problem import Problem
from efuq.problem.populations import Populations

Message = tuple[Array, Array, Array]
"""The `shared`, `drive` and `times` of `advance`."""


@dataclass(frozen=True, eq=False)
class Report:
    """What an iteration returns: `mean` and `std` (names, times) of cells that weigh `weight`."""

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
    def populations(self) -> Populations:
        """Its own cells, in place of the whole ensemble."""
        drawn, laws = super().populations, self.basis.distributions
        place = self._recipe[2:]
        limits.require_memory(share_needs(drawn, place[1]))
        germs, weights = draw_share(laws, drawn.count, drawn.sampling, self.settings.seed, *place)
        self.weight = float(weights.sum())
        drawn.ensemble = Population.at(self.model, germs, weights / self.weight)
        drawn.warn_of_signs(drawn.ensemble, lambda count: "some cells")
        return drawn


def share_needs(cells: Populations, count: int) -> dict[str, int]:
    """The numbers that one of `count` shares holds, for `limits.require_memory`."""
    needs = cells.cell_needs(-(-cells.count // count))
    if cells.sampling == "sobol":
        drawing = f"ranking all {cells.count} cells: lower --cells, or use --sampling random"
        ranked = 4 * cells.count * len(cells.model.varied)
        if ranked > sum(needs.values()):  # That memory is free again before the integration.
            return {drawing: ranked}
    return needs


def replay(share: Share, history: Sequence[Message]) -> Array | None:
    """The state that a lost worker had reached by these messages."""
    state = None
    for message in history:
        state, _ = advance(share, state, *message)
    return state


def advance(
    share: Share, state: Array | None, shared: Array, drive: Array, times: Array
) -> tuple[Array, Report]:
    """Run the cells over `times` under a drive. They start at `state`, or else at their own start.

    The copy of the medium starts at `shared`. Equal arguments give equal results, so the
    windows of a lost worker can be replayed.
    """
    built = share.log.build_seconds
    settings = dict(zip(share._recipe[0].parameters, drive.tolist(), strict=True))
    stepper = share.systems.stepper(
        replace(share.populations.ensemble, values=share.populations.ensemble.values | settings)
    )
    start = (
        stepper.initial()
        if state is None
        else np.concatenate([state[: len(state) - len(shared)], shared])
    )
    course = ensemble_course(share, stepper, start, times)
    assert course.last is not None
    mean, std = (np.array(list(each.values())) for each in (course.mean, course.std))
    seconds = share.log.build_seconds - built
    return course.last, Report(
        share.weight, mean, std, stepper.work, tuple(share.log.warnings), seconds
    )
