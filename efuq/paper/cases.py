"""The cases and settings of Bold, Zou, Kevrekidis and Henson, and the names that they go by."""

from dataclasses import dataclass

from efuq.problem import Problem
from modelspec import Normal

AUTHORS = "K. A. Bold, Y. Zou, I. G. Kevrekidis and M. A. Henson"
TITLE = (
    "Heterogeneous Cell Population Dynamics: Equation-Free Uncertainty Quantification Computations"
)
ARXIV = "q-bio/0611001"

MODEL = "yeast"
ORDER = 3

NADH, ATP, ACETALDEHYDE, INFLUX = "N2", "A3", "S4", "J0"
SYMBOLS = {NADH: "[NADH]", ATP: "[ATP]", ACETALDEHYDE: "[acetaldehyde]", INFLUX: "influx $J_0$"}


@dataclass(frozen=True)
class Case:
    """A population whose glucose influx is normally distributed."""

    mean: float
    sd: float
    cells: int

    def problem(self) -> Problem:
        """The model with this population."""
        vary = {INFLUX: Normal(self.mean, self.sd)}
        return Problem(MODEL, {"vary": vary, "cells": self.cells, "order": ORDER})

    def __str__(self) -> str:
        return f"{self.cells} cells, influx {self.mean} \N{PLUS-MINUS SIGN} {self.sd} mM/min"


SYNCHRONISED = Case(2.3, 0.001, 1000)
ONE_ROGUE = Case(2.1, 0.08, 50)
MANY_ROGUES = Case(2.1, 0.3, 50)

# Projective forward Euler, in minutes.
HEAL, INNER_STEP, INNER_STEPS, JUMP = 0.005, 0.005, 3, 0.025
# Figure 3 shows the cells again this long after its second row, and Figure 7 at this time.
LONG_WAIT = 100.0
SNAPSHOT_TIME = 45.0

# The paper leaves the rest open.
INSET_PHASES = (0.12, 0.45, 0.8)
SCRAMBLING_SEEDS = (1, 2)
FIRST_MOMENTS = 0.1
SHORT_WAIT = 1.0
# Figure 7 calls a cell free if, in this time before the snapshot, its [NADH] swings this many
# times as far as that of the median cell.
LAST_MINUTES = 5.0
FREE_SWING = 5.0
