"""Each Runge-Kutta scheme and its dense output, against closed forms and SciPy."""

import ast
import re

import numpy as np
import pytest
from folders import ROOT
from integration_systems import Dense, rotation
from scipy.integrate import DOP853

from efuq import InputError
from efuq.core.tolerances import TIGHTEST_RTOL
from efuq.core.work import Work
from efuq.integration import Integrator
from efuq.integration._engine import tableau

# By scheme: a step that is long enough for its error to exceed rounding, and the orders of the
# step and of its dense output.
ORDERS = {"explicit": (0.4, 8, 7), "implicit": (0.8, 9, 5)}
each_scheme = pytest.mark.parametrize("scheme", ORDERS)


def test_every_scheme_has_its_order_stated():
    source = (ROOT / "efuq/integration/engine/scheme.h").read_text()
    assert re.findall(r'ROW\(\w+, "(\w+)"\)', source) == list(ORDERS)


def test_coefficients_are_scipys():
    ours = tableau()
    assert np.array_equal(ours["a"][:12, :12], DOP853.A)
    assert np.array_equal(ours["a"][12, :12], DOP853.B)
    assert np.array_equal(ours["a"][13:], DOP853.A_EXTRA)
    assert np.array_equal(ours["c"], [*DOP853.C, 1, *DOP853.C_EXTRA])
    assert np.array_equal(ours["error"][:13], DOP853.E5)
    assert np.array_equal(DOP853.B - ours["rough"][:12], DOP853.E3[:12])
    assert np.array_equal(ours["dense"], DOP853.D)


@each_scheme
def test_the_order_of_a_step_and_of_its_dense_output(scheme):
    def exact(t):
        return np.array([np.cos(t), np.sin(t)])

    longest, *orders = ORDERS[scheme]
    integrator = Integrator(rotation(), rtol=0.5, atol=1000, method=scheme)
    errors = []
    for h in (longest, longest / 2):
        run = integrator.run(exact(1), 1, 1 + h, times=[1 + 0.3 * h], keep_states=True)
        assert run.work.steps == 1
        errors.append(
            np.linalg.norm([run.state - exact(1 + h), run.states[0] - exact(1 + 0.3 * h)], axis=1)
        )
    local_orders = np.log2(errors[0] / errors[1])
    assert local_orders - 1 == pytest.approx(orders, abs=0.2)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-12])
@each_scheme
def test_dense_output_follows_the_tolerance_and_leaves_the_steps_alone(scheme, rtol):
    system = Dense(1, lambda t, y: y * np.cos(t), lambda t, y: np.array([[np.cos(t)]]))
    integrator = Integrator(system, rtol=rtol, atol=rtol, method=scheme)
    times = np.linspace(0, 10, 301)
    run = integrator.run([1], 0, 10, times=times, keep_states=True)
    plain = integrator.run([1], 0, 10)
    assert np.abs(run.states[:, 0] - np.exp(np.sin(times))).max() < 100 * rtol
    assert run.states[0] == 1
    assert run.states[-1] == run.state == plain.state
    assert (run.work.steps, run.work.rejected) == (plain.work.steps, plain.work.rejected)


def test_work_counts_every_call():
    calls = []
    system = Dense(1, lambda t, y: calls.append(t) or -y)
    work = Integrator(system).run([1], 0, 5, times=[1, 2]).work
    assert work.rhs_calls == len(calls)
    assert min(calls) == 0
    assert max(calls) == 5
    assert work + Work() == work


@each_scheme
def test_tangents_of_a_dense_system_match_the_closed_form(scheme):
    run = Integrator(rotation(), method=scheme).run([0, 0], 0, 7, tangents=np.eye(2))
    expected = [[np.cos(7), np.sin(7)], [-np.sin(7), np.cos(7)]]
    # The state stands still, so only the tangents' own error control can achieve this.
    assert np.abs(run.tangents - expected).max() < 1e-8


@pytest.mark.parametrize("size", [2.0**-200, 2.0**200])
def test_a_tangents_size_does_not_matter(size):
    integrator = Integrator(rotation())
    unit = integrator.run([0, 0], 0, 7, tangents=[[1, 0], [0, 0]])
    scaled = integrator.run([0, 0], 0, 7, tangents=[[size, 0], [0, 0]])
    assert np.array_equal(scaled.tangents / size, unit.tangents)
    assert not unit.tangents[1].any()


def test_an_empty_run_and_an_empty_system():
    run = Integrator(rotation()).run([1, 2], 3, 3, times=[3], keep_states=True, tangents=[[4, 5]])
    assert (run.time, run.work) == (3, Work())
    assert run.state.tolist() == run.states[0].tolist() == [1, 2]
    assert run.tangents.tolist() == [[4, 5]]
    empty = Integrator(Dense(0, lambda t, y: y)).run([], 0, 2, times=[1, 2], keep_states=True)
    assert (empty.time, empty.states.shape) == (2, (2, 0))


@pytest.mark.parametrize(("start", "span"), [(0, 1e-300), (1e9, 1e-6), (-5, 3), (1, 2.0**-52)])
def test_runs_of_any_length_end_exactly(start, span):
    end = start + span
    run = Integrator(Dense(1, lambda t, y: -y)).run([1], start, end)
    assert run.time == end
    assert run.state[0] == pytest.approx(np.exp(start - end), rel=1e-8)


def test_radaus_constants_diagonalise_its_collocation_matrix():
    source = (ROOT / "efuq/integration/engine/radau.c").read_text()

    def constant(name):
        text = re.search(rf"const double {name}\[.*?= (.*?);", source, re.S)[1]
        return np.array(ast.literal_eval(text.replace("{", "[").replace("}", "]")))

    values, rows, columns = (
        constant(name) @ [1, 1j] for name in ("EIGENVALUES", "FROM_STAGES", "TO_STAGES")
    )
    nodes, powers = constant("ABSCISSAE")[:, None], np.arange(1, 6)
    matrix = (columns * values @ rows).real
    assert matrix @ nodes ** (powers - 1) == pytest.approx(nodes**powers / powers, abs=1e-13)


def test_the_tightest_tolerance():
    assert Integrator(rotation(), rtol=TIGHTEST_RTOL).rtol == 1e-14
    with pytest.raises(InputError, match="from 1e-14"):
        Integrator(rotation(), rtol=TIGHTEST_RTOL / 2)
