"""Quotients that are 0/0 at a point, against mpmath, in every generator and back end."""

import math
import random
from functools import cache

import numpy as np
import pytest
import sympy as sp
from element_truth import divided
from limits_truth import truth
from networks import bind
from numpy.testing import assert_allclose
from scipy.special import exprel

from codegen import galerkin_on_elements, galerkin_system
from codegen.ensemble.code import ensemble_code
from modelspec import Cell, Uniform, load_model
from modelspec.equations import derive
from modelspec.loading import bundled_modules
from modelspec.singularities import Mender, mend_equations
from modelspec.symbols import symbol
from modelspec.values import evaluate, input_values

VALUES = {"a": 1.5, "b": 0.75, "h": -40.0, "g": -40.0, "o": 0.0, "k": 8.0}
RULES = {
    "u": "(x - h)/k",
    "top": "a*(x - h)",
    "decay": "exp(-u)",
    "bottom": "1 - decay",
    "inverse": "1/(exp(u) - 1)",
    "half": "(1 - cos(x))/x",
    "hot": "x + k",
    "cold": "k + a",
}
# Each law, with the x at which it is 0/0.
COMMON = {
    "0.01*(x + 55)/(1 - exp(-(x + 55)/10))": -55,
    "(0.1*x + 4)/(1 - exp(-0.1*x - 4))": -40,
    "0.32*(13 - x)/(exp((13 - x)/4) - 1)": 13,
    "a*(x - h)/(1 - exp(-(x - h)/k))": -40,
    "a*x/k**2*(b - a*exp(-2*x/k))/(1 - exp(-2*x/k))": 0,
    "top/bottom": -40,
    "sin(x)/x": 0,
    "(x - a)/log(x/a)": 1.5,
    "(1 - cos(x))/x**2": 0,
    "(exp(-a*k) - exp(-x*k))/(x - a)": 1.5,
}
LAWS = COMMON | {
    "(a*x - a*h)/(exp(x/k - h/k) - 1)*x**2/(1 + x**2)": -40,
    "(x - h)/(exp(x/k) - exp(h/k))": -40,
    "(x + 40)/(2 - 2/exp((x + 40)/k))": -40,
    "(x + 40)/(10**((x + 40)/58) - 1)": -40,
    "(x - h)/(1 - exp(x/k)*exp(-h/k))": -40,
    "(x + 40)**2/(1 - exp(-(x + 40)/10))": -40,
    "(x + 40)**2/(1 - exp(-(x + 40)/10))**2": -40,
    "(x**2 - 1600)/(1 - exp(-(x + 40)/10))": -40,
    "(1 - exp(-x))/x": 0,
    "(1 - exp(-x*k))/x": 0,
    "(1 - exp(-a*x))/(1 - exp(-b*x))": 0,
    "(1 - exp(-x))*sin(x)/x**2": 0,
    "a*u/(1 - exp(-u)) - b*u/(exp(u) - 1)": -40,
    "u*(a/bottom - b*inverse)": -40,
    "(a*x - b*x*exp(-x/k))/(1 - exp(-x/k))": 0,
    "top*inverse*b": -40,
    "half/x": 0,
    "x/sinh(x/k)": 0,
    "x/tanh(x)": 0,
    "x*coth(a*x)": 0,
    "tanh(x)/x": 0,
    "tan(x)/x + atan(x)/x + erf(x)/x + asinh(x)/x": 0,
    "sin(3*x)/sin(x)": 0,
    "(sin(x) + a*sin(2*x))/x": 0,
    "(cosh(x) - 1)/(x*sinh(x))": 0,
    "log(1 + x)/x": 0,
    "log(1 + x/(a + k))/x": 0,
    "x/log(1 + a*x)": 0,
    "(x - a)/(log(x) - log(a))": 1.5,
    "(x - 2.5)/(log(x) - log(2.5))": 2.5,
    "(x - 2.5)/log(x/2.5)": 2.5,
    "(hot - cold)/log(hot/cold)": 1.5,
    "a/(x - a)*exp(-a*k) + a/(a - x)*exp(-x*k)": 1.5,
    "(exp(-a*(k - b)) - exp(-x*(k - b)))/(x - a)": 1.5,
    "(a**x - 1)/x": 0,
    "(x**a - 1)/(x - 1)": 1,
    "(sqrt(1 + x) - 1)/x": 0,
    "tanh(a*sqrt(x**2 + b*x**4))/sqrt(x**2 + b*x**4)": 0,
    "x/(exp(x/2) - exp(-x/2))": 0,
    "sin((1 - exp(-x))/x)": 0,
}
OFFSETS = [0, 1e-15, -1e-14, 1e-11, -1e-8, 1e-5, -1e-3, 0.015, 0.06, -0.124, 0.126, -0.3, 0.9, 1.3]
BACKENDS = ["numpy", pytest.param("cython", marks=pytest.mark.slow)]
x = symbol("x")


