"""The spectrum of a whole population, at a cost linear in the number of cells."""

from efuq.stability.multipliers import ensemble_spectrum

__all__ = ["ensemble_spectrum"]
