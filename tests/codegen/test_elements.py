"""The Galerkin system on elements against projection in NumPy, closed forms and the ensemble."""

import pickle
from dataclasses import replace

import galerkin_truth
import numpy as np
import pytest
import sympy
from element_truth import Projected, divided, random_state
from networks import decay, random_network

from codegen import galerkin_on_elements, galerkin_system
from efuq.core.errors import ComputationError
from efuq.integration import Integrator, Section
from modelspec import Cell, InputError, Normal, Uniform
from modelspec.distributions.continuous import LogNormal
from modelspec.distributions.correlated import CorrelatedNormal
from modelspec.distributions.piece import Piece

pytestmark = pytest.mark.slow
BACKENDS = ("cython", "numpy")


def network(seed, germs=2):
    laws = {"k0": Uniform(0.8, 1.2), "k2": LogNormal(0, 0.1), "x1": Uniform(0.3, 0.4)}
    return random_network(seed).with_variation(dict(list(laws.items())[:germs]))


def binding(speed=1e5):
    """Fast binding that conserves a + c, with a driven and exchanged ligand b."""
    cell = Cell("binding")
    a, b, c = cell.species("a", 1), cell.species("b", 1), cell.species("c", 0)
    k, fast = cell.parameter("k", 1), cell.parameter("fast", speed)
    cell.reaction("on", a + b, c, fast * (cell.parameter("affinity", k**2) * a * b - c))
    cell.reaction("feed", 0, b, k * (1 + sympy.sin(cell.time)) - b / (1 + b) + cell.mean(b) - 2 * b)
    cell.vary(k, Uniform(0.5, 1.5))
    return cell.build()


def sensing():
    """Smooth, with a medium and nested mean fields that are not affine."""
    cell = Cell("sensing")
    a, b, medium = cell.species("a", 1), cell.species("b", 1), cell.shared("medium", 1)
    k, h = cell.parameter("k", 1), cell.parameter("h", 2)
    first = cell.mean(k * a * b)
    second = cell.mean(sympy.exp(-a * first), "second")
    cell.reaction("turn", a, b, k * a**h / (1 + second * a**h))
    cell.reaction("leak", b, medium, first * (b - medium) * sympy.cos(cell.time))
    cell.vary(k, Uniform(0.5, 1.5))
    cell.vary(h, Uniform(1.5, 2.5))
    return cell.build()


def uniform_state(system, values):
    own = np.zeros((len(values), system.terms, system.cells))
    own[:, 0] = np.reshape(values, (-1, 1))
    return own.ravel()


