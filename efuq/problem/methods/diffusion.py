"""The equation-free method in coordinates that are learned from the cells."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Self

from efuq.coarse.describer import Snapshots
from efuq.coarse.diffusion.describer import DiffusionDescriber, DiffusionExpansion, most_terms
from efuq.coarse.diffusion.terms import HIGHEST_DEGREE
from efuq.core import limits
from efuq.problem import Problem
from efuq.problem.methods.equation_free import EquationFreeMethod
from efuq.steppers.protocol import TimeStepper
from modelspec import InputError


class DiffusionMethod(EquationFreeMethod):
    """Its expansion has one term until its describer has seen the cells."""

    learns = True
    accuracy_remedy = "Lower --residual-tol, or take the multipliers from --method ensemble"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        _refuse_what_needs_germs(problem)

    @cached_property
    def describer(self) -> DiffusionDescriber:
        populations, species = self.problem.populations, len(self.problem.equations.species)
        cells = populations.count
        # Snapshots and their copies in a fit; then the eigenvectors' polynomials and the terms.
        each = 100 * species + 400 + 4 * most_terms(cells)
        learning = {f"learning coordinates from {cells} cells: lower --cells": cells * each}
        limits.require_memory(populations.cell_needs(cells) | learning)
        return DiffusionDescriber(self.cells.weights, self.problem.settings)

    @cached_property
    def guide(self) -> TimeStepper | None:
        """No other cells have these coordinates."""
        return None

    @property
    def terms(self) -> int:
        return most_terms(self.problem.populations.count)

    def taught(self, seen: Snapshots) -> Self:
        """The method in the coordinates of these states, which it then keeps."""
        describer = self.describer.settled(seen)
        other = self.with_expansion(describer.plain)
        other.describer = describer
        return other

    def unresolved(self, miss: float, since: str = "") -> str:
        expansion, order = self.expansion, self.problem.settings.order
        assert isinstance(expansion, DiffusionExpansion)
        learned = expansion.learned
        how = f"misses some cells by up to {miss:.1e} of a species' size{since}"
        if not math.isfinite(miss):
            how = f"stands for cells that cannot be followed{since}"
        remedy = "Leave out --order, or use" if order == learned.degree else "For single cells, use"
        return (
            f"The expansion in diffusion coordinates ({len(learned.coordinates)} of them, in "
            f"{len(learned.terms)} terms) {how}. Its estimated error tells how far off a typical "
            f"cell is. {remedy} --method ensemble without --coordinates."
        )


def _refuse_what_needs_germs(problem: Problem) -> None:
    settings = problem.settings
    refusals = {
        "--lifting gauss": (settings.lifting == "gauss", "only the cells that ran have them"),
        f"--sampling {settings.sampling}": (
            problem.populations.is_grid,
            "a quadrature rule is a grid in the varied values",
        ),
        "a list of --rogue cells": (
            not isinstance(settings.rogue, str) and len(settings.rogue) > 0,
            "one expansion covers every cell",
        ),
        "--order auto": (settings.order == "auto", "the degree follows from --residual-tol"),
        f"an --order above {HIGHEST_DEGREE}": (
            isinstance(settings.order, int) and settings.order > HIGHEST_DEGREE,
            "no term has a higher degree",
        ),
    }
    for option, (asked, reason) in refusals.items():
        if asked:
            raise InputError(
                f"--coordinates diffusion does not go with {option}: {reason}. Leave out one of "
                "the two."
            )
