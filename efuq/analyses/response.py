"""How a cycle answers small kicks, and small changes of its parameters."""

from collections.abc import Sequence
from typing import Any

from efuq.core import limits
from efuq.core.checks import require_positive, require_whole
from efuq.core.options import MethodName, Scheme, with_shared_options
from efuq.drivers.autonomy import require_autonomous
from efuq.drivers.cycle_search import search_cycle
from efuq.drivers.lowest_order import with_order_chosen
from efuq.drivers.recording import announce
from efuq.drivers.response_result import response_result
from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod
from efuq.problem.methods.choosing import choose_method
from efuq.problem.problem import Source
from efuq.results.response import Response
from modelspec import InputError
from modelspec.errors import suggest


@with_shared_options
def response(
    model: Source,
    *,
    points: int = 201,
    method: MethodName | None = None,
    period_guess: float | None = None,
    projective: Scheme | None = None,
    projective_steps: Sequence[float] | None = None,
    **options: Any,
) -> Response:
    """Find a cycle's phase response curves, and its period's sensitivity to every parameter.

    The cycle is that of `efuq.cycle`. Both answers come from one solution of the adjoint equations.

    Args:
        model: A bundled name, the path of a `.py`, SBML or Antimony file, or a `Cell` or `Model`.
        points: The number of even times from the cycle's start to one period later.
        method: By default "equation-free", or "ensemble" where nothing varies.
        period_guess: A rough period. It only sets the time scale on which the search starts.
        projective: Refused, as a projective scheme has no adjoint.
        projective_steps: Refused likewise.
        **options: The shared options below. `report` chooses the species that are kicked.

    Returns:
        The advance for a kick to each species at each time, and the ranked sensitivities.

    Raises:
        InputError: The model or an option is mistaken, the model is forced, or it is a `Simulator`.
        NoCycleError: The population settles, drifts or never repeats. The message says which.
        ComputationError: The cycle is one of a family, a rate jumps on it, or a solver failed.
    """
    require_whole("points", points, 2)
    if period_guess is not None:
        require_positive("period_guess", period_guess)
    if projective is not None or projective_steps is not None:
        raise InputError("A projective scheme has no phase response. Leave out --projective.")
    problem = Problem(model, options)
    _require_equations(problem)
    chosen = choose_method(problem, method, EquationFreeMethod)
    require_autonomous(problem, "phase response")
    species = _kicked(problem)
    count = len(problem.equations.species + problem.equations.shared)
    limits.require_memory({f"{points} times: lower --points": 4 * points * (count + 1)})
    chosen = with_order_chosen(chosen, lambda trial: search_cycle(trial, period_guess).residual)
    found = search_cycle(chosen, period_guess)
    return announce(response_result(found, species, points, period_guess))


def _require_equations(problem: Problem) -> None:
    if problem.simulator is not None:
        raise InputError(
            "The phase response needs the equations, which a Simulator does not show. Declare the "
            "model with Cell, or compare the periods that `efuq.cycle` finds at two values."
        )
    if (lifting := problem.settings.lifting) in ("scrambled", "constrained"):
        raise InputError(f"The {lifting} lifting has no phase response. Leave out --lifting.")


def _kicked(problem: Problem) -> tuple[str, ...]:
    known = tuple(each.name for each in problem.equations.species + problem.equations.shared)
    asked = problem.settings.report
    for name in asked or ():
        if name not in known:
            raise InputError(
                f"Cannot kick {name!r}: only a species with a differential equation of its own has "
                f"a phase response. {suggest(str(name), known)}"
            )
    return tuple(dict.fromkeys(asked)) if asked else known