def assert_projects(system, model, order, tolerance, spread=0.01):
    y = random_state(system, spread=spread)
    expected = Projected(model, order, system.elements).rhs(0.3, y)
    np.testing.assert_allclose(system.rhs(0.3, y), expected, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(Integrator(system).slope(0.3, y), system.rhs(0.3, y), atol=1e-12)
    v = np.random.default_rng(1).normal(size=system.size)
    slope = (system.rhs(0.3, y + 1e-7 * v) - system.rhs(0.3, y - 1e-7 * v)) / 2e-7
    np.testing.assert_allclose(system.arrow(0.3, y).dot(v), slope, atol=1e-6 * abs(slope).max())


@pytest.mark.parametrize(("germs", "order"), [(1, 0), (1, 3), (1, 6), (2, 3), (3, 2), (4, 1)])
def test_polynomial_networks_are_projected_exactly(germs, order):
    model = galerkin_truth.random_network(10 * germs + order, min(germs, 3), polynomial=True)
    if germs == 4:
        spare = next(each.name for each in model.parameters if each.name not in dict(model.varied))
        model = model.with_variation({spare: Uniform(0.5, 1)})
    system = galerkin_on_elements(model, order, divided(model, 3, 30 // germs), "numpy")
    assert_projects(system, model, order, 1e-10, spread=0.1)


@pytest.mark.parametrize(
    ("seed", "backend"), [(0, "cython"), *((seed, "numpy") for seed in range(5))]
)
@pytest.mark.parametrize(("order", "points", "tolerance"), [(2, 3, 1e-11), (3, 12, 2e-3)])
def test_random_networks_are_projected(seed, backend, order, points, tolerance):
    model = network(seed)
    system = galerkin_on_elements(model, order, divided(model, 11, points), backend)
    assert_projects(system, model, order, tolerance, spread=0.002)


def test_small_measures_are_filled_up_with_weightless_nodes():
    model = binding(1)
    few, many = divided(model, 2, 4), divided(model, 2, 2000)
    system = galerkin_on_elements(model, 3, [few[0], many[1]])
    y = random_state(system)
    for place, elements in enumerate((few, many)):
        expected = Projected(model, 3, elements).rhs(0.3, y)
        np.testing.assert_allclose(system.rhs(0.3, y)[place::2], expected[place::2], atol=1e-10)
    assert system.germs.shape[0] == 1
    assert abs(system.germs).max() < np.sqrt(3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_tangents_match_differences(backend, method):
    model = sensing()
    system = galerkin_on_elements(model, 2, divided(model, 9, 5), backend)
    integrator = pickle.loads(pickle.dumps(Integrator(system, rtol=1e-11, method=method)))
    y, v = random_state(system), np.random.default_rng(1).normal(size=(3, system.size))
    ends = [integrator.run(y + h * v[2], 0, 0.3).state for h in (1e-6, -1e-6)]
    found = integrator.run(y, 0, 0.3, tangents=v).tangents[2]
    np.testing.assert_allclose(found, (ends[0] - ends[1]) / 2e-6, atol=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_held_tangents_follow_the_blocks(backend, method):
    model = binding(1)
    system = galerkin_on_elements(model, 3, divided(model, 3, 9), backend)
    y, v = random_state(system), np.random.default_rng(1).normal(size=(1, system.size))
    held = Integrator(system, method=method).holding_coupling().run(y, 0, 1e-6, tangents=v)
    expected = np.einsum("eij,je->ie", system.arrow(0, y).blocks, v.reshape(-1, 3)).ravel()
    np.testing.assert_allclose((held.tangents - v)[0] / 1e-6, expected, atol=1e-4)


def test_decay_has_its_closed_form():
    model = decay().with_variation({"k": Uniform(0, 2)})
    system = galerkin_on_elements(model, 5, divided(model, 6, 20), "numpy")
    x = Integrator(system).run(uniform_state(system, [1]), 0, 2).state.reshape(-1, 6)
    assert x[0] @ system.weights == pytest.approx((1 - np.exp(-4)) / 4, rel=1e-8)
    assert np.square(x).sum(axis=0) @ system.weights == pytest.approx((1 - np.exp(-8)) / 8)


def test_a_stiff_run_converges_to_the_ensemble_in_as_many_steps_and_conserves():
    model, errors = binding(), []
    for pieces in (2, 8):
        system = galerkin_on_elements(model, 3, divided(model, pieces, 10))
        truth, start = Projected(model, 3, system.elements), uniform_state(system, [1, 1, 0])
        run = Integrator(system).run(start, 0, 3)
        cells = Integrator(truth.ensemble, method="implicit").run(truth.lift(start), 0, 3)
        errors.append(abs(truth.lift(run.state) - cells.state).max())
        assert run.work.implicit_steps > 0
        assert run.work.implicit_steps < 2 * cells.work.steps
        a, _, c = run.state.reshape(3, -1)
        np.testing.assert_allclose(a + c, uniform_state(system, [1]), atol=1e-10)
    assert errors[1] < min(errors[0] / 50, 1e-5)


def test_vanishing_coefficients_do_not_shorten_the_steps_and_sections_work():
    model, runs = binding(1), []
    for order in (0, 7):
        system = galerkin_on_elements(model, order, divided(model, 330, 8))
        start = uniform_state(system, [1, 1, 0])
        peaks = Section(uniform_state(system, [0, 1, 0]), peaks=True)
        runs.append(Integrator(system, atol=1e-20).run(start, 0, 10, section=peaks))
    assert runs[1].work.steps < 1.5 * runs[0].work.steps
    np.testing.assert_allclose(runs[1].crossing_times, runs[0].crossing_times, rtol=1e-5)


def test_one_module_serves_every_order_division_and_value():
    model, other = binding(), binding(2).with_variation({"k": Normal(1, 0.1)})
    first = galerkin_on_elements(model, 2, divided(model, 2, 5))
    second = galerkin_on_elements(other, 5, divided(other, 9, 30))
    assert first.kernels.addresses == second.kernels.addresses


def test_failures_name_the_species_and_the_element():
    cell = Cell("root")
    x, k = cell.species("x", 1), cell.parameter("k", 1)
    cell.rate(x, -k * sympy.sqrt(x))
    cell.vary(k, Uniform(1, 2))
    model = cell.build()
    integrator = Integrator(galerkin_on_elements(model, 1, divided(model, 3, 5), "numpy"))
    with pytest.raises(ComputationError, match="coefficient 0 of 'x' in element 2 is nan"):
        integrator.run([1, 1, -1, 0, 0, 0], 0, 1)
    with pytest.raises(InputError, match="coefficient 1 of 'x' in element 0 is nan"):
        integrator.run([1, 1, 1, np.nan, 0, 0], 0, 1)
    with pytest.raises(ComputationError, match="'x' in element 1 has no finite derivative"):
        integrator.run([1, 0, 1, 0, 0, 0], 0, 1, tangents=np.ones((1, 6)))
    with pytest.raises(InputError, match="too few points"):
        galerkin_on_elements(model, 3, [divided(model, 2, 3)[0], divided(model, 2, 9)[1]])


@pytest.mark.parametrize("points", [4, 40])
@pytest.mark.parametrize(
    "vary",
    [{"k": LogNormal(0, 0.2)}, {("k", "fast"): CorrelatedNormal([1, 2], [0.1, 0.2], 0.6)}],
)
def test_the_dense_system_takes_pieces_as_laws(vary, points):
    model = binding(1).with_variation(vary)
    element = divided(model, 1, points)[0]
    pairs = zip(model.varied, element.measures, strict=True)
    pieces = replace(model, varied=tuple((name, Piece(law, m)) for (name, law), m in pairs))
    dense = galerkin_system(pieces, element.basis([law for _, law in model.varied], 3), "numpy")
    y = random_state(galerkin_on_elements(model, 3, [element], "numpy"))
    np.testing.assert_allclose(
        dense.rhs(0.3, y), Projected(model, 3, [element]).rhs(0.3, y), atol=1e-8
    )


def test_a_model_with_no_random_parameter_and_no_jacobian():
    cell = Cell("drift")
    x = cell.species("x", 1)
    cell.rate(x, sympy.Piecewise((2, cell.time < 1), (0, True)))
    cell.vary(x, Uniform(1, 2))
    model = cell.build()
    system = galerkin_on_elements(model, 1, divided(model, 2, 5), "numpy")
    run = Integrator(system, method="implicit").run([1, 2, 3, 4], 0, 0.5, tangents=np.eye(4))
    np.testing.assert_allclose(run.state, [2, 3, 3, 4])
    np.testing.assert_allclose(run.tangents, np.eye(4))
    assert not system.arrow(0, run.state).blocks.any()
