"""The Floquet multipliers of a whole ensemble, from the generated variational equations."""

from dataclasses import replace
from functools import partial

import numpy as np

from efuq.core.threads import one_thread
from efuq.core.types import Array, Complexes
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import (
    LARGEST_DENSE,
    Spectrum,
    floquet_spectrum,
    monodromy_product,
)
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum.condensing import sort_condensed
from efuq.dynamics.spectrum.coupled import Coupled, OwnBlocks
from efuq.dynamics.spectrum.plane import MULTIPLIERS
from efuq.dynamics.spectrum.sorting import SortedSpectrum, sort_all
from efuq.steppers.protocol import TimeStepper

_READINGS = (32, 128, 512)


@one_thread()
def ensemble_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """The multipliers as collective ones and bands. A small system's are also all listed.

    Any stepper but that of a generated ensemble gets `floquet_spectrum`.
    """
    if stepper.as_cells() is None:
        return floquet_spectrum(stepper, coordinates, orbit)
    if coordinates.size > LARGEST_DENSE and stepper.layout.columns > 1:
        return condensed_spectrum(stepper, coordinates, orbit)
    dense = floquet_spectrum(stepper, coordinates, orbit)
    if stepper.layout.columns == 1 or not stepper.layout.species:
        return replace(dense, collective=dense.multipliers)
    own = OwnBlocks(_held_run(stepper, orbit, 1)[0], coordinates)
    return _spectrum(sort_all(dense.multipliers, own, MULTIPLIERS))


@one_thread()
def condensed_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """Collective multipliers and bands, at a cost linear in the number of cells.

    A change of state reaches other cells only through what the shared species and mean fields
    sense of it over one period. So the monodromy matrix is the cells' own blocks, plus a part of
    low rank that one tangent for each such channel measures.
    """
    product = partial(monodromy_product, stepper, coordinates, orbit)
    allowed = max(1e-7, 100 * stepper.rtol)
    for readings in _READINGS:
        blocks, below = _held_run(stepper, orbit, readings)
        own = OwnBlocks(blocks, coordinates)
        coupled = Coupled.measure(own, own.channels(below, allowed / 10), product)
        if coupled.defect <= allowed:
            return _spectrum(sort_condensed(coupled, MULTIPLIERS))
    return _spectrum(
        sort_condensed(coupled, MULTIPLIERS),
        f"The coupling between the cells was resolved only to {coupled.defect:.1e}, and the "
        "multipliers are no more accurate. Lower --rtol, or use fewer cells.",
    )


def own_multipliers(stepper: TimeStepper, orbit: Orbit) -> Complexes:
    """Each cell's multipliers while the coupling is held to its orbit, a row for each cell."""
    return np.linalg.eigvals(_held_run(stepper, orbit, 1)[0]).astype(complex)


def _spectrum(found: SortedSpectrum, *doubts: str) -> Spectrum:
    return Spectrum(found.listed, found.collective, found.bands, found.doubts + doubts)


def _held_run(stepper: TimeStepper, orbit: Orbit, readings: int) -> tuple[Array, Array]:
    """With the coupling held to its orbit: each cell's monodromy block (cells, n, n), and what the
    coupling senses of the cells' initial changes along the way (readings + 1, m, n, cells).
    """
    cells, layout = stepper.as_cells(), stepper.layout
    assert cells is not None
    species = len(layout.species)
    sizes = layout.split(layout.magnitudes(orbit.state))[0][:, 0] + stepper.atol / stepper.rtol
    rows = np.repeat(np.diag(sizes)[:, :, None], layout.columns, axis=2)
    state, tangents = orbit.state, layout.join(rows, np.zeros((species, len(layout.shared))))
    # Fast modes are sensed only at the start.
    times = orbit.period * np.linspace(0, 1, readings + 1) ** 2
    below = []
    for duration in np.diff(times, prepend=0.0):
        if duration:
            step = cells.advance_held(state, duration, tangents)
            state, tangents = step.state, step.tangents
        blocks = layout.split(tangents)[0].T / sizes
        below.append((cells.arrow(state).below @ blocks).transpose(1, 2, 0))
    return blocks, np.array(below)
