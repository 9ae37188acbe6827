"""Whether a model can have steady states and cycles of its own."""

from efuq.problem import Problem
from modelspec import InputError


def require_autonomous(problem: Problem, sought: str) -> None:
    """Raise `InputError` unless the model has states that evolve regardless of the clock."""
    if problem.equations.uses_time:
        raise InputError(
            f"The rates of {problem.model.name!r} depend on time, so it has no {sought} of its "
            "own. Follow it with `efuq simulate`, or replace the input by a parameter."
        )
    if not problem.equations.species + problem.equations.shared:
        raise InputError(f"{problem.model.name!r} has no {sought}: declare a species first.")
