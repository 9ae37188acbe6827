"""Diagrams of published models, against their equations written out for SciPy."""

import numpy as np
import pytest
from folders import SHARED
from normal_forms import cycle_branches, kinds
from reference import YEAST
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import efuq

pytestmark = pytest.mark.slow

CASCADE = SHARED / "biomodels" / "BIOMD0000000010.xml"


def jacobian(slope, state, value):
    return slope(state[:, None] + 1e-30j * np.eye(len(state)), value).imag / 1e-30


def yeast_slope(state, influx):
    s1, s2, s3, s4, n2, a3, outside = state
    v1, v2 = 100 * s1 * a3 / (1 + (a3 / 0.52) ** 4), 6 * s2 * (1 - n2)
    v3, v4, v6, leak = 16 * s3 * (4 - a3), 100 * s4 * n2, 12 * s2 * n2, 50 * (s4 - outside)
    return np.array([
        influx - v1, 2 * v1 - v2 - v6, v2 - v3, v3 - v4 - leak, v2 - v4 - v6,
        2 * (v3 - v1) - 1.28 * a3, 0.1 * leak - 1.3 * outside,
    ])  # fmt: skip


def yeast_multipliers(guess, influx):
    """Those of the cycle near `guess` (state, period), without the trivial one."""

    def variational(_, both):
        change = jacobian(yeast_slope, both[:7], influx) @ both[7:].reshape(7, 7)
        return np.append(yeast_slope(both[:7], influx), change)

    state, period = guess[:7], guess[7]
    for _ in range(10):
        start = np.append(state, np.eye(7))
        end = solve_ivp(variational, (0, period), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        monodromy, flow = end[7:].reshape(7, 7), yeast_slope(end[:7], influx)
        if np.abs(end[:7] - state).max() < 1e-10:
            values = np.linalg.eigvals(monodromy)
            return np.delete(values, np.abs(values - 1).argmin())
        matrix = np.block([[monodromy - np.eye(7), flow[:, None]], [flow, 0]])
        update = np.linalg.solve(matrix, np.append(state - end[:7], 0))
        state, period = state + update[:7], period + update[7]
    raise AssertionError("The independent shooting did not converge.")


@pytest.fixture(scope="module")
def yeast():
    return efuq.continuation("yeast", "J0", 2.45, cells=1, set={"J0": 2.1})


def test_yeast_hopf_point_and_fold_of_cycles(yeast):
    assert yeast.complete
    for event in yeast.bifurcations[:2]:
        expected = YEAST["bifurcations"][event.kind]
        assert event.parameter == pytest.approx(expected["parameter"], abs=1e-6)
        assert event.period == pytest.approx(expected["period"], abs=1e-5)
    assert kinds(yeast)[:2] == ["hopf", "fold-of-cycles"]
    assert yeast.bifurcations[0].criticality == "subcritical"


def test_yeast_passes_through_the_unstable_cycle(yeast):
    (cycles,) = cycle_branches(yeast)
    nearest = np.abs(cycles.parameter[: yeast.bifurcations[1].point] - 2.3).argsort()[:4]
    curve = np.polyfit(cycles.parameter[nearest] - 2.3, cycles.period[nearest], 3)
    assert curve[-1] == pytest.approx(1.016060, abs=2e-6)
    assert set(cycles.unstable[nearest]) == {1}
    assert (cycles.parameter[-1], cycles.unstable[-1]) == (2.45, 0)


def test_yeast_has_a_torus_point_just_after_the_fold(yeast):
    assert kinds(yeast) == ["hopf", "fold-of-cycles", "torus"]
    torus = yeast.bifurcations[2]
    for shift in (-2e-6, 2e-6):
        values = yeast_multipliers(torus.location, torus.parameter + shift)
        leading = values[np.abs(values).argmax()]
        assert abs(leading.imag) > 0.01
        assert (abs(leading) > 1) == (shift < 0)


def cascade_slope(state, drive):
    """Kholodenko (2000), Eur. J. Biochem. 267, 1583, with its three totals put in."""
    top, single, double, first, last = state

    def rate(most, substrate, half=15):
        return most * substrate / (half + substrate)

    v1, v2 = rate(drive / (1 + last / 9), 100 - top, 10), rate(0.25, top, 8)
    v3, v4 = rate(0.025 * top, 300 - single - double), rate(0.025 * top, single)
    v5, v6 = rate(0.75, double), rate(0.75, single)
    v7, v8 = rate(0.025 * double, 300 - first - last), rate(0.025 * double, first)
    v9, v10 = rate(0.5, last), rate(0.5, first)
    return np.array([v1 - v2, v3 - v4 + v5 - v6, v4 - v5, v7 - v8 + v9 - v10, v8 - v9])


def cascade_run(drive, state, until):
    return solve_ivp(
        lambda _, each: cascade_slope(each, drive), (0, until), state, "LSODA", rtol=1e-9,
        atol=1e-9, events=lambda _, each: cascade_slope(each, drive)[-1],
    )  # fmt: skip


@pytest.mark.skipif(not CASCADE.exists(), reason="The BioModels files are absent.")
def test_an_imported_oscillator_with_conserved_totals():
    diagram = efuq.continuation(CASCADE, "V1", 0.1)
    assert diagram.complete
    steady, (cycles,) = diagram.branches[0], cycle_branches(diagram)
    names = ("MKKK_P", "MKK_P", "MKK_PP", "MAPK_P", "MAPK_PP")
    states = np.array([steady.low[name] for name in names]).T

    def eigenvalues(drive):
        guess = states[np.abs(steady.parameter - drive).argmin()]
        rest = fsolve(cascade_slope, guess, (drive,), xtol=1e-11)
        return np.linalg.eigvals(jacobian(cascade_slope, rest, drive))

    assert kinds(diagram) == ["hopf"]
    (hopf,) = diagram.bifurcations
    place = brentq(lambda drive: eigenvalues(drive).real.max(), 0.1, 2.5)
    assert hopf.parameter == pytest.approx(place, rel=1e-6)
    assert hopf.criticality == "supercritical"
    for drive, unstable in np.delete(np.c_[steady.parameter, steady.unstable], hopf.point, 0):
        assert np.count_nonzero(eigenvalues(drive).real > 0) == unstable

    assert not cycles.unstable.any()
    for point in (len(cycles.period) // 2, -1):
        turns = cascade_run(cycles.parameter[point], [10, 10, 10, 10, 10], 6e4).t_events[0]
        assert turns[-1] - turns[-3] == pytest.approx(cycles.period[point], rel=1e-4)