@cache
def parse(text, exact=False):
    names = {name: symbol(name) for name in ("x", *VALUES, *RULES)}
    if exact:
        names |= {name: parse(body, True) for name, body in RULES.items() if is_in(name, text)}
    return sp.sympify(text, names, rational=exact)


def is_in(name, text):
    return symbol(name) in parse(text).free_symbols


def model_of(laws):
    cell = Cell("quotients")
    for index, law in enumerate(laws):
        cell.rate(cell.species(f"y{index}", 0), parse(law))
    cell.species("x", 0)
    for name, value in VALUES.items():
        cell.parameter(name, value)
    for name, body in RULES.items():
        cell.rule(name, parse(body))
    return cell.build()


@cache
def ensemble_of(laws, backend="numpy"):
    return bind(model_of(laws), backend)


@cache
def at(laws, point, backend="numpy"):
    """Rows of values, of slopes by x, and of slopes by each parameter."""
    ensemble, state = ensemble_of(laws, backend), np.full(len(laws) + 1, float(point))
    rows = [ensemble.rhs(0, state), ensemble.arrow(0, state).blocks[0, :, -1]]
    return np.array(rows + [ensemble.parameter_jacobian(0, state, name) for name in VALUES])


def check(laws, law, point, backend="numpy"):
    value, slopes = truth(parse(law, exact=True), {"x": point} | VALUES)
    expected, found = [value, *slopes.values()], at(laws, point, backend)[:, laws.index(law)]
    size = max(map(abs, expected))
    assert_allclose(found[0], value, rtol=1e-12, atol=1e-14 * size + 1e-30, err_msg=f"at {point}")
    assert_allclose(found, expected, rtol=1e-11, atol=1e-12 * size + 1e-30, err_msg=f"at {point}")


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_values_and_slopes_at_and_near_the_point(law):
    for offset in OFFSETS:
        check((law,), law, LAWS[law] + offset)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "cython"])
def test_compiled_values_and_slopes(backend):
    for law, point in COMMON.items():
        for offset in OFFSETS[::2]:
            check(tuple(COMMON), law, point + offset, backend)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_any_scale_sign_and_shift(seed):
    rng = random.Random(seed)
    shift, gain = round(rng.uniform(-90, 90), rng.randrange(4)), round(rng.uniform(-3, 3), 3)
    slope = rng.choice([-1, 1]) * rng.choice([0.04, 0.125, 0.8, 2.5, 4, 12.5, 25, 160])
    line = f"({gain}*x + {sp.Rational(str(gain)) * sp.Rational(str(shift))}*1.0)"
    argument = rng.choice(
        [
            f"((x + {shift})/{slope})",
            f"({1 / slope}*x + {shift}/{slope})",
            f"((x + {shift})/({slope}*a))",
        ]
    )
    zero = rng.choice(["(1 - exp(-{}))", "(exp({}) - 1)", "sinh({})", "tanh({})", "log(1 + {})"])
    pair = rng.sample([line, zero.format(argument)], 2)
    law = f"{pair[0]}*{rng.choice(['1', 'b', '(k + x**2)', 'exp(x/100)'])}/{pair[1]}"
    for offset in (0, *(rng.choice([-1, 1]) * 10 ** rng.uniform(-16, -0.3) for _ in range(6))):
        value, slopes = truth(parse(law, exact=True), {"x": -shift + slope * offset} | VALUES)
        found = at((law,), -shift + slope * offset)[:2, 0]
        assert_allclose(found, [value, slopes["x"]], rtol=1e-9, atol=1e-10 * abs(value / slope))


