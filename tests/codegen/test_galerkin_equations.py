"""The printed Galerkin equations evaluate to the projection, and read well."""

import numpy as np
import pytest
import sympy
from galerkin_truth import BruteForce, basis_of, random_network, random_state

from codegen.galerkin import galerkin_equations
from codegen.galerkin.explicit import Projection
from modelspec import Cell, Normal, Uniform, load_model
from modelspec.symbols import TIME, symbol


@pytest.mark.parametrize(("germs", "order"), [(0, 1), (1, 0), (1, 3), (2, 1), (3, 1)])
def test_printed_equations_evaluate_to_the_projection(germs, order):
    model = random_network(germs + order, germs)
    truth, y = BruteForce(model, order), random_state(model, order, 0, 0.3)
    equations = galerkin_equations(model, order)
    known = {TIME: 0.3}
    for name, value in truth.inputs.items():
        # At order 0, a parameter has coefficients beyond the basis.
        wide = BruteForce(model, max(order, 1))
        known |= {symbol(f"{name}_{k}"): each for k, each in enumerate(wide.project(value))}
        known[symbol(name)] = np.mean(value) if np.ndim(value) == 0 else np.nan
    known |= zip((name for name, _ in equations), y, strict=True)
    evaluate = truth.evaluator(0.3, y)
    for each in set().union(*(rate.atoms(Projection) for _, rate in equations)):
        known[each] = truth.project(evaluate(each.args[0]))[int(each.args[1])]
    known = {name: sympy.Float(value) for name, value in known.items()}
    found = [float(rate.xreplace(known)) for _, rate in equations]
    assert len(found) == 3 * basis_of(model, order).size + 1
    np.testing.assert_allclose(found, truth.rhs(0.3, y), rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    ("distribution", "weight"), [(Normal(1, 1), "sqrt(2)"), (Uniform(0, 1), "2*sqrt(5)/5")]
)
def test_numbers_are_exact_and_names_do_not_collide(distribution, weight):
    cell = Cell("growth")
    x, k = cell.species("x", 1), cell.parameter("k", 1)
    cell.rate(x, k * x + cell.parameter("x_0", 1))
    cell.vary(k, distribution)
    unknown, rate = galerkin_equations(cell.build(), 2)[2]
    assert str(unknown) == "x__2"
    assert rate.coeff(symbol("k_1") * symbol("x__1")) == sympy.sympify(weight)


def test_a_rate_law_that_is_no_polynomial_keeps_its_name():
    rates = {str(name): rate for name, rate in galerkin_equations(load_model("yeast"), 3)}
    assert str(rates["S1_1"]) == "J0_1 - <v1, psi_1>"
    assert sympy.latex(rates["S1_2"]) == r"- \left\langle v_{1}, \psi_{2} \right\rangle"
