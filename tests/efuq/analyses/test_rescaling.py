"""No result depends on the unit of one species, or on that of time."""

from functools import cache

import numpy as np
import pytest
from folders import SHARED
from scipy.integrate import solve_ivp

import efuq
from modelspec import Cell

pytestmark = pytest.mark.slow

NAMES = ("x", "y", "z")
CHANGES = [{name: unit} for name in NAMES for unit in (1e-12, 1e12)]
CHANGES += [{"t": 1e-6}, {"t": 1e6}]
COARSE = {
    "equation-free": {"method": "equation-free", "cells": 12},
    "galerkin": {"method": "galerkin", "elements": "none"},
}
changes = pytest.mark.parametrize("change", CHANGES, ids=str)


def rates(x, y, z, a, b, pull=0):
    """The Brusselator, and a species that follows it and swings about zero."""
    return [a - (b + 1) * x + x**2 * y + pull, b * x - x**2 * y, (x - a) * y - z - z**3]


@cache
def model():
    """From nothing, so that no initial value tells a size."""
    cell = Cell("rescaled")
    a, b, speed = cell.parameter("a", 1.0), cell.parameter("b", 3.0), cell.parameter("t_unit", 1.0)
    units = [cell.parameter(f"{name}_unit", 1.0) for name in NAMES]
    species = [cell.species(name, 0.0) for name in NAMES]
    x, y, z = (each / unit for each, unit in zip(species, units, strict=True))
    pull = cell.mean(x, "centre") - x
    for each, unit, rate in zip(species, units, rates(x, y, z, a, b, pull), strict=True):
        cell.rate(each, speed * unit * rate)
    return cell


def case(change, **values):
    """The options, each species' unit, and the speed."""
    chosen = {f"{name}_unit": unit for name, unit in change.items()} | values
    return {"set": chosen}, [change.get(name, 1) for name in NAMES], change.get("t", 1)


def drawn(change):
    return 1 + 0.2 * np.random.default_rng(CHANGES.index(change)).random()


def table(values, units):
    return np.array([values[name] / unit for name, unit in zip(NAMES, units, strict=True)])


def solved(a, b, end, start=(0, 0, 0), **more):
    return solve_ivp(
        lambda t, s: rates(*s, a, b), (0, end), start, "DOP853", rtol=1e-12, atol=1e-14, **more
    )


def jacobian(state, a, b):
    return np.array([np.imag(rates(*(state + 1e-30j * e), a, b)) * 1e30 for e in np.eye(3)]).T


@changes
@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
def test_a_trajectory(change, integrator):
    options, units, speed = case(change, a=(a := drawn(change)))
    run = efuq.simulate(model(), 12 / speed, points=25, integrator=integrator, **options)
    truth = solved(a, 3, 12, t_eval=np.linspace(0, 12, 25)).y
    assert table(run.mean, units) == pytest.approx(truth, abs=3e-7) and not run.warnings


@changes
@pytest.mark.parametrize("b", [1.5, 3.0])
def test_a_steady_state(change, b):
    options, units, speed = case(change, a=(a := drawn(change)), b=b)
    rest = efuq.steady(model(), **options)
    state = np.array([a, b / a, 0])
    assert table(rest.mean, units) == pytest.approx(state, abs=1e-9)
    exact = np.sort_complex(np.linalg.eigvals(jacobian(state, a, b)))
    assert np.sort_complex(rest.eigenvalues / speed) == pytest.approx(exact, abs=1e-7)
    assert rest.stable == (b < 1 + a**2)


@cache
def true_cycle():
    peaks = solved(1, 3, 60, events=lambda t, s: s[0] - 2)
    period, start = peaks.t_events[0][-1] - peaks.t_events[0][-3], peaks.y_events[0][-1]
    ends = [solved(1, 3, period, start + 1e-30j * e).y[:, -1].imag * 1e30 for e in np.eye(3)]
    return period, np.sort(np.abs(np.linalg.eigvals(ends)))


@changes
def test_a_cycle(change):
    options, _, speed = case(change)
    orbit, (period, multipliers) = efuq.cycle(model(), **options), true_cycle()
    assert orbit.period * speed == pytest.approx(period, rel=1e-8) and not orbit.warnings
    assert np.sort(np.abs(orbit.multipliers))[:2] == pytest.approx(multipliers[:2], abs=1e-7)


def coarse_results(method, change):
    options, units, speed = case(change)
    options |= {"vary": {"a": "uniform(0.99, 1.01)"}, "order": 2, **COARSE[method]}
    run = efuq.simulate(model(), 12 / speed, points=7, **options)
    rest, orbit = efuq.steady(model(), **options), efuq.cycle(model(), **options)
    moments = [table(each, units).ravel() for each in (run.mean, run.std, rest.mean, rest.std)]
    spectra = [np.sort(rest.eigenvalues.real / speed), np.sort(np.abs(orbit.multipliers))[-3:]]
    return np.concatenate([*moments, *spectra, [orbit.period * speed, rest.stable]])


@cache
def plain_results(method):
    return coarse_results(method, {})


@changes
@pytest.mark.parametrize("method", COARSE)
def test_the_coarse_methods(method, change):
    assert coarse_results(method, change) == pytest.approx(plain_results(method), abs=3e-7)


@pytest.mark.parametrize("change", [CHANGES[i] for i in (0, 5, 6)], ids=str)
def test_a_diagram(change):
    options, _, speed = case(change, b=1.5)
    diagram = efuq.continuation(model(), "b", 3, **options)
    (point,), (branch,) = diagram.bifurcations, [x for x in diagram.branches if x.kind == "cycle"]
    assert (point.parameter, point.criticality) == (pytest.approx(2), "supercritical")
    assert branch.period[-1] * speed == pytest.approx(true_cycle()[0], rel=1e-7)
    assert diagram.complete and not diagram.warnings


@pytest.mark.parametrize("number", ["080", "407", "749", "778"])
def test_curated_models_of_mixed_sizes(number):
    path = SHARED / "biomodels" / "harder" / f"BIOMD0000000{number}.csv"
    if not path.exists():
        pytest.skip("The curated models are not at hand.")
    names = path.read_text().partition("\n")[0].split(",")[1:]
    truth = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    run = efuq.simulate(path.with_suffix(".xml"), 97.3, points=101, report=names, backend="numpy")
    errors = np.abs(np.transpose([run.mean[name] for name in names]) - truth).max(axis=0)
    sizes = np.abs(truth).max(axis=0)
    assert np.all(errors <= 1e-6 * np.maximum(sizes, 1e-9 * sizes.max())) and not run.warnings
