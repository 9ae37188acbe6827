"""Phase responses against closed forms, real kicks, and differences of periods."""

import json

import numpy as np
import pytest
import sympy
from folders import SUPPORT
from scipy.integrate import solve_ivp

import efuq
from efuq.cli import main
from modelspec import Cell

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
NUMPY = {"backend": "numpy"}
METHODS = ("ensemble", "equation-free", "galerkin")


def clock(frequency, **parameters):
    """A Hopf cell of radius 1, whose `frequency` is made from the cell and these parameters."""
    cell = Cell("clock")
    x, y = cell.species("x", 1.0), cell.species("y", 0.0)
    w = frequency(cell, x, *(cell.parameter(name, each) for name, each in parameters.items()))
    cell.rate(x, x * (1 - x**2 - y**2) - w * y)
    cell.rate(y, y * (1 - x**2 - y**2) + w * x)
    return cell.build(marker=x)


def antimony(folder, text):
    (folder / "model.ant").write_text(text)
    return folder / "model.ant"


def differences(model, result, names, step=1e-4, **options):
    def period(name, factor):
        changed = {name: result.parameters[name] * factor}
        return efuq.cycle(model, set=changed, rtol=1e-11, **options).period

    return {
        name: (period(name, 1 + step) - period(name, 1 - step))
        / (2 * step * result.parameters[name])
        for name in names
    }


def assert_sensitivities(result, expected, rel=1e-6):
    found = {name: result.period_sensitivity[name] for name in expected}
    assert found == pytest.approx(expected, rel=rel, abs=1e-7)


@pytest.mark.parametrize("cells", [1, 9])
def test_the_hopf_cell_has_its_closed_form(cells):
    result = efuq.response("hopf", cells=cells, points=50)
    assert result.time == pytest.approx(np.linspace(0, 2 * np.pi, 50))
    assert result.response["x"] == pytest.approx(-np.sin(result.time) / 0.1**0.5, abs=1e-6)
    assert result.response["y"] == pytest.approx(np.cos(result.time) / 0.1**0.5, abs=1e-6)
    assert_sensitivities(result, {"mu": 0, "K": 0})
    assert not result.warnings


def test_the_frequency_and_what_it_follows_are_ranked():
    model = clock(lambda cell, x, idle, a, b: cell.parameter("w", a * b**2), idle=1, a=0.75, b=2)
    result = efuq.response(model, **NUMPY)
    by_w = -2 * np.pi / 3**2
    assert_sensitivities(result, {"w": by_w, "a": 4 * by_w, "b": 3 * by_w, "idle": 0})
    ranked = list(result.period_sensitivity)
    assert (ranked[0], ranked[-1]) == ("b", "idle")
    assert result.relative_sensitivity["b"] == pytest.approx(-2)


ENZYME = """
compartment inner = 2, outer = 1; species A in inner, B in outer
A -> B; k*(A - B)
x' = x*(1 - x^2 - y^2) - B*y; y' = y*(1 - x^2 - y^2) + B*x
x = 1; y = 0; k = 3; total = 3; A = total; B = 0
"""


@pytest.mark.slow
def test_a_total_carries_initial_values_and_volumes_to_the_period(tmp_path):
    # The frequency settles at B = total * inner / (inner + outer) = 2.
    result = efuq.response(antimony(tmp_path, ENZYME), **NUMPY)
    by_b = -2 * np.pi / 4
    expected = {"total": 2 / 3 * by_b, "inner": by_b / 3, "outer": -2 / 3 * by_b, "k": 0}
    assert_sensitivities(result, expected)
    assert result.initial_sensitivity == pytest.approx({"A": 2 / 3 * by_b, "B": by_b / 3})
    # Beyond its new level, B has 2/3 of a kick of its own, which fades at the rate 4.5.
    assert result.response["B"] == pytest.approx(2 / 3 / 4.5 / 2, abs=1e-6)
    assert result.response["A"] == pytest.approx(-2 / 3 / 4.5 / 2, abs=1e-6)
    assert "conserved total" in result.warnings[0]


