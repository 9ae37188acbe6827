"""Spectra of coarse variables from their blocks, against dense matrices."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference import farthest
from small_models import hopf_with_totals

from efuq.coarse.expansion import Expansion
from efuq.coarse.partition import Partition
from efuq.coarse.stepper import EquationFreeStepper
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import monodromy_matrix
from efuq.dynamics.limit_cycle import find_cycle
from efuq.dynamics.linearisation import Linearisation
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum import eigenvalues, ensemble_spectrum, multipliers, steady_spectrum
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from efuq.problem.methods.base import coordinates_of
from efuq.steppers.direct import CellStepper
from efuq.steppers.protocol import Layout

pytestmark = pytest.mark.slow

VARIED = {"mu": "uniform(0.05,0.15)"}
CASES = {
    "hopf": ("hopf", {"vary": VARIED}),
    "unstable": ("hopf", {"set": {"K": -0.02}, "vary": {"mu": "uniform(0.1,0.1000000001)"}}),
    "totals": (hopf_with_totals(), {"vary": VARIED}),
    "yeast": ("yeast", {}),
}


@cache
def on_cycle(case):
    model, options = CASES[case]
    problem = Problem(model, {"cells": 96, "order": 3} | options)
    method = EnsembleMethod(problem)
    stepper = method.stepper
    found = find_cycle(
        stepper,
        method.coordinates,
        stepper.initial(),
        period_guess=None,
        marker=None,
        progress=problem.log.progress,
    )
    return problem, stepper, found.orbit


def divided(case, pieces):
    """Equal pieces and two rogues."""
    problem, fine, orbit = on_cycle(case)
    cells = problem.populations.ensemble
    *bulk, one, other = np.argsort(cells.germs[0])
    partition = Partition(tuple(np.array_split(bulk, pieces)), (one, other))
    expansion = Expansion.piecewise(problem.basis, cells.germs, cells.weights, partition)
    stepper = EquationFreeStepper(fine, expansion)
    state = stepper.restrict(orbit.state)
    coordinates = coordinates_of(problem, stepper.layout).scaled(
        stepper.layout.magnitudes(state) + 0.1
    )
    return stepper, coordinates, Orbit(state, orbit.period)


def as_elements(case):
    """The ensemble, with all of a cell's species taken for the terms of one."""
    _, cells, orbit = on_cycle(case)
    weights = np.tile(cells.layout.mean_weights, len(cells.layout.species))
    layout = Layout(("all",), cells.layout.shared, weights, weights)
    stepper = CellStepper(cells.integrator, layout, cells.initial())
    return stepper, Coordinates.conserving(layout, [], {}), orbit


def assert_lists_all(arguments):
    spectrum = ensemble_spectrum(*arguments)
    dense = replace(spectrum, multipliers=np.linalg.eigvals(monodromy_matrix(*arguments)))
    assert len(spectrum.multipliers) == len(dense.multipliers)
    assert not spectrum.doubts and not spectrum.bands
    for one, other in ((spectrum, dense), (dense, spectrum)):
        assert farthest(one.multipliers[np.abs(one.multipliers) > 5e-3], other.multipliers) < 1e-5
    assert spectrum.radius == pytest.approx(dense.radius, abs=1e-6)
    assert spectrum.unstable == dense.unstable


@pytest.mark.parametrize("case", CASES)
def test_a_divided_expansion_lists_every_multiplier(case):
    assert_lists_all(divided(case, 5))


def test_blocks_need_not_be_columns():
    assert_lists_all(as_elements("hopf"))


def test_the_cost_does_not_grow_with_the_elements():
    costs = []
    for pieces in (4, 16):
        stepper, coordinates, orbit = divided("hopf", pieces)
        before = stepper.work.rhs_calls
        ensemble_spectrum(stepper, coordinates, orbit)
        costs.append(stepper.work.rhs_calls - before)
    assert 0 < costs[1] < 1.5 * costs[0]


@pytest.mark.parametrize("case", ["hopf", "unstable"])
def test_too_many_coarse_multipliers_are_condensed(case, monkeypatch):
    arguments = divided(case, 16)
    whole = ensemble_spectrum(*arguments)
    monkeypatch.setattr(multipliers, "LARGEST_LISTED", 10)
    found = ensemble_spectrum(*arguments)
    assert len(found.collective) + sum(band.count for band in found.bands) == arguments[1].size
    assert found.radius == pytest.approx(whole.radius, abs=1e-6)
    assert found.unstable == whole.unstable


@pytest.mark.parametrize("build", [lambda: divided("totals", 12), lambda: as_elements("hopf")])
def test_many_coarse_eigenvalues_are_condensed(build, monkeypatch):
    stepper, coordinates, orbit = build()
    dense = np.linalg.eigvals(Linearisation(stepper, coordinates, orbit.state).matrix)
    assert farthest(dense, steady_spectrum(stepper, coordinates, orbit.state).eigenvalues) < 1e-6
    monkeypatch.setattr(eigenvalues, "LARGEST_LISTED", 10)
    found = steady_spectrum(stepper, coordinates, orbit.state)
    assert len(found.collective) + sum(band.count for band in found.bands) == len(dense)
    assert found.growth == pytest.approx(dense.real.max(), abs=1e-8)
    assert found.unstable == np.count_nonzero(dense.real > 0)
