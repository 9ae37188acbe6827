"""Where on a cycle its unknowns are taken."""

import numpy as np

from efuq.bifurcation.corrector import Point, border, correct, heading_at
from efuq.bifurcation.curves import Curve
from efuq.core.errors import ComputationError
from efuq.core.types import Array

_FAST = 50  # Species' sizes in a period. A sine makes 6.
_CLEAR = 0.3  # Of a step, in the period and the parameter.
_SAMPLES = 38


def out_of_spike(curve: Curve, point: Point) -> Point:
    """The same cycle from a phase of ordinary speed, if `point` lies within a spike.

    There a slight error in the period misses the start altogether, and steps have to be tiny.
    """
    if curve.kind != "cycle" or np.abs(point.heading / point.scale)[-2:].max() < _CLEAR:
        return point
    (member, state), period, scale = curve.unpack(point.x), point.x[-2], point.scale
    free = member.coordinates.free

    def speed(at: Array) -> float:
        return float(np.abs(member.stepper.slope(at)[free] / scale[:-2]).max() * period)

    if speed(state) < _FAST:
        return point
    sense = np.append(np.zeros(len(free)), point.heading[-2:])
    try:
        # Soon after a spike, deviations from the cycle have just died out.
        for _ in range(_SAMPLES):
            state = member.stepper.advance(state, period / _SAMPLES).state
            if speed(state) < _FAST / 10:
                x = np.append(state[free], point.x[-2:])
                x = correct(curve, x, border(curve, x, sense, scale), scale)
                heading = heading_at(curve, x, sense, scale)
                return Point(x, heading, scale, point.amplitude, curve.modes(x, scale))
    except ComputationError:
        pass
    return point
