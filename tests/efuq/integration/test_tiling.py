"""Large populations take whole steps tile by tile. The NumPy back end never does."""

import multiprocessing

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from codegen import Ensemble
from efuq import ComputationError
from efuq.integration import Integrator, Section
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from modelspec import Cell

pytestmark = pytest.mark.slow

CELLS = 403


def system_of(model, cells=CELLS, **options):
    stepper = EnsembleMethod(Problem(model, {"cells": cells, **options})).stepper
    return stepper.system, stepper.initial()


def both_ways(model, end, options, backend="auto", **requests):
    systems = (system_of(model, backend=each, **options) for each in (backend, "numpy"))
    return [Integrator(system).run(start, 0, end, **requests) for system, start in systems]


@pytest.mark.parametrize("sampling", ["quantile", "random"])
@pytest.mark.parametrize("spread", ["normal(2.3, 0.001)", "normal(2.1, 0.3)"])
def test_the_same_steps_as_stage_by_stage(spread, sampling):
    times = np.append(np.linspace(0, 0.02, 150), np.linspace(0.1, 2, 20))
    options = {"vary": {"J0": spread}, "sampling": sampling}
    tiled, swept = both_ways("yeast", 2, options, times=times, keep_states=True, moments=range(12))
    assert tiled.work.steps == swept.work.steps
    assert tiled.work.rhs_calls != swept.work.rhs_calls
    for name in ("states", "mean", "std"):
        assert getattr(tiled, name) == pytest.approx(getattr(swept, name), rel=1e-10, abs=1e-11)


def test_tangents_with_two_media_and_nested_mean_fields():
    """Smooth laws only: at a kink the last bits of an error estimate decide the steps."""
    cell = Cell("nested")
    x, y = cell.species("x", 0.5), cell.species("y", 0.1)
    near, far = cell.shared("near", 0.2), cell.shared("far", 1.0)
    a, b = cell.parameter("a", 1.0), cell.parameter("b", 1.0)
    spread = cell.mean((x - cell.mean(x)) ** 2)
    cell.rate(x, a * y - x**3 + sympy.sin(cell.time) * spread)
    cell.rate(y, -b * x + far / (1 + cell.mean(y * spread) ** 2))
    cell.reaction("leak", x, 0.3 * near, a * (x - near))
    cell.reaction("spill", near, far, near - far * y**2)
    vary = {"a": "uniform(0.5, 2)", "b": "normal(1, 0.2)"}
    size = 2 * CELLS + 2
    tangents = np.vstack([np.ones(size), np.random.default_rng(0).normal(size=size)])
    tiled, swept = both_ways(cell, 3, {"vary": vary}, tangents=tangents)
    assert tiled.work.rhs_calls != swept.work.rhs_calls
    assert tiled.state == pytest.approx(swept.state, rel=1e-10, abs=1e-11)
    assert tiled.tangents == pytest.approx(swept.tangents, rel=1e-9, abs=1e-10)


def chain(length):
    """A line of decays between a medium and a mean field."""
    cell = Cell("chain")
    xs = [cell.species(f"x{i}", 1 / (1 + i)) for i in range(length)]
    medium, k = cell.shared("medium", 0.5), cell.parameter("k", 1.0)
    cell.reaction("uptake", 0.2 * medium, xs[0], k * medium / (1 + cell.mean(xs[-1] ** 2)))
    for i, (x, product) in enumerate(zip(xs, [*xs[1:], 0.1 * medium], strict=True)):
        cell.reaction(f"step{i}", x, product, k * x / (0.5 + x))
    return cell


@pytest.mark.parametrize(
    ("backend", "length", "fused"),
    [("cython", 3, True), ("cython", 13, False), ("auto", 13, True), ("auto", 41, False)],
)
@pytest.mark.parametrize(
    ("cells", "directions"), [(5, 1), (19, 11), (300, 2), (CELLS, 1), (CELLS, 11)]
)
def test_every_way_through_a_stage_agrees_with_numpy(backend, length, fused, cells, directions):
    """With and without a stage kernel, swept and tiled, along blocks and across directions."""
    options = {"vary": {"k": "uniform(0.5, 2)"}, "cells": cells}
    kernels = system_of(chain(length), backend=backend, **options)[0].kernels
    assert ("stages" in kernels.addresses) == ("tangent_stages" in kernels.addresses) == fused
    tangents = np.random.default_rng(0).normal(size=(directions, length * cells + 1))
    tangents *= np.logspace(0, -9, directions)[:, None]
    ours, plain = both_ways(
        chain(length), 3, options, backend, tangents=tangents, times=[1.1], keep_states=True
    )
    assert ours.work.steps == plain.work.steps
    assert ours.states == pytest.approx(plain.states, rel=1e-10, abs=1e-11)
    for found, expected in zip(ours.tangents, plain.tangents, strict=True):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-10 * abs(expected).max())


