"""Hopf cells at rest have a collective pair at mean(mu), and the others near mu - K."""

from dataclasses import replace

import numpy as np
import pytest
from normal_forms import kinds, places, scalar

import efuq


def test_three_equal_cells_lose_their_synchrony_in_one_event():
    diagram = efuq.continuation("hopf", "K", -0.05, cells=3)
    (event,) = [each for each in diagram.bifurcations if each.kind != "hopf"]
    assert diagram.branches[event.branch].kind == "cycle"
    assert (event.kind, event.size) == ("branch-point", 2)
    assert (event.collective, event.destabilising) == (False, True)
    assert (event.parameter, event.period) == pytest.approx((0, 2 * np.pi), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cells", "size"),
    [("ensemble", 12, 11), ("ensemble", 320, 319), ("galerkin", 50, 3), ("equation-free", 50, 3)],
)
def test_slightly_unequal_cells_cross_as_one_group(method, cells, size):
    diagram = efuq.continuation(
        "hopf", "mu.mean", 0.2, method=method, cells=cells, order=3, cycles=False,
        vary={"mu": "uniform(-0.105, -0.095)"},
    )  # fmt: skip
    assert diagram.complete
    together, apart = diagram.bifurcations
    assert kinds(diagram) == ["hopf", "hopf"]
    assert (together.size, together.collective, together.criticality) == (1, True, "supercritical")
    assert (apart.size, apart.collective) == (size, False)
    if method == "ensemble":
        offsets = (np.arange(cells) + 0.5) / cells * 0.01 - 0.005
        rates = np.linalg.eigvalsh(np.diag(offsets - 0.1) + 0.1 / cells)
    else:
        nodes, weights = np.polynomial.legendre.leggauss(4)
        rates = np.linalg.eigvalsh(
            np.diag(0.005 * nodes - 0.1) + 0.05 * np.sqrt(np.outer(weights, weights))
        )
    # Fifty cells are not quite the distribution, and a band's edges come from single cells.
    close = 1e-7 if cells == 12 or method == "galerkin" else 5e-5
    found = [together.parameter, apart.parameter, apart.last_parameter]
    assert found == pytest.approx(-rates[[-1, -2, 0]], abs=close)
    assert diagram.branches[0].unstable[-1] == 2 * (size + 1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ensemble", "galerkin", "equation-free"])
def test_continuation_in_the_spread(method):
    """With mu uniform about -0.01, the collective pair crosses where mean(K / (K - mu)) = 1."""
    diagram = efuq.continuation(
        "hopf", "mu.sd", 0.04, method=method, cells=8, order=5, sampling="gauss", cycles=False,
        vary={"mu": "uniform(-0.02, 0)"},
    )  # fmt: skip
    assert kinds(diagram) == ["hopf"]
    half = np.sqrt(3) * places(diagram)[0]
    assert 0.1 / half * np.arctanh(half / 0.11) == pytest.approx(1, abs=1e-6)
    assert diagram.bifurcations[0].collective


def widening(method, **options):
    """Each cell rests at 1 / p, which polynomials hold less well as p nears 0."""
    return efuq.continuation(
        scalar(lambda x, p: 1 - p * x, 1.0, 1.0), "p.sd", 0.4, method=method, cells=200,
        vary={"p": "uniform(0.9, 1.1)"}, residual_tol=1e-3, cycles=False, backend="numpy",
        **options,
    )  # fmt: skip


@pytest.mark.parametrize("method", ["galerkin", "equation-free"])
def test_the_order_rises_along_a_branch(method):
    diagram = widening(method)
    (branch,) = diagram.branches
    assert (branch.status, kinds(diagram)) == ("bound", [])
    assert branch.order[0] == 3 < branch.order[-1]
    assert branch.residual.max() <= 1e-3
    half = np.sqrt(3) * branch.parameter
    assert branch.low["x"] == pytest.approx(np.arctanh(half) / half, rel=1e-4)


@pytest.mark.parametrize("method", ["galerkin", "equation-free"])
def test_a_fixed_order_stops_with_the_reason(method):
    with pytest.warns(efuq.ResultWarning, match="order 3 no longer holds"):
        diagram = widening(method, order=3, elements="none", rogue="none")
    (branch,) = diagram.branches
    assert (branch.status, branch.cause, set(branch.order)) == ("ended", "unresolved", {3})
    assert 0.8e-3 < branch.residual[-1] <= 1e-3
    reworded = replace(diagram, branches=(replace(branch, end="Other words."),))
    with pytest.warns(efuq.ResultWarning, match="stops at .* Other words"):
        widening(method, order=3, elements="none", rogue="none", resume=reworded)
