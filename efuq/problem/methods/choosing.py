"""Choose the method of a run, and say which options it leaves unused."""

from efuq.coarse.expansion import least_squares
from efuq.core import limits
from efuq.core.checks import require_choice
from efuq.core.options import MethodName, Settings
from efuq.problem.methods import METHODS, EnsembleMethod, Method
from efuq.problem.problem import Problem
from modelspec import InputError

UNEVEN_TOTAL = (
    "A conserved total has weights that differ between the cells, as when their volumes do, and "
    "an expansion cannot hold it fixed"
)
NO_GALERKIN_COUNTERPART = (
    "The Galerkin equations exist only in the varied values. Compare `efuq cycle` or "
    "`efuq simulate` with the same under --method ensemble instead."
)


def choose_method(problem: Problem, asked: MethodName | None, default: type[Method]) -> Method:
    """The method `asked` for; or `default`; or the ensemble where an expansion gains nothing.

    A coarse `default` marks the search for an attractor, which must hold the totals fixed.
    """
    if asked is not None:
        require_choice("method", asked, MethodName)
    if problem.settings.coordinates == "diffusion":
        chosen = _learning(problem, asked, default)
    else:
        chosen = _fitting(problem, None if asked is None else METHODS[asked], default)
    warn_of_idle_options(problem, chosen)
    return chosen(problem)


def require_germs(problem: Problem, analysis: str, remedy: str) -> None:
    """Refuse an analysis that works only with expansions in the varied values."""
    if problem.settings.coordinates != "germs":
        raise InputError(
            f"`efuq {analysis}` does not work with --coordinates {problem.settings.coordinates}. "
            f"{remedy}"
        )


def warn_of_idle_options(problem: Problem, method: type[Method]) -> None:
    """Warn of each option that asks for what this run does not do.

    `cells` and `order` pass in silence, as one command line is often run with each method in turn.
    """
    settings, warn = problem.settings, problem.log.warn
    for other in METHODS.values():
        for name in other.own_options:
            if name not in method.own_options and _asks_for_something(settings, name):
                warn(
                    f"--{name} has no effect on the {method.name} method. "
                    f"Add --method {other.name}."
                )
    drawn = method.draws_cells and problem.model.varied and problem.table is None
    random = drawn and problem.populations.sampling in ("random", "sobol")
    if settings.seed != Settings.seed and not random and settings.lifting != "scrambled":
        warn(
            "--seed has no effect, as nothing in this run is random. It chooses the cells of "
            "--sampling random or sobol, which the Galerkin method does not use."
        )
    if settings.order_tol != Settings.order_tol and settings.order != "auto":
        warn("--order-tol has no effect on a fixed order. Add --order auto.")


def _asks_for_something(settings: Settings, name: str) -> bool:
    value = getattr(settings, name)
    return not isinstance(value, str) or value not in (getattr(Settings, name), "none")


def _learning(problem: Problem, asked: MethodName | None, default: type[Method]) -> type[Method]:
    """Even where nothing is known to vary: a simulator may hold its variety within."""
    from efuq.problem.methods.diffusion import DiffusionMethod  # It loads much of SciPy.

    if asked not in (None, DiffusionMethod.name):
        raise InputError(
            f"--coordinates diffusion belongs to the equation-free method, not to {asked!r}. "
            "Leave out one of the two options."
        )
    if default.is_coarse and problem.uneven_laws:
        raise InputError(f"{UNEVEN_TOTAL}. Use --method ensemble, with no --coordinates diffusion.")
    return DiffusionMethod


def _fitting(problem: Problem, asked: type[Method] | None, default: type[Method]) -> type[Method]:
    if default.is_coarse and (asked or default).is_coarse and problem.uneven_laws:
        if asked is not None:
            raise InputError(f"{UNEVEN_TOTAL}. Use --method ensemble, with no --projective.")
        problem.log.warn(f"{UNEVEN_TOTAL}, so the ensemble method is used.")
        return EnsembleMethod
    if asked is not None:
        return asked
    if not problem.differing:
        return EnsembleMethod
    if default.is_coarse and problem.table is not None and not _table_fits(problem):
        problem.log.warn(
            f"The table's {problem.populations.count} cells are too few or too alike for an "
            f"expansion of order {problem.basis.order}, so the ensemble method is used."
        )
        return EnsembleMethod
    return default


def _table_fits(problem: Problem) -> bool:
    basis, populations = problem.basis, problem.populations
    if populations.count <= basis.size or basis.size > limits.MOST_TERMS:
        return False
    cells = populations.ensemble
    limits.require_memory(populations.basis_needs(cells.size))
    try:
        least_squares(basis.evaluate(cells.germs), cells.weights)
    except InputError:
        return False
    return True
