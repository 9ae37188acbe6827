"""A cycle's phase response and its period's sensitivities as a result, with their warnings."""

from collections.abc import Sequence

import numpy as np

from efuq.core.errors import ComputationError
from efuq.drivers.cycle_result import warn_of_variables
from efuq.drivers.cycle_search import FoundCycle
from efuq.drivers.period_sensitivity import Sensitivities, Sensitivity
from efuq.drivers.phase_response import PhaseResponse, phase_response
from efuq.drivers.recording import record
from efuq.integration.conditions import jump_causes
from efuq.problem import Problem
from efuq.results.response import Response

_DOUBTFUL = 1e-4
_MOST_NAMED = 6


def response_result(
    found: FoundCycle, species: Sequence[str], points: int, period_guess: float | None
) -> Response:
    """The response to kicks of these species."""
    method, problem, period = found.method, found.method.problem, found.orbit.period
    _require_isolated(found)
    warn_of_variables(found)
    times = np.linspace(0, period, points)
    response = phase_response(found, times)
    _check_accuracy(found, response)

    sensitivities = Sensitivities(problem, response, period)
    ranked = _ranked({each.name: sensitivities.of(each.name) for each in problem.model.parameters})
    initial = {name: sensitivities.of(name) for name in sensitivities.drifting}
    _warn_of_gaps(problem, ranked | initial)
    if drifting := [name for name in species if name in initial]:
        problem.log.warn(
            f"A kick to {_listed(drifting)} changes a conserved total, and so the period for good. "
            "The response leaves out that steady drift. It is the whole answer for a kick that "
            "moves material within the total: subtract the one response from the other."
        )
    places = {name: response.cells.layout.names.index(name) for name in species}
    return Response(
        method=method.name,
        period=period,
        marker=found.marker,
        stable=found.spectrum.stable,
        time=times,
        response={name: response.curves[:, k] for name, k in places.items()},
        period_sensitivity={name: each.slope for name, each in ranked.items()},
        relative_sensitivity={
            name: each.slope * each.value / period + 0.0 for name, each in ranked.items()
        },
        parameters={name: each.value for name, each in ranked.items()},
        initial_sensitivity={name: each.slope for name, each in initial.items()},
        outline_time=response.outline_times,
        outline={name: response.outline[:, k] for name, k in places.items()},
        estimated_error=response.error,
        **record(
            problem,
            method=method.name,
            points=points,
            period_guess=period_guess,
            order=method.order,
        ),
    )


def _ranked(found: dict[str, Sensitivity]) -> dict[str, Sensitivity]:
    """By falling relative sensitivity, with those that have none last."""

    def weight(name: str) -> float:
        return float(np.nan_to_num(abs(found[name].slope * found[name].value), nan=-1.0))

    return {name: found[name] for name in sorted(found, key=weight, reverse=True)}


def _require_isolated(found: FoundCycle) -> None:
    spectrum, log = found.spectrum, found.method.problem.log
    if spectrum.neutral:
        raise ComputationError(
            "A second multiplier of the cycle cannot be told from the unit circle, so a kick need "
            "not die away and there is no phase response. Couple the cells, or take one alone; "
            "or the model may conserve something other than a weighted sum."
        )
    for doubt in spectrum.doubts:
        log.warn(doubt)
    if not spectrum.stable:
        log.warn(
            "The cycle is unstable. Its response holds only for as long as the cells stay on it."
        )


def _check_accuracy(found: FoundCycle, response: PhaseResponse) -> None:
    method, problem = found.method, found.method.problem
    switching = sorted(jump_causes(problem.equations).intersection(response.cells.layout.names))
    allowed = max(_DOUBTFUL, 100 * problem.settings.rtol, 10 * (found.residual or 0.0))
    if switching and (response.error > allowed or response.worst > 10 * allowed):
        raise ComputationError(
            f"A rate jumps on the cycle, at a condition on {_listed(switching)}. The phase "
            "response does not cross such jumps. Replace the switch by a steep Hill function."
        )
    if not response.error <= _DOUBTFUL:
        problem.log.warn(
            f"The response and the sensitivities may be off by {response.error:.1e} of their size. "
            f"{method.accuracy_remedy}."
        )


def _warn_of_gaps(problem: Problem, found: dict[str, Sensitivity]) -> None:
    for doubt in dict.fromkeys(each.doubt for each in found.values() if each.doubt):
        names = [name for name, each in found.items() if each.doubt == doubt]
        problem.log.warn(f"The period has no derivative by {_listed(names)}: {doubt}.")


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (f" or {rest} more" if rest > 0 else "")
