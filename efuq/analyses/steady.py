"""A steady state near a population's initial state."""

from typing import Any

from efuq.core.options import MethodName, with_shared_options
from efuq.drivers.all_steady import search_all_steady
from efuq.drivers.autonomy import require_autonomous
from efuq.drivers.lowest_order import with_order_chosen
from efuq.drivers.recording import announce
from efuq.drivers.reporting import reported_names
from efuq.drivers.steady_result import all_steady_result, steady_result
from efuq.drivers.steady_search import search_steady
from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod, Method
from efuq.problem.methods.choosing import choose_method
from efuq.problem.problem import Source
from efuq.results.steady import SteadyState


@with_shared_options
def steady(
    model: Source, *, method: MethodName | None = None, all: bool = False, **options: Any
) -> SteadyState:
    """Find a steady state near the initial state, stable or not, and its eigenvalues.

    Conserved totals keep their initial values.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, a `Cell` or `Model`, or
            a `Simulator`.
        method: By default "equation-free", or "ensemble" where nothing varies.
        all: Whether to search for every steady state in which no amount is negative. They are the
            result's `states`. A search cannot prove that there are no others.
        **options: The shared options below.

    Returns:
        The means and spreads at the steady state, and its stability.

    Raises:
        InputError: The model or an option is mistaken.
        ComputationError: No steady state was found.
    """
    problem = Problem(model, options)
    chosen = choose_method(problem, method, EquationFreeMethod)
    require_autonomous(problem, "steady state")
    reported_names(problem)  # A mistaken name should not cost a run.
    if all:
        return announce(all_steady_result(with_order_chosen(chosen, _largest_residual)))
    chosen = with_order_chosen(chosen, lambda trial: search_steady(trial).residual)
    return announce(steady_result(chosen))


def _largest_residual(method: Method) -> float:
    return max((each.residual or 0.0 for each in search_all_steady(method)), default=0.0)
