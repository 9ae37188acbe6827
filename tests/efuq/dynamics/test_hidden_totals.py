"""A total that only the form of the rates conserves."""

import numpy as np
import pytest
from folders import SHARED
from scipy.optimize import brentq

import efuq
from efuq.problem import Problem
from modelspec import Cell


def rest_of(cell, **options):
    rest = efuq.steady(cell, backend="numpy", **options)
    assert rest.stable and not rest.warnings
    return rest


def test_two_rates_keep_their_total():
    cell = Cell("pair")
    a, b = cell.species("A", 3.0), cell.species("B", 0.0)
    cell.rate(a, 2 * b**2 - 1.1 * a)
    cell.rate(b, 1.1 * a - 2 * b**2)
    expected = (np.sqrt(1.1**2 + 8 * 3.3) - 1.1) / 4
    assert rest_of(cell).mean == pytest.approx({"A": 3 - expected, "B": expected}, rel=1e-9)


@pytest.mark.parametrize("fast", [1, 1e6])
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_each_cell_keeps_its_own(method, fast):
    cell = Cell("ring")
    a, b, c = map(cell.species, "ABC", (3.0, 0.0, 0.2))
    cell.rate(a, fast * (2 * b**2 - 1.1 * a) + 0.3 * c)
    cell.rate(b, fast * (1.1 * a - 2 * b**2) - b / (1 + b))
    cell.rate(c, b / (1 + b) - 0.3 * c)
    rest = rest_of(cell, method=method, vary={"A": "uniform(2.9, 3.1)"}, sampling="gauss", cells=30)

    def total(b):
        return (2 * b**2 + b / (1 + b) / fast) / 1.1 + b + b / (1 + b) / 0.3

    nodes, weights = np.polynomial.legendre.leggauss(8)
    each = [brentq(lambda b, node=node: total(b) - 3.2 - node / 10, 0, 3) for node in nodes]
    assert rest.mean["B"] == pytest.approx(weights @ each / 2, rel=1e-8)
    assert sum(rest.mean.values()) == pytest.approx(3.2, rel=1e-9)


def test_such_a_total_adds_no_multiplier():
    cell = Cell("clock")
    a, b, x, y = map(cell.species, "ABxy", (3.0, 0.0, 0.3, 0.0))
    cell.rate(a, 0.1 * b - 0.2 * a)
    cell.rate(b, 0.2 * a - 0.1 * b)
    cell.rate(x, (0.1 - x**2 - y**2) * x - y)
    cell.rate(y, (0.1 - x**2 - y**2) * y + x)
    orbit = efuq.cycle(cell, backend="numpy")
    assert orbit.multipliers == pytest.approx(
        np.exp(-2 * np.pi * np.array([0, 0.2, 0.3])), abs=1e-6
    )


def test_held_laws_pass_to_changed_problems():
    cell = Cell("leaky")
    a, leak = cell.species("A", 1.0), cell.parameter("leak", 0.0)
    cell.rate(a, -leak * a)
    problem = Problem(cell, {})
    assert len(problem.laws) == 1 and not problem.changed(set={"leak": 1e-30}).laws
    problem.hold_laws(moving={"leak"})
    assert not problem.laws and not problem.changed(set={"leak": 0.0}).laws


@pytest.mark.slow
def test_a_curated_model_with_reactions_switched_off():
    path = SHARED / "oscillators" / "BIOMD0000000587.xml"
    if not path.exists():
        pytest.skip("The BioModels files are not in ../shared.")
    rest = efuq.steady(path, backend="numpy")
    # The stoichiometry conserves only the sum of the promoter's four states.
    assert len(rest.eigenvalues) == len(rest.mean) - 3 and not rest.neutral
    assert [rest.mean["G0"] + rest.mean["G1"], rest.mean["G2"], rest.mean["G3"]] == pytest.approx(
        [1, 0, 0]
    )
