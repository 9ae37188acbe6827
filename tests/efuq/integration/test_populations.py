"""Ensembles and Galerkin systems on every back end, against SciPy, NumPy and closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from integration_systems import BACKENDS, population, tangled
from scipy.integrate import solve_ivp
from scipy.special import ndtri

from codegen.galerkin.structure import basis_for
from efuq.integration import Integrator, Section
from efuq.problem.backends import galerkin_system
from modelspec.bundled import yeast

pytestmark = pytest.mark.parametrize("backend", BACKENDS)
sizes = pytest.mark.parametrize("cells", [1, 7, 8, 9, 100, 300])


def scipy_states(system, state, times):
    span = (0, times[-1])
    return solve_ivp(system.rhs, span, state, "DOP853", times, rtol=1e-12, atol=1e-14).y.T


def check_tangents(system, state, end):
    integrator = Integrator(system, rtol=1e-11, atol=1e-13)
    directions = np.random.default_rng(1).normal(size=(2, system.size))
    run = integrator.run(state, 0, end, tangents=directions)
    assert 0 < run.work.jacobian_calls == run.work.rhs_calls
    for direction, carried in zip(directions, run.tangents, strict=True):
        ahead, behind = (integrator.run(state + h * direction, 0, end).state for h in (1e-6, -1e-6))
        assert carried == pytest.approx((ahead - behind) / 2e-6, rel=1e-6, abs=1e-6)


@sizes
def test_states_match_solve_ivp(backend, cells):
    system, state = tangled(backend, cells)
    integrator, times = Integrator(system), np.linspace(0, 3, 7)
    assert integrator.slope(0.4, state) == pytest.approx(system.rhs(0.4, state), abs=1e-14)
    run = integrator.run(state, 0, 3, times=times, keep_states=True)
    assert np.abs(run.states - scipy_states(system, state, times)).max() < 2e-8
    assert run.work.cell_evaluations == run.work.rhs_calls * cells


@pytest.mark.slow
@sizes
def test_tangents_through_nested_mean_fields_match_differences(backend, cells):
    check_tangents(*tangled(backend, cells), 1)


def test_tangents_through_a_medium_match_differences(backend):
    check_tangents(*population("yeast", backend, 70, J0=np.linspace(2, 2.6, 70)), 0.2)


def test_state_and_tangent_match_the_closed_form(backend):
    a = np.linspace(-2, 0.5, 11)
    system, state = population("power", backend, 11, a=a)
    run = Integrator(system).run(state, 0, 1, tangents=[np.ones(11)])
    assert run.state == pytest.approx(1 / (1 - a), rel=1e-9)
    assert run.tangents[0] == pytest.approx(1 / (1 - a) ** 2, rel=1e-9)


def test_one_odd_cell_is_not_averaged_away(backend):
    k = np.zeros(5000)
    k[4321] = 5
    crowd, state = population("power", backend, len(k), k=k)
    alone, _ = population("power", backend, 1, k=5.0)
    among, single = Integrator(crowd).run(state, 0, 1), Integrator(alone).run([1], 0, 1)
    assert among.work.steps == single.work.steps
    assert among.state[4321] == pytest.approx(single.state[0], rel=1e-13)


@sizes
def test_moments_match_numpy(backend, cells):
    system, state = tangled(backend, cells)
    rows = [4 + system.kernels.outputs.index("excess"), 3, 0, 1, 0]
    times = [0, 0.3, 0.3, 1]
    run = Integrator(system).run(state, 0, 1, times=times, keep_states=True, moments=rows)
    for t, y, mean, std in zip(times, run.states, run.mean, run.std, strict=True):
        shared = np.repeat(y[-2:, None], cells, axis=1)
        values = np.vstack([y[:-2].reshape(2, cells), shared, system.outputs(t, y)])[rows]
        expected = values @ system.weights
        assert mean == pytest.approx(expected, abs=1e-14)
        variance = (values - expected[:, None]) ** 2 @ system.weights
        assert std == pytest.approx(np.sqrt(variance), abs=1e-14)


@pytest.mark.parametrize("spread", [0, 1e-9])
def test_a_tiny_spread_does_not_cancel(backend, spread):
    x = 1 + spread * np.random.default_rng(2).normal(size=1001)
    system, state = population("power", backend, len(x), x=x)
    run = Integrator(system).run(state, 0, 1, times=[0.5], moments=[0])
    assert run.std[0, 0] == pytest.approx(np.std(x - 1), rel=1e-12, abs=0)


@pytest.mark.slow
def test_yeast_moments_match_the_reference(backend):
    """The values are from SciPy's DOP853 at rtol 1e-12, on equations written in NumPy."""
    influx = 2.3 + 0.001 * ndtri((np.arange(1000) + 0.5) / 1000)
    system, state = population("yeast", backend, 1000, J0=influx)
    run = Integrator(system).run(state, 0, 10, times=[10], moments=range(7))
    mean = [
        0.1358175644,
        1.4692620486,
        0.1380780391,
        0.1828719659,
        0.2034373507,
        0.7765295641,
        0.1135182965,
    ]
    std = [
        8.6510953e-05,
        0.000945800791,
        4.6511172e-05,
        6.186222e-06,
        3.5115443e-05,
        0.002305061034,
        0,
    ]
    assert run.mean[0] == pytest.approx(mean, abs=1e-6)
    assert run.std[0] == pytest.approx(std, abs=1e-8)


def test_a_galerkin_system_matches_solve_ivp_and_differences(backend):
    system = galerkin_system(yeast.model, basis_for(yeast.model, 3), backend)
    state = np.zeros(system.size)
    state[:: system.terms] = population("yeast", "numpy", 1)[1]
    run = Integrator(system).run(state, 0, 1)
    assert np.abs(run.state - scipy_states(system, state, [1])).max() < 1e-8
    check_tangents(system, state, 0.2)


def test_a_run_depends_on_no_earlier_run_thread_or_pickling(backend):
    system, state = tangled(backend, 9)
    integrator = Integrator(system)
    first = integrator.run(state, 0, 1)
    kept = first.state.copy()
    integrator.run(2 * state, 1, 2, section=Section(state, peaks=True), times=[1.5], moments=[0])
    integrator.run(2 * state, 1, 2, tangents=[state])
    with ThreadPoolExecutor(2) as pool:
        later = list(pool.map(lambda _: integrator.run(state, 0, 1), range(4)))
    later.append(pickle.loads(pickle.dumps(integrator)).run(state, 0, 1))
    assert np.array_equal(first.state, kept)
    for run in later:
        assert np.array_equal(run.state, kept)
        assert run.work == first.work
