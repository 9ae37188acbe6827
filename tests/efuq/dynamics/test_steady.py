import json

import numpy as np
import pytest
import sympy
from reference import farthest
from scipy.integrate import solve_ivp
from small_models import hopf_with_totals

import efuq
from efuq.cli import main
from efuq.core.errors import ComputationError
from efuq.dynamics.spectrum import steady_spectrum
from efuq.dynamics.steady_state import find_steady_state
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from efuq.steppers.capabilities import Capabilities
from efuq.steppers.simulator import Simulator
from modelspec import Cell

METHODS = ("ensemble", "galerkin", "equation-free")


def scalar(rate, start):
    cell = Cell("scalar")
    x, k = cell.species("x", start), cell.parameter("k", 1.0)
    cell.rate(x, rate(x, k))
    return cell


class Opaque(Capabilities):
    """A stepper that hides its equations."""

    def __init__(self, stepper):
        for name in ("layout", "rtol", "atol", "work", "initial", "advance", "slope", "sample"):
            setattr(self, name, getattr(stepper, name))
        self.sizes = stepper.sizes


def solved(problem, wrap=lambda stepper: stepper):
    stepper = wrap(EnsembleMethod(problem).stepper)
    coordinates = EnsembleMethod(problem).coordinates
    state = find_steady_state(stepper, coordinates, stepper.initial())
    return stepper, coordinates, state


@pytest.mark.slow
@pytest.mark.parametrize("cells", [1, 700])
def test_a_conserved_total_is_held(cells):
    cell = Cell("pair")
    a, b = cell.species("A", 3.0), cell.species("B", 0.0)
    cell.reaction("forth", a, b, a)
    cell.reaction("back", b, a, 2 * b)
    result = efuq.steady(cell, cells=cells)
    assert result.mean == pytest.approx({"A": 2, "B": 1}, abs=1e-12)
    assert result.eigenvalues == pytest.approx([-3], abs=1e-12)
    assert len(result.collective) + sum(band.count for band in result.bands) == cells
    assert result.stable


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_varied_decay_has_its_closed_form(method):
    model = scalar(lambda x, k: 1 - sympy.exp(k) * x, 0.0)
    options = {"vary": {"k": "normal(0,0.5)"}, "order": 8, "sampling": "gauss"}
    result = efuq.steady(model, method=method, **options)
    assert (result.mean["x"], result.std["x"] ** 2) == pytest.approx((1.133148, 0.364696), abs=1e-6)


def test_yeast_is_stable_beside_its_cycle_by_every_method():
    results = [efuq.steady("yeast", method=method) for method in METHODS]
    for result in results:
        assert result.stable
        assert result.mean == pytest.approx(results[0].mean, rel=1e-7)
        assert farthest(results[0].collective, result.eigenvalues) < 1e-4
    assert [band.count for band in results[0].bands] == [999] * 6


def test_yeast_loses_stability_at_its_hopf_point():
    below, above, far = (efuq.steady("yeast", set={"J0": each}) for each in (2.32321, 2.32323, 3))
    assert (below.stable, above.stable, far.stable) == (True, False, False)
    assert 2 * np.pi / below.eigenvalues[0].imag == pytest.approx(1.016505, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("yeast", {"cells": 110, "vary": {"J0": "normal(2.3,0.1)"}}),
        (hopf_with_totals(), {"cells": 160, "vary": {"mu": "uniform(0.3,0.6)"}}),
    ],
)
def test_bands_across_the_axis_count_as_the_dense_jacobian_does(model, options):
    stepper, coordinates, state = solved(Problem(model, options))
    spectrum = steady_spectrum(stepper, coordinates, state)
    jacobian = stepper.system.jacobian(0, state).toarray()[coordinates.free]
    dense = np.linalg.eigvals(jacobian @ coordinates.embedding)
    assert len(spectrum.eigenvalues) < 60 and not spectrum.doubts
    assert farthest(spectrum.eigenvalues, dense) < 1e-7
    assert spectrum.growth == pytest.approx(dense.real.max(), abs=1e-8)
    assert spectrum.unstable == np.count_nonzero(dense.real > 0) > 4


