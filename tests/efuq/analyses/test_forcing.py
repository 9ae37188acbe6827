"""Forced cycles, against closed forms and SciPy."""

import numpy as np
import pytest
import sympy
from folders import SHARED, SUPPORT
from scipy.integrate import solve_ivp

import efuq
from efuq.results.views.cycle import summary
from modelspec import Cell

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::efuq.ResultWarning")]

LIGHT, FORCED = (SUPPORT / "hard_cases" / f"{name}.ant" for name in ("light", "forced"))
METHODS = ("ensemble", "equation-free", "galerkin")


def rotor():
    """A Hopf cell in a field that turns at the rate `v`, so that its tongue is known exactly."""
    cell = Cell("rotor")
    x, y = cell.species("x", 1.0), cell.species("y", 0.0)
    w, v, force = cell.parameter("w", 1.0), cell.parameter("v", 1.0), cell.parameter("F", 0.2)
    growth = 1 - x**2 - y**2
    cell.rate(x, growth * x - w * y + force * sympy.cos(v * cell.time))
    cell.rate(y, growth * y + w * x + force * sympy.sin(v * cell.time))
    return cell


HALF_WIDTH = 0.2010399  # Of its tongue in w - v, at F = 0.2.


def follower(start=0):
    """Relaxes at the rate k towards a sine from `start` on."""
    cell = Cell("follower")
    x, k = cell.species("x", 0.0), cell.parameter("k", 1.0)
    light = cell.rule(
        "light", sympy.Piecewise((sympy.sin(cell.time), cell.time >= start), (0, True))
    )
    cell.rate(x, light - k * x)
    return cell


def test_the_clock_in_light_and_dark(tmp_path):
    found = efuq.cycle(LIGHT)
    assert (found.period, found.forcing_period, found.forcings, found.stable) == (24, 24, 1, True)
    assert found.multipliers == pytest.approx([0.763147, 0.004120], abs=1e-6)
    start = summary(found)["start"]
    assert [start["x"], start["y"]] == pytest.approx([-0.794820, -0.625017], abs=1e-6)
    found.save(tmp_path / "light.nc")
    assert efuq.load(tmp_path / "light.nc").forcings == 1


def test_a_forced_spring_has_no_multiplier_one():
    found = efuq.cycle(FORCED)
    assert found.period == pytest.approx(2 * np.pi / 0.7, rel=1e-14)
    expected = [-0.552125 + 0.320477j, -0.552125 - 0.320477j]
    assert found.multipliers == pytest.approx(expected, abs=1e-6)


def test_locking_to_every_third_period():
    cell = Cell("van der Pol")
    x, v = cell.species("x", 2.0), cell.species("v", 0.0)
    cell.rate(x, v)
    cell.rate(v, 5 * (1 - x**2) * v - x + 2 * sympy.cos(1.7 * cell.time))
    found = efuq.cycle(cell)

    def rates(t, y):
        return y[1], 5 * (1 - y[0] ** 2) * y[1] - y[0] + 2 * np.cos(1.7 * t)

    times = 2 * np.pi / 1.7 * np.arange(4)
    start = [found.mean["x"][0], found.mean["v"][0]]
    later = solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-10, atol=1e-12).y
    gaps = np.abs(later.T - start).max(axis=1)
    assert (found.forcings, found.stable) == (3, True)
    assert gaps[3] < 1e-6 < 0.1 < gaps[1:3].min()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0, 20])
def test_a_population_follows_a_sine(method, start):
    options = {"vary": {"k": "uniform(1, 2)"}, "cells": 200, "report": ["x", "light"]}
    found = efuq.cycle(follower(start), method=method, **options)
    # The averages over k of (k sin t - cos t) / (1 + k^2).
    sine, cosine = np.log(5 / 2) / 2, np.arctan(2) - np.arctan(1)
    expected = sine * np.sin(found.time) - cosine * np.cos(found.time)
    assert found.mean["x"] == pytest.approx(expected, abs=1e-4)
    assert found.mean["light"] == pytest.approx(np.sin(found.time), abs=1e-9)
    assert found.peak_time["x"] == pytest.approx(np.pi / 2 + np.arctan2(cosine, sine), abs=1e-3)
    assert np.exp(-4 * np.pi) < abs(found.multipliers[0]) < np.exp(-2 * np.pi)
    assert ("only from t" in " ".join(found.warnings)) == bool(start)


def test_what_happens_before_the_onset_counts():
    cell = Cell("switch")
    x = cell.species("x", -1.0)
    kick = sympy.Piecewise((2, cell.time < 3), (0, True))
    cell.rate(x, x - x**3 + kick + sympy.sin(cell.time) / 100)
    assert efuq.cycle(cell, backend="numpy").average["x"] == pytest.approx(1, abs=1e-3)


def test_a_simulator_is_forced_at_the_period_that_it_is_given():
    def advance(state, parameters, weights, start, end):
        def on_cycle(time):
            return (np.sin(time) - np.cos(time)) / 2

        return {"x": on_cycle(end) + (state["x"] - on_cycle(start)) * np.exp(start - end)}

    found = efuq.cycle(efuq.Simulator(advance, species={"x": 1.0}), forcing_period=2 * np.pi)
    assert found.mean["x"][0] == pytest.approx(-0.5)
    assert found.multipliers == pytest.approx([np.exp(-2 * np.pi)], rel=1e-4)


