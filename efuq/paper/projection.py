"""The limit cycle of the projective map, beside the exact one."""

from dataclasses import dataclass

import numpy as np

from efuq.coarse.projective import ProjectiveStepper, ProjectiveSteps
from efuq.core.options import Scheme
from efuq.dynamics.floquet import floquet_spectrum
from efuq.dynamics.orbit import Extent, Orbit
from efuq.dynamics.shooting import close_orbit
from efuq.paper import cases
from efuq.paper.studies import CoarseCycle, Course
from efuq.steppers.protocol import TimeStepper

_POINTS = 401
_BURSTS_IN_A_STEP = {"euler": 1, "rk4": 4}


@dataclass(frozen=True)
class Projection:
    """What a projective scheme costs and gains on one case. Times are in min and errors in mM.

    `largest_multiplier` is a modulus, of the projective cycle. The error and the shares are those
    of one period from the exact cycle, against direct simulation. The error is the largest in the
    [ATP] that Figure 5 shows.
    """

    variables: int
    rogue_cells: tuple[int, ...]
    period: float
    projective_period: float
    largest_multiplier: float
    error: float
    time_share: float
    work_share: float


@dataclass(frozen=True, eq=False)
class ProjectiveCycle:
    """`column` is the coarse variable whose [ATP] is shown: order 0, or the last rogue cell."""

    case: cases.Case
    column: int
    natural: Course
    bursts: tuple[Course, ...]
    measured: Projection

    @property
    def lowest(self) -> float:
        """The least [ATP] that is shown of the projective cycle."""
        return min(float(burst[cases.ATP][:, self.column].min()) for burst in self.bursts)


def study_projection(coarse: CoarseCycle, scheme: Scheme) -> ProjectiveCycle:
    """A cycle of Figure 5, with the paper's steps."""
    exact, orbit = coarse.stepper, coarse.found.orbit
    steps = ProjectiveSteps(cases.HEAL, cases.INNER_STEP, cases.INNER_STEPS, cases.JUMP)
    projective = ProjectiveStepper(exact, scheme, steps)
    scale = Extent.of(exact, orbit.state, orbit.period).scale
    coordinates = coarse.found.method.coordinates.scaled(scale)
    # By Newton's method alone: the projective cycle may be unstable, so that no run settles on it.
    closed = close_orbit(projective, coordinates, orbit)
    multipliers = floquet_spectrum(projective, coordinates, closed).multipliers
    trace = projective.trace(closed.state, closed.period)

    column = -1 if exact.expansion.rogues else 0
    times = np.linspace(0, orbit.period, _POINTS)
    natural, projected = (Course.run(each, orbit.state, times) for each in (exact, projective))
    lengths = [np.ptp(each) for each in projective.trace(orbit.state, orbit.period).burst_times]
    # A trace leaves out the trial bursts, which come before every jump.
    simulated = _BURSTS_IN_A_STEP[scheme] * sum(lengths[:-1]) + lengths[-1]
    measured = Projection(
        variables=exact.layout.size,
        rogue_cells=exact.expansion.rogues,
        period=float(orbit.period),
        projective_period=float(closed.period),
        largest_multiplier=float(np.abs(multipliers).max()),
        error=float(np.abs(projected[cases.ATP] - natural[cases.ATP])[:, column].max()),
        time_share=float(simulated / orbit.period),
        work_share=_calls(projective, orbit) / _calls(exact, orbit),
    )
    bursts = zip(trace.burst_times, trace.burst_states, strict=True)
    courses = tuple(Course.of(exact, *each) for each in bursts)
    return ProjectiveCycle(coarse.case, column, natural, courses, measured)


def _calls(stepper: TimeStepper, orbit: Orbit) -> int:
    """The right-hand-side calls of one period."""
    before = stepper.work.rhs_calls
    stepper.advance(orbit.state, orbit.period)
    return stepper.work.rhs_calls - before
