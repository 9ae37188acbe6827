"""Extremes and averages, against SciPy and closed forms."""

from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import efuq
from efuq.dynamics.meter import Meter
from modelspec import Cell

CASES = Path(__file__).parents[2] / "support" / "hard_cases"
slow = pytest.mark.slow


def truth(slope, start, until, read, since=0.0, rtol=1e-11):
    """The lowest, highest and average value of each row of `read(states)`."""
    run = solve_ivp(slope, (0, until), start, "LSODA", rtol=rtol, atol=1e-13, dense_output=True)
    edges = np.append(since, run.t[run.t > since])
    nodes, weights = np.polynomial.legendre.leggauss(24)
    times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    times = np.concatenate([[since], times.ravel(), [until]])
    values = np.array(read(run.sol(times)))
    average = values[:, 1:-1] @ (np.diff(edges)[:, None] * weights / 2).ravel() / (until - since)
    tips = np.clip([*values.argmin(axis=1), *values.argmax(axis=1)], 1, len(times) - 2)
    values = np.array(read(run.sol(np.linspace(times[tips - 1], times[tips + 1], 201).ravel())))
    return values.min(axis=1), values.max(axis=1), average


def relaxing():
    cell = Cell("relaxing")
    x, y = cell.species("x", 2.0), cell.species("y", 0.0)
    mu, tilt = cell.parameter("mu", 20.0), cell.parameter("tilt", 0.0)
    cell.rate(x, y)
    cell.rate(y, mu * (1 - x**2) * y - x + tilt)
    cell.rule("flash", y**2 * sympy.exp(-50 * x**2))
    return cell


def relaxing_slope(mu, tilt=0.0):
    def slope(_, state):
        x, y = np.split(state, 2)
        return np.concatenate([y, mu * (1 - x**2) * y - x + tilt])

    return slope


def relaxing_names(states):
    x, y = states
    return x, y, y**2 * np.exp(-50 * x**2)


def rows(result, *fields):
    return [np.array(list(getattr(result, field).values())) for field in fields]


@slow
@pytest.mark.parametrize("seed", range(6))
def test_random_stiff_and_spiky_oscillators_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    if seed % 2:
        values = {"mu": 10 ** random.uniform(0.5, 2.3), "tilt": random.uniform(-0.8, 0.8)}
        model, names = relaxing(), ["x", "y", "flash"]
        slope, read = relaxing_slope(**values), relaxing_names
    else:
        feed = random.uniform(0.1, 0.8)
        model, names, values = CASES / "brusselator.ant", ["X", "Y"], {"A": feed}
        read = np.asarray

        def slope(_, z):
            return [feed - 5 * z[0] + z[0] ** 2 * z[1], 4 * z[0] - z[0] ** 2 * z[1]]

    cycle = efuq.cycle(model, set=values, report=names)
    start = [cycle.mean[name][0] for name in names[:2]]
    low, high, average = truth(slope, start, cycle.period, read)
    for found, right in zip(
        rows(cycle, "low", "high", "average"), (low, high, average), strict=True
    ):
        assert np.all(np.abs(found - right) < 2e-6 * (high - low))

    values |= dict(zip(names, start, strict=False))
    run = efuq.simulate(model, 2.5 * cycle.period, points=7, set=values, report=names)
    assert len(run.time) == len(run.mean[names[0]]) == 7
    for found, right in zip(
        rows(run, "low", "high", "amplitude"), (low, high, high - low), strict=True
    ):
        assert np.all(np.abs(found - right) < 1e-5 * (high - low))


@slow
def test_van_der_pol_and_its_picture(tmp_path):
    efuq.cycle(CASES / "vdp.ant", set={"mu": 100}).save(tmp_path / "cycle.nc")
    cycle = efuq.load(tmp_path / "cycle.nc")
    assert cycle.period == pytest.approx(162.837071, abs=1e-6)
    assert (cycle.low["y"], cycle.high["y"]) == pytest.approx((-133.80, 133.80), abs=5e-3)
    assert cycle.time == pytest.approx(np.linspace(0, cycle.period, 201))
    drawn = efuq.plot(cycle).axes[1].lines[0].get_ydata()
    assert (drawn.min(), drawn.max()) == (cycle.low["y"], cycle.high["y"])


