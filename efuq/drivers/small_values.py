"""Warn of species that are too small for an absolute tolerance that is not their own."""

from collections.abc import Mapping

import numpy as np

from efuq.drivers.reporting import Course
from efuq.problem import Problem

_LEAST_SIZE = 1e4  # In units of atol. A smaller species has fewer than four sure digits.


def warn_of_small_species(problem: Problem, sizes: Mapping[str, float]) -> None:
    """Name the species whose largest values, `sizes`, are too near a given or guessed tolerance."""
    # A run on a cluster leaves the sizes to its workers.
    measured = "sizes" in vars(problem)
    if problem.simulator is not None or not (measured or problem.settings.atol):
        return
    names = [each.name for each in problem.equations.species + problem.equations.shared]
    if problem.settings.atol is None:
        foreign = np.where(problem.sizes.guessed, problem.atol, 0.0)
    else:
        foreign = np.full(len(names), problem.settings.atol)
    atol = dict(zip(names, foreign, strict=True))
    small = {name: x for name, x in sizes.items() if 0 < x < _LEAST_SIZE * atol.get(name, 0.0)}
    if small:
        problem.log.warn(
            f"The values of {', '.join(map(repr, small))} stay within {max(small.values()):.1e} of "
            f"zero, where the absolute tolerance of {max(atol[name] for name in small):g} leaves "
            "few digits or none. If they matter, lower --atol to a millionth of their size."
        )


def warn_of_small_course(problem: Problem, course: Course) -> None:
    """The same for the reported species of a course."""
    sizes = {name: np.hypot(each, course.std[name]).max() for name, each in course.mean.items()}
    warn_of_small_species(problem, sizes)
