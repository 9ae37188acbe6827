"""Place cells in the space of germs."""

import math
import warnings

import numpy as np

from efuq.core.options import Sampling
from efuq.core.types import Array
from modelspec import Distribution, InputError
from modelspec.distributions.measure import Measure
from modelspec.polynomials.basis import Basis

# Further out, a Gauss rule's weights underflow and its cells take absurd values.
_MOST_GAUSS_NODES = 100


def draw_germs(
    distributions: tuple[Distribution, ...], cells: int, sampling: Sampling, seed: int
) -> tuple[Array, Array]:
    """Germs of shape (distributions, cells), and weights that add up to 1."""
    equal = np.full(cells, 1 / cells)
    if not distributions:
        return np.empty((0, cells)), equal
    if sampling == "gauss":
        nodes = _per_axis(cells, len(distributions), sampling)
        if nodes > _MOST_GAUSS_NODES:
            raise InputError(
                f"{nodes} Gauss nodes for one varied name are too many; the most is "
                f"{_MOST_GAUSS_NODES}. A few more than the order are enough: lower --cells."
            )
        return Basis(distributions, 0).gauss_grid(nodes)
    probabilities = _PROBABILITIES[sampling](len(distributions), cells, seed)
    germs = [
        each.germ_quantile(row) for each, row in zip(distributions, probabilities, strict=True)
    ]
    return np.array(germs), equal


def draw_share(
    distributions: tuple[Distribution, ...],
    cells: int,
    sampling: Sampling,
    seed: int,
    number: int,
    count: int,
) -> tuple[Array, Array]:
    """Share `number` of `count` of the same cells and weights, each share a fair sample.

    Quantile and random cells are made without the others.
    """
    axes = len(distributions)
    if sampling == "random":
        first, end = (cells * each // count for each in (number, number + 1))
        generator = np.random.Generator(np.random.PCG64(seed).advance(first * axes))
        probabilities = _uniform(generator, axes, end - first)
    else:
        # Dealt back and forth, so that no share always gets the lower of two neighbours.
        rounds = np.arange(-(-cells // count))
        own = rounds * count + np.where(rounds % 2, count - 1 - number, number)
        own = own[own < cells]
        if sampling != "quantile" or not axes:
            germs, weights = draw_germs(distributions, cells, sampling, seed)
            return germs[:, own], weights[own]
        side = _per_axis(cells, axes, sampling)
        probabilities = (np.array(np.unravel_index(own, (side,) * axes)) + 0.5) / side
    rows = [each.germ_quantile(row) for each, row in zip(distributions, probabilities, strict=True)]
    return np.reshape(rows, probabilities.shape), np.full(probabilities.shape[1], 1 / cells)


def gauss_rule(germs: Array, weights: Array, nodes: int) -> Array:
    """The germs and weights (2, nodes) of Gauss cells that stand for these, in one varied name.

    Unlike the distribution's own rule, it has no node beyond the outermost cell.
    """
    measure = Measure(germs, weights)
    points, shares = measure.recurrence(nodes - 1).gauss_rule()
    return np.array([measure.mean + measure.sd * points, weights.sum() * shares])


def _per_axis(cells: int, axes: int, sampling: str) -> int:
    count = round(cells ** (1 / axes))
    if count**axes != cells:
        below = math.floor(cells ** (1 / axes))
        raise InputError(
            f"{sampling} sampling of {axes} varied names makes a grid, so the number of cells must "
            f"be a power such as {below**axes} or {(below + 1) ** axes}, not {cells}. Change "
            "--cells, or use --sampling sobol."
        )
    return int(count)


def _midpoints(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _quantile(axes: int, cells: int, seed: int) -> Array:
    mesh = np.meshgrid(*[_midpoints(_per_axis(cells, axes, "quantile"))] * axes, indexing="ij")
    return np.array([axis.ravel() for axis in mesh])


def _random(axes: int, cells: int, seed: int) -> Array:
    return _uniform(np.random.default_rng(seed), axes, cells)


def _uniform(generator: np.random.Generator, axes: int, cells: int) -> Array:
    # Cell by cell, so that a larger population extends a smaller one; never exactly 0.
    return np.maximum(generator.random((cells, axes)).T, 2.0**-54)


def _sobol(axes: int, cells: int, seed: int) -> Array:
    """Scrambled Sobol points, moved along each axis to the midpoint quantile of their rank.

    Each varied name is then as evenly covered as if it varied alone, for any number of cells.
    """
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        points = qmc.Sobol(axes, rng=np.random.default_rng(seed)).random(cells).T
    return _midpoints(cells)[points.argsort(axis=1).argsort(axis=1)]


_PROBABILITIES = {"quantile": _quantile, "random": _random, "sobol": _sobol}
