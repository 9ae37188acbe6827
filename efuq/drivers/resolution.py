"""Whether a coarse result resolves its population, and the order at which it does."""

from collections.abc import Callable, Mapping

import numpy as np

from efuq.coarse import verdicts
from efuq.coarse.describer import Describer
from efuq.coarse.stepper import EquationFreeStepper
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.reporting import Course
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    EquationFreeMethod,
    Method,
)
from efuq.steppers.sampling import sample_in_pieces
from modelspec import InputError

_HIGHEST_ORDER = 12
_PROBES = 37
_LEAST_SIZE = 1e4  # In units of atol. A smaller species has fewer than four sure digits.


def residuals_along(
    describer: Describer, stepper: EquationFreeStepper, cells: Array, times: Array
) -> Array:
    """What restriction would lose at each of `times`, on a run of these cells that never lifts."""
    layout, sizes, lost = stepper.fine.layout, describer.sizes(stepper.fine.layout, cells), []
    try:
        for states in sample_in_pieces(stepper.fine, cells, times):
            sizes = np.maximum(sizes, describer.sizes(layout, states))
            lost.append(describer.residuals(stepper.expansion, layout, states, sizes))
    except ComputationError:
        return np.full(len(times), np.inf)  # Coefficients whose cells cannot run describe nothing.
    return np.concatenate(lost)


def attractor_residual(
    method: CoarseMethod, state: Array, settling: float, duration: float
) -> float:
    """The largest residual over `duration`, once the lifted cells have had time to settle."""
    describer, coarse = method.on_cells()
    times = np.append(0.0, settling + np.linspace(0, duration, _PROBES + 1)[1:])
    return float(residuals_along(describer, coarse, coarse.lift(state), times).max())


def warn_of_description(method: CoarseMethod, residual: float) -> None:
    """Say if an attractor's description was divided unasked, or misses the tolerance."""
    problem, order = method.problem, method.problem.basis.order
    if method.is_divided:
        problem.log.warn(verdicts.divided(method.expansion, order))
    if residual > problem.settings.residual_tol:
        problem.log.warn(verdicts.unresolved(residual, order))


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


def with_order_chosen(
    method: Method, residual_of: Callable[[EquationFreeMethod], float | None]
) -> Method:
    """Under `order="auto"`, the method at the lowest order whose residual meets `order_tol`.

    `residual_of` runs the equation-free analysis, which needs no new code for a new order.
    """
    if method.problem.settings.order != "auto" or not method.is_coarse:
        return method
    return type(method)(_at_lowest_order(method.problem, residual_of))


def _at_lowest_order(
    problem: Problem, residual_of: Callable[[EquationFreeMethod], float | None]
) -> Problem:
    tolerance, residuals = problem.settings.order_tol, dict[int, float]()

    def meets(order: int) -> bool:
        problem.log.progress(f"Trying order {order}", None)
        try:
            residuals[order] = residual_of(EquationFreeMethod(problem.changed(order=order))) or 0.0
        except (ComputationError, InputError):
            if not residuals:
                raise
            return False
        return residuals[order] <= tolerance

    order = problem.basis.order
    if meets(order):
        while order > 1 and meets(order - 1):
            order -= 1
        return problem.changed(order=order)
    while order < _HIGHEST_ORDER and order in residuals:
        order += 1
        if meets(order):
            return problem.changed(order=order)
        if residuals.get(order, np.inf) > residuals.get(order - 2, np.inf):
            break
    best = min(residuals, key=residuals.__getitem__)
    chosen = problem.changed(order=best)
    chosen.log.warn(
        f"No order up to {max(residuals)} brings the residual down to {tolerance:g}. Order {best} "
        f"comes nearest, with {residuals[best]:.1e}. Lower --residual-tol to divide the population."
    )
    return chosen
