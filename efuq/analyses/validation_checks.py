"""The comparisons of a validation. Their tolerances are fixed here and explained in the docs."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from efuq.core.types import Array, Complexes
from efuq.dynamics.floquet import Spectrum
from efuq.dynamics.orbit import NOISE
from efuq.population.cells import weighted_moments
from efuq.problem import Problem
from efuq.results.kinds import Check, Cycle, Simulation
from efuq.steppers.sampling import sample_in_pieces

TRAJECTORY = 1e-3
SPREAD = 1e-2
PERIOD = 1e-4
COEFFICIENTS = 1e-3
MULTIPLIERS = 1e-2
PUBLISHED = 5e-5

_COARSE = ("equation-free", "galerkin")
_UNRESOLVED = (
    "The cells' states are not a polynomial of this order in the varied values, or the cells "
    "sample the distribution too coarsely. Raise --order and --cells; if that does not help, the "
    "population splits or drifts out of step, and only --method ensemble describes it."
)
_WIDE_BANDS = (
    "The ensemble's multipliers form bands, which each coarse method only samples. If the other "
    "checks pass, the bands are too wide for that: the coarse cycle is right, but take its "
    "multipliers from `efuq cycle --method ensemble`."
)


def compare_trajectories(
    problem: Problem, trajectories: Mapping[str, Simulation], failures: Mapping[str, str]
) -> tuple[dict[str, float], list[Check]]:
    """Each coarse trajectory, lifted, against the ensemble's own cells."""
    checks = [
        _check(f"trajectory: {method}", np.inf, TRAJECTORY, failures[method])
        for method in ("ensemble", *_COARSE)
        if method not in trajectories
    ]
    coarse = {method: trajectories[method] for method in _COARSE if method in trajectories}
    errors = {}
    if "ensemble" in trajectories and coarse:
        for method, (error, spread_error) in _cell_errors(problem, coarse).items():
            errors[method] = error
            checks += [
                _check(f"trajectory: {method} against ensemble", error, TRAJECTORY),
                _check(f"spread: {method} against ensemble", spread_error, SPREAD),
            ]
    return errors, checks


def _cell_errors(
    problem: Problem, coarse: Mapping[str, Simulation]
) -> dict[str, tuple[float, float]]:
    """The worst root-mean-square error over cells: of their values, and of their deviations.

    The first is relative to the species' largest value. The second is relative to its largest
    spread, so it sees an error in the higher coefficients however narrow the population is.
    """
    stepper = problem.systems.stepper(problem.populations.ensemble)
    layout, weights = stepper.layout, problem.populations.ensemble.weights
    lifting = problem.basis.evaluate(problem.populations.ensemble.germs)
    times = next(iter(coarse.values())).time
    sizes = np.zeros((2, len(layout.names)))
    errors = {method: sizes.copy() for method in coarse}
    done = 0
    for states in sample_in_pieces(stepper, stepper.initial(), times):
        problem.log.progress("Comparing the trajectories", done / len(times))
        span, done = slice(done, done + len(states)), done + len(states)
        for index, name in enumerate(layout.names):
            cells = states[:, layout.place(name)]
            sizes[:, index] = np.maximum(sizes[:, index], _norms(cells, weights))
            for method, simulation in coarse.items():
                mismatch = simulation.coefficients[name][span] @ lifting - cells
                worst = errors[method][:, index]
                worst[:] = np.maximum(worst, _norms(mismatch, weights))
    # A size or a spread that integration error could make up is no scale to measure against.
    sizes[0] += stepper.atol / TRAJECTORY * NOISE
    sizes[1] += (stepper.atol + stepper.rtol * sizes[0]) / SPREAD * NOISE
    return {method: tuple((error / sizes).max(axis=1)) for method, error in errors.items()}


def _norms(values: Array, weights: Array) -> tuple[float, float]:
    """Over time, the largest root mean square and the largest standard deviation."""
    mean, std = weighted_moments(np.broadcast_to(values, (len(values), len(weights))), weights)
    return np.hypot(mean, std).max(), std.max()


def compare_cycles(cycles: Mapping[str, Cycle], atol: float) -> list[Check]:
    """Periods, coefficients, multipliers and stability of the three cycles."""
    ensemble, free, galerkin = (cycles[method] for method in ("ensemble", *_COARSE))
    checks = [
        _check(
            f"period: {name} against ensemble", cycles[name].period / ensemble.period - 1, PERIOD
        )
        for name in _COARSE
    ]
    differences = [
        np.abs(galerkin.coefficients[name] - values).max()
        / (np.hypot(free.mean[name], free.std[name]).max() + NOISE * atol / COEFFICIENTS)
        for name, values in free.coefficients.items()
    ]
    radii = [Spectrum(each.multipliers).radius for each in (free, ensemble)]
    dissenters = sum(each.stable != ensemble.stable for each in (free, galerkin))
    return [
        *checks,
        _check("coefficients: galerkin against equation-free", max(differences), COEFFICIENTS),
        _check(
            "multipliers: galerkin against equation-free",
            _mismatch(galerkin.multipliers, free.multipliers),
            MULTIPLIERS,
            _WIDE_BANDS,
        ),
        _check(
            "leading multiplier: equation-free against ensemble",
            np.ptp(radii),
            MULTIPLIERS,
            _WIDE_BANDS,
        ),
        _check("stability: methods that differ from the ensemble", dissenters, 0),
    ]


def compare_published(cycles: Mapping[str, Cycle], published: Complexes) -> Check:
    """Whether the equation-free multipliers contain the published coarse ones."""
    error = _mismatch(published, cycles["equation-free"].multipliers)
    reason = "The published multipliers are not reproduced. Check the model, and lower --rtol."
    return _check("multipliers: equation-free against published", error, PUBLISHED, reason)


def _mismatch(sought: Complexes, among: Complexes) -> float:
    """The largest distance when each of `sought` is paired with its own one of `among`."""
    if len(sought) > len(among):
        return np.inf
    distances = np.abs(sought[:, None] - among)
    return float(distances[linear_sum_assignment(distances**2)].max())


def _check(name: str, value: float, tolerance: float, reason: str = _UNRESOLVED) -> Check:
    passed = bool(abs(value) <= tolerance)
    return Check(name, abs(float(value)), tolerance, passed, "" if passed else reason)