def medium():
    """Cells with a shared species, and nested mean fields that hold parameters."""
    cell = Cell("medium")
    x, y, s = cell.species("x", 1.0), cell.species("y", 0.0), cell.shared("s", 0.0)
    w, a, b, k = (cell.parameter(*each) for each in {"w": 1, "a": 0.6, "b": 0.4, "k": 2}.items())
    inner = cell.mean(a * w * x + 0.2 * s)
    outer = cell.mean(b * y * (1 + inner**2))
    cell.rate(x, x * (1 - x**2 - y**2) - w * y + inner + 0.3 * s)
    cell.rate(y, y * (1 - x**2 - y**2) + w * x + outer)
    cell.rate(s, k * (w * x - s) + 0.3 * outer)
    return cell.build(marker=x)


@pytest.mark.slow
def test_real_kicks_to_a_population_shift_it_as_predicted():
    w = np.array([0.9, 1.0, 1.1])

    def rates(t, state):
        x, y, s = state[:3], state[3:6], state[6]
        inner = np.mean(0.6 * w * x + 0.2 * s)
        outer, growth = np.mean(0.4 * y * (1 + inner**2)), 1 - x**2 - y**2
        own = x * growth - w * y + inner + 0.3 * s, y * growth + w * x + outer
        return np.append(own, 2 * (np.mean(w * x) - s) + 0.3 * outer)

    def peak(t, state):
        return rates(t, state)[:3].sum()

    def run(state, duration):
        return solve_ivp(rates, (0, duration), state, "DOP853", events=peak, rtol=1e-9, atol=1e-11)

    peak.direction = -1
    options = {"vary": {"w": "uniform(0.85, 1.15)"}, "cells": 3, "method": "ensemble"}
    result = efuq.response(medium(), points=4, **options)
    start = run(run(np.repeat([1.0, 0, 0], [3, 3, 1]), 50).y_events[0][-1], result.time[1]).y[:, -1]
    for name, kick in zip("xys", np.repeat(np.eye(3), [3, 3, 1], axis=1), strict=True):
        late, early = (
            run(start + by * kick, 5 * result.period).t_events[0][-1] for by in (-1e-3, 1e-3)
        )
        assert result.response[name][1] == pytest.approx((late - early) / 2e-3, rel=1e-4)


