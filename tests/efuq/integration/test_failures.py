"""Bad arguments, and solutions that cannot be continued."""

import signal

import numpy as np
import pytest
from integration_systems import BACKENDS, Dense, population, rotation, tangled

from efuq.core.errors import ComputationError
from efuq.integration import Integrator, Section
from modelspec import InputError

backends = pytest.mark.parametrize("backend", BACKENDS)


def test_any_array_of_real_numbers_is_a_state():
    integrator = Integrator(rotation())
    expected = integrator.run(np.array([1.0, 2.0]), 0, 1).state
    frozen = np.array([1.0, 2.0])
    frozen.flags.writeable = False
    column, reverse = np.array([[1.0, 9], [2, 9]])[:, 0], np.array([2.0, 1])[::-1]
    for state in ([1, 2], frozen, column, reverse, np.float32([1, 2]), np.array([1, 2], ">f8")):
        assert np.array_equal(integrator.run(state, 0, 1).state, expected)
        assert list(state) == [1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": [1]}, "length 2"),
        ({"state": [[1, 0]]}, "length 2"),
        ({"state": [1j, 0]}, "real numbers"),
        ({"state": [1, np.nan]}, "'y1' is nan"),
        ({"end": -1}, "before its start"),
        ({"end": np.inf}, "finite"),
        ({"times": [0.5, 0.2]}, "rising"),
        ({"times": [0.5, 2]}, "within the run"),
        ({"times": [np.nan]}, "within the run"),
        ({"moments": [0]}, "Only an ensemble"),
        ({"tangents": [1, 0]}, "one row"),
        ({"tangents": [[1, np.inf]]}, "finite directions"),
        ({"section": Section([1])}, "length 2"),
        ({"section": Section([0, 0])}, "zero"),
        ({"section": Section([1, 0], stop_after=0)}, "from 1"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Integrator(rotation()).run(**{"state": [1, 0], "start": 0, "end": 1} | change)


@pytest.mark.parametrize("tolerance", [{"rtol": 0}, {"rtol": np.nan}, {"atol": 0}, {"atol": "1"}])
def test_bad_tolerances_are_refused(tolerance):
    with pytest.raises(InputError, match=next(iter(tolerance))):
        Integrator(rotation(), **tolerance)


@pytest.mark.parametrize("row", [-1, 99, 0.5])
def test_bad_moment_rows_are_refused(row):
    system, state = population("power", "numpy", 3)
    with pytest.raises(InputError, match="row numbers"):
        Integrator(system).run(state, 0, 1, times=[1], moments=[row])


@pytest.mark.slow
@backends
@pytest.mark.parametrize(
    ("model", "parameter", "blamed"), [("yeast", "J0", "'S1'"), ("tangled", "a", "'centre'")]
)
def test_a_nan_parameter_names_its_cell(backend, model, parameter, blamed):
    values = np.ones(100)
    values[37] = np.nan
    with pytest.raises(ComputationError, match=f"{blamed} in cell 37 is nan at t = 0"):
        system, state = population(model, backend, 100, **{parameter: values})
        Integrator(system).run(state, 0, 1)


@pytest.mark.slow
@backends
def test_a_blow_up_stops_at_its_time(backend):
    system, state = population("power", backend, 3, a=np.array([0.1, 1, 0.2]))
    with pytest.raises(ComputationError, match=r"blows up near t = (1|0\.99999)\S*: 'x' in cell 1"):
        Integrator(system).run(state, 0, 2)


def test_an_overflow_is_a_blow_up():
    with pytest.raises(ComputationError, match=r"blows up near t = 709"):
        Integrator(Dense(1, lambda t, y: y), rtol=1e-6).run([1], 0, 1000)


def test_a_pole_in_a_rate_is_reported():
    with pytest.raises(ComputationError, match=r"step size fell .* t = 0\.(5|4999).*'y0'"):
        Integrator(Dense(1, lambda t, y: -1 / y)).run([1], 0, 1)


@pytest.mark.parametrize("edge", [0.5, 1 - 1e-6])
def test_leaving_a_rates_domain_is_reported(edge):
    system = Dense(2, lambda t, y: np.array([-1e-3, np.sqrt(y[0] - edge)]))
    with pytest.raises(ComputationError, match="'y1' is nan"):
        Integrator(system).run([1, 0], 0, 1000)


def test_a_trial_step_that_leaves_the_domain_is_retried():
    outside = []

    def decay(t, y):
        outside.append(y[0] < 0)
        return -(np.sqrt(y) ** 2)

    run = Integrator(Dense(1, decay)).run([1], 0, 100, times=np.arange(101), keep_states=True)
    assert any(outside)
    assert run.states[:, 0] == pytest.approx(np.exp(-np.arange(101)), rel=1e-7, abs=1e-11)


@pytest.mark.slow
@backends
def test_an_infinite_derivative_is_named(backend):
    system, _ = population("power", backend, 2, r=1.0)
    with pytest.raises(ComputationError, match="'x' in cell 1 has no finite derivative by 'x'"):
        Integrator(system).run([0, -1], 0, 1, tangents=[[1, 1]])


@backends
def test_a_failure_leaves_nothing_behind(backend):
    system, state = tangled(backend, 9)
    integrator = Integrator(system)
    expected = integrator.run(state, 0, 1).state
    with pytest.raises(ComputationError):
        integrator.run(1e200 * state, 0, 1)
    assert np.array_equal(integrator.run(state, 0, 1).state, expected)


def test_an_exception_in_a_rate_propagates():
    system = Dense(1, lambda t, y: y if t < 0.5 else {}["missing"])
    integrator = Integrator(system)
    with pytest.raises(KeyError, match="missing"):
        integrator.run([1], 0, 1)
    assert integrator.run([1], 0, 0.4).state[0] == pytest.approx(np.exp(0.4))


@backends
def test_progress_is_reported_and_ctrl_c_stops_an_endless_run(backend):
    system, state = population("yeast", backend, 100)
    reached = []
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.4)
        with pytest.raises(KeyboardInterrupt):
            Integrator(system).run(state, 0, 1e9, progress=reached.append)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert 0 < reached[0] < reached[1]
