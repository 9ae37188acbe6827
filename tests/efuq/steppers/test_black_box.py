import runpy

import numpy as np
import pytest
from folders import ROOT
from projective_populations import coarse_stepper

import efuq
from efuq.coarse.projective import ProjectiveStepper
from efuq.core.errors import ComputationError
from efuq.steppers.simulator import Simulator
from modelspec import InputError

EXAMPLE = str(ROOT / "examples" / "black_box.py")
hopf = runpy.run_path(EXAMPLE)["advance"]
MU, PULL = 0.1, 0.05


def equal_cells():
    """The varied label changes nothing, so the cycle and all its multipliers are known."""
    return Simulator(
        hopf,
        species={"x": 0.2, "y": 0.0},
        parameters={"mu": MU, "pull": PULL, "label": 0.0},
        vary={"label": "uniform(0, 1)"},
    )


def relaxing(advance):
    return Simulator(
        advance,
        species={"x": 0.0},
        shared={"m": 2.0},
        parameters={"k": 1.0},
        vary={"k": "uniform(1, 2)"},
    )


def test_cycle_and_multipliers_match_the_closed_form():
    found = efuq.cycle(equal_cells(), cells=6, order=1)
    rates = np.array([0, PULL, 2 * MU, 2 * MU + PULL])
    assert found.period == pytest.approx(2 * np.pi, rel=1e-7)
    assert found.multipliers == pytest.approx(np.exp(-2 * np.pi * rates), abs=1e-5)
    assert found.mean["x"][0] == pytest.approx(np.sqrt(MU), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "error"),
    [("euler", 0.15), ("rk2", 2e-2), ("rk4", 1e-4), ("implicit", 2e-2), ("adaptive", 1e-7)],
)
def test_projective_runs_match_the_closed_form(scheme, error):
    stepper = ProjectiveStepper(coarse_stepper(equal_cells(), cells=6, order=1), scheme)
    times = np.linspace(0, 5, 12)
    radius = np.sqrt(MU / (1 + (MU / 0.2**2 - 1) * np.exp(-2 * MU * times)))
    found = stepper.sample(stepper.initial(), times)[:, 0]
    assert found == pytest.approx(radius * np.cos(times), abs=error)


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e5])
def test_differences_suit_any_unit_of_time_and_survive_mutation(unit):
    calls = []

    def advance(state, parameters, weights, start, end):
        assert end > start and state["x"].min() >= 0
        calls.append(end)
        parameters["k"] *= (start - end) / unit
        state["x"] -= 1
        state["x"] *= np.exp(parameters["k"])
        state["x"] += 1
        weights[:] = np.nan
        return state

    fine = coarse_stepper(relaxing(advance), cells=4).fine
    state, k = fine.initial(), np.array([1.125, 1.375, 1.625, 1.875])
    step = fine.advance(state, unit, np.eye(5))
    assert step.state == pytest.approx([*(1 - np.exp(-k)), 2])
    assert step.tangents == pytest.approx(np.diag([*np.exp(-k), 1]), abs=1e-8)
    assert fine.slope(state) * unit == pytest.approx([*k, 0], rel=1e-4)
    assert np.array_equal(state, [0, 0, 0, 0, 2]) and np.isfinite(fine.layout.mean_weights).all()
    assert fine.work.steps == len(calls)


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        (None, InputError, "returned NoneType"),
        ({"x": np.ones(4)}, InputError, "no 'm'"),
        ({"x": np.ones(3), "m": 1}, InputError, r"shape \(3,\) for 'x'. Return shape \(4,\)"),
        ({"x": np.ones(4), "m": np.ones(4)}, InputError, "Return one number"),
        ({"x": np.ones(4) * 1j, "m": 1}, InputError, "no real numbers"),
        ({"x": np.ones(4), "m": 1, "xx": 1}, InputError, "'xx', which is no species"),
        ({"x": [1, 1, np.nan, 1], "m": 1}, ComputationError, "nan for 'x' in cell 2"),
    ],
)
def test_a_wrong_return_is_explained(returned, error, message):
    with pytest.raises(error, match=message):
        efuq.simulate(relaxing(lambda *_: returned), 1, cells=4)


def test_a_wrong_declaration_is_explained():
    with pytest.raises(InputError, match="Give a function"):
        Simulator(None, species={"x": 1})
    with pytest.raises(InputError, match="dict by name"):
        Simulator(hopf, species=["x"])
    with pytest.raises(InputError, match="Cannot vary 'mu'"):
        Simulator(hopf, species={"x": 1}, vary={"mu": "uniform(0, 1)"})


@pytest.mark.slow
def test_the_example_runs(capsys):
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert f"period: {2 * np.pi:.6f}" in capsys.readouterr().out


@pytest.mark.parametrize("unit", [1e-6, 1e-12])
def test_a_steady_state_at_zero_in_small_units(unit):
    def advance(state, *others):
        later = hopf({name: each / unit for name, each in state.items()}, *others)
        return {name: each * unit for name, each in later.items()}

    box = Simulator(advance, species={"x": 0.2 * unit, "y": 0}, parameters={"mu": MU, "pull": PULL})
    assert efuq.steady(box).eigenvalues == pytest.approx([MU + 1j, MU - 1j], abs=1e-5)
