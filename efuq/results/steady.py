"""The result of `steady`."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from efuq.core.types import Array, Complexes
from efuq.core.work import Work
from efuq.results.axes import axes
from efuq.results.band import Band
from efuq.results.base import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class SteadyState(Result):
    """A steady state of a population, and its stability.

    Attributes:
        method: "ensemble", "equation-free" or "galerkin".
        mean: Each reported name's weighted mean over the cells.
        std: Its standard deviation between cells.
        eigenvalues: The eigenvalues by falling real part, without the zeros of conserved totals.
            For a large ensemble they are only the `collective` ones and the edges of the `bands`.
        stable: Whether every real part is measurably below zero.
        work: The counts of steps and evaluations.
        coefficients: For a coarse method, each species' coefficients, of shape (terms,), or (1,)
            for a shared species.
        collective: For the ensemble, the eigenvalues that lie in no band.
        bands: For the ensemble, the dense runs of eigenvalues.
        rogue_cells: The cells that are followed singly beside the expansion, counted from 0.
        residual: For a coarse method, the restriction residual.
        estimated_error: For a coarse method, the root-mean-square error over the cells, relative
            to the species' largest value. The worst species counts.
        variables: The number of unknowns.
        elements: For a coarse method, the number of elements.
        neutral: Whether the largest real part cannot be told from zero. The state is then shown
            neither to be stable nor to be unstable.
        continuum: If a search finds that the state is one point of a continuum of steady states,
            the dimension of that in one cell: 1 for a curve. Otherwise 0.
        states: With `all`, every steady state that was found, by rising means. The other fields
            are then those of the one near the initial state.
    """

    method: str
    mean: dict[str, float] = field(metadata=axes("name"))
    std: dict[str, float] = field(metadata=axes("name"))
    eigenvalues: Complexes = field(metadata=axes("eigenvalue"))
    stable: bool
    work: Work
    coefficients: dict[str, Array] = field(default_factory=dict, metadata=axes("species", "term"))
    collective: Complexes = field(
        default_factory=lambda: np.empty(0, complex), metadata=axes("collective_eigenvalue")
    )
    bands: tuple[Band, ...] = ()
    rogue_cells: tuple[int, ...] = field(default=(), metadata=axes("rogue"))
    residual: float | None = None
    estimated_error: float | None = None
    variables: int = 0
    elements: int = 0
    neutral: bool = False
    continuum: int = 0
    states: tuple[SteadyState, ...] = ()
