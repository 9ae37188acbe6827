"""The limit cycle that a population's initial state leads to."""

from collections.abc import Sequence
from typing import Any

from efuq.core.checks import require_positive
from efuq.core.options import MethodName, Scheme, with_shared_options
from efuq.drivers.autonomy import require_repeating_in_the_end
from efuq.drivers.cycle_result import cycle_result
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.lowest_order import with_order_chosen
from efuq.drivers.projection import Projection
from efuq.drivers.recording import announce
from efuq.drivers.reporting import reported_names
from efuq.problem import Problem
from efuq.problem.methods import (
    EquationFreeMethod,
)
from efuq.problem.methods.choosing import choose_method
from efuq.problem.problem import Source
from efuq.results.kinds import Cycle


@with_shared_options
def cycle(
    model: Source,
    *,
    method: MethodName | None = None,
    period_guess: float | None = None,
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    **options: Any,
) -> Cycle:
    """Find the limit cycle that the initial state leads to, and its Floquet multipliers.

    Where the rates repeat in time, the cycle lasts a whole number of their periods.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, a `Cell` or `Model`, or
            a `Simulator`.
        method: By default "equation-free", or "ensemble" where nothing varies.
        period_guess: A rough period. It only sets the time scale on which the search starts.
        projective: A projective scheme. The cycle is then that of this integrator, and shares its
            error.
        projective_steps: Its healing time, step, number of steps and jump. By default they follow
            from the model.
        **options: The shared options below.

    Returns:
        The period, the multipliers, and the means and spreads over one period.

    Raises:
        InputError: The model or an option is mistaken.
        NoCycleError: The population settles, drifts, never repeats or is not entrained. The
            message says which.
        ComputationError: The integration or Newton's method failed.
    """
    if period_guess is not None:
        require_positive("period_guess", period_guess)
    projection = Projection.from_options(projective, projective_steps, method)
    problem = Problem(model, options)
    asked = EquationFreeMethod.name if projection else method
    chosen = choose_method(problem, asked, EquationFreeMethod)
    require_repeating_in_the_end(problem, "limit cycle")
    reported_names(problem)  # A mistaken name should not cost a run.
    chosen = with_order_chosen(chosen, lambda trial: search_cycle(trial, period_guess).residual)
    return announce(cycle_result(search_cycle(chosen, period_guess), period_guess, projection))
