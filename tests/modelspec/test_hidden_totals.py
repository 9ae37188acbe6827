"""Totals that only the rate laws conserve."""

import numpy as np
import pytest
import sympy

from modelspec import Cell
from modelspec.coupling import with_exchange, with_shared
from modelspec.hidden_totals import conserved_totals
from modelspec.symbols import TIME, symbol

A, B, C, k, q = map(symbol, "ABCkq")
FLUX = 1.1 * A / (0.3 + A) - 2 * B**2


def model(*rates, **values):
    cell = Cell("odes")
    for name, value in ({"k": 2.0, "q": 2.0} | values).items():
        cell.parameter(name, value)
    species = [cell.species(name, float(name != "C")) for name in "ABC"[: len(rates)]]
    for each, rate in zip(species, rates, strict=True):
        cell.rate(each, rate(cell) if callable(rate) and not hasattr(rate, "args") else rate)
    return cell.build()


def sums(laws):
    return [(law.expression, law.population) for law in laws]


def gated(value):
    return sympy.Piecewise((value, A > 1e6), (0, True))


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ((-FLUX, FLUX), [A + B]),
        ((-FLUX, FLUX / 3.0), [A + 3 * B]),
        ((-FLUX * 1e-9, FLUX * 1e9), [A + B / 10**18]),
        ((-A / (k + A), A / (q + A)), [A + B]),
        ((-(A + B) * (A - B), A**2 - B**2), [A + B]),
        ((gated(-A), gated(A)), [A + B]),
        ((-A * sympy.sin(TIME), A * sympy.sin(TIME)), [A + B]),
        ((-A, (k - q) * A * B), [B]),
        ((-A, C * B, 0), [B, C]),
        ((-FLUX, FLUX - 1e-200 * sympy.exp(B)), []),
        ((-FLUX, FLUX * (1 + 1e-13 * A)), []),
        ((-FLUX, FLUX + gated(1)), []),
        ((-FLUX, FLUX + sympy.Piecewise((1, TIME > 1e9), (0, True))), []),
        ((-sympy.sqrt(A**2), A), []),
        ((A - A * B, A * B - B), []),
    ],
)
def test_a_total_counts_only_if_its_rate_vanishes(rates, expected):
    assert [law.expression for law in conserved_totals(model(*rates)).even] == expected


def test_a_moving_parameter_counts_at_every_value():
    leaky = model(-FLUX, FLUX - k * B, k=0.0)
    assert sums(conserved_totals(leaky).even) == [(A + B, False)]
    assert not conserved_totals(leaky, {"k"}).even
    assert not conserved_totals(model(-FLUX, FLUX - q * B, k=0.0, q=2 * k), {"k"}).even
    # Not A + B / k, which has no value at the start.
    assert sums(conserved_totals(model(-FLUX, k * FLUX, k=0.0), {"k"}).even) == [(k * A + B, False)]


def test_coupling_leaves_the_total_of_the_means():
    pair, of_means = model(-FLUX, FLUX), [(A + B, True)]
    assert sums(conserved_totals(with_shared(pair, ["B"])).even) == of_means
    assert sums(conserved_totals(with_exchange(pair, {"A": 1.0})).even) == of_means
    assert sums(conserved_totals(with_exchange(pair, {"A": 0.0})).even) == [(A + B, False)]
    pulled = model(lambda cell: k * (cell.mean(A) - A) - FLUX, FLUX)
    assert sums(conserved_totals(pulled).even) == of_means
    unequal = conserved_totals(pulled.with_variation({"k": "uniform(1, 2)"}))
    assert not unequal.even and not unequal.uneven
    assert not conserved_totals(model(lambda cell: -cell.mean(A) * B, A * B)).even


def test_varied_volumes_give_uneven_weights():
    varied = model(-FLUX / k, FLUX / q).with_variation({"k": "uniform(1, 3)"})
    for coupled, population in ((varied, False), (with_shared(varied, ["B"]), True)):
        totals = conserved_totals(coupled)
        assert not totals.even and sums(totals.uneven) == [(k * A / 2 + B, population)]
    assert not conserved_totals(with_exchange(varied, {"A": 1.0, "B": 1.0})).uneven


@pytest.mark.parametrize("seed", range(6))
def test_a_network_written_as_odes_has_the_laws_of_its_stoichiometry(seed):
    random, cell = np.random.default_rng(seed), Cell("network")
    x = [cell.species(f"x{index}", 1.0) for index in range(7)]
    volumes = [cell.parameter(f"V{index}", 10 ** random.uniform(-9, 9)) for index in range(7)]
    changes = random.integers(-1, 2, (7, 4))
    fluxes = [x[j] * x[j + 1] / (1 + x[j + 2] ** 2) - sympy.exp(x[j]) for j in range(4)]
    for each, volume, row in zip(x, volumes, changes.tolist(), strict=True):
        cell.rate(each, sum(n * flux for n, flux in zip(row, fluxes, strict=True)) / volume)
    built = cell.build()
    values = {symbol(each.name): each.value for each in built.parameters}
    laws = conserved_totals(built, {"V0", "V3"}).even
    assert len(laws) == 7 - np.linalg.matrix_rank(changes)
    for law in laws:
        by_amount = [law.expression.diff(each) / v for each, v in zip(x, volumes, strict=True)]
        weights = np.array([float(each.xreplace(values)) for each in by_amount])
        assert np.abs(weights @ changes).max() <= 1e-12 * np.abs(weights).max()
