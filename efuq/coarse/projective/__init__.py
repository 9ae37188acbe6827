"""Projective integration: short bursts of the cells, and jumps of the coarse variables."""

from efuq.coarse.projective.recording import Trace
from efuq.coarse.projective.stepper import ProjectiveStepper, Scheme
from efuq.coarse.projective.steps import ProjectiveSteps

__all__ = ["ProjectiveStepper", "ProjectiveSteps", "Scheme", "Trace"]
