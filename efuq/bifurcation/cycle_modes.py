"""The multipliers across a cycle that is given as consecutive runs."""

from collections.abc import Callable
from functools import cache

import numpy as np

from efuq.bifurcation.curve import Curve
from efuq.bifurcation.family import Member
from efuq.bifurcation.modes import Modes, spread_out
from efuq.core.errors import ComputationError
from efuq.core.types import Array, Complexes
from efuq.dynamics.evidence import require_closed
from efuq.dynamics.floquet import LARGEST_DENSE, guided_modes
from efuq.dynamics.orbit import NOISE, Orbit
from efuq.dynamics.products import product_eigenvalues, product_eigenvector, scaled_product
from efuq.dynamics.segments import Segments
from efuq.dynamics.spectrum import ensemble_spectrum
from efuq.steppers.protocol import TimeStepper

_NEAR_CIRCLE = 2e-3
_MODEST = np.log(1e4)  # A product up to this size keeps its eigenvalues near the unit circle.


def cycle_modes(
    curve: Curve,
    member: Member,
    segments: Segments,
    scale: Array,
    flows: Array | None,
    blocks: Callable[[TimeStepper], Array],
) -> Modes:
    """`flows` are the slopes at the nodes of a cycle that is not forced."""
    stepper, coordinates = member.stepper, curve.scaled(member, scale)
    noise = NOISE * stepper.rtol
    if coordinates.size > LARGEST_DENSE:
        return _of_many_cells(curve, member, segments, scale, forced=flows is None)

    def across(rows: Array, node: int) -> Array:
        # At a fold a second multiplier meets the trivial one, and both lose half their digits.
        if flows is None:
            return rows
        flow = flows[node % len(flows)]
        return np.asarray(rows - np.outer(rows @ flow, flow) / (flow @ flow))

    def factors(of: TimeStepper) -> list[Array]:
        return [across(block.T, node + 1).T for node, block in enumerate(blocks(of))]

    def product(rows: Array) -> Array:
        for node in range(len(segments)):
            rows = across(segments.images(stepper, coordinates, node, rows), node + 1)
        return rows

    rough = factors(member.guide)
    if not np.isfinite(rough).all():
        raise ComputationError("A rate has no finite derivative there.")
    whole, log = scaled_product(rough)
    # Away from the unit circle the guide's own multipliers tell the stability.
    is_rough = member.guide is not stepper
    if log < _MODEST:
        values, vectors = np.linalg.eig(whole * np.exp(log))
        if is_rough and _is_near_circle(values):
            values, vectors = guided_modes(whole * np.exp(log), product, noise)
        vector: Callable[[int], Complexes] = vectors.T.astype(complex).__getitem__
    else:
        values = product_eigenvalues(rough, stepper.rtol / 100)
        if is_rough and _is_near_circle(values):
            rough = factors(stepper)
            values = product_eigenvalues(rough, stepper.rtol / 100)
        vector = cache(lambda index: product_eigenvector(rough, values[index]))
    return curve.listed_modes(member, scale, values, _growth(values), noise, vector)


def _is_near_circle(values: Complexes) -> bool:
    return bool(np.abs(np.abs(values) - 1).min() < _NEAR_CIRCLE)


def _growth(values: Complexes) -> Array:
    return np.log(np.maximum(np.abs(values), 1e-300))


def _of_many_cells(
    curve: Curve, member: Member, segments: Segments, scale: Array, forced: bool
) -> Modes:
    stepper, coordinates = member.stepper, curve.scaled(member, scale)
    orbit = Orbit(segments.nodes[0], segments.period, forced)
    if len(segments) > 1:
        try:
            require_closed(stepper, coordinates, orbit)
        except ComputationError:
            raise ComputationError(
                f"The cycle is too unstable for the multipliers of over {LARGEST_DENSE} variables. "
                "Use fewer cells, or a coarse method."
            ) from None
    spectrum = ensemble_spectrum(stepper, coordinates, orbit)
    single = spectrum.collective if spectrum.bands else spectrum.multipliers
    single = single if forced else np.delete(single, np.abs(single - 1).argmin())
    values = np.concatenate([single, spread_out(spectrum.bands)])
    noise = NOISE * stepper.rtol
    return Modes.ranked(values, _growth(values), noise, lambda at: at < len(single), _no_vector)


def _no_vector(index: int) -> Complexes:
    raise ComputationError("The modes of a large population's cycle are not kept.")
