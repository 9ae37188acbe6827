"""Cycles that are known in closed form."""

import math

import numpy as np
import pytest
import sympy
from small_models import decay, hopf_with_overtone, hopf_with_totals

import efuq
from efuq.drivers.cycle_search import search_cycle
from efuq.dynamics.floquet import floquet_spectrum
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.shooting import close_orbit
from efuq.problem import Problem
from efuq.problem.methods import EquationFreeMethod
from modelspec import Cell

TURN = 2 * math.pi


@pytest.mark.parametrize("guess", [None, 2 * TURN, 0.01, 1e4])
def test_hopf_cycle_from_near_the_origin(guess):
    cycle = efuq.cycle("hopf", period_guess=guess)
    assert cycle.period == pytest.approx(TURN, abs=1e-7)
    assert cycle.multipliers == pytest.approx([1, math.exp(-0.2 * TURN)], abs=1e-7)
    assert np.hypot(cycle.mean["x"], cycle.mean["y"]) == pytest.approx(math.sqrt(0.1), abs=1e-7)
    assert cycle.mean["y"][0] == pytest.approx(0, abs=1e-7)
    assert cycle.stable


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-12])
def test_any_tolerance(rtol):
    assert efuq.cycle("hopf", rtol=rtol).period == pytest.approx(TURN, rel=30 * rtol)


def test_very_near_the_origin():
    assert efuq.cycle("hopf", set={"x": 1e-8}, period_guess=0.01).period == pytest.approx(TURN)


@pytest.mark.parametrize("values", [{"mu": -0.1}, {"mu": -0.001}, {"mu": -1e-4}, {"x": 0.0}])
def test_no_cycle_says_that_it_settles(values):
    with pytest.raises(efuq.NoCycleError, match="settles to a steady state"):
        efuq.cycle("hopf", set=values)


def test_plain_decay_settles_and_growth_does_not():
    with pytest.raises(efuq.NoCycleError, match="settles to a steady state"):
        efuq.cycle(decay(), backend="numpy")
    cell = Cell("growth")
    cell.rate(cell.species("x", 0.0), 1)
    with pytest.raises(efuq.NoCycleError, match="without oscillating"):
        efuq.cycle(cell, backend="numpy")


@pytest.mark.slow
def test_a_species_that_peaks_twice_does_not_halve_the_period():
    assert efuq.cycle(hopf_with_overtone()).period == pytest.approx(TURN, abs=1e-7)


def test_three_coupled_cells():
    multipliers = efuq.cycle("hopf", cells=3).multipliers
    assert multipliers == pytest.approx(
        [1, 0.533488, 0.533488, 0.284610, 0.151836, 0.151836], abs=1e-6
    )


def test_identical_cells_reach_a_cycle_that_differences_would_break():
    cycle = efuq.cycle("hopf", cells=3, set={"K": -0.05})
    assert not cycle.stable
    assert cycle.multipliers[0] == pytest.approx(math.exp(0.05 * TURN), abs=1e-6)


def test_uncoupled_cells_are_not_called_stable():
    with pytest.warns(efuq.ResultWarning, match="unit circle"):
        assert not efuq.cycle("hopf", cells=2, set={"K": 0}).stable


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_conserved_totals_add_no_multiplier(method):
    """Totals in each cell and across the medium; the cells differ in the first."""
    cycle = efuq.cycle(
        hopf_with_totals(), method=method, vary={"A": "uniform(2, 4)"}, cells=3, order=2
    )
    assert cycle.stable and len(cycle.multipliers) == 4 * 3
    assert cycle.mean["A"] + cycle.mean["B"] == pytest.approx(3, abs=1e-8)
    assert cycle.mean["C"] / 4 + cycle.mean["D"] == pytest.approx(0.75, abs=1e-8)
    for rate in (0.3, 0.4, 0.5):  # The pool in a cell; C between cells; C against the medium.
        assert np.abs(cycle.multipliers - math.exp(-rate * TURN)).min() < 1e-7


@pytest.mark.slow
def test_period_two_orbit_of_the_roessler_system():
    """a = b = 0.1: period 1 at c = 4 and period 2 at c = 6, each turn taking about 6."""
    cell = Cell("roessler")
    x, y, z = cell.species("x", 1.0), cell.species("y", 1.0), cell.species("z", 0.1)
    c = cell.parameter("c", 4.0)
    cell.rate(x, -y - z)
    cell.rate(y, x + y / 10)
    cell.rate(z, sympy.Rational(1, 10) + z * (x - c))
    assert efuq.cycle(cell).period == pytest.approx(6, abs=0.1)
    assert efuq.cycle(cell, set={"c": 5.2}).period == pytest.approx(6, abs=0.1)
    assert efuq.cycle(cell, set={"c": 6}).period == pytest.approx(12, abs=0.2)
    with pytest.raises(efuq.NoCycleError, match="chaotic"):
        efuq.cycle(cell, set={"c": 18})


@pytest.mark.parametrize("spread", [0.001, 0.01])
def test_guided_multipliers_are_those_of_the_whole_matrix(spread):
    problem = Problem("yeast", {"cells": 60, "vary": {"J0": f"normal(2.3, {spread})"}})
    found = search_cycle(EquationFreeMethod(problem))
    coordinates = found.method.coordinates
    whole = floquet_spectrum(found.stepper, coordinates, found.orbit).multipliers
    assert found.spectrum.multipliers == pytest.approx(whole, abs=2e-7)
    unguided = close_orbit(found.stepper, coordinates, Orbit(found.orbit.state * 1.001, 1.03))
    assert unguided.period == pytest.approx(found.orbit.period, abs=1e-7)
