"""The multipliers across a cycle that is given as consecutive runs."""

from collections.abc import Callable
from functools import cache, partial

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
_PIECES_PER_RUN = 8
_SHARP = 1e-3


def cycle_modes(
    curve: Curve,
    member: Member,
    segments: Segments,
    scale: Array,
    blocks: Callable[[TimeStepper], Array],
) -> Modes:
    """`blocks` gives the derivative of each run's end by its node."""
    stepper, coordinates = member.stepper, curve.scaled(member, scale)
    noise, forced = NOISE * stepper.rtol, curve.family.is_forced
    if coordinates.size > LARGEST_DENSE:
        return _of_many_cells(curve, member, segments, scale, forced)

    def flows_at_ends() -> Array:
        if forced:
            return np.zeros((len(segments), coordinates.size))
        # The next node would do for the end, were it not for the mismatch.
        ends = segments.ends(stepper) if len(segments) > 1 else segments.nodes
        return coordinates.reduce(np.array([stepper.slope(each) for each in ends]))

    def product(rows: Array) -> Array:
        for run, flow in enumerate(flows):
            rows = _across(segments.images(stepper, coordinates, run, rows), flow)
        return rows

    flows, guided = flows_at_ends(), blocks(member.guide)
    if not np.isfinite(guided).all():
        raise ComputationError("A rate has no finite derivative there.")
    if _is_blurred(guided, flows, noise):
        segments = segments.divided(stepper, _PIECES_PER_RUN * len(segments), _PIECES_PER_RUN // 2)
        blocks = partial(segments.blocks, coordinates=coordinates)
        flows, guided = flows_at_ends(), blocks(member.guide)
    rough = _factors(guided, flows)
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
            rough = _factors(blocks(stepper), flows)
            values = product_eigenvalues(rough, stepper.rtol / 100)
        vector = cache(lambda index: product_eigenvector(rough, complex(values[index])))
    return curve.listed_modes(member, scale, values, _growth(values), noise, vector)


def _across(rows: Array, flow: Array) -> Array:
    """Left in, the trivial multiplier would meet a second one at a fold, and halve its digits."""
    return np.asarray(rows - np.outer(rows @ flow, flow) / (flow @ flow or 1.0))


def _factors(blocks: Array, flows: Array) -> list[Array]:
    return [_across(block.T, flow).T for block, flow in zip(blocks, flows, strict=True)]


def _is_blurred(blocks: Array, flows: Array, noise: float) -> bool:
    """Whether one run shrinks into its own noise what the others then magnify, as in a canard."""
    sizes = np.maximum(np.abs(blocks).max(axis=(1, 2)), 1e-300)
    if np.log(np.maximum(sizes, 1.0)).sum() < np.log(_SHARP / noise):
        return False
    errors = noise * sizes[:, None, None] * np.random.default_rng(0).uniform(-1, 1, blocks.shape)
    plain, shaken = (
        np.log(np.maximum(np.abs(product_eigenvalues(_factors(each, flows), noise / 1e4)), 0.1))
        for each in (blocks, blocks + errors)
    )
    return bool((np.abs(plain - shaken) > _SHARP * (1 + plain**2)).any())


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