@pytest.mark.slow
def test_all_methods_match_differences_through_fields_and_a_medium():
    model, options = medium(), {"vary": {"w": "uniform(0.95, 1.05)"}}
    exact = {"method": "ensemble", "sampling": "gauss", "cells": 6, **options}
    truth = efuq.response(model, **exact)
    expected = differences(model, truth, "abk", **exact)
    assert_sensitivities(truth, expected, rel=1e-5)
    for method in METHODS[1:]:
        result = efuq.response(model, method=method, **options)
        assert_sensitivities(result, expected | {"w": truth.period_sensitivity["w"]}, rel=1e-4)
        for name, curve in truth.response.items():
            assert result.response[name] == pytest.approx(curve, abs=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::efuq.ResultWarning")
@pytest.mark.parametrize(("mu", "rtol"), [(100, 1e-5), (100, 1e-7), (1000, 1e-8)])
def test_the_estimate_bounds_the_error_of_a_relaxation_cycle(mu, rtol):
    model, values = SUPPORT / "hard_cases" / "vdp.ant", {"mu": mu}
    rough, exact = (efuq.response(model, set=values, rtol=each) for each in (rtol, 1e-12))
    error = abs(rough.period_sensitivity["mu"] / exact.period_sensitivity["mu"] - 1)
    assert error < rough.estimated_error < 1e4 * rtol


@pytest.mark.slow
@pytest.mark.parametrize(("file", "names"), [("vdp", ["mu"]), ("hh", ["I"])])
def test_stiff_and_spiky_cycles_match_differences(file, names):
    model = SUPPORT / "hard_cases" / f"{file}.ant"
    result = efuq.response(model, set={"mu": 1000} if file == "vdp" else {"I": 10})
    assert_sensitivities(result, differences(model, result, names), rel=1e-5)
    assert not result.warnings


@pytest.mark.slow
def test_a_relaxation_cycle_has_its_asymptotic_sensitivity():
    # From Dorodnitsyn's series for van der Pol's period.
    mu = 1000
    by_mu = (
        3 - 2 * np.log(2) - 2.338107 / mu ** (4 / 3) + (2 / 3 * (np.log(mu) - 1) + 1.3233) / mu**2
    )
    result = efuq.response(SUPPORT / "hard_cases" / "vdp.ant", set={"mu": mu})
    assert abs(result.period_sensitivity["mu"] / by_mu - 1) < min(1e-6, result.estimated_error)


def test_steps_that_find_no_room_are_computed_anew(monkeypatch):
    monkeypatch.setattr("efuq.dynamics.adjoint.path._KEPT_SHARE", 0)
    result = efuq.response("hopf", cells=2)
    assert result.response["y"] == pytest.approx(np.cos(result.time) / 0.1**0.5, abs=1e-6)


def test_a_kink_is_crossed():
    model = clock(lambda cell, x, a: 1 + a * sympy.Max(x, 0), a=0.5)
    # T = pi + 2 acos(a) / sqrt(1 - a^2).
    by_a = -2 / 0.75 + np.arccos(0.5) / 0.75**1.5
    assert_sensitivities(efuq.response(model, **NUMPY), {"a": by_a})


def test_a_jump_is_refused():
    model = clock(lambda cell, x, a: sympy.Piecewise((a, x > 0.5), (1, True)), a=2)
    with pytest.raises(efuq.ComputationError, match=r"jumps on the cycle.*'x'"):
        efuq.response(model, **NUMPY)


def leaking(cell, x, a):
    stock = cell.species("stock", 1.0)
    cell.rate(stock, -a * stock)
    return stock


@pytest.mark.parametrize(
    ("frequency", "reason"),
    [
        (lambda cell, x, a: 1 + a * sympy.sin(cell.time), "depend on time"),
        (lambda cell, x, a: 1 + sympy.sqrt(a), "no derivative by it"),
        (lambda cell, x, a: cell.parameter("w", sympy.Piecewise((2, a > 0), (1, True))), "jumps"),
        (leaking, "conservation"),
    ],
)
def test_a_missing_derivative_is_no_number(frequency, reason):
    result = efuq.response(clock(frequency, a=0), **NUMPY)
    assert np.isnan(result.period_sensitivity["a"])
    assert any("'a'" in each and reason in each for each in result.warnings)
    assert result.response["y"] == pytest.approx(np.cos(result.time), abs=1e-6)


def test_what_has_no_response_is_refused_by_name():
    box = efuq.Simulator(lambda *_: None, species={"x": 1.0})
    forced = clock(lambda cell, x, a: 1 + a * sympy.sin(cell.time), a=0.1)
    for model, options, message in [
        (box, {}, "Simulator"),
        (forced, {}, "no phase response"),
        ("hopf", {"projective": "rk4"}, "projective"),
        ("yeast", {"lifting": "constrained"}, "constrained"),
        ("hopf", {"report": ["mu"]}, "Cannot kick 'mu'"),
        ("hopf", {"points": 1}, "points"),
    ]:
        with pytest.raises(efuq.InputError, match=message):
            efuq.response(model, **options)
    with pytest.raises(efuq.ComputationError, match="Couple the cells"):
        efuq.response("hopf", cells=2, set={"K": 0})


def test_the_command_prints_json_and_writes_a_table(tmp_path, capfd):
    table = tmp_path / "response.csv"
    assert main(["response", "hopf", "--points=5", "--report=y", "--json", "-o", str(table)]) == 0
    answer = json.loads(capfd.readouterr().out)
    curve = pytest.approx(np.array([1, 0, -1, 0, 1]) / 0.1**0.5, abs=1e-6)
    assert answer["response"] == {"y": curve}
    assert np.loadtxt(table, delimiter=",", skiprows=1)[:, 1] == curve
    assert main(["response", "hopf"]) == 0
    assert "dT/dp" in capfd.readouterr().out
