"""One point of a sweep: run the analysis, and boil its result down to a few numbers."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from efuq.analyses.cycle import cycle
from efuq.analyses.simulate import simulate
from efuq.analyses.steady import steady
from efuq.analyses.validate import validate
from efuq.core.errors import ComputationError, NoCycleError
from efuq.core.limits import MemoryLimitError
from efuq.core.threads import one_thread
from efuq.drivers.entrained_share import entrained_share
from efuq.drivers.recording import quietly
from efuq.dynamics.floquet import Spectrum
from efuq.dynamics.transient import OutOfStepError, SettledError
from efuq.population.table import CellTable
from efuq.problem import Problem
from efuq.problem.problem import Source
from efuq.results.kinds import Cycle, Simulation, Validation
from efuq.results.stability import verdict
from efuq.results.steady import SteadyState
from modelspec import InputError

Analysis = Literal["simulate", "steady", "cycle", "validate"]
UNENTRAINED = ("not entrained", "partly entrained")


@dataclass(frozen=True)
class Finding:
    """The outcome at a point, its quantities, and its warnings or the reason for having none."""

    outcome: str
    values: dict[str, float] = field(default_factory=dict)
    note: str = ""


def quantities(analysis: Analysis, names: tuple[str, ...], forced: bool) -> list[str]:
    """The quantities of an analysis that reports these names, where any point may be `forced`."""
    locking = ["entrained", "forcings", "peak time"] if forced else []
    moments = [f"{moment}({name})" for name in names for moment in ("mean", "std")]
    rhythm = ["amplitude", "synchrony"]
    return {
        "simulate": [*rhythm, *moments],
        "steady": ["stable", "growth", *moments],
        "cycle": [*locking, *rhythm, "period", "stable", "multiplier", "rogue cells", *moments],
        "validate": [*rhythm, "period", "worst check"],
    }[analysis]


def examine(
    analysis: Analysis, model: Source, marker: str, options: dict[str, Any], table: CellTable | None
) -> Finding:
    """Never raises for what the model or the point's values do, so that the other points go on."""
    run, summarise = ANALYSES[analysis]
    options = options | {"cell_table": table}
    try:
        with quietly(), one_thread():
            try:
                result = run(model, **options)
            except OutOfStepError as error:
                return _out_of_step(model, options, str(error))
    except SettledError as error:
        return Finding("steady", {"amplitude": 0.0}, str(error))
    except NoCycleError as error:
        return Finding("no cycle", {}, str(error))
    except MemoryLimitError:
        raise  # With more memory it may succeed.
    except (ComputationError, InputError) as error:
        return Finding("failed", {}, str(error))
    outcome, values = summarise(result, marker)
    numbers = {name: float(value) for name, value in values.items()}
    return Finding(outcome, numbers, " ".join(result.warnings))


def _out_of_step(model: Source, options: dict[str, Any], reason: str) -> Finding:
    problem = Problem(model, {name: each for name, each in options.items() if name != "method"})
    if (forcing := problem.forcing_period) is None:
        return Finding("out of step", {"entrained": 0.0}, reason)
    share = entrained_share(problem, forcing)
    return Finding(UNENTRAINED[share > 0], {"entrained": share}, reason)


def _rhythm(result: Cycle, marker: str) -> dict[str, Any]:
    amplitude = result.high[marker] - result.low[marker]
    return {"amplitude": amplitude, "synchrony": result.synchrony[marker]}


def _moments(mean: dict[str, Any], std: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{moment}({name})": each
        for moment, values in (("mean", mean), ("std", std))
        for name, each in values.items()
    }


def _simulation(result: Simulation, marker: str) -> tuple[str, dict[str, Any]]:
    final = ({name: each[-1] for name, each in part.items()} for part in (result.mean, result.std))
    rhythm = {"amplitude": result.amplitude[marker], "synchrony": result.synchrony[marker]}
    return "done", rhythm | _moments(*final)


def _steady(result: SteadyState, marker: str) -> tuple[str, dict[str, Any]]:
    values = {"stable": result.stable, "growth": result.eigenvalues.real.max(initial=-np.inf)}
    return verdict(result), values | _moments(result.mean, result.std)


def _cycle(result: Cycle, marker: str) -> tuple[str, dict[str, Any]]:
    values = {
        "period": result.period,
        "stable": result.stable,
        "multiplier": Spectrum(result.multipliers, forced=result.forcings > 0).radius,
        "entrained": result.forcings > 0 and result.stable,
        "rogue cells": len(result.rogue_cells),
        **_rhythm(result, marker),
        **_moments(result.average, result.average_std),
    }
    regime = (
        "clusters" if result.clustered else "rogue cells" if result.rogue_cells else "synchronised"
    )
    if result.forcings:
        values |= {"forcings": result.forcings, "peak time": result.peak_time[marker]}
        regime = "entrained" if result.forcings == 1 else "subharmonic"
    return regime if result.stable else verdict(result), values


def _validation(result: Validation, marker: str) -> tuple[str, dict[str, Any]]:
    ratios = [each.value / each.tolerance for each in result.checks if each.tolerance]
    values = {"worst check": max(ratios, default=np.nan)}
    if found := result.methods.get("ensemble"):
        values |= {"period": found.period, **_rhythm(found, marker)}
    return "passed" if result.passed else "not passed", values


ANALYSES: dict[str, tuple[Any, Any]] = {
    "simulate": (simulate, _simulation),
    "steady": (steady, _steady),
    "cycle": (cycle, _cycle),
    "validate": (validate, _validation),
}
