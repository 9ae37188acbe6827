"""Bases, Gauss rules and product tensors against NumPy's polynomials and closed forms."""

import itertools
import math

import numpy as np
import pytest
from numpy.polynomial import hermite_e, laguerre, legendre

from modelspec import InputError, Normal, Uniform
from modelspec.distributions.parsing import parse_distribution
from modelspec.distributions.recurrence import Recurrence
from modelspec.polynomials import tensors
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.tensors import product_tensor


class Exponential(Normal):
    """A skewed germ, whose recurrence has a diagonal."""

    def recurrence(self, degree):
        alpha = tuple(2.0 * k for k in range(degree + 1))
        return Recurrence(alpha, tuple(float(k * k) for k in range(1, degree + 1)))


NORMAL, UNIFORM, SKEWED = Normal(3, 2), Uniform(-1, 5), Exponential(1, 1)


@pytest.mark.parametrize("nodes", [1, 2, 7, 16, 50])
@pytest.mark.parametrize(
    ("distribution", "rule", "scale", "shift"),
    [
        (NORMAL, hermite_e.hermegauss, 1, 0),
        (UNIFORM, legendre.leggauss, math.sqrt(3), 0),
        (SKEWED, laguerre.laggauss, 1, -1),
    ],
)
def test_gauss_rules_match_numpy(distribution, rule, scale, shift, nodes):
    points, weights = distribution.recurrence(nodes - 1).gauss_rule()
    expected_points, expected_weights = rule(nodes)
    np.testing.assert_allclose(points, scale * expected_points + shift, rtol=1e-13, atol=1e-14)
    np.testing.assert_allclose(weights, expected_weights / expected_weights.sum(), rtol=1e-10)


def test_gauss_rules_do_not_inherit_the_last_digits_of_lapack(monkeypatch):
    before = NORMAL.recurrence(15).gauss_rule()
    eigenvalues = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda matrix: eigenvalues(matrix) + 3e-15)
    np.testing.assert_array_equal(NORMAL.recurrence(15).gauss_rule(), before)


@pytest.mark.parametrize(
    ("distributions", "order"), [((), 3), ((NORMAL,), 20), ((NORMAL, UNIFORM, SKEWED), 4)]
)
def test_basis_is_orthonormal(distributions, order):
    basis = Basis(distributions, order)
    germs, weights = basis.gauss_grid(order + 1)
    values = basis.evaluate(germs)
    assert basis.size == math.comb(order + len(distributions), order)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(basis.size), atol=1e-12)


@pytest.mark.parametrize(
    ("distributions", "order", "factors"),
    [
        ((), 2, 2),
        ((NORMAL,), 0, 3),
        ((NORMAL,), 3, 4),
        ((UNIFORM,), 12, 2),
        ((SKEWED,), 3, 3),
        ((NORMAL, SKEWED, UNIFORM), 2, 3),
    ],
)
def test_tensors_match_quadrature(distributions, order, factors):
    basis = Basis(distributions, order)
    germs, expected = basis.gauss_grid((factors + 1) * order // 2 + 1)
    for _ in range(factors + 1):
        expected = expected[..., None, :] * basis.evaluate(germs)
    expected = expected.sum(axis=-1)
    tensor = product_tensor(basis, factors)
    dense = np.zeros_like(expected)
    dense[tuple(tensor.indices.T)] = tensor.values
    np.testing.assert_allclose(dense, expected, rtol=1e-11, atol=1e-11)
    assert len(tensor.values) == np.count_nonzero(abs(expected) > 1e-9)


def test_hermite_triple_products_match_the_closed_form_at_order_20():
    expected = {}
    for triple in itertools.product(range(21), repeat=3):
        half, odd = divmod(sum(triple), 2)
        if not odd and half >= max(triple):
            root = math.sqrt(math.prod(map(math.factorial, triple)))
            expected[triple] = root / math.prod(math.factorial(half - each) for each in triple)
    tensor = product_tensor(Basis((NORMAL,), 20), 2)
    found = dict(zip(map(tuple, tensor.indices.tolist()), tensor.values, strict=True))
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_tensor_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(tensors, "MOST_ENTRIES", 10)
    with pytest.raises(InputError, match="Lower the order"):
        product_tensor(Basis((NORMAL,), 3), 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal(1, 0)", "sd must be above 0"),
        ("uniform(2, 1)", "low must be below high"),
        ("nromal(1, 2)", "Did you mean 'normal'"),
        ("normal(1)", r"normal\(mean, sd\)"),
        ("normal(nan, 1)", "finite"),
    ],
)
def test_mistaken_distributions_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_distribution(text)