@pytest.mark.parametrize(
    "law",
    [
        "1/(1 - exp(-(x + 40)/10))",
        "(x + 40.000001)/(1 - exp(-(x + 40)/10))",
        "(x + 40)/(1 - exp(-(x + 40)/10))**2",
        "(x - a)/(1 - exp(-(x - h)/k))",
        "sin(x + 40)/(x + 40)**2",
        "(a + sin(x + 40))/(x + 40)",
    ],
)
def test_a_pole_stays_a_pole(law):
    for offset in (1e-3, -1e-5):
        value, _ = truth(parse(law, exact=True), {"x": -40 + offset} | VALUES)
        assert at((law,), -40 + offset)[0, 0] == pytest.approx(value, rel=1e-7)
    assert not abs(at((law,), -40)[0, 0]) < 1e8


@pytest.mark.parametrize(
    "law", ["a*(x - g)/(1 - exp(-(x - h)/k))", "k*(x + 40)*(x - a)/(exp(k*(x - h)) - 1)"]
)
def test_shifts_that_are_equal_only_in_value(law):
    one_shift = parse(law.replace("g", "h").replace("+ 40", "- h"), exact=True)
    for offset in OFFSETS:
        value, slopes = truth(one_shift, {"x": -40 + offset} | VALUES)
        assert_allclose(at((law,), -40 + offset)[:2, 0], [value, slopes["x"]], rtol=1e-11)
    check((law,), law, -40.01)  # To move one shift alone makes a pole, whose slope is large.


@pytest.mark.parametrize(
    ("law", "point", "value"),
    [
        ("(exp(-a*k) - exp(-x*k))/(x - a)", 1e4, math.exp(-12) / (1e4 - 1.5)),
        ("(x - a)/log(a/x)", 0, 0),
        ("a/(1 - exp(-a/x))", 0, 1.5),
        ("x/(exp(x) - 1)", 1e3, 0),
        ("x/(exp(x) - 1)", -1e200, 1e200),
    ],
)
def test_far_from_the_point_nothing_overflows_that_did_not(law, point, value):
    assert at((law,), point)[0, 0] == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    "law", ["x/(1 + exp(-x))", "(1 - exp(-k*x))/(a + x)", "x**a/(k**a + x**a)", "x*sin(x)/k"]
)
def test_other_laws_are_left_alone(law):
    assert Mender({}).mend(parse(law)) == parse(law)


@pytest.mark.parametrize("name", bundled_modules())
def test_bundled_models_are_left_alone(name):
    equations = derive(load_model(name))
    assert mend_equations(equations) == equations


@pytest.mark.parametrize("law", ["x/(1 - exp(-(x - o)/k))", "(x - o)/(1 - exp(-x/k))"])
def test_a_shift_that_is_zero(law):
    assert_allclose(at((law,), 0)[:2, 0], [8, 0.5], rtol=1e-14)


