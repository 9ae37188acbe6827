"""The search of `--order auto`."""

from collections.abc import Callable

import numpy as np

from efuq.core.errors import ComputationError
from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod, Method
from modelspec import InputError

_HIGHEST_ORDER = 12


def with_order_chosen(
    method: Method, residual_of: Callable[[EquationFreeMethod], float | None]
) -> Method:
    """Under `order="auto"`, the method at the lowest order whose residual meets `order_tol`.

    `residual_of` runs the equation-free analysis, which needs no new code for a new order. If no
    single expansion will do, the population is divided until the residual is as small.
    """
    if method.problem.settings.order != "auto" or not method.is_coarse:
        return method
    problem = method.problem
    tolerance, named = problem.settings.order_tol, problem.settings.rogue
    whole = problem.changed(elements="none", rogue="none" if isinstance(named, str) else named)
    may_divide = EquationFreeMethod(problem).describer.freedom.elements
    residuals: dict[int, float] = {}
    try:
        residuals = _residuals(whole, residual_of)
    except ComputationError:
        if not may_divide:
            raise
    if met := [order for order, residual in residuals.items() if residual <= tolerance]:
        return type(method)(whole.changed(order=min(met)))
    if may_divide:
        tighter = min(tolerance, problem.settings.residual_tol)
        return type(method)(problem.changed(order=None, residual_tol=tighter))
    best = min(residuals, key=residuals.__getitem__)
    chosen = problem.changed(order=best)
    chosen.log.warn(
        f"No order up to {max(residuals)} brings the residual down to "
        f"{tolerance:g}. Order {best} comes nearest, with {residuals[best]:.1e}. Sampled cells "
        "with --elements auto can be divided instead."
    )
    return type(method)(chosen)


def _residuals(
    problem: Problem, residual_of: Callable[[EquationFreeMethod], float | None]
) -> dict[int, float]:
    """By order: from the model's own down to the first miss, or up to the first that meets."""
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
        return residuals
    while order < _HIGHEST_ORDER and order in residuals:
        order += 1
        if meets(order) or residuals.get(order, np.inf) > residuals.get(order - 2, np.inf):
            break
    return residuals
