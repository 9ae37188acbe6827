"""The search for all steady states, against closed forms and the roots of polynomials."""

import csv
import itertools
import json

import numpy as np
import pytest
import sympy

import efuq
from efuq.cli import main
from efuq.drivers.all_steady import search_all_steady
from efuq.problem import Problem
from efuq.problem.methods import EnsembleMethod
from modelspec import Cell

pytestmark = pytest.mark.filterwarnings("ignore::efuq.ResultWarning")

SWITCH = "-> X; s + 2*X^4/(1 + X^4)\nX -> ; X\nX = 0; s = 0\n"


@pytest.fixture(autouse=True)
def less_patience(monkeypatch):
    """What a shorter search finds, the full one finds too: it takes the same starts."""
    monkeypatch.setattr("efuq.drivers.steady_result.THOROUGH", 600)


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "model.ant").write_text(text)
        return str(tmp_path / "model.ant")

    return write


def search(model, **options):
    return efuq.steady(model, all=True, backend="numpy", **options)


def means(result, names):
    return np.array([[state.mean[name] for name in names] for state in result.states])


def switch_roots(s):
    roots = np.roots([-1, 2 + s, 0, 0, -1, s])
    return np.sort(roots[np.abs(roots.imag) < 1e-9].real)


@pytest.mark.slow
def test_a_switch_on_the_command_line(written, tmp_path, capsys):
    command = ["steady", written(SWITCH), "--all", "--backend", "numpy"]
    files = [str(tmp_path / f"all.{suffix}") for suffix in ("nc", "csv", "svg")]
    assert main([*command, "--json", *(f"--output={each}" for each in files)]) == 0
    answer = json.loads(capsys.readouterr().out)
    expected = switch_roots(0)
    assert [each["mean"]["X"] for each in answer["states"]] == pytest.approx(expected, abs=1e-9)
    assert [each["stable"] for each in answer["states"]] == [True, False, True]
    slopes = 8 * expected**3 / (1 + expected**4) ** 2 - 1
    assert [each["eigenvalues"][0][0] for each in answer["states"]] == pytest.approx(slopes)
    assert answer["mean"] == {"X": 0} and not answer["warnings"]
    assert means(efuq.load(files[0]), "X")[:, 0] == pytest.approx(expected, abs=1e-9)
    with open(files[1]) as table:
        rows = list(csv.DictReader(table))
    assert [row["stability"] for row in rows] == ["stable", "unstable", "stable"]
    assert main(command) == 0
    assert "1.839287" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = x - x^3; x = 0.5", [[-1], [0], [1]]),
        ("-> x; x - x^3; x = 0.5", [[0], [1]]),  # An amount.
        ("-> x; x - x^3; x = -0.5", [[-1], [0], [1]]),
        ("-> x; -0.1 + x - x^3; x = 0.5", [[-1.04668053], [0.10103126], [0.94564927]]),
        ("x' = 1 - x - x/(0.1 + x); x = 1", [[0.27015621]]),  # None beyond the pole.
        ("x' = y - x/(0.1 + x) - x; y' = x + 1 - 2*y; x = 1; y = 1", [[0.08442888, 0.54221444]]),
        ("-> x; -(x - 1e-3)*(x - 1)*(x - 1e3); x = 0", [[1e-3], [1], [1e3]]),
        ("-> x; -(x - 1e-9)*(x - 2e-9)*(x - 5e-9)*1e18; x = 0", [[1e-9], [2e-9], [5e-9]]),
        ("-> x; -(x - 1)*(x - 1.001)*(x - 3); x = 0", [[1], [1.001], [3]]),
        ("-> x; -(x - 1)^2*(x - 3); x = 0", [[1], [3]]),
        ("-> x; -(x - 1)*(x - 2)*(1e-10*x - 1); x = 1", [[1], [2], [1e10]]),
        ("-> x; sqrt(x) - x; x = 2", [[0], [1]]),
        ("x + x -> y; x^2\ny -> x + x; y\nx = 3; y = 0", [[1, 1]]),
        ("x + y -> y + y; x*y\ny -> x; y\nx = 2; y = 1", [[1, 2], [3, 0]]),
        ("-> x; x - x*y\n-> y; x*y - y\nx = 2; y = 1", [[0, 0], [1, 1]]),
        (
            "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3; x = 1; y = 1; z = 1",
            [[-(72**0.5), -(72**0.5), 27], [0, 0, 0], [72**0.5, 72**0.5, 27]],
        ),
    ],
)
def test_closed_forms(written, text, expected):
    result, expected = search(written(text)), np.array(expected)
    found = means(result, "xyz"[: expected.shape[1]])
    assert found.shape == expected.shape
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-10 * np.abs(expected).max())
    assert not any(each.continuum for each in result.states)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_competing_species_have_a_state_for_each_set_that_can_coexist(seed):
    random, cell = np.random.default_rng(seed), Cell("competition")
    matrix, units = random.uniform(0.1, 2, (3, 3)), 10 ** random.uniform(-6, 6, 3)
    x = [cell.species(name, unit) for name, unit in zip("xyz", units.tolist(), strict=True)]
    for index, row in enumerate((matrix / units).tolist()):
        rate = 100.0**index * x[index] * (1 - sum(map(sympy.Mul, row, x)))
        cell.reaction(f"growth{index}", 0, x[index], rate)
    expected = []
    for present in map(np.array, itertools.product([False, True], repeat=3)):
        state = np.zeros(3)
        state[present] = np.linalg.solve(matrix[present][:, present], np.ones(present.sum()))
        expected += [state.tolist()] * bool((state >= 0).all())
    found = means(search(cell), "xyz") / units
    assert found == pytest.approx(np.array(sorted(expected)), abs=1e-8)


