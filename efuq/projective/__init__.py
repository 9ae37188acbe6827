"""Projective integration: short bursts of the cells, and jumps of the coarse variables."""

from efuq.projective.recording import Trace
from efuq.projective.stepper import ProjectiveStepper, Scheme
from efuq.projective.steps import ProjectiveSteps

__all__ = ["ProjectiveStepper", "ProjectiveSteps", "Scheme", "Trace"]