def random_law(rng, depth):
    if depth == 0:
        return rng.choice(
            ["x", "x", "a", "(x - a)", "(2*x - 2*b)", "(a - b)", "half", "0.5", "x*a"]
        )
    one, other = random_law(rng, depth - 1), random_law(rng, rng.randrange(depth))
    forms = ["{0}*{1}", "{0}/{1}", "{0} + {1}", "{0}/(1 - exp(-{1}))", "(exp({0}) - exp({1}))/{1}"]
    forms += ["sin({0})/{1}", "{0}/log(1 + {1})", "(1 - cos({0}))/{1}**2", "{1}*coth({0})"]
    return f"({rng.choice(forms).format(one, other)})"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_mending_changes_no_function(seed):
    rng = random.Random(seed)
    law = random_law(rng, rng.choice([2, 2, 3]))
    mended = Mender({symbol("half"): parse(RULES["half"])}).mend(parse(law))
    function = sp.lambdify([*map(symbol, ("x", "a", "b", "half"))], mended, docstring_limit=0)
    for size in (0.05, 0.2, 0.5):
        point = {name: np.float64(size * rng.uniform(0.2, 1)) for name in "xab"}
        try:
            value, _ = truth(parse(law, exact=True), point)
        except (TypeError, OverflowError):  # The logarithm of a negative number, or too large.
            continue
        with np.errstate(all="ignore"):
            found = function(*point.values(), (1 - np.cos(point["x"])) / point["x"])
        assert found == pytest.approx(value, rel=1e-6), law


def test_a_long_chain_of_rules_is_no_obstacle():
    names = [symbol(f"r{index}") for index in range(600)]
    rules = {name: (last + 1) * (last + x) for name, last in zip(names, [x, *names], strict=False)}
    mended = Mender(rules).mend(names[-1] / (sp.exp(names[-1]) - 1))
    assert evaluate(mended.args[2].xreplace({names[-1]: 0}), {"x": 0.0}) == 1


def test_initial_values_take_the_limit_unless_a_part_is_given():
    cell = Cell("start")
    v = cell.species("v", -55)
    top = cell.parameter("top", 0.01 * (v + 55))
    cell.species("n", top / (1 - sp.exp(-(v + 55) / 10)))
    model, near = cell.build(), np.array([-55, -55 + 1e-13, -54])
    assert_allclose(input_values(model, {"v": near})["n"], 0.1 / exprel(-(near + 55) / 10), 1e-14)
    given = {"v": np.array([-54.9]), "top": np.array([1.0])}
    assert_allclose(input_values(model, given)["n"], -1 / math.expm1(-0.01))
    assert evaluate(sp.sin(x) / x, {"x": 0.0}) == 1


def gate():
    """At x = -55 its rate is 0.1 k, and the slope of that is 0.005 k."""
    cell = Cell("gate")
    v, k = cell.species("x", -55), cell.parameter("k", 1)
    below = cell.rule("below", 1 - sp.exp(-0.1 * v - 5.5))
    cell.rate(v, k * 0.01 * (v + 55) / below)
    cell.vary(k, Uniform(1, 3))
    return cell.build()


@pytest.mark.parametrize("backend", BACKENDS)
def test_dense_galerkin(backend):
    system, y = galerkin_system(gate(), 2, backend), [-55, 0, 0]
    assert system.rhs(0, y)[0] == pytest.approx(0.2, rel=1e-13)
    assert system.jacobian(0, y)[0, 0] == pytest.approx(0.01, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_galerkin_on_elements(backend):
    system = galerkin_on_elements(gate(), 2, divided(gate(), 1, 6), backend)
    y = np.array([-55.0, 0, 0])
    assert system.rhs(0, y)[0] == pytest.approx(0.2, rel=1e-13)
    assert system.arrow(0, y).dot(np.array([1.0, 0, 0]))[0] == pytest.approx(0.01, rel=1e-12)


@pytest.mark.slow
def test_fused_stages_start_from_the_point():
    from scipy.integrate import solve_ivp

    import efuq

    model = gate().with_values({"k": 2})
    assert "stages" in [each.name for each in ensemble_code(derive(model)).cells]
    exact = solve_ivp(lambda t, v: 0.2 / exprel(-0.1 * v - 5.5), (0, 20), [-55.0], rtol=1e-12)
    found = efuq.simulate(model, 20, points=2, rtol=1e-11).mean["x"][-1]
    assert found == pytest.approx(exact.y[0, -1], rel=1e-8)
