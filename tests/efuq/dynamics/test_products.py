import numpy as np
import pytest
from scipy import sparse

from efuq.bifurcation.curve import sign_of_determinant
from efuq.dynamics.products import product_eigenvalues, product_eigenvector


def factors_with(roots, count, random):
    """Their product has the eigenvalues `roots**count`. The first basis is returned too."""
    size = len(roots)
    bases = [np.linalg.qr(random.normal(size=(size, size)))[0] for _ in range(count)]
    middles = [np.diag(roots) + 0.3 * np.triu(random.normal(size=(size, size)), 1) for _ in bases]
    return [bases[(k + 1) % count] @ middles[k] @ bases[k].T for k in range(count)], bases[0]


@pytest.mark.parametrize("seed", range(5))
def test_multipliers_stay_accurate_over_sixty_orders_of_magnitude(seed):
    roots = np.array([30.0, -1.01, 0.97, 0.03])
    factors, basis = factors_with(roots, 21, np.random.default_rng(seed))
    values = product_eigenvalues(factors)
    assert values == pytest.approx(roots**21, rel=1e-8, abs=0)
    leading = product_eigenvector(factors, values[0])
    assert abs(leading @ basis[:, 0]) == pytest.approx(np.linalg.norm(leading))


@pytest.mark.parametrize("seed", range(10))
def test_the_sign_of_a_sparse_determinant(seed):
    matrix = np.random.default_rng(seed).normal(size=(9, 9))
    assert sign_of_determinant(sparse.coo_array(matrix)) == np.sign(np.linalg.det(matrix))
