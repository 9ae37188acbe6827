"""The Galerkin equations on elements, bound to those and to parameter values."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from codegen.galerkin.elements.kernels import ElementKernels
from codegen.runtime import Ensemble
from codegen.runtime.arrays import Array
from modelspec.errors import InputError
from modelspec.polynomials.elements import Element


class GalerkinOnElements(Ensemble):
    """An ensemble whose `cells` are elements, and whose species are their coefficients.

    Coefficient k of species s in element e stands at `(s * terms + k) * cells + e`, and the shared
    species come last. `germs` has a column for each quadrature node of each element.
    """

    kernels: ElementKernels

    def __init__(
        self, kernels: ElementKernels, elements: Sequence[Element], table: Array, germs: Array
    ) -> None:
        self.kernels, self.elements, self.table, self.germs = kernels, tuple(elements), table, germs
        self.species: tuple[str, ...] = kernels.cell.species
        self.shared, self.terms, self.cells = kernels.shared, kernels.terms, len(elements)
        self.size = len(kernels.species) * self.cells + len(self.shared)
        weights = np.array([each.weight for each in elements])
        self.weights = weights / weights.sum()
        self.constants = cast(Any, table)

    def parameter_jacobian(self, t: float, y: ArrayLike, name: str) -> Array:
        """Not available for coefficients."""
        raise InputError(
            "A Galerkin system has no derivative by a parameter. Take a difference of two."
        )

    def outputs(self, t: float, y: ArrayLike) -> Array:
        """No rows: rules and rates belong to cells."""
        return np.empty((0, self.cells))
