"""Whether a model can have steady states and cycles of its own."""

from efuq.problem import Problem
from modelspec import InputError


def require_autonomous(problem: Problem, sought: str) -> None:
    """Raise `InputError` unless the model has states that evolve regardless of the clock."""
    require_repeating(problem, sought)
    if (period := problem.forcing_period) is not None:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, with period {period:.6g}, so it "
            f"has no {sought} of its own. Find its forced cycle with `efuq cycle`, or set the "
            "input's amplitude to 0."
        )


def require_repeating(problem: Problem, sought: str) -> None:
    """Raise `InputError` unless the model has states, whose rates are constant or periodic."""
    if onset := problem.forcing.onset:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, and "
            f"{'repeat' if problem.forcing_period else 'are constant'} only from t = "
            f"{onset:.6g}. Follow it with `efuq simulate`, or replace the input by a parameter."
        )
    require_repeating_in_the_end(problem, sought)


def require_repeating_in_the_end(problem: Problem, sought: str) -> None:
    """The same, but they may be so only from some time on."""
    _ = problem.forcing  # It raises if they never are.
    if not problem.equations.species + problem.equations.shared:
        raise InputError(f"{problem.model.name!r} has no {sought}: declare a species first.")
