"""Each family against SciPy's densities and quantiles, and the grids against exact moments."""

import numpy as np
import pytest
from scipy import integrate, stats

from modelspec import Binomial, CorrelatedNormal, InputError, Normal, Poisson, Samples, Uniform
from modelspec.distributions.parsing import as_distribution
from modelspec.polynomials.basis import Basis
from modelspec.polynomials.grids import projection_size, sparse_grid, sparse_size
from modelspec.polynomials.tensors import product_tensor

OWN = {
    "truncnormal(188000, 3760, 180480, 195520)": stats.truncnorm(-2, 2, 188000, 3760),
    "truncnormal(1, 2, 0, inf)": stats.truncnorm(-0.5, np.inf, 1, 2),
    "truncnormal(0, 1, 8, 9)": stats.truncnorm(8, 9),
    "gamma(2.5, 3)": stats.gamma(2.5, scale=3),
    "beta(2, 5, 1, 3)": stats.beta(2, 5, 1, 2),
    "beta(0.5, 0.5, 0, 1)": stats.beta(0.5, 0.5),
    "poisson(3)": stats.poisson(3),
    "binomial(4, 0.3)": stats.binom(4, 0.3),
    "binomial(30, 0.6)": stats.binom(30, 0.6),
}
OTHER = [stats.triang(0.3, 1, 2), stats.nbinom(5, 0.4), stats.randint(2, 7)]
PAIRS = [*OWN.items(), *((each, each) for each in OTHER)]


@pytest.mark.slow
@pytest.mark.parametrize(("given", "truth"), PAIRS)
def test_polynomials_are_orthonormal_under_the_true_law(given, truth):
    law = as_distribution("k", given)
    basis = Basis((law,), 8)

    def products(x):
        terms = basis.evaluate(np.array([[(x - truth.mean()) / truth.std()]]))
        return terms @ terms.T

    if hasattr(truth.dist, "pmf"):
        gram = sum(truth.pmf(k) * products(k) for k in range(200))
    elif truth.dist.name == "beta":  # Its density may be infinite at the ends.
        gram = integrate.quad_vec(lambda u: products(truth.ppf(u)), 0, 1)[0]
    else:
        gram = integrate.quad_vec(lambda x: truth.pdf(x) * products(x), *truth.support())[0]
    np.testing.assert_allclose(gram, np.eye(basis.size), atol=1e-7 if given in OWN else 2e-6)


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        *PAIRS,
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        *((each, each) for each in (stats.weibull_min(2), stats.t(5), stats.gamma(2, loc=1))),
    ],
)
def test_moments_and_quantiles(given, truth):
    law, levels = as_distribution("k", given), np.array([0.01, 0.33, 0.9])
    assert law.moments == pytest.approx((truth.mean(), truth.std()), rel=1e-7)
    assert law.value(law.germ_quantile(levels)) == pytest.approx(truth.ppf(levels))
    moved = law.with_moments(mean=1.1 * truth.mean())
    germs, weights = Basis((moved,), 0).gauss_grid(40)
    assert moved.value(germs[0]) @ weights == pytest.approx(1.1 * truth.mean())
    if not isinstance(law, Poisson | Binomial):
        assert law.with_moments(sd=0.25).moments == pytest.approx((truth.mean(), 0.25))


@pytest.mark.parametrize("text", OWN)
def test_scipy_families_become_ours(text):
    assert as_distribution("k", OWN[text]) == as_distribution("k", text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("uniform(2, 1)", "low must be below"),
        ("truncnormal(0, 1, 2, 1)", "low must be below"),
        ("truncnormal(0, 1, nan, 1)", "low must be a"),
        ("beta(1, 1, 2, 1)", "low must be below"),
        ("normal(1, 0)", "sd must"),
        ("truncnormal(0, -1, 0, 1)", "sd must"),
        ("lognormal(0, 0)", "sigma must"),
        ("lognormal(550, 5)", "logarithm"),
        ("gamma(0, 1)", "shape must"),
        ("poisson(-1)", "mean must"),
        ("binomial(2.5, 0.5)", "n must"),
        ("binomial(2, 1)", "p must"),
    ],
)
def test_bad_arguments_are_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        as_distribution("k", text)
    assert text.split("(")[0] in str(refusal.value)


def test_other_refusals():
    for make in (
        lambda: as_distribution("k", stats.norm),
        lambda: as_distribution("k", stats.gamma(-1)),
        lambda: Samples([1, np.nan]),
        lambda: CorrelatedNormal([0, 0], [1, 1], 1.0),
        lambda: Poisson(2).with_moments(sd=1),
        lambda: Basis((Poisson(0.001),), 20).evaluate(np.zeros((1, 1))),
    ):
        with pytest.raises(InputError):
            make()


def test_few_values_cap_the_degree_and_the_tensors():
    basis = Basis((Binomial(1, 0.3), Samples([1, 2, 2, 5]), Normal(0, 1)), 3)
    assert basis.size == len(basis.indices) == 15
    germs, weights = basis.gauss_grid(5)
    terms, tensor = basis.evaluate(germs), product_tensor(basis, 2)
    dense = np.zeros((15, 15, 15))
    dense[tuple(tensor.indices.T)] = tensor.values
    exact = np.einsum("ip,jp,kp,p->ijk", terms, terms, terms, weights)
    np.testing.assert_allclose(dense, exact, atol=1e-12)


@pytest.mark.parametrize("last", [Poisson(2), Binomial(1, 0.3)])
def test_sparse_grid_integrates_products_of_terms(last):
    laws = (*(Normal(0, 1), Uniform(0, 1)) * 3, last)
    germs, weights = sparse_grid(laws, 4)
    terms = Basis(laws, 3).evaluate(germs)
    np.testing.assert_allclose((terms * weights) @ terms.T, np.eye(len(terms)), atol=1e-11)
    assert len(weights) == sparse_size(laws, 4) <= projection_size(7, 4) < 4**7 / 20
