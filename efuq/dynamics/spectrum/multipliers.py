"""The Floquet multipliers of a whole population, from the generated variational equations."""

from dataclasses import replace
from functools import partial

import numpy as np

from efuq.core.threads import one_thread
from efuq.core.types import Complexes
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.floquet import LARGEST_DENSE, Spectrum, floquet_spectrum, monodromy_product
from efuq.dynamics.orbit import Orbit
from efuq.dynamics.spectrum.condensing import sort_condensed
from efuq.dynamics.spectrum.coupled import LARGEST_LISTED, Coupled, OwnBlocks
from efuq.dynamics.spectrum.held import Held
from efuq.dynamics.spectrum.measuring import measure_lasting, measure_whole
from efuq.dynamics.spectrum.plane import FORCED_MULTIPLIERS, MULTIPLIERS, Plane
from efuq.dynamics.spectrum.sorting import SortedSpectrum, sort_all
from efuq.dynamics.spectrum.structure import Structure
from efuq.steppers.protocol import TimeStepper

_READINGS = 24
_COUPLING_TANGENTS = 24  # About what it takes to measure the coupling.
_LOOSER, _LOOSEST = 30, 1e-6
_TOLERANCE = 1e-5
_SLOW = 0.5


@one_thread()
def ensemble_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """The multipliers, by the cheapest route that the stepper's structure allows.

    An ensemble's come as collective ones and bands, and a small one's are also all listed. Those of
    coarse variables are all listed, unless very many of them outlast a period.
    """
    structure = Structure.of(stepper)
    if structure is None:
        return floquet_spectrum(stepper, coordinates, orbit)
    if structure.cells == 1 or coordinates.size <= structure.rows + _COUPLING_TANGENTS:
        return _from_whole_matrix(structure, coordinates, orbit)
    coupled, own, doubts = _measured(structure, coordinates, orbit)
    if structure.is_ensemble:
        if coordinates.size <= LARGEST_DENSE:
            values = np.linalg.eigvals(coupled.dense()).astype(complex)
            return _spectrum(sort_all(values, coupled.own, _plane(orbit)), orbit, own, doubts)
    elif len(lasting := coupled.compressed(stepper.rtol, LARGEST_LISTED)):
        values = np.pad(np.linalg.eigvals(lasting), (0, coordinates.size - len(lasting)))
        return Spectrum(MULTIPLIERS.sort(values), doubts=doubts, own=own, forced=orbit.forced)
    return _spectrum(sort_condensed(coupled, _plane(orbit)), orbit, own, doubts)


@one_thread()
def condensed_spectrum(stepper: TimeStepper, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    """Collective multipliers and bands, at a cost linear in the number of cells."""
    structure = Structure.of(stepper)
    assert structure is not None
    coupled, own, doubts = _measured(structure, coordinates, orbit)
    return _spectrum(sort_condensed(coupled, _plane(orbit)), orbit, own, doubts)


def own_multipliers(stepper: TimeStepper, orbit: Orbit) -> Complexes:
    """Each cell's multipliers while the coupling is held to its orbit, a row for each cell."""
    return Held.along(_loosened(stepper), orbit, 1).eigenvalues()


def _loosened(stepper: TimeStepper) -> TimeStepper:
    """Multipliers are wanted to fewer digits than the state."""
    return stepper.loosened(min(_LOOSER * stepper.rtol, _LOOSEST))


def _from_whole_matrix(structure: Structure, coordinates: Coordinates, orbit: Orbit) -> Spectrum:
    dense = floquet_spectrum(structure.stepper, coordinates, orbit)
    if not structure.is_ensemble:
        return dense
    if not structure.rows:
        return replace(dense, collective=dense.multipliers)
    held = Held.along(structure.stepper, orbit, 1)
    if structure.cells == 1:
        return replace(dense, collective=dense.multipliers, own=held.eigenvalues())
    own = OwnBlocks.of_cells(held.blocks, coordinates)
    return _spectrum(sort_all(dense.multipliers, own, _plane(orbit)), orbit, held.eigenvalues(), ())


def _measured(
    structure: Structure, coordinates: Coordinates, orbit: Orbit
) -> tuple[Coupled, Complexes, tuple[str, ...]]:
    """The monodromy matrix, the cells' own multipliers, and doubts.

    A change of state reaches other cells only through what the shared species and mean fields
    sense of it over one period. So the matrix is the cells' own blocks, plus a part of low rank.
    """
    stepper, lifted = structure.stepper, orbit.through(structure.on_cells(orbit.state))
    held = Held.along(_loosened(structure.fine), lifted, _READINGS)
    own, tolerance = held.eigenvalues(), max(_TOLERANCE, 100 * stepper.rtol)
    blocks, sensed = structure.split(held, coordinates)
    product = partial(monodromy_product, _loosened(stepper), coordinates, orbit)
    # Elements sample a band where they happen to lie, so its last digits matter only if it is slow.
    thorough = structure.is_ensemble or blocks.count == 1 or bool((np.abs(own) > _SLOW).any())
    coupled = measure_whole(blocks, sensed, product, tolerance / 10) if thorough else None
    if coupled is None:
        coupled = measure_lasting(blocks, sensed, product, tolerance)
    if coupled.defect <= tolerance:
        return coupled, own, ()
    doubt = (
        f"The coupling between the cells was resolved only to {coupled.defect:.1e}, and the "
        "multipliers are no more accurate. Lower --rtol, or use fewer cells."
    )
    return coupled, own, (doubt,)


def _plane(orbit: Orbit) -> Plane:
    return FORCED_MULTIPLIERS if orbit.forced else MULTIPLIERS


def _spectrum(
    found: SortedSpectrum, orbit: Orbit, own: Complexes, doubts: tuple[str, ...]
) -> Spectrum:
    return Spectrum(
        found.listed, found.collective, found.bands, found.doubts + doubts, own, orbit.forced
    )