def test_entrainment_ends_at_the_edge_of_the_tongue():
    assert efuq.cycle(rotor(), set={"w": 1 + HALF_WIDTH - 1e-4}).stable
    with pytest.raises(efuq.NoCycleError, match="not entrained"):
        efuq.cycle(rotor(), set={"w": 1 + HALF_WIDTH + 1e-4})


@pytest.mark.parametrize("method", METHODS)
def test_a_few_drifting_cells_leave_no_cycle(method):
    with pytest.raises(efuq.NoCycleError, match="not entrained"):
        efuq.cycle(rotor(), method=method, vary={"w": "uniform(0.9, 1.22)"}, cells=100)


@pytest.mark.parametrize("exchange", [{}, {"x": 0.3}])
def test_a_forced_population_validates(exchange):
    result = efuq.validate(rotor(), vary={"w": "uniform(0.95, 1.1)"}, exchange=exchange, cells=100)
    assert result.passed
    assert [each.forcings for each in result.methods.values()] == [1, 1, 1]


def test_without_entrainment_only_trajectories_validate():
    options = {"vary": {"w": "uniform(1.4, 1.41)"}, "cells": 100}
    assert not efuq.validate(rotor(), **options).passed
    result = efuq.validate(rotor(), until=10, **options)
    assert result.passed
    assert "not entrained" in " ".join(result.warnings)


def test_a_sweep_draws_the_tongue_while_the_period_moves(tmp_path):
    speeds = np.array([0.75, 0.85, 1.15, 1.25])
    result = efuq.sweep(rotor(), {"v": speeds, "F": [0, 0.2]}, threads=1)
    free, forced = (result.to_xarray().sel(F=force) for force in (0, 0.2))
    assert list(forced.outcome) == ["not entrained", "entrained", "entrained", "not entrained"]
    assert list(forced.entrained) == [0, 1, 1, 0]
    assert forced.period[1:3].values == pytest.approx(2 * np.pi / speeds[1:3])
    assert free.period.values == pytest.approx(2 * np.pi)
    assert not free.entrained.any()
    result.save(tmp_path / "tongue.png")
    assert (tmp_path / "tongue.png").stat().st_size > 10_000


def test_the_share_of_entrained_cells_is_that_within_the_tongue():
    speeds = np.array([0.6, 0.8, 1.0, 1.2])
    result = efuq.sweep(
        rotor(), {"v": speeds}, vary={"w": "uniform(0.9, 1.1)"}, cells=100, threads=1
    )
    cells = 0.9 + 0.2 * (np.arange(100) + 0.5) / 100
    inside = (np.abs(cells - speeds[:, None]) < HALF_WIDTH).mean(axis=1)
    assert result.values["entrained"] == pytest.approx(inside, abs=1e-9)
    assert result.outcomes == ("not entrained", "partly entrained", "entrained", "partly entrained")


def test_coupled_cells_count_as_entrained_while_they_do_not_slip():
    options = {"vary": {"w": "uniform(0.9, 1.6)"}, "cells": 20, "exchange": {"x": 0.05}}
    share = efuq.sweep(rotor(), {"F": [0.2]}, threads=1, **options).values["entrained"][0]
    run = efuq.simulate(rotor(), 3000, points=6001, keep_cells=True, **options)
    phases = np.unwrap(np.arctan2(run.cells["y"], run.cells["x"]), axis=0) - run.time[:, None]
    assert 0 < share < 1
    assert share == pytest.approx((np.ptp(phases[2000:], axis=0) < np.pi).mean())


def test_a_growing_product_is_named_beside_a_larger_species():
    cell = Cell("tank")
    x, waste, store = map(cell.species, ("x", "waste", "store"), (0.0, 0.0, 1e6))
    cell.rate(x, 1 + sympy.sin(cell.time) - x)
    cell.rate(waste, x / 1000)
    cell.rate(store, 1e6 - store)
    with pytest.raises(efuq.NoCycleError, match=r"keeps growing in 'waste'\."):
        efuq.cycle(cell)


def mammalian_clock():
    path = SHARED / "biomodels" / "BIOMD0000000078.xml"
    if not path.exists():
        pytest.skip("The BioModels files are not in ../shared.")
    return path


def test_the_mammalian_clock_in_light_and_dark():
    path = mammalian_clock()
    found = efuq.cycle(path)
    settled = efuq.simulate(path, 24 * 60, points=2)
    assert (found.period, found.stable) == (24, True)
    for name, course in found.mean.items():
        assert course[0] == pytest.approx(settled.mean[name][-1], rel=1e-5)


def test_a_population_of_mammalian_clocks_validates():
    vary = {"reaction_5_k": "cv(0.05)"}  # The translation of CRY, which moves the phase by hours.
    result = efuq.validate(mammalian_clock(), vary=vary, cells=100, until=24, rtol=1e-7)
    assert result.passed
    assert [(each.period, each.stable) for each in result.methods.values()] == [(24, True)] * 3
