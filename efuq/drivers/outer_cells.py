"""Whether the cells behind stable coefficients are stable too.

A polynomial cannot move the outermost cells alone, so it does not see them turn unstable.
"""

from contextlib import suppress

import numpy as np

from efuq.coarse.stepper import EquationFreeStepper
from efuq.coarse.thinning import thinned
from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.dynamics.floquet import floquet_spectrum
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum import ensemble_spectrum, steady_spectrum
from efuq.dynamics.spectrum.multipliers import own_multipliers
from efuq.population.cells import Population
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
)
from efuq.problem.methods.base import coordinates_of
from efuq.steppers.capabilities import CoupledCells
from efuq.steppers.protocol import TimeStepper

_CLEARLY_OUTSIDE = 1 + 1e-4  # A total that a cell conserves gives it a multiplier of about 1.


def warn_of_unstable_cells(method: CoarseMethod, state: Array, period: float | None = None) -> bool:
    """Check a coarse steady state or, with its `period`, a cycle. Tells whether it warned."""
    problem, coarse = method.problem, method.on_cells()
    cells = coarse.fine.as_cells()
    if cells is None or coarse.fine.layout.mean_weights.min() < 0:
        return False
    finding = None
    with suppress(ComputationError, np.linalg.LinAlgError):
        if period is None:
            finding = _growing_mode(problem, coarse.fine, cells, coarse.evaluate(state))
        else:
            finding = _large_multiplier(
                method, coarse, Orbit(state, period, problem.forcing_period is not None)
            )
    if finding:
        problem.log.warn(
            "The coefficients are stable, but some of the cells that they stand for are not: "
            f"{finding}. Take stability from --method ensemble."
        )
    return finding is not None


def _growing_mode(
    problem: Problem, fine: TimeStepper, coupled: CoupledCells, state: Array
) -> str | None:
    # The whole spectrum is dear, and the coefficients have shown its collective part.
    own = np.linalg.eigvals(coupled.arrow(state).blocks)
    if not (own.real > 1e-12 * np.abs(own).max(initial=0.0)).any():
        return None
    cells = steady_spectrum(fine, coordinates_of(problem, fine.layout), state)
    unstable = cells.growth > 0 and not cells.neutral
    return f"a mode grows at rate {cells.growth:.3g}" if unstable else None


def _large_multiplier(
    method: CoarseMethod, coarse: EquationFreeStepper, orbit: Orbit
) -> str | None:
    problem, few = method.problem, _with_fewer_cells(method, coarse)
    fine, lifted = few.fine, orbit.through(few.evaluate(orbit.state))
    if not (np.abs(own_multipliers(fine, lifted)) > _CLEARLY_OUTSIDE).any():
        return None
    # Weightless cells have no place among the collective multipliers and bands.
    spectrum = ensemble_spectrum if few is coarse else floquet_spectrum
    cells = spectrum(fine, coordinates_of(problem, fine.layout), lifted)
    unstable = cells.radius > _CLEARLY_OUTSIDE and not cells.neutral
    return f"a multiplier has modulus {cells.radius:.4g}" if unstable else None


def _with_fewer_cells(method: CoarseMethod, coarse: EquationFreeStepper) -> EquationFreeStepper:
    """With one varied name: Gauss cells to carry the coupling, and the end cells without weight."""
    problem, cells, expansion = method.problem, method.checking_cells, coarse.expansion
    if expansion.rogues or problem.table is not None or len(cells.germs) != 1:
        return coarse
    if expansion.is_learned or cells.size <= 4 * expansion.columns:
        return coarse
    germs, over = thinned(expansion, cells.germs)
    germs = np.append(germs, [cells.germs.min(), cells.germs.max()])[None]
    few = Population.at(problem.model, germs, np.append(over.weights, [0, 0]))
    return EquationFreeStepper(problem.systems.stepper(few), method.lifting_to(few))
