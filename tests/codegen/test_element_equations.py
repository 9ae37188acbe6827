"""The printed equations on elements have the constants of each element."""

import re

import numpy as np
import pytest
import sympy
from element_truth import random_state

import efuq
from codegen import equations_on_elements, galerkin_on_elements
from codegen.galerkin.elements.explicit import InElement
from modelspec import Cell, InputError, Normal, Uniform
from modelspec.distributions.discrete import Poisson
from modelspec.polynomials.elements import Element
from modelspec.symbols import symbol


def growth(law):
    cell = Cell("growth")
    x, food, k = cell.species("x", 1), cell.shared("food", 1), cell.parameter("k", 1)
    cell.reaction("eating", food, x, cell.parameter("rate", k**2) * food * x**2)
    cell.vary(k, law)
    return cell.build()


def test_printed_equations_evaluate_to_the_generated_ones():
    model, (nodes, weights) = growth(Normal(1, 0.2)), np.polynomial.legendre.leggauss(60)
    third, elements = Normal(0, 1).germ_quantile(np.array([2 / 3]))[0], []
    for low, high in ((-10, -third), (-third, third), (third, 10)):
        germs = low + (high - low) * (nodes + 1) / 2
        density = np.exp(-(germs**2) / 2) / np.sqrt(2 * np.pi)
        elements.append(Element.of_cells(germs[None], density * weights * (high - low) / 2))
    system = galerkin_on_elements(model, 2, elements, "numpy")
    y = random_state(system, spread=0.1)
    *sections, (_, [(_, shared)]) = equations_on_elements(model, 2, 3).items()
    found, known = np.empty((3, 3)), []
    for place, (title, pairs) in enumerate(sections):
        values = {symbol(x): float(value) for x, value in re.findall(r"(\w+) = ([^,)]+)", title)}
        values |= zip((x for x, _ in pairs), y[place:-1:3], strict=True)
        known.append(values | {symbol("food"): y[-1]})
        found[:, place] = [rate.subs(known[-1]) for _, rate in pairs]
    total = shared.replace(InElement, lambda term, place: sympy.Float(term.subs(known[place])))
    np.testing.assert_allclose(np.append(found, float(total)), system.rhs(0, y), atol=1e-5)


def test_show_names_each_element_and_keeps_exact_numbers():
    model = growth(Uniform(0, 2))
    text = efuq.show(model, galerkin=2, elements=4)
    assert "in element 3 (weight 1/4, k from 1.5 to 2, k_0 = 1.75, k_1 = 0.144338" in text
    assert "sqrt(5)" in text
    assert r"_{\text{element } 3}" in efuq.show(model, galerkin=1, elements=4, latex=True)
    assert efuq.show(model, galerkin=1, elements=1) == efuq.show(model, galerkin=1)


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (Normal(1, 1), {"elements": 2}, "Add an order"),
        (Normal(1, 1), {"galerkin": 1, "elements": 0}, "elements"),
        (Normal(1, 1), {"galerkin": 1, "elements": 1000}, "too many"),
        (Poisson(3), {"galerkin": 1, "elements": 2}, "separate values"),
    ],
)
def test_bad_divisions_are_refused(law, options, message):
    with pytest.raises(InputError, match=message):
        efuq.show(growth(law), **options)
