"""Work that the kernels leave out must not change a rate."""

import numpy as np
import pytest
import sympy
from networks import bind
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from codegen.symbolic.factors import absorb_factors
from codegen.symbolic.printing import Identifiers
from efuq.integration import Integrator
from modelspec import Cell

x, k, size, other, flux = sympy.symbols("s_x p_k p_size p_other d_flux")
FLUX = [(flux, size * k * x)]


@pytest.mark.parametrize(
    ("rates", "cancels"),
    [
        ([-flux / size, 2 * flux / size + x], True),
        ([-flux / size, flux / other], False),
        ([-flux / size, x * flux / size], False),
        ([-flux / other, flux / other], False),
    ],
)
def test_a_size_cancels_only_where_every_use_divides_by_it(rates, cancels):
    added, results = absorb_factors(FLUX, rates, [k, size, other], Identifiers())
    assert [body for _, body in added] == [k * x] * cancels
    for found, rate in zip(results, rates, strict=True):
        assert found.subs(added).subs(FLUX) == rate.subs(FLUX)


@pytest.mark.parametrize("cells", [3, 403])
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_plain_means_of_weighted_cells_in_another_order_than_the_species(cells, method):
    cell = Cell("means")
    a, b, c = (cell.species(name, 1.0) for name in "abc")
    last, first = cell.mean(c, "last"), cell.mean(a, "first")
    cell.rate(a, last - a**2)
    cell.rate(b, a - c)
    cell.rate(c, -first * c)
    random = np.random.default_rng(cells)
    weights, start = random.dirichlet(np.ones(cells)), random.uniform(0.5, 2, 3 * cells)
    system = bind(cell.build(), "auto", cells, weights=weights)
    assert sorted(system.kernels.averaged) == [0, 2]

    def rates(t, y):
        a, _, c = y.reshape(3, cells)
        return np.concatenate([weights @ c - a**2, a - c, -(weights @ a) * c])

    truth = solve_ivp(rates, (0, 1), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    assert_allclose(Integrator(system, method=method).run(start, 0, 1).state, truth, 1e-8, 1e-9)
