"""Each function, power and constant, in every back end. One model holds them all."""

import math
from functools import cache

import numpy as np
import pytest
import sympy as sp
from networks import bind
from numpy.testing import assert_allclose, assert_equal

from codegen.symbolic.numpy_functions import NAMESPACE
from codegen.symbolic.primitives import FUNCTIONS
from modelspec import Cell, ModelError
from modelspec.symbols import symbol

x, n, period, logarithm, excess = map(symbol, ("x", "n", "period", "logarithm", "excess"))
HALF, THIRD = sp.Rational(1, 2), sp.Rational(1, 3)
NAN, INF = math.nan, math.inf


def where(condition):
    return sp.Piecewise((x, condition), (-2 * x, True))


BELOW_ONE = [sp.asin, sp.acos, sp.atanh, lambda x: sp.asech(abs(x))]
ABOVE_ONE = [sp.asec, sp.acsc, sp.acoth, lambda x: sp.acosh(abs(x))]
ANYWHERE = [
    *(sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.atan, sp.acot, sp.sinh, sp.cosh, sp.tanh),
    *(sp.coth, sp.sech, sp.csch, sp.asinh, sp.acsch, sp.exp, sp.erf, sp.erfc, sp.gamma),
    *(sp.factorial, sp.floor, sp.ceiling, sp.frac, sp.sign, sp.Heaviside, sp.Abs),
]
CONDITIONS = [
    *(x < 1, x <= 1, x > 1, x >= 1, sp.Eq(x, 1), sp.Ne(x, 1), (x > 0) & (x < 1)),
    *((x < 0) | (x > 1), ~((x > 0) & (x < n)), sp.Xor(x > 0, x > 1, x < n)),
    *(sp.ITE(x > 0, x > 1, x < -1), sp.Implies(x > 0, x > 1)),
]
GENERAL = [
    *(function(x / 4) for function in BELOW_ONE),
    *(function(4 * x) for function in ABOVE_ONE),
    *(function(x) for function in ANYWHERE),
    *map(where, CONDITIONS),
    *(sp.Mod(x, 0.7), sp.Mod(5, x), sp.Min(x, 1, x**2), sp.Max(x, 1, -x), sp.atan2(x, n - x)),
    *(sp.log(abs(x), 10), 2**x, abs(x) ** x, (x / n) ** -3, (x / 2) ** 127, x**130, x**2.0),
    *(sp.pi * x + sp.E, abs(sp.exp(sp.sqrt(x + 3))), 1 / (n * x), -(x + 1) / (x - 3) ** 2),
]
# Expression, x, value, derivative by x.
SPECIAL = [
    (x**HALF, 64, 8, 1 / 16),
    (x**THIRD, 64, 4, 1 / 48),
    (x ** (-3 * HALF), 64, 1 / 512, -1.5 / 8**5),
    (-abs(x - 1), 0, -1, 1),
    (-abs(x - 1), 2, -1, -1),
    (sp.sqrt(sp.Max(0, x - 1)), 0.5, 0, 0),
    (sp.sqrt(excess), 0.5, 0, 0),
    (sp.Piecewise((x * sp.log(x), x > 0), (0, True)), -1, 0, 0),
    (sp.Piecewise((x * logarithm, x > 0), (0, True)), 0, 0, 0),
    (sp.Piecewise((x, x > 0)), -1, NAN, 0),
    (sp.Piecewise((sp.oo, x > 0), (-sp.oo, True)), -1, -INF, 0),
    (sp.Heaviside(x), 0, 0.5, 0),
    (sp.floor(x / period), 49, 1, 0),
    (sp.floor(x / 49), 49, 1, 0),
    (x**n / (1 + x**n), 0, 0, 0),
    (x**n / (1 + x**n), -1e-9, 0, 0),
    (x**n / (1 + x**n), -1e-3, NAN, NAN),
    (x**2.5, -1e-9, 0, 0),
    (x**2.5, -1e-3, NAN, NAN),
    (x ** (n + HALF), -1e-9, -1e-27, 3e-18),
    (x ** (n + HALF), -2, -8, 12),
]
CONSTANTS = [
    (2 * THIRD, 2 / 3),
    (sp.Integer(2**63), 2.0**63),
    (sp.Float(6.02214076e23), 6.02214076e23),
    (sp.Float(0.1 + 0.2), 0.1 + 0.2),
    (sp.Rational(10**400 + 1, 3 * 10**400), 1 / 3),
    (sp.sqrt(2), math.sqrt(2)),
    (sp.pi, math.pi),
    (sp.oo, INF),
    (sp.nan, NAN),
]
LAWS = list(dict.fromkeys([*GENERAL, *(each[0] for each in (*SPECIAL, *CONSTANTS))]))


