"""The Galerkin system against brute-force projection, closed forms and the yeast reference."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from galerkin_truth import BruteForce, LogNormal, random_network, random_state
from scipy.integrate import solve_ivp

from codegen.galerkin import galerkin_system
from modelspec import Cell, InputError, Normal, Uniform, load_model
from modelspec.polynomials.basis import Basis

YEAST_PERIOD = 1.030218858
YEAST_CYCLE = [
    *(0.6528013144, 0.0006065804, -2.46897e-05, -3.973e-07),
    *(0.3124346444, -0.0002166722, 1.7387e-05, 1.338e-07),
    *(0.0604033188, -1.32798e-05, 3.4819e-06, 3.68e-08),
    *(0.1254617709, -9.9538e-06, 1.0422e-06, 8.6e-09),
    *(0.1139408099, -4.52728e-05, 3.9165e-06, 3.9e-08),
    *(2.0753289551, 0.0007148172, 4.044e-06, 1.684e-07),
    0.1140512527,
]
YEAST_MULTIPLIERS = [
    *(1.0, 0.9439105, 0.9424982, 0.941152, 0.4962702, 0.3372322, 0.3287863, 0.3184892),
    *(0.1410327, 0.1261549, 0.1002769 + 0.0684092j, 0.1002769 - 0.0684092j, 0.1135965),
]


def one_species(law, distribution, names=("x", "k")):
    cell = Cell("one")
    x, k = cell.species(names[0], 1), cell.parameter(names[1], 1)
    cell.rate(x, law(x, k))
    cell.vary(k, distribution)
    return cell.build()


def integrate(system, end):
    start = np.eye(system.size)[0]
    return solve_ivp(system.rhs, (0, end), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


def assert_projects(system, model, order, tolerance, spread=0.1):
    y = random_state(model, order, 0, spread)
    expected = BruteForce(model, order).rhs(0.3, y)
    np.testing.assert_allclose(system.rhs(0.3, y), expected, rtol=tolerance, atol=tolerance)
    steps = 1e-6 * np.eye(system.size)
    slopes = np.array([system.rhs(0.3, y + h) - system.rhs(0.3, y - h) for h in steps]).T / 2e-6
    np.testing.assert_allclose(system.jacobian(0.3, y), slopes, atol=1e-8 * abs(slopes).max())


@pytest.mark.parametrize(
    ("germs", "order"), [(0, 2), (1, 0), (1, 1), (1, 3), (1, 6), (2, 3), (3, 0), (3, 1), (3, 2)]
)
def test_polynomial_networks_are_projected_exactly(germs, order):
    model = random_network(10 * germs + order, germs, polynomial=True)
    # High coefficients this large would expose any truncation between factors.
    assert_projects(galerkin_system(model, order, "numpy"), model, order, 1e-11, spread=0.4)


@pytest.mark.slow
@pytest.mark.parametrize(("germs", "order"), [(1, 3), (2, 3), (3, 2)])
def test_compiled_code_numpy_and_brute_force_agree(germs, order):
    model = random_network(germs, germs)
    compiled, plain = (galerkin_system(model, order, each) for each in ("cython", "numpy"))
    assert_projects(compiled, model, order, 1e-8, spread=0.02)
    y = random_state(model, order, 1)
    np.testing.assert_allclose(compiled.rhs(1, y), plain.rhs(1, y), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(compiled.jacobian(1, y), plain.jacobian(1, y), atol=1e-11)


@pytest.mark.parametrize(
    "law",
    [
        lambda x, k: (x - k) ** 9,
        lambda x, k: (x**2 - k * x + 1) ** 4,
        lambda x, k: x**2.0 * k,
        lambda x, k: sympy.Integer(0),
        lambda x, k: sympy.Piecewise((1, Cell.time > 0), (0, True)) * k * x,
    ],
)
def test_high_powers_and_other_corners(law):
    model = one_species(law, Uniform(0.5, 1))
    assert_projects(galerkin_system(model, 3, "numpy"), model, 3, 1e-12, spread=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 6, 12, 20])
def test_decay_at_a_normal_rate(order):
    model = one_species(lambda x, k: -k * x, Normal(10, 0.1))
    y = integrate(galerkin_system(model, order, "cython" if order == 20 else "numpy"), 0.1)
    mean = math.exp(-1 + 0.01**2 / 2)
    assert y[0] == pytest.approx(mean, abs=1e-11)
    assert np.linalg.norm(y[1:]) == pytest.approx(mean * math.expm1(0.01**2) ** 0.5, abs=1e-11)


def test_a_lognormal_rate_is_expanded_in_its_germ():
    system = galerkin_system(one_species(lambda x, k: 1 - k * x, LogNormal(0, 0.5)), 10, "numpy")
    y = np.linalg.solve(system.jacobian(0, np.zeros(11)), -system.rhs(0, np.zeros(11)))
    assert (y[0], y[1:] @ y[1:]) == pytest.approx((1.133148, 0.364696), abs=1e-6)


def test_many_germs_need_no_grid_for_mass_action():
    cell = Cell("many")
    x, rates = cell.species("x", 1), [cell.parameter(f"k{i}", 1) for i in range(20)]
    cell.rate(x, -sum(rates) * x)
    for rate in rates:
        cell.vary(rate, Normal(0.05, 0.01))
    y = integrate(galerkin_system(cell.build(), 2, "numpy"), 1)
    assert y[0] == pytest.approx(math.exp(-1 + 20 * 0.01**2 / 2), abs=1e-9)


@pytest.mark.slow
def test_the_yeast_cycle_and_its_multipliers():
    system = galerkin_system(load_model("yeast"), 3)

    def variational(t, both):
        y, tangents = both[:25], both[25:].reshape(25, 25)
        return np.append(system.rhs(t, y), system.jacobian(t, y) @ tangents)

    start = np.append(YEAST_CYCLE, np.eye(25))
    end = solve_ivp(variational, (0, YEAST_PERIOD), start, "DOP853", rtol=1e-11, atol=1e-12).y[
        :, -1
    ]
    np.testing.assert_allclose(end[:25], YEAST_CYCLE, atol=2e-8, rtol=0)
    found = sorted(np.linalg.eigvals(end[25:].reshape(25, 25)), key=lambda m: (-abs(m), -m.imag))
    np.testing.assert_allclose(found[:13], YEAST_MULTIPLIERS, atol=2e-5, rtol=0)


@pytest.mark.slow
def test_values_and_families_rebuild_nothing():
    yeast = load_model("yeast")
    other = yeast.with_values({"k5": 2, "S1": 1}).with_variation({"J0": Uniform(2, 3)})
    system = galerkin_system(other, 3)
    assert system.addresses == galerkin_system(yeast, 3).addresses
    assert_projects(system, other, 3, 1e-10, spread=0.02)


@pytest.mark.parametrize("exponent", [2, 3.5])
def test_another_exponent_is_another_kernel(exponent):
    model = load_model("yeast").with_values({"q": exponent})
    assert_projects(galerkin_system(model, 2, "numpy"), model, 2, 1e-10, spread=0.02)


@pytest.mark.slow
def test_another_rate_law_is_another_kernel_and_names_stay_text():
    names = ('part\'\n"""', "lambda {{ c }}")
    for scale in (1, 2):
        model = one_species(lambda x, k, scale=scale: -scale * k * x, Normal(2, 0.5), names)
        system = galerkin_system(model, 1)
        assert system.species == names[:1]
        assert system.rhs(0, [1, 0]) == pytest.approx([-2 * scale, -0.5 * scale])


