"""A first run of the cells, from which a method learns its coordinates."""

from itertools import pairwise

import numpy as np

from efuq.coarse.describer import Snapshots
from efuq.coarse.scales import Scales
from efuq.core.types import Array
from efuq.drivers.resolution import watch
from efuq.problem.methods import CoarseMethod

_MOST_STRETCHES = 4
_VARIABLES_AT_ONE = 24_000  # A smaller population is watched in more stretches, so more closely.
_PROBES = 49


def after_pilot_run(method: CoarseMethod, times: Array) -> CoarseMethod:
    """The run covers all of `times`: cells that start alike show only later how they differ."""
    fine, log = method.fine, method.problem.log
    stretches = int(np.clip(_VARIABLES_AT_ONE // fine.layout.size, 1, _MOST_STRETCHES))
    seen = [fine.initial()[None]]
    for start, end in pairwise(np.linspace(times[0], times[-1], stretches + 1)):
        log.progress("Learning the coordinates", start / times[-1])
        seen.append(watch(fine, seen[-1][-1], np.linspace(start, end, _PROBES)).states[1:])
    states = np.vstack(seen)
    return method.taught(Snapshots(fine.layout, states, Scales.of(fine, states)))