def test_the_rest_of_a_pool_is_not_negative():
    cell = Cell("pool")
    free, bound = cell.species("free"), cell.species("bound", 0.1)
    cell.pool(free + bound, total=2.0)
    cell.reaction("binding", free, bound, free**2 - bound)
    assert means(search(cell), ["bound"]) == pytest.approx(np.ones((1, 1)))  # Not 4.


def test_a_continuum_is_listed_once(written):
    result = search(written("S + I -> I + I; S*I\nI -> R; I/2\nS = 0.99; I = 0.01; R = 0"))
    (state,) = result.states
    assert state.continuum == 1 and not state.stable and abs(state.mean["I"]) < 1e-10
    assert "a curve of steady states" in result.warnings[0]
    ring = search(written("x' = x*(1 - x^2 - y^2); y' = y*(1 - x^2 - y^2); x = 0.3; y = 0.2"))
    radii = {each.continuum: np.hypot(*each.mean.values()) for each in ring.states}
    assert len(ring.states) == 2 and radii == pytest.approx({0: 0, 1: 1}, abs=1e-8)


@pytest.mark.slow
def test_none_and_too_many_are_said(written, monkeypatch):
    with pytest.raises(efuq.ComputationError, match="found no steady state"):
        search(written("-> x; 1 + x/(1 + x); x = 1"))
    monkeypatch.setattr("efuq.dynamics.deflation.MOST_STATES", 5)
    result = search(written("x' = sin(x); x = 1"))
    assert "probably more" in result.warnings[0]
    assert np.sin(means(result, "x")) == pytest.approx(np.zeros((5, 1)), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ensemble", "equation-free", "galerkin"])
def test_a_varied_population(written, method):
    result = search(written(SWITCH), vary={"s": "uniform(0.05, 0.25)"}, method=method, cells=200)
    cells = np.array([switch_roots(0.05 + 0.001 * (index + 0.5)) for index in range(200)])
    assert means(result, "X")[:, 0] == pytest.approx(cells.mean(axis=0), rel=1e-5)
    assert [each.std["X"] for each in result.states] == pytest.approx(cells.std(axis=0), rel=1e-3)
    assert [each.stable for each in result.states] == [True, False, True]
    assert "mixtures" in result.warnings[0]


@pytest.mark.slow
def test_a_toggle_switch_whose_outer_cells_lack_the_low_state(written):
    text = "-> u; a/(1 + v^2.5) - u\n-> v; 15.6/(1 + u) - v\nu = 0; v = 0; a = 156"
    result = search(written(text), vary={"a": "uniform(130, 182)"}, method="ensemble", cells=20)

    def ends(a):
        u = np.array([0.0, a])  # The map rises, so these lead to its outer fixed points.
        for _ in range(5000):
            u = a / (1 + (15.6 / (1 + u)) ** 2.5)
        return u

    low, high = np.transpose([ends(130 + 2.6 * (index + 0.5)) for index in range(20)])
    assert low[-1] > 100 > low[-2]
    assert means(result, "u")[:, 0] == pytest.approx([low.mean(), high.mean()])
    assert all(each.stable for each in result.states)
    assert "3 steady states when alone" in result.warnings[1]


@pytest.mark.slow
def test_two_cells_have_their_mixtures(written):
    result = search(written(SWITCH), vary={"s": "uniform(0, 0.2)"}, method="ensemble", cells=2)
    pairs = np.add.outer(switch_roots(0.05), switch_roots(0.15)).ravel() / 2
    assert means(result, "X")[:, 0] == pytest.approx(np.sort(pairs))
    assert sum(each.stable for each in result.states) == 4 and not result.warnings


def test_known_states_are_left_out(written):
    method = EnsembleMethod(Problem(written(SWITCH), {"backend": "numpy"}))
    others = search_all_steady(method, known=[np.zeros(1), np.ones(1)])
    assert [each.state[0] for each in others] == pytest.approx(switch_roots(0)[2:])
