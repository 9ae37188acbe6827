import numpy as np
import pytest
from reference import farthest
from small_models import hopf_with_totals

from efuq.dynamics.floquet import monodromy_matrix
from efuq.dynamics.limit_cycle import find_cycle
from efuq.dynamics.spectrum import ensemble_spectrum, measuring
from efuq.dynamics.spectrum.multipliers import condensed_spectrum
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from modelspec import Cell


def closed(model, **options):
    """The arguments of a stability function, on the ensemble's cycle."""
    problem, seen = Problem(model, options), []
    stepper = EnsembleMethod(problem).stepper

    def stability(*arguments):
        seen[:] = stepper, *arguments
        return condensed_spectrum(*seen)

    found = find_cycle(
        stepper,
        EnsembleMethod(problem).coordinates,
        stepper.initial(),
        period_guess=None,
        marker=problem.model.marker,
        progress=problem.log.progress,
        stability=stability,
    )
    return seen, found.spectrum


def with_passengers():
    """Hopf cells with a damped rotation, whose band is complex, and a chain of equal rates."""
    cell = Cell("passengers")
    x, y = cell.species("x", 0.3), cell.species("y", 0.0)
    u, v, p, q = (cell.species(name, 0.1) for name in "uvpq")
    turn = cell.parameter("turn", 0.2)
    cell.rate(x, 0.1 * x - y - x * (x**2 + y**2) + 0.01 * u)
    cell.rate(y, x + 0.1 * y - y * (x**2 + y**2))
    cell.rate(u, -turn / 2 * u - turn * v + x)
    cell.rate(v, turn * u - turn / 2 * v)
    cell.rate(p, x - 0.3 * p)
    cell.rate(q, p - 0.3 * q)
    for each in (x, y):
        cell.exchange(each, 0.2)
    cell.exchange(u, 0.03)
    return cell


CASES = {
    "identical": ("hopf", {"cells": 100}),
    "synchrony lost": ("hopf", {"cells": 64, "set": {"K": -0.02}}),
    "overlapping": ("hopf", {"cells": 100, "vary": {"K": "uniform(0.02,0.6)"}}),
    "weights": ("hopf", {"cells": 40, "sampling": "gauss", "vary": {"mu": "uniform(0.05,0.15)"}}),
    "two varied": (
        "hopf",
        {
            "cells": 128,
            "sampling": "random",
            "vary": {"mu": "normal(0.1,0.01)", "K": "uniform(0.1,0.3)"},
        },
    ),
    "totals": (hopf_with_totals(), {"cells": 100, "vary": {"mu": "uniform(0.05,0.15)"}}),
    "complex": (with_passengers(), {"cells": 80, "vary": {"turn": "uniform(0.1,0.3)"}}),
    "yeast": ("yeast", {"cells": 100}),
    "rogue of 50": ("yeast", {"cells": 50, "vary": {"J0": "normal(2.1,0.08)"}}),
    "numpy": ("hopf", {"cells": 30, "backend": "numpy", "vary": {"mu": "uniform(0.09,0.11)"}}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_condensed_spectrum_is_that_of_the_dense_matrix(case):
    model, options = CASES[case]
    arguments, spectrum = closed(model, **options)
    dense = np.linalg.eigvals(monodromy_matrix(*arguments))
    across = np.delete(dense, np.abs(dense - 1).argmin())
    assert not spectrum.doubts
    assert len(spectrum.collective) + sum(band.count for band in spectrum.bands) == len(dense)
    assert len(spectrum.collective) < 12
    assert farthest(spectrum.multipliers, dense) < 1e-6
    assert spectrum.radius == pytest.approx(np.abs(across).max(), abs=1e-7)
    assert spectrum.unstable == np.count_nonzero(np.abs(across) > 1)
    for limit in (abs(band.low) - 1e-6 for band in spectrum.bands):
        if not any(abs(band.low) < limit < abs(band.high) for band in spectrum.bands):
            above = sum(band.count for band in spectrum.bands if abs(band.low) > limit)
            above += np.count_nonzero(np.abs(spectrum.collective) > limit)
            assert above == np.count_nonzero(np.abs(dense) > limit)


@pytest.mark.slow
def test_a_thousand_yeast_cells():
    """Against the eigenvalues of the dense matrix from NumPy and SciPy, to six decimals."""
    spectrum = ensemble_spectrum(*closed("yeast")[0])
    pair = 0.100277 + 0.068409j
    assert spectrum.collective == pytest.approx([1, 0.496270, pair, pair.conjugate()], abs=1e-6)
    assert [band.count for band in spectrum.bands] == [999, 999, 999, 3000]
    edges = [edge for band in spectrum.bands for edge in (band.high, band.low)]
    expected = [0.944630, 0.940647, 0.340677, 0.312665, 0.149091, 0.108312, 0, 0]
    assert edges == pytest.approx(expected, abs=1e-6)
    assert spectrum.stable and len(spectrum.multipliers) < 15


@pytest.mark.parametrize("pull", [0.1, -0.01])
def test_three_identical_cells_list_every_multiplier(pull):
    spectrum = ensemble_spectrum(*closed("hopf", cells=3, set={"K": pull})[0])
    own, apart = np.exp(-0.4 * np.pi), np.exp(-2 * np.pi * pull)
    expected = sorted([1, own, apart, apart, own * apart, own * apart], reverse=True)
    assert spectrum.multipliers == pytest.approx(expected, abs=1e-6)
    assert spectrum.collective == pytest.approx([1, own], abs=1e-6)
    assert [band.count for band in spectrum.bands] == [2, 2]
    assert spectrum.unstable == spectrum.unstable_in_bands == 2 * (pull < 0)


def test_an_unresolved_coupling_is_admitted(monkeypatch):
    arguments, _ = closed("hopf", cells=50, vary={"mu": "uniform(0.05,0.15)"})
    monkeypatch.setattr(measuring, "_FEW_CHANNELS", 0)
    monkeypatch.setattr(measuring, "_FIRST", 1)
    monkeypatch.setattr(measuring, "_MOST_TANGENTS", 1)
    assert "resolved only to" in " ".join(condensed_spectrum(*arguments).doubts)


def test_own_multipliers_are_those_of_a_cell_that_is_pulled_to_the_cycle():
    _, spectrum = closed("hopf", cells=20, set={"K": 0.1})
    apart = np.exp(-0.2 * np.pi)
    expected = np.tile([apart * np.exp(-0.4 * np.pi), apart], (20, 1))
    assert np.sort(spectrum.own.real) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("case", ["overlapping", "two varied", "totals", "complex", "rogue of 50"])
def test_the_search_for_directions_finds_the_multipliers_that_last(case, monkeypatch):
    monkeypatch.setattr(measuring, "_FEW_CHANNELS", 0)
    model, options = CASES[case]
    arguments, _ = closed(model, **options)
    spectrum, dense = ensemble_spectrum(*arguments), np.linalg.eigvals(monodromy_matrix(*arguments))
    assert not spectrum.doubts and len(spectrum.multipliers) == len(dense)
    assert farthest(dense[np.abs(dense) > 1e-2], spectrum.multipliers) < 1e-4