@pytest.mark.parametrize("cells", [19, CELLS])
@pytest.mark.parametrize("extra", [False, True])
@pytest.mark.parametrize("backend", ["auto", "cython"])
def test_each_power_of_a_stage_gets_its_own_operands(backend, extra, cells):
    """Three powers can be inlined, and four are called. One is nested, and one starts at zero."""
    cell = Cell("powers")
    x, y = cell.species("x", 0.0), cell.species("y", 1.5)
    n, m = cell.parameter("n", 2.3), cell.parameter("m", 0.7)
    cell.rate(x, 1 / (1 + y**n) ** m - x * (y**m if extra else 1))
    cell.rate(y, x**n + cell.mean(x) - y)
    ours, plain = both_ways(cell, 3, {"vary": {"n": "uniform(2.1, 3.9)"}, "cells": cells}, backend)
    assert ours.state == pytest.approx(plain.state, rel=1e-9)


def yeast_with(influx, weights=None):
    stepper = EnsembleMethod(Problem("yeast", {"cells": len(influx)})).stepper
    kernels = stepper.system.kernels
    values = dict(zip(kernels.parameters, stepper.system.constants, strict=False)) | {"J0": influx}
    return Ensemble(kernels, len(influx), values, weights), stepper.initial()


GERMS = np.random.default_rng(3).normal(size=2000)
INFLUXES = {
    "unsorted": 2.3 + 0.01 * GERMS,
    "skewed": 2.3 + 0.001 * np.exp(GERMS),
    "three kinds": 2.3 + 0.1 * np.sign(GERMS.round()),
    "an outlier": np.append(2.3 + 1e-9 * GERMS, 1.5),
    "one kind": np.full(2000, 2.3),
}


@pytest.mark.parametrize("name", INFLUXES)
def test_the_sample_predicts_the_medium_and_the_failing_steps(name):
    influx = INFLUXES[name]
    system, start = yeast_with(influx, np.random.default_rng(4).uniform(0, 1, len(influx)))
    run = Integrator(system, method="explicit").run(start, 0, 1)
    assert run.work.rejected >= 3
    assert run.work.rhs_calls < 12 * (run.work.steps + run.work.rejected)
    truth = solve_ivp(system.rhs, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    assert run.state == pytest.approx(truth, rel=2e-8)


def test_a_parameter_that_is_not_finite_in_one_cell_is_named():
    system, start = yeast_with(np.where(np.arange(2000) == 77, np.nan, INFLUXES["unsorted"]))
    with pytest.raises(ComputationError, match="cell 77"):
        Integrator(system).run(start, 0, 1)


def test_one_odd_cell_outside_the_sample():
    system, start = system_of("yeast")
    start[5 * CELLS + 123] = 0.2
    tiled = Integrator(system).run(start, 0, 1)
    swept = Integrator(system_of("yeast", backend="numpy")[0]).run(start, 0, 1)
    assert tiled.state == pytest.approx(swept.state, rel=1e-10, abs=1e-11)


def test_peaks():
    normal = np.zeros(6 * CELLS + 1)
    normal[5 * CELLS + 77] = 1
    tiled, swept = both_ways("yeast", 3.5, {}, section=Section(normal, peaks=True))
    assert tiled.crossing_times == pytest.approx(swept.crossing_times, abs=1e-9)
    assert len(tiled.crossing_times) >= 3


def test_stiffness_and_faults_are_still_noticed():
    cell = Cell("stiff")
    x, k = cell.species("x", 0.0), cell.parameter("k", 1.0)
    cell.rate(x, -k * (x - sympy.sin(cell.time)) + sympy.cos(cell.time) + 0 * cell.mean(x))
    system, start = system_of(cell, vary={"k": "uniform(1e6, 2e6)"})
    run = Integrator(system).run(start, 0, 5)
    assert run.state == pytest.approx(np.sin(5), abs=1e-8) and run.work.steps < 500

    cell = Cell("root")
    x = cell.species("x", 2.0)
    cell.rate(x, -1 - sympy.log(x) ** 2 / 1e9)
    system, start = system_of(cell)
    start[200] = 0.5
    with pytest.raises(ComputationError, match="cell 200"):
        Integrator(system).run(start, 0, 1)


def _statistics(threads):
    system, start = system_of("yeast", 10_001, vary={"J0": "normal(2.3, 0.05)"})
    run = Integrator(system, threads=threads).run(start, 0, 0.5, times=[0.1, 0.3], moments=range(9))
    return np.concatenate([run.state, run.mean.ravel(), run.std.ravel()])


def test_threads_change_no_bit_even_after_a_fork():
    alone = _statistics(1)
    assert np.array_equal(alone, _statistics(2)) and np.array_equal(alone, _statistics(3))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(alone, pool.apply_async(_statistics, [2]).get(120))
