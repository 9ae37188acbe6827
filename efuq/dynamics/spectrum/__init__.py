"""The spectrum of a whole population, at a cost linear in the number of cells."""

from efuq.dynamics.spectrum.eigenvalues import SteadySpectrum, steady_spectrum
from efuq.dynamics.spectrum.multipliers import ensemble_spectrum

__all__ = ["SteadySpectrum", "ensemble_spectrum", "steady_spectrum"]
