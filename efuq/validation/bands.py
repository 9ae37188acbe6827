"""Set a coarse method's multipliers against the collective ones and the bands of cells."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from efuq.core.types import Array, Complexes
from efuq.dynamics.floquet import Spectrum
from efuq.validation.checks import MULTIPLIERS

_AIM = 0.95


@dataclass(frozen=True, eq=False)
class Bands:
    """The ensemble's `spectrum`, as what a coarse cycle's variables must resolve."""

    spectrum: Spectrum

    @property
    def edge(self) -> Array | None:
        """Each cell's largest own multiplier, if it is these that decide the stability."""
        own, radius = np.abs(self.spectrum.own), self.spectrum.radius
        # A total that a cell conserves gives it a multiplier of 1, which the population lacks.
        edge = np.where(own < radius + MULTIPLIERS, own, 0.0).max(axis=-1, initial=0.0)
        return edge if edge.size and edge.max() > radius - MULTIPLIERS / 2 else None

    def excess(self, coarse: Spectrum) -> float:
        """How far its multipliers lie from these, in multiples of what is aimed for."""
        sought = collective(self.spectrum)
        matched, others = match(sought, coarse.multipliers)
        worst = max(
            float(np.abs(sought - matched).max(initial=0.0)), outside(others, self.spectrum)
        )
        return worst / (_AIM * MULTIPLIERS)

    def strays(self, own: Complexes) -> np.ndarray:
        """Marks the rows of multipliers of which one lies too far from the bands."""
        return np.array([outside(row, self.spectrum) > _AIM * MULTIPLIERS for row in own])


def collective(spectrum: Spectrum) -> Complexes:
    """Any trivial multiplier, and those that stand clear of zero and of every band."""
    values = spectrum.collective if len(spectrum.collective) else spectrum.multipliers
    clear = (np.abs(values) > MULTIPLIERS) & (_band_distances(values, spectrum) > MULTIPLIERS)
    if not spectrum.forced:
        clear[np.abs(values - 1).argmin()] = True
    return values[clear]


def _band_distances(values: Complexes, spectrum: Spectrum) -> np.ndarray:
    """To the nearest band: the box round the cells' own multipliers of one rank."""
    own = spectrum.own.real + 1j * np.abs(spectrum.own.imag)
    if not own.size:
        return np.full(len(values), np.inf)
    own = np.take_along_axis(own, np.argsort(np.abs(own), axis=1), axis=1)
    parts = (values.real[:, None], own.real), (np.abs(values.imag)[:, None], own.imag)
    gaps = [x - np.clip(x, band.min(axis=0), band.max(axis=0)) for x, band in parts]
    return np.asarray(np.hypot(*gaps).min(axis=1))


def outside(values: Complexes, spectrum: Spectrum) -> float:
    """How far the worst of these lies from the bands and from every multiplier of the cells."""
    listed = np.abs(values[:, None] - np.append(spectrum.multipliers, 0.0)).min(axis=1)
    return float(np.minimum(listed, _band_distances(values, spectrum)).max(initial=0.0))


def match(sought: Complexes, among: Complexes) -> tuple[Complexes, Complexes]:
    """For each of `sought` its own one of `among`, or else 0; and those that are left over."""
    among = np.append(among, np.zeros(len(sought)))
    chosen = linear_sum_assignment(np.abs(sought[:, None] - among) ** 2)[1]
    return among[chosen], np.delete(among, chosen)
