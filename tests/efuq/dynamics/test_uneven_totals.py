"""A <-> B between a volume V that differs from cell to cell and a volume 5. At rest A = 2 B."""

import numpy as np
import pytest

import efuq
from modelspec import Cell

OPTIONS = {"vary": {"V": "uniform(1, 3)"}, "backend": "numpy"}


def converter():
    cell = Cell("converter")
    a, b, volume = cell.species("A", 3.0), cell.species("B", 0.0), cell.parameter("V", 2.0)
    cell.reaction("R", a / volume, b / 5, a - 2 * b)
    return cell


def volumes(cells, half_width=1):
    return 2 + half_width * (2 * (np.arange(cells) + 0.5) / cells - 1)


@pytest.mark.parametrize("cells", [7, 1000])
@pytest.mark.parametrize("coupling", [{}, {"shared": ["B"]}, {"exchange": {"A": 1.0}}])
def test_the_steady_state_keeps_the_totals(cells, coupling):
    rest = efuq.steady(converter(), method="ensemble", cells=cells, **coupling, **OPTIONS)
    v = volumes(cells)
    if "shared" in coupling:
        expected = 3 * v.mean() / (v.mean() + 2.5)
    elif "exchange" in coupling:
        expected = 3 / (1 + 2.5 * (1 / v).mean())
    else:
        expected = (3 * v / (v + 2.5)).mean()
        assert rest.eigenvalues.real.max() == pytest.approx(-1 / v[-1] - 0.4, abs=1e-8)
    assert rest.mean["A"] == pytest.approx(expected, rel=1e-9)
    assert rest.stable and not rest.warnings


def test_the_coarse_methods_give_way_to_the_ensemble():
    with pytest.warns(efuq.ResultWarning, match="so the ensemble method is used"):
        assert efuq.steady(converter(), cells=7, **OPTIONS).method == "ensemble"
    for method in ("galerkin", "equation-free"):
        with pytest.raises(efuq.InputError, match="Use --method ensemble"):
            efuq.steady(converter(), method=method, **OPTIONS)


def test_the_totals_follow_a_continued_spread():
    diagram = efuq.continuation(
        converter(), "V.sd", 0.2, method="ensemble", cycles=False, cells=7, **OPTIONS
    )
    (branch,), v = diagram.branches, volumes(7, 0.2 * np.sqrt(3))
    assert branch.high["A"][-1] == pytest.approx((3 * v / (v + 2.5)).mean(), rel=1e-8)
    assert not diagram.bifurcations


def test_such_a_total_adds_no_multiplier():
    cell = converter()
    x, y = cell.species("x", 0.3), cell.species("y", 0.0)
    cell.rate(x, (0.1 - x**2 - y**2) * x - y + 0.1 * (cell.mean(x) - x))
    cell.rate(y, (0.1 - x**2 - y**2) * y + x + 0.1 * (cell.mean(y) - y))
    orbit = efuq.cycle(cell, method="ensemble", cells=2, **OPTIONS)
    exponents = [0, -0.1, -0.2, -0.3, *(-1 / volumes(2) - 0.4)]
    expected = np.sort(np.exp(2 * np.pi * np.array(exponents)))[::-1]
    assert orbit.multipliers == pytest.approx(expected, abs=1e-6)
    assert orbit.stable and orbit.mean["A"] == pytest.approx((1.125 + 1.5) / 2)


def test_projection_and_validation_are_refused_too():
    with pytest.raises(efuq.InputError, match="Use --method ensemble"):
        efuq.cycle(converter(), projective="rk4", **OPTIONS)
    with pytest.raises(efuq.InputError, match="only the ensemble"):
        efuq.validate(converter(), **OPTIONS)