@slow
def test_van_der_pol_in_a_diagram():
    diagram = efuq.continuation(CASES / "vdp.ant", "mu", 21)
    (cycles,) = (each for each in diagram.branches if each.kind == "cycle")
    assert (cycles.parameter[0], cycles.high["y"][0]) == pytest.approx((20, 27.390), abs=1e-3)


@slow
def test_the_oregonator_alone_and_in_a_sweep():
    cycle = efuq.cycle(CASES / "oregonator.ant")
    assert (cycle.low["b"], cycle.high["c"]) == pytest.approx((0.0030246, 31263.8), rel=2e-5)
    assert (cycle.average["a"], cycle.average["c"]) == pytest.approx((814.461,) * 2, abs=1e-3)
    swept = efuq.sweep(CASES / "oregonator.ant", {"c": [3.0]}, analysis="cycle", report=["c", "a"])
    found = [swept.values[each][0] for each in ("mean(a)", "mean(c)", "amplitude")]
    assert found == pytest.approx([814.461, 814.461, 31263.844 - 1.006], rel=1e-6)


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"method": "ensemble"},
        {"method": "galerkin"},
        {"method": "equation-free"},
        {"projective": "adaptive", "rtol": 1e-7},
    ],
)
def test_a_flash_between_the_outputs_by_every_method(options):
    """x is k t exp(1 - 200 t) times 200, which peaks at k."""
    cell = Cell("flash")
    x, s, k = cell.species("x", 0.0), cell.species("s", 1.0), cell.parameter("k", 1.0)
    cell.rate(s, -200 * s)
    cell.rate(x, 200 * (float(np.e) * k * s - x))
    cell.rule("square", x**2)
    shared = {"vary": {"k": "uniform(1,3)"}, "sampling": "gauss", "report": ["x", "square"]}
    run = efuq.simulate(cell, 5, **shared, **options)
    assert run.mean["x"].max() < 0.2
    assert run.high == pytest.approx({"x": 2, "square": 13 / 3}, rel=1e-5)
    assert run.outline["x"][2].max() == pytest.approx(3**-0.5, rel=1e-3)


@slow
def test_many_cells_are_measured_on_their_one_run():
    run = efuq.simulate(relaxing(), 40, vary={"mu": "uniform(8,8.2)"}, cells=400, keep_cells=True)
    mu = run.cell_values["mu"]
    times = np.linspace(20, 40, 8001)
    start = np.repeat([2.0, 0.0], 400)
    y = solve_ivp(relaxing_slope(mu), (0, 40), start, "DOP853", times, rtol=1e-9).y[400:]
    mean = y.mean(axis=0)
    assert run.amplitude["y"] == pytest.approx(np.ptp(mean), rel=1e-4)
    synchrony = mean.var() / (mean.var() + y.var(axis=0).mean())
    assert run.synchrony["y"] == pytest.approx(synchrony, rel=1e-4)


def test_a_simulators_spike_is_found_from_its_trace():
    def advance(state, parameters, weights, start, end):
        def course(t):
            return 1 / np.cosh((t - 0.5012) * 2000) + 0.2 * np.tanh((t - 0.5012) * 2000)

        return {"x": state["x"] + course(max(end, 0.3)) - course(max(start, 0.3))}

    run = efuq.simulate(efuq.Simulator(advance, species={"x": 0.0}), 0.8)
    assert run.mean["x"].max() < 0.8
    assert run.high["x"] == pytest.approx(0.2 + np.hypot(1, 0.2), rel=1e-5)


def test_a_long_run_with_jumps_is_boiled_down_as_it_goes():
    def probe(_, times):
        means = np.array([np.sin(times), np.sin(times) > 0.5]).T
        return np.array([means, 0 * means])

    meter = Meter(probe, np.zeros(1), 0.0)
    for times in np.array_split(np.linspace(0, 2000 * np.pi, 60_001), 100):
        meter.add(times, probe(None, times), np.zeros(1))
    figures = meter.finish()[False]
    assert (*figures.low, *figures.high) == pytest.approx([-1, 0, 1, 1], abs=1e-7)
    assert (*figures.average, figures.swing[0]) == pytest.approx([0, 1 / 3, 0.5], abs=1e-2)
    assert figures.outlines[0].shape[1] <= 4000
