"""Fixed projective steps from the model's own time scales."""

import numpy as np

from efuq.coarse.projective.adaptive import AdaptiveRun
from efuq.coarse.projective.cells import Cells
from efuq.coarse.projective.recording import Recorder
from efuq.coarse.projective.steps import ProjectiveSteps
from efuq.core.types import Array, Complexes
from efuq.steppers.probing import sizes

_BEND = 0.02  # How far a jump's straight line may miss the trajectory, relative to its size.
_LOOKS = 8
_COUNT = 3
_LONGEST_HEAL = 60  # In steps.


def choose_steps(cells: Cells) -> ProjectiveSteps:
    """The steps that simulate the least, among those that are stable and follow the curvature.

    A pilot run from the initial state looks at the curvature and the eigenvalues in a few places.
    """
    time, state = 0.0, cells.coarse.initial()
    states, bends, spectra = [state], [], []
    fast = 1 / (cells.fastest_rate(cells.coarse.lift(state), time) or 1.0)
    leg = 10 * fast
    for _ in range(_LOOKS):
        pilot = AdaptiveRun(cells, Recorder(np.empty(0), None))
        time, state = time + leg, pilot.march(state[None], time, time + leg)[0]
        states.append(state)
        fast, bend, spectrum = _look(cells, state, time, fast)
        bends.append(bend)
        spectra.append(spectrum)
        curvature = np.max(np.abs(bends) / sizes(cells.coarse, np.array(states)))
        # Where nothing bends any more, the slowest mode shows how a disturbance would.
        slowest = max(np.abs(spectrum).min(), 1e-6 / fast)
        longest = np.sqrt(2 * _BEND / max(curvature, slowest**2))
        leg = min(7 * longest, 1e4 * leg)
    return _most_saving(np.concatenate(spectra), longest)


def _look(cells: Cells, state: Array, time: float, fast: float) -> tuple[float, Array, Complexes]:
    """The fastest time, the second derivative after healing, and the coarse eigenvalues."""
    lifted = cells.lift(state[None], time)
    fast = 1 / (cells.fastest_rate(lifted[0], time) or 1 / fast)
    window = cells.restarted(lifted, time, fast * np.array([9.0, 9.5, 10.0]), 3 * fast)[:, 0]
    bend = np.diff(window, 2, axis=0)[0] / (fast / 2) ** 2
    scale = sizes(cells.coarse, state)
    spanning = cells.coarse.evaluate(np.vstack([state, np.diag(scale)]))
    images = cells.restrict(cells.advance(spanning, time, fast))[1:] / scale
    factors = np.linalg.eigvals(images).astype(complex)
    factors[factors == 0] = 1e-16
    return fast, bend, (np.log(factors) / fast).astype(complex)


def _most_saving(eigenvalues: Complexes, longest: float) -> ProjectiveSteps:
    # The margin is for states that the pilot did not see.
    rates = np.outer([0.75, 1, 1.25], eigenvalues).ravel()
    fastest = max(np.abs(eigenvalues).max(), 1e-300)
    best, jump = None, longest
    while best is None or jump * fastest > 5 or best.jump < 1.2 * best.burst:
        step = _rounded(min(1 / fastest, jump / 5))
        for heals in range(1, _LONGEST_HEAL):
            steps = ProjectiveSteps(_rounded(heals * step), step, _COUNT, _rounded(jump))
            if _damps(steps, rates):
                if best is None or steps.jump / steps.burst > best.jump / best.burst:
                    best = steps
                break
        jump *= 0.8
    return best


def _damps(steps: ProjectiveSteps, rates: Complexes) -> bool:
    """Whether a projective Euler step either follows each mode or clearly damps it."""
    with np.errstate(over="ignore", invalid="ignore"):
        burst = np.exp(np.outer(rates, steps.offsets))
        factor = burst[:, -1] + steps.jump * burst @ steps.slope_weights
        exact = np.exp(rates * steps.length)
        followed = np.abs(factor - exact) <= _BEND + 0.4 * np.abs(1 - np.abs(exact))
    damped = np.abs(factor) * np.maximum(np.abs(rates) * steps.jump / 3, 1) <= 0.6
    slow = np.abs(rates) * steps.jump < 2
    return bool(np.all((followed & slow) | damped))


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")
