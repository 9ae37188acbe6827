"""The implicit method, and the choice between it and the explicit one."""

import numpy as np
import pytest
import sympy
from networks import random_network
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from efuq import ComputationError
from efuq.integration import Integrator, Section
from efuq.problem import Problem
from efuq.problem.methods import METHODS
from modelspec import Cell
from modelspec.symbols import symbol

pytestmark = pytest.mark.slow


def system_of(model, method="ensemble", **options):
    stepper = METHODS[method](Problem(model, options)).stepper
    return stepper.system, stepper.initial()


def robertson():
    """The fastest reaction is some 1e10 times as fast as the run is long."""
    cell = Cell("robertson")
    a, b, c = cell.species("A", 1.0), cell.species("B", 0.0), cell.species("C", 0.0)
    cell.reaction("slow", a, b, cell.parameter("k", 0.04) * a)
    cell.reaction("fast", 2 * b, b + c, 3e7 * b**2)
    cell.reaction("back", b + c, a + c, 1e4 * b * c)
    return cell


def follower():
    """x = sin t at any stiffness."""
    cell = Cell("follower")
    x, k = cell.species("x", 0.0), cell.parameter("k", 1.0)
    cell.rate(x, -k * (x - sympy.sin(cell.time)) + sympy.cos(cell.time))
    return cell


def van_der_pol():
    cell = Cell("van der Pol")
    x, v = cell.species("x", 2.0), cell.species("v", 0.0)
    cell.rate(x, v)
    cell.rate(v, 1000 * (1 - x**2) * v - x)
    return cell


@pytest.mark.parametrize("backend", ["auto", "cython", "numpy"])
@pytest.mark.parametrize("method", ["ensemble", "galerkin"])
def test_robertson_against_lsoda(method, backend):
    system, start = system_of(
        robertson(), method, vary={"k": "uniform(0.03, 0.05)"}, cells=9, order=2, backend=backend
    )
    times = np.logspace(-4, 6, 21)
    run = Integrator(system, atol=1e-14).run(start, 0, 1e6, times=times, keep_states=True)
    truth = solve_ivp(system.rhs, (0, 1e6), start, "LSODA", times, rtol=1e-12, atol=1e-18).y.T
    assert run.states == pytest.approx(truth, rel=1e-8, abs=1e-11)
    assert run.work.steps < 600


@pytest.mark.parametrize("k", [1, 1e3, 1e6, 1e10])
def test_outputs_between_long_steps_are_accurate(k):
    system, start = system_of(follower(), set={"k": k})
    times = np.linspace(0, 20, 2001)
    run = Integrator(system).run(start, 0, 20, times=times, keep_states=True)
    assert run.states[:, 0] == pytest.approx(np.sin(times), abs=1e-8)
    assert (run.work.implicit_steps > 0) == (k > 1e3) or k == 1e3
    assert run.work.steps < (1000 if k != 1e3 else 30000)


@pytest.mark.parametrize("seed", range(4))
def test_implicit_and_explicit_agree_on_random_networks(seed):
    """With shared species, nested mean fields and tangents."""
    model = random_network(seed)
    name = model.parameters[0].name
    system, start = system_of(model, vary={name: "uniform(0.5, 1)"}, cells=11)
    tangents = np.random.default_rng(seed).normal(size=(2, len(start)))
    # The explicit run is the reference, and jumps in the rates cost it some 50 tolerances.
    explicit, implicit = (
        Integrator(system, rtol=rtol, method=method).run(start, 0, 0.2, tangents=tangents)
        for method, rtol in (("explicit", 1e-11), ("implicit", 1e-9))
    )
    assert implicit.state == pytest.approx(explicit.state, rel=1e-8, abs=1e-9)
    assert implicit.tangents == pytest.approx(explicit.tangents, rel=1e-7, abs=1e-8)
    assert implicit.work.implicit_steps == implicit.work.steps > 0


def test_stiffness_that_lies_in_the_coupling():
    """Newton's method converges on long steps only if the borders of the arrow are right."""
    cell = Cell("tight")
    x, medium, k = cell.species("x", 1.0), cell.shared("m", 0.0), cell.parameter("k", 1.0)
    y = cell.species("y", 0.0)
    cell.reaction("membrane", x, medium, 1e7 * (x - medium))
    cell.reaction("loss", x, 0, k * x)
    cell.rate(y, 1e7 * (cell.mean(x) + cell.mean(y) / 2 - y))
    system, start = system_of(cell, vary={"k": "uniform(1, 3)"}, cells=20)
    run = Integrator(system).run(start, 0, 2)
    assert run.state[-1] == pytest.approx(np.exp(-2) / 2, rel=1e-6)
    assert run.state[20] == pytest.approx(np.exp(-2), rel=1e-6)
    assert run.work.steps + run.work.rejected < 200


