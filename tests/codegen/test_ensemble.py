import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from networks import bind
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from codegen import Ensemble, ensemble_kernels
from modelspec import Cell, InputError, load_model
from modelspec.equations import derive
from modelspec.values import input_values

YEAST = load_model("yeast")


@pytest.fixture(params=["auto", "cython", "numpy"])
def yeast(request):
    return bind(YEAST, request.param, 3, {"J0": np.array([2.2, 2.3, 2.4])})


@pytest.mark.slow
def test_any_real_array_serves_as_a_state(yeast):
    state = np.arange(1.0, yeast.size + 1)
    expected = yeast.rhs(0, state.copy())
    read_only = state.copy()
    read_only.flags.writeable = False
    column, reversed_view = np.stack([state, -state], axis=1)[:, 0], state[::-1].copy()[::-1]
    for each in (column, reversed_view, read_only, list(state)):
        assert_array_equal(yeast.rhs(0, each), expected)
    for kind in (int, np.float32, ">f8"):
        assert_array_equal(yeast.rhs(0, state.astype(kind)), expected)


@pytest.mark.slow
def test_a_short_or_complex_state_is_refused(yeast):
    with pytest.raises(InputError, match=r"shape \(18,\).*\(19,\)"):
        yeast.rhs(0, np.ones(18))
    with pytest.raises(InputError, match="complex"):
        yeast.rhs(0, np.ones(19, complex))


def test_a_result_outlives_the_next_call(yeast):
    first = yeast.rhs(0, np.ones(yeast.size))
    kept = first.copy()
    yeast.rhs(0, np.full(yeast.size, 2.0))
    assert_array_equal(first, kept)


@pytest.mark.parametrize("method", ["Radau", "BDF"])
def test_implicit_solvers_take_the_functions_as_they_are(yeast, method):
    problem = (yeast.rhs, (0, 0.1), np.full(yeast.size, 0.5))
    run = solve_ivp(*problem, method, jac=yeast.jacobian, rtol=1e-8, atol=1e-10)
    assert run.njev > 0
    assert_allclose(run.y[:, -1], solve_ivp(*problem, rtol=1e-10, atol=1e-12).y[:, -1], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["spawn", "fork"])
def test_a_worker_process_agrees_after_a_threaded_run(yeast, start):
    state = np.linspace(0.1, 1, yeast.size)
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(yeast.rhs, range(8), [state] * 8))
    with multiprocessing.get_context(start).Pool(1) as pool:
        remote = pool.apply_async(yeast.rhs, (0, state)).get(timeout=120)
    assert_array_equal(results, [remote] * 8)


@pytest.mark.parametrize(
    ("cells", "changes", "weights", "message"),
    [
        (2, {"q": 3.5}, None, "'q' is compiled in as 4"),
        (2, {"q": np.array([4.0, 5.0])}, None, "'q' is compiled in as 4"),
        (2, {"J0": np.ones(3)}, None, "'J0' has shape"),
        (2, {}, [1, np.nan], "weights add up to nan"),
        (2, {}, [1], "weights has shape"),
        (0, {}, None, "number of cells"),
    ],
)
def test_mistaken_bindings_are_refused(cells, changes, weights, message):
    kernels = ensemble_kernels(derive(YEAST), "numpy")
    with pytest.raises(InputError, match=message):
        Ensemble(kernels, cells, input_values(YEAST) | changes, weights)


def test_an_unknown_back_end_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'numpy'"):
        bind(YEAST, "numpi")


def test_only_constants_that_differ_between_cells_are_arrays(yeast):
    assert sum(map(np.ndim, yeast.constants)) == 1


def test_a_high_whole_power_of_a_ratio_does_not_overflow():
    cell = Cell("steep")
    x = cell.species("x", 1e-9)
    cell.rate(x, (x / cell.parameter("K", 1e-9)) ** cell.parameter("n", 40))
    assert_allclose(bind(cell.build(), "numpy").rhs(0, [2e-9]), [2.0**40])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "cython", "numpy"])
def test_a_model_may_lack_own_species_and_parameters(backend):
    cell = Cell("medium")
    medium = cell.shared("s", 1.0)
    cell.rate(medium, -(medium**2))
    ensemble = bind(cell.build(), backend, cells=3)
    assert_allclose(ensemble.rhs(0, [3]), [-9])
    assert_allclose(ensemble.jacobian(0, [3]).toarray(), [[-6]])
    assert_allclose(ensemble.arrow(0, [3]).solve(1, [14]), [2])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "cython", "numpy"])
def test_a_model_may_have_no_state_at_all(backend):
    cell = Cell("clock")
    cell.rule("double", 2 * cell.time)
    ensemble = bind(cell.build(), backend, cells=2)
    assert ensemble.rhs(0, []).shape == (0,)
    assert_array_equal(ensemble.outputs(1.5, []), [[3, 3]])


def test_round_off_below_zero_leaves_a_hill_term_finite():
    cell = Cell("fast decay")
    x, y = cell.species("x", 1.0), cell.species("y", 0.0)
    cell.rate(x, -1000 * x)
    cell.rate(y, x**2.5 / (1 + x**2.5))
    ensemble = bind(cell.build(), "numpy")
    run = solve_ivp(ensemble.rhs, (0, 100), [1, 0], "BDF", rtol=1e-9, atol=1e-12)
    assert run.y[0].min() < 0
    assert_allclose(run.y[1, -1], np.log(2) / 2500, 1e-6)
