"""A run that gets nowhere ends with the cause, and an honest one does not."""

import numpy as np
import pytest
import sympy
from integration_systems import Dense

import efuq
from efuq.core.errors import ComputationError
from efuq.integration import Integrator
from efuq.integration.stalls import find_chatter
from modelspec import Cell

SLIDING = "-> B; k\nB -> ; piecewise(0.02, B > 0, 0)\nB = 1\nk = 0.005\n"
slow = pytest.mark.slow


def step(condition, value):
    return sympy.Piecewise((value, condition), (0, True))


@pytest.fixture
def sliding(tmp_path):
    (tmp_path / "sliding.ant").write_text(SLIDING)
    return tmp_path / "sliding.ant"


@slow
@pytest.mark.parametrize("backend", ["numpy", "cython"])
@pytest.mark.parametrize("integrator", ["auto", "explicit", "implicit"])
def test_a_switch_that_chatters_is_named(sliding, backend, integrator):
    with pytest.raises(ComputationError, match=r"`B > 0` at t = 66\.666.*'B' in cell 0"):
        efuq.simulate(sliding, 300, backend=backend, integrator=integrator)


@slow
@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_a_population_that_chatters(sliding, method, integrator):
    options = {"vary": {"k": "uniform(0.004, 0.006)"}, "integrator": integrator}
    backend, place = ("numpy", "'B'") if method == "galerkin" else ("cython", "'B' in cell 0")
    with pytest.raises(ComputationError, match=f"chatters on the switch `B > 0`.*{place}"):
        efuq.simulate(sliding, 300, method=method, backend=backend, **options)


@slow
def test_of_two_switches_the_moving_one_that_chatters_is_named():
    cell = Cell("chase")
    x, y = cell.species("x", 0.0), cell.species("y", 1.0)
    cell.rate(x, step(x < y, 2) + step(x > 50, 1))
    cell.rate(y, 1)
    with pytest.raises(ComputationError, match="switch `x < y` at t = 1"):
        efuq.simulate(cell, 20, backend="numpy")


def relay():
    """x'' = -k sign(x) - damping x'. Undamped and from (1, 0), its period is 4 sqrt(2 / k)."""
    cell = Cell("relay")
    x, v = cell.species("x", 1.0), cell.species("v", 0.0)
    k, damping = cell.parameter("k", 2.0), cell.parameter("damping", 0.0)
    cell.rate(x, v)
    cell.rate(v, k - step(x > 0, 2 * k) - damping * v)
    return cell


@slow
def test_ever_faster_switching_ends():
    with pytest.raises(ComputationError, match="x > 0"):
        efuq.simulate(relay(), 1000, set={"damping": 1})


@slow
def test_ten_thousand_periods_with_a_switch():
    run = efuq.simulate(relay(), 40_000, points=2)
    assert run.work.rejected > 10_000
    assert 2 * abs(run.mean["x"][-1]) + run.mean["v"][-1] ** 2 / 2 == pytest.approx(2, rel=1e-3)


@slow
def test_a_thousand_cells_that_each_cross_a_switch_many_times():
    run = efuq.simulate(relay(), 12, points=2, vary={"k": "uniform(1.5, 2.5)"}, cells=1000)
    k = 1.5 + (np.arange(1000) + 0.5) / 1000
    phase = (12 / np.sqrt(2 / k) + 1) % 4
    exact = np.where(phase < 2, 1 - (phase - 1) ** 2, (phase - 3) ** 2 - 1)
    assert run.mean["x"][-1] == pytest.approx(exact.mean(), abs=1e-6)


@slow
def test_ten_thousand_periods_of_a_relaxation_oscillator():
    cell = Cell("van_der_pol")
    x, y = cell.species("x", 2.0), cell.species("y", 0.0)
    cell.rate(x, y)
    cell.rate(y, 10 * (1 - x**2) * y - x)
    run = efuq.simulate(cell, 10_000 * 19.0783696, points=2, rtol=1e-7)
    assert run.mean["x"][-1] == pytest.approx(2, abs=0.01)


@slow
def test_explicit_steps_that_stiffness_holds_back_end_with_advice():
    system = Dense(1, lambda t, y: 1e12 * (np.cos(t) - y))
    with pytest.raises(ComputationError, match=r"no progress.*'y0'.*--integrator auto"):
        Integrator(system, method="explicit").run([1], 0, 10)


@pytest.mark.parametrize("half", [1e-2, 1e-4, 1e-7])
def test_the_pole_of_a_saturating_rate_is_no_switch(half):
    def find(slope, x):
        return find_chatter(slope, 1e-9, np.array([1e-12]), 0.0, np.array([x]), 1e-3)

    for start in np.linspace(0.01, 0.5, 200):
        assert find(lambda t, x: 0.9 - 2 * x / (half + x), start) is None
    assert find(lambda t, x: 0.9 - 2.0 * (x > 0), 0.03).rates == pytest.approx((-1.1, 0.9))