@cache
def everything(backend):
    cell = Cell("functions")
    for index, law in enumerate(LAWS):
        cell.rate(cell.species(f"y{index}", 0), law)
    cell.species("x", 0)
    cell.parameter("n", 2.5)
    cell.parameter("period", 49)
    cell.rule("logarithm", sp.log(x))
    cell.rule("excess", sp.Max(0, x - 1))
    return bind(cell.build(), backend)


@cache
def table(backend, point):
    """The value of each law, and its derivatives by x and by n."""
    ensemble, state = everything(backend), np.full(len(LAWS) + 1, point)
    columns = (
        ensemble.rhs(0, state),
        ensemble.arrow(0, state).blocks[0, :, -1],
        ensemble.parameter_jacobian(0, state, "n"),
    )
    return dict(zip(LAWS, np.transpose(columns)[:-1], strict=True))


@pytest.fixture(params=["auto", "cython", "numpy"])
def backend(request):
    return request.param


@pytest.mark.slow
@pytest.mark.parametrize("law", GENERAL, ids=str)
def test_value_and_slope_agree_with_sympy(law, backend):
    rational = law.xreplace({each: sp.Rational(each) for each in law.atoms(sp.Float)})

    def exact(point):
        return sp.N(rational.subs({n: 5 * HALF, x: point}), 40)

    step = sp.Rational(1, 10**12)
    for point in (sp.Rational(each, 100) for each in (-173, -41, 37, 151, 283)):
        slope = (exact(point + step) - exact(point - step)) / (2 * step)
        expected = [float(exact(point)), float(slope)]
        assert_allclose(table(backend, float(point))[law][:2], expected, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("condition", CONDITIONS, ids=str)
def test_conditions_at_their_boundary(condition, backend):
    law = where(condition)
    assert table(backend, 1.0)[law][0] == float(law.subs({x: 1, n: 2.5}))


@pytest.mark.parametrize(("law", "point", "value", "slope"), SPECIAL, ids=str)
def test_special_points(law, point, value, slope, backend):
    assert_allclose(table(backend, point)[law][:2], [value, slope], 1e-15)


@pytest.mark.parametrize("point", [0, -1e-9])
def test_hill_term_has_no_slope_by_its_exponent_at_zero(point, backend):
    assert table(backend, point)[x**n / (1 + x**n)][2] == 0


@pytest.mark.parametrize("law", [sp.Max(x, 1, -x), sp.Min(x, 1, x**2), sp.sign(x), sp.Heaviside(x)])
def test_a_nan_is_passed_on(law, backend):
    assert math.isnan(table(backend, NAN)[law][0])


def test_each_constant_is_the_nearest_double(backend):
    assert_equal([table(backend, 0)[law][0] for law, _ in CONSTANTS], [v for _, v in CONSTANTS])


def test_an_unsupported_function_is_refused_by_name(backend):
    cell = Cell("bessel")
    cell.rate(cell.species("x", 1), sp.besselj(0, x))
    with pytest.raises(ModelError, match="besselj"):
        bind(cell.build(), backend)


def test_numpy_has_every_function():
    assert FUNCTIONS.keys() <= NAMESPACE.keys()