@pytest.mark.parametrize("cells", [3, 110])
def test_a_black_box_gives_the_same(cells):
    problem = Problem("yeast", {"cells": cells})
    exact, opaque = solved(problem), solved(problem, Opaque)
    assert opaque[2] == pytest.approx(exact[2], rel=1e-8)
    found, expected = steady_spectrum(*opaque), steady_spectrum(*exact)
    assert found.stable
    assert found.eigenvalues[:2] == pytest.approx(expected.eigenvalues[:2], abs=1e-5)
    if cells == 3:
        assert found.eigenvalues == pytest.approx(expected.eigenvalues, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "start", "expected", "eigenvalue"),
    [
        (lambda x, k: x - x**3, 0.3, 0, 1),
        (lambda x, k: x - x**3, 0.8, 1, -2),
        (lambda x, k: (2 - x) * (x + 0.1), 0.2, 2, -2.1),  # Newton alone goes to -0.1.
        (lambda x, k: 1 - x**2, 0.0, 1, -2),  # The Jacobian is singular at the start.
        (lambda x, k: -(x**3) + 2 * x + 2, 0.0, 1.7692923542386, -7.391186304),
        (lambda x, k: 1e3 - 1e-6 * x, 0.0, 1e9, -1e-6),
        (lambda x, k: 0.01 - sympy.sqrt(x), 1.0, 1e-4, -50),
    ],
)
def test_awkward_starts(rate, start, expected, eigenvalue):
    result = efuq.steady(scalar(rate, start))
    assert result.mean["x"] == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert result.eigenvalues == pytest.approx([eigenvalue], rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rate", [lambda x, k: k, lambda x, k: 1 + x**2, lambda x, k: 1 / (1 + x**2)]
)
def test_no_steady_state_is_said_to_be_none(rate):
    with pytest.raises(ComputationError, match="No steady state"):
        efuq.steady(scalar(rate, 1.0))


@pytest.mark.slow
def test_a_negative_or_degenerate_state_is_flagged():
    with pytest.warns(efuq.ResultWarning, match="negative 'x'"):
        assert efuq.steady(scalar(lambda x, k: 1 + x, 1.0)).mean["x"] == pytest.approx(-1)
    with pytest.warns(efuq.ResultWarning, match="cannot be told from zero"):
        assert not efuq.steady(scalar(lambda x, k: -(x**2), 1.0)).stable


def test_the_command(capsys):
    assert main(["steady", "hopf", "--cells", "3", "--set", "K=0.3", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["mean"] == pytest.approx({"x": 0, "y": 0}, abs=1e-12)
    assert printed["stable"] is False
    assert np.allclose(printed["collective"], [[0.1, 1], [0.1, -1]])
    assert printed["bands"][0]["count"] == 2
    assert printed["bands"][0]["high"] == pytest.approx([-0.2, 1])
    assert main(["steady", "hopf", "--cells", "3"]) == 0
    assert "Unstable." in capsys.readouterr().out


@pytest.mark.parametrize("b", [1.5, 3.0, 40.0])
def test_a_simulator_gives_the_brusselators_closed_form(b):
    def advance(state, parameters, weights, start, end):
        def rates(_, values):
            x, y = values
            return [1 - (b + 1) * x + x * x * y, b * x - x * x * y]

        first = [state["x"][0], state["y"][0]]
        run = solve_ivp(rates, (start, end), first, method="DOP853", rtol=1e-9, atol=1e-12)
        return {"x": run.y[:1, -1], "y": run.y[1:, -1]}

    result = efuq.steady(Simulator(advance, species={"x": 0.5, "y": 1.0}))
    assert result.mean == pytest.approx({"x": 1, "y": b}, rel=1e-7)
    assert farthest(np.roots([1, 2 - b, 1]), result.eigenvalues) < 1e-6 * b
    assert result.stable == (b < 2)


@pytest.mark.parametrize("method", ["equation-free", "galerkin"])
def test_unstable_cells_behind_stable_coefficients_are_named(method):
    model, options = scalar(lambda x, k: k * x - x**3, 0.0), {"method": method, "backend": "numpy"}
    with pytest.warns(efuq.ResultWarning, match="some of the cells that they stand for are not"):
        efuq.steady(model, vary={"k": "uniform(-1, 0.05)"}, **options)
    assert not efuq.steady(model, vary={"k": "uniform(-1, -0.001)"}, **options).warnings
