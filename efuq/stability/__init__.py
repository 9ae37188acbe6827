"""The spectrum of a whole population, at a cost linear in the number of cells."""

from efuq.stability.eigenvalues import SteadySpectrum, steady_spectrum
from efuq.stability.multipliers import ensemble_spectrum

__all__ = ["SteadySpectrum", "ensemble_spectrum", "steady_spectrum"]
