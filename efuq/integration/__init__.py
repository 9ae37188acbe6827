"""Adaptive time integration of an ensemble or a Galerkin system, with a compiled time loop."""

from efuq.integration.integrator import Integrator
from efuq.integration.records import Run, Section, StepLog

__all__ = ["Integrator", "Run", "Section", "StepLog"]
