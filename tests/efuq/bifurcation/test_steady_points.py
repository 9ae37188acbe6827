import numpy as np
import pytest
from normal_forms import kinds, places, scalar

import efuq
from modelspec import Cell, InputError


def follow(model, parameter, to, **options):
    diagram = efuq.continuation(model, parameter, to, cycles=False, backend="numpy", **options)
    assert diagram.complete
    return diagram


@pytest.mark.slow
@pytest.mark.parametrize(("sense", "unit"), [(1, 1.0), (-1, 1e-6), (1, 1e5)])
def test_both_folds_of_an_s_curve(sense, unit):
    model = scalar(lambda x, p: unit * p + x - x**3 / unit**2, -1.3 * sense * unit, -sense)
    diagram = follow(model, "p", sense)
    fold = sense * 2 / np.sqrt(27)
    assert kinds(diagram) == ["fold", "fold"]
    assert places(diagram) == pytest.approx([fold, -fold], abs=1e-8)
    assert [each.destabilising for each in diagram.bifurcations] == [True, False]
    (branch,) = diagram.branches
    x = branch.low["x"] / unit
    assert x**3 - x == pytest.approx(branch.parameter, abs=1e-7)
    clear = np.abs(3 * x**2 - 1) > 1e-4
    assert np.array_equal(branch.unstable[clear], (3 * x**2 < 1)[clear])
    assert branch.parameter[-1] == sense


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "x", "start", "to"),
    [
        pytest.param(lambda x, p: p * x - x**2, 0.01, -1, 0.7, id="transcritical at rest"),
        pytest.param(lambda x, p: p * x - x**2, 1.1, 1, -0.7, id="transcritical on the slope"),
        pytest.param(lambda x, p: p * x - x**3, 0.01, -1, 0.7, id="pitchfork from the handle"),
        pytest.param(lambda x, p: p * x - x**3, 1.1, 1, -0.7, id="pitchfork from a prong"),
        pytest.param(lambda x, p: p * (x - 2) - (x - 2) ** 3, 3.1, 1, -1, id="shifted prong"),
    ],
)
def test_branch_points(rate, x, start, to):
    diagram = follow(scalar(rate, x, start), "p", to)
    assert kinds(diagram) == ["branch-point"]
    assert places(diagram) == pytest.approx([0], abs=1e-6)
    assert diagram.bifurcations[0].size == 1


def test_both_branches_of_the_logistic_equation():
    diagram = follow(scalar(lambda x, b: b * x * (1 - x) - x, 0.1, 0.5), "p", 3)
    assert (kinds(diagram), places(diagram)) == (["branch-point"], [pytest.approx(1, abs=1e-6)])
    empty, *crossing = diagram.branches
    assert empty.high["x"] == pytest.approx(0, abs=1e-8)
    assert 3 in [each.parameter[-1] for each in crossing]
    for each in crossing:
        assert each.high["x"] == pytest.approx(1 - 1 / each.parameter, abs=1e-7)


def test_the_upper_state_of_a_switch_is_shown():
    diagram = follow(scalar(lambda x, s: s + 2 * x**4 / (1 + x**4) - x, 0.0, 0.0), "p", 1)
    assert (kinds(diagram), places(diagram)) == (["fold"], [pytest.approx(0.3837894)])
    _, high = diagram.branches
    assert high.low["x"][[0, -1]] == pytest.approx([1.839287, 2.974783])


def test_a_state_that_grows_without_bound_ends_its_branch():
    diagram = follow(scalar(lambda x, p: 1 - p * x, 1.0, 1.0), "p", -1)
    first = diagram.branches[0]
    assert (first.status, first.cause) == ("ended", "unbounded")
    assert first.low["x"] == pytest.approx(1 / first.parameter)


def test_an_initial_value_that_sets_a_conserved_total():
    """With A + B = T, B' = A B - 2 B rests at B = T - 2, which meets B = 0 at T = 2."""
    cell = Cell("autocatalysis")
    a, b = cell.species("A", 3.0), cell.species("B", 1.0)
    cell.reaction("on", a + b, 2 * b, a * b)
    cell.reaction("off", b, a, 2 * b)
    diagram = follow(cell, "A", 0.2)
    branch, *others = diagram.branches
    assert branch.low["B"] == pytest.approx(branch.parameter - 1, abs=1e-6)
    assert np.concatenate([each.high["B"] for each in others]) == pytest.approx(0, abs=1e-8)
    assert kinds(diagram) == ["branch-point"]
    assert places(diagram) == pytest.approx([1], abs=1e-6)


def test_a_parameter_that_weighs_in_a_conserved_total():
    """A turns into `gain` B, so gain A + B stays at `gain`, and A = B at rest."""
    cell = Cell("gain")
    a, b, gain = cell.species("A", 1.0), cell.species("B", 0.0), cell.parameter("gain", 1.0)
    cell.reaction("turn", a, gain * b, a - b)
    (branch,) = follow(cell, "gain", 3).branches
    assert branch.low["B"] == pytest.approx(branch.parameter / (1 + branch.parameter))


@pytest.mark.parametrize("method", ["ensemble", "galerkin"])
def test_an_exponent_that_starts_as_a_whole_number(method):
    """Goodwin's loop of three equal stages, at rest at 1, has its Hopf point at n / 2 = 8."""
    cell = Cell("goodwin")
    x, y, z = map(cell.species, "xyz", (1.0, 1.0, 1.01))
    n = cell.parameter("n", 12)
    cell.parameter("label", 0.0)
    cell.rate(x, 2 / (1 + z**n) - x)
    cell.rate(y, x - y)
    cell.rate(z, y - z)
    varied = {"vary": {"label": "uniform(0, 1)"}, "order": 1} if method == "galerkin" else {}
    diagram = follow(cell, "n", 19, method=method, **varied)
    assert kinds(diagram) == ["hopf"]
    assert places(diagram) == pytest.approx([16], abs=1e-6)
    assert diagram.bifurcations[0].period == pytest.approx(2 * np.pi / np.sqrt(3))


def test_a_black_box():
    def advance(state, parameters, weights, start, end):
        x, p = float(state["x"][0]), float(parameters["p"])
        steps = int((end - start) / 0.05) + 1
        h = (end - start) / steps
        for _ in range(steps):
            slopes = [0.0]
            for share in (0, 0.5, 0.5, 1):
                at = x + share * h * slopes[-1]
                slopes.append(p + at - at**3)
            x = x + h * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6
        return {"x": np.array([x])}

    box = efuq.Simulator(advance, species={"x": -1.3}, parameters={"p": -1.0})
    diagram = efuq.continuation(box, "p", 1, cycles=False)
    assert kinds(diagram) == ["fold", "fold"]
    assert places(diagram) == pytest.approx(np.array([2, -2]) / np.sqrt(27), abs=1e-6)


@pytest.mark.parametrize(
    ("parameter", "to", "message"),
    [
        ("kapa", 1, "kappa"),
        ("J0", 2.4, "J0.mean or J0.sd"),
        ("J0.men", 2.4, "J0.mean"),
        ("k1.sd", 1, "does not vary"),
        ("J0.mean", 2.3, "starts at 2.3"),
        ("J0.mean", np.nan, "finite"),
        ("J0.mean", np.inf, "finite"),
        ("J0.mean", "2.4", "finite"),
        ("J0.sd", -0.1, "sd"),
        (None, 1, "no None to change"),
    ],
)
def test_mistaken_names_and_ranges(parameter, to, message):
    with pytest.raises(InputError, match=message):
        efuq.continuation("yeast", parameter, to)
