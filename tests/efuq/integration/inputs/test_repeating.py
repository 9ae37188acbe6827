from math import pi

import pytest

import efuq
from efuq.problem import Problem


@pytest.fixture
def forced_by(tmp_path):
    def problem(formula, **options):
        path = tmp_path / "input.ant"
        path.write_text(f"x' = a*({formula}) - x\nx = 1; a = 1; T = 23.7; dawn = 0\n")
        return Problem(path, options)

    return problem


@pytest.mark.parametrize(
    ("formula", "period"),
    [
        ("piecewise(1, time % 24 < 12, 0)", 24),
        ("tanh((time - 24*floor(time/24) - 12)/0.05)", 24),
        ("exp(-(time % 24 - 3)^2/0.001)", 24),
        ("piecewise(1, sin(2*pi*time/T) > 0.3, 0)", 23.7),
        ("piecewise(1, time % T > 6 && time % T < 6.01, 0)", 23.7),
        ("piecewise(1, floor(time/12) % 2 == 0, 0)", 24),
        ("floor(time/24) - floor((time - 12)/24)", 24),
        ("(-1)^floor(time/12)", 24),
        ("sin(time)^2", pi),
        ("sin(time - x)", 2 * pi),
        ("sin(time) + cos(1.5*time)", 4 * pi),
    ],
)
def test_the_period_is_found(forced_by, formula, period):
    forcing = forced_by(formula).forcing
    assert (forcing.period, forcing.onset) == (pytest.approx(period, rel=1e-14), 0)


@pytest.mark.parametrize(
    ("formula", "period", "earliest", "latest"),
    [
        ("piecewise(sin(time), time > 50, 0)", 2 * pi, 50, 50 + 2 * pi),
        ("piecewise(1, (time - 6) % 24 < 12, 0)", 24, 24, 24),
        ("(1 - exp(-time))*sin(time)", 2 * pi, 15, 30),
        ("piecewise(1, time > 50, 0)", None, 50, 50.001),
        ("piecewise(1, time % 24 < 0.01 && time < 1000, 0)", None, 984.01, 1000.001),
    ],
)
def test_the_onset_is_found(forced_by, formula, period, earliest, latest):
    forcing = forced_by(formula).forcing
    assert forcing.period == pytest.approx(period)
    assert earliest <= forcing.onset <= latest


def test_an_input_without_amplitude_is_no_forcing(forced_by):
    assert forced_by("sin(time)", set={"a": 0}).forcing_period is None


def test_cells_may_differ_in_their_phase(forced_by):
    problem = forced_by("sin(2*pi*(time - dawn)/T)", vary={"dawn": "uniform(0, 3)"})
    assert problem.forcing_period == pytest.approx(23.7)


def test_a_given_period_is_made_exact(forced_by):
    assert forced_by("sin(time)", forcing_period=12.57).forcing_period == pytest.approx(4 * pi)


@pytest.mark.parametrize(
    ("formula", "options", "reason"),
    [
        ("time", {}, "neither repeat nor become constant"),
        ("sin(time^2)", {}, "neither repeat nor become constant"),
        ("sin(time) + cos(sqrt(2)*time)", {}, "incommensurate"),
        ("piecewise(sin(time), time < 1e9, 0)", {}, "only after more than"),
        ("sin(time)", {"forcing_period": 5}, "do not repeat after the forcing period 5"),
        ("sin(time/T)", {"vary": {"T": "normal(24, 1)"}}, "differs between the cells"),
    ],
)
def test_rates_without_a_period_are_refused(forced_by, formula, options, reason):
    with pytest.raises(efuq.InputError, match=reason):
        _ = forced_by(formula, **options).forcing


def test_an_idle_period_is_warned_of():
    assert "has no effect" in " ".join(Problem("hopf", {"forcing_period": 3}).log.warnings)
