"""Warn of species that are too small for the absolute tolerance."""

from collections.abc import Mapping

import numpy as np

from efuq.drivers.reporting import Course
from efuq.problem import Problem

_LEAST_SIZE = 1e4  # In units of atol. A smaller species has fewer than four sure digits.


def warn_of_small_species(problem: Problem, sizes: Mapping[str, float]) -> None:
    """Name the species whose largest values, `sizes`, are too near the absolute tolerance."""
    atol, equations = problem.settings.atol, problem.equations
    states = {each.name for each in equations.species + equations.shared}
    small = {name: x for name, x in sizes.items() if name in states and 0 < x < _LEAST_SIZE * atol}
    if small and problem.simulator is None:
        problem.log.warn(
            f"The values of {', '.join(map(repr, small))} stay within {max(small.values()):.1e} of "
            f"zero, where the absolute tolerance of {atol:g} leaves few digits or none. If they "
            "matter, lower --atol to a millionth of their size."
        )


def warn_of_small_course(problem: Problem, course: Course) -> None:
    """The same for the reported species of a course."""
    sizes = {name: np.hypot(each, course.std[name]).max() for name, each in course.mean.items()}
    warn_of_small_species(problem, sizes)
