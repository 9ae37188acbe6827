"""The coarse yeast cycle and its multipliers, as one would find them with SciPy and NumPy."""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.integrate import solve_ivp
from scipy.optimize import newton_krylov

from benchmarks.case import YEAST, Array, Case, array_rates

_ORDER = 3
_SETTINGS = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-12}
_PEAKS = 3
_DIFFERENCE = 1e-7


def scipy_cycle(cells: int) -> tuple[float, Array, int]:
    """The period, the multipliers by falling size, and the number of periods integrated."""
    case, rates, runs = Case(YEAST, cells, 100.0), array_rates("yeast", np), _PEAKS
    norms = np.sqrt([math.factorial(degree) for degree in range(_ORDER + 1)])
    basis = (hermevander(case.germs, _ORDER) / norms).T
    fit = np.linalg.pinv(basis)

    def lift(coarse: Array) -> Array:
        return np.append(coarse[:-1].reshape(6, -1) @ basis, coarse[-1])

    def restrict(state: Array) -> Array:
        return np.append(state[:-1].reshape(6, -1) @ fit, state[-1])

    def advance(coarse: Array, period: float) -> Array:
        nonlocal runs
        runs += 1
        run = solve_ivp(
            rates, (0, period), lift(coarse), t_eval=[period], args=(case.varied,), **_SETTINGS
        )
        return restrict(run.y[:, -1])

    def atp_slope(t: float, state: Array, influx: Array) -> float:
        return rates(t, state, influx)[5 * cells : -1].mean()

    def residual(unknowns: Array) -> Array:
        coarse, period = unknowns[:-1], unknowns[-1]
        return np.append(advance(coarse, period) - coarse, atp_slope(0, lift(coarse), case.varied))

    # A short transient gives the guess, as efuq is not told the period either.
    atp_slope.direction, atp_slope.terminal = -1, _PEAKS
    transient = solve_ivp(
        rates, (0, case.end), case.initial,
        t_eval=[], events=atp_slope, args=(case.varied,), **_SETTINGS,
    )  # fmt: skip
    guess = np.append(restrict(transient.y_events[0][-1]), np.diff(transient.t_events[0])[-1])
    solution = newton_krylov(residual, guess, rdiff=_DIFFERENCE, f_tol=1e-8, maxiter=30)
    coarse, period = solution[:-1], solution[-1]
    image = advance(coarse, period)
    columns = [advance(coarse + step, period) - image for step in _DIFFERENCE * np.eye(len(coarse))]
    multipliers = np.linalg.eigvals(np.array(columns).T / _DIFFERENCE)
    return float(period), multipliers[np.argsort(-np.abs(multipliers))], runs