def test_peaks_of_a_relaxation_oscillator():
    """Van der Pol at mu = 1000: Dorodnitsyn's series gives the period 1614.4011."""
    system, start = system_of(van_der_pol())
    run = Integrator(system).run(start, 0, 5000, section=Section([1, 0], peaks=True))
    assert np.diff(run.crossing_times[-3:]) == pytest.approx([1614.4011] * 2, abs=2e-3)
    assert run.work.steps < 8000


def test_every_slow_phase_of_a_relaxation_oscillator_is_implicit():
    """The wait for implicit steps must not grow with each jump that ends them."""
    system, start = system_of(van_der_pol())
    short, long = (Integrator(system).run(start, 0, n * 1614.4).work.steps for n in (2, 20))
    assert long < 11 * short


def stiff_web(seed, size=30):
    """Random first-order conversions at rates up to 1e7, so that the factors fill in."""
    random = np.random.default_rng(seed)
    cell, matrix = Cell("web"), np.zeros((size, size))
    xs, k = [cell.species(f"x{i}", 1.0) for i in range(size)], cell.parameter("k", 1.0)
    for index in range(3 * size):
        source, product = random.choice(size, 2, replace=False)
        rate = float(10 ** random.uniform(-1, 7))
        cell.reaction(f"r{index}", xs[source], xs[product], rate * k * xs[source])
        matrix[[source, product], source] += [-rate, rate]
    return cell, matrix


@pytest.mark.parametrize("seed", range(3))
def test_large_sparse_cells_against_the_matrix_exponential(seed):
    cell, matrix = stiff_web(seed)
    system, start = system_of(cell, vary={"k": "uniform(1, 2)"}, cells=10)
    run = Integrator(system, method="implicit").run(start, 0, 1)
    truth = [expm(k * matrix).sum(axis=1) for k in np.linspace(1.05, 1.95, 10)]
    assert run.state == pytest.approx(np.ravel(truth, "F"), rel=1e-7, abs=1e-11)
    # Wrong factors would still converge, on very many short steps.
    assert run.work.steps + run.work.rejected < 400


def test_threads_change_no_bit_of_implicit_steps():
    cell, _ = stiff_web(0)
    first = symbol("x0")
    cell.reaction("leak", first, cell.shared("medium", 0.0), 1e3 * first * cell.mean(first))
    system, start = system_of(cell, vary={"k": "uniform(1, 2)"}, cells=803)
    runs = [
        Integrator(system, rtol=1e-5, method="implicit", threads=threads).run(
            start, 0, 1e-6, tangents=[start]
        )
        for threads in (1, 2, 3)
    ]
    for run in runs[1:]:
        assert np.array_equal(run.state, runs[0].state)
        assert np.array_equal(run.tangents, runs[0].tangents)


def test_a_mild_system_stays_explicit():
    system, start = system_of("yeast", cells=8)
    assert Integrator(system).run(start, 0, 10).work.implicit_steps == 0


def test_implicit_steps_report_failures_too():
    cell = Cell("runaway")
    x = cell.species("x", 1.0)
    cell.rate(x, x**2)
    system, start = system_of(cell, backend="numpy")
    with pytest.raises(ComputationError, match=r"blows up near t = (1|0\.99999)"):
        Integrator(system, method="implicit").run(start, 0, 2)


def test_tangents_with_the_coupling_held():
    """Alone, a cell relaxes to the medium at the membrane's rate; the medium's own is stiff."""
    cell = Cell("held")
    x, medium = cell.species("x", 1.0), cell.shared("m", 0.0)
    cell.reaction("membrane", x, 1e6 * medium, 2 * (x - medium))
    system, start = system_of(cell, cells=3)
    run = Integrator(system).holding_coupling().run(start, 0, 1, tangents=[[1, 1, 1, 0]])
    assert run.tangents[0] == pytest.approx([np.exp(-2)] * 3 + [0])
    assert run.work.steps < 300