@pytest.mark.parametrize("backend", ["cython", "numpy"])
def test_pickling_threads_and_odd_states(backend):
    system = galerkin_system(load_model("yeast"), 3, backend)
    states = np.outer(YEAST_CYCLE, np.linspace(0.9, 1.1, 64)).T
    expected = [system.jacobian(0, y.copy()) for y in states]
    copy = pickle.loads(pickle.dumps(system))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda y: copy.jacobian(0, y), states))
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-15)
    with pytest.raises(InputError, match="shape"):
        system.rhs(0, YEAST_CYCLE[1:])


@pytest.mark.parametrize(
    ("germs", "order", "message"),
    [
        (1, -1, "from 0 to 20"),
        (1, 21, "from 0 to 20"),
        (1, 2.5, "whole number"),
        (8, 6, "3003 basis terms.*Lower the order"),
        (4, 8, "quadrature needs.*Lower the order"),
    ],
)
def test_limits_are_checked_before_the_work(germs, order, message):
    names = ["J0", "k1", "k2", "k3", "k4", "k5", "k6", "k", "kappa"][:germs]
    model = load_model("yeast").with_variation(dict.fromkeys(names, Normal(1, 0.1)))
    with pytest.raises(InputError, match=message):
        galerkin_system(model, order)


def test_a_parameter_undefined_at_a_node_is_named():
    cell = Cell("root")
    x, k = cell.species("x", 1), cell.parameter("k", 1)
    cell.rate(x, -cell.parameter("r", sympy.sqrt(k)) * x)
    cell.vary(k, Normal(1, 0.5))
    with pytest.raises(InputError, match=r"'r' is not finite.*bounded"):
        galerkin_system(cell.build(), 3, "numpy")


def test_a_basis_gives_the_system_of_its_order_and_must_suit_the_model():
    yeast = load_model("yeast")
    system = galerkin_system(yeast, Basis((Normal(0, 1),), 3), "numpy")
    assert np.array_equal(system.constants, galerkin_system(yeast, 3, "numpy").constants)
    for distributions in ((Uniform(0, 1),), (), (Normal(0, 1),) * 2):
        with pytest.raises(InputError, match="polynomials of the model's varied values"):
            galerkin_system(yeast, Basis(distributions, 3), "numpy")


def test_a_system_knows_the_germs_of_its_nodes():
    system = galerkin_system(load_model("yeast"), 3, "numpy")
    nodes = np.polynomial.hermite_e.hermegauss(system.layout["nodes"])[0]
    assert np.sort(system.germs) == pytest.approx(nodes[None])
    assert np.array_equal(pickle.loads(pickle.dumps(system)).germs, system.germs)
