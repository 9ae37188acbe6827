"""Sobol indices of an expansion, whole or divided."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.matrices import apply
from efuq.coarse.moments import sobol_indices
from efuq.core.types import Array
from modelspec.distributions.measure import Measure

_FLOOR = 1e-12
_MOST_POINTS = 300_000
_MOST_IN_ROGUES = 0.01  # Of the weight. They are no function of what varies.


def sobol_shares(expansion: Expansion, germs: Array, columns: Array) -> Array:
    """First-order and total indices (..., 2, germs), for variables along the last axis.

    `germs` are those of the expansion's cells. The indices are NaN where there is no variance.
    """
    # A fit that holds only within the cells' range must not be integrated beyond it.
    few_points = (expansion.basis.order + 1) ** len(germs) <= _MOST_POINTS
    if expansion.is_whole and not (expansion.pieces and few_points):
        both = sobol_indices(expansion.basis, expansion.coefficients(columns), _FLOOR)
        return np.moveaxis(np.array(both), (0, 1), (-2, -1))
    moments, axes = expansion.moments, len(germs)
    varies = moments.std(columns) > _FLOOR * np.abs(moments.mean(columns))
    shares = np.ones((*columns.shape[:-1], 2, axes))
    if axes > 1:
        rules = [_rule(expansion, row) for row in germs]
        in_rogues = expansion.weights[list(expansion.rogues)].sum()
        if in_rogues > _MOST_IN_ROGUES or math.prod(len(w) for _, w in rules) > _MOST_POINTS:
            return shares * np.nan
        shares = _on_grid(expansion, rules, columns)
    return np.where(varies[..., None, None], shares, np.nan)


def _rule(expansion: Expansion, germ: Array) -> tuple[Array, Array]:
    """Gauss rules for one germ between all the cuts along it, which integrate squares exactly."""
    own = [germ[cells] for cells in expansion.partition.elements]
    ends = np.array([each.max() for each in own])
    cuts = np.unique([ends[ends < each.min()].max(initial=-np.inf) for each in own])
    nodes, weights = [], []
    spans = np.searchsorted(cuts, germ)
    for span in np.unique(spans):
        shares = expansion.weights[spans == span]
        measure = Measure(germ[spans == span], shares)
        rule = measure.recurrence(expansion.basis.order).gauss_rule()
        nodes.append(measure.mean + measure.sd * rule[0])
        weights.append(shares.sum() * rule[1])
    return np.concatenate(nodes), np.concatenate(weights)


def _on_grid(expansion: Expansion, rules: list[tuple[Array, Array]], columns: Array) -> Array:
    mesh = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    lifting = expansion.lifting_at(np.array([each.ravel() for each in mesh]))
    weights = reduce(np.multiply.outer, (each for _, each in rules))
    axes, shares = range(len(rules)), []
    for row in columns.reshape(-1, columns.shape[-1]):
        values = apply(row, lifting).reshape(weights.shape)
        weighted = weights * (values - (weights * values).sum())
        parts = [
            [_explained(weighted, weights, tuple(k for k in axes if k != axis)) for axis in axes],
            [_explained(weighted, weights, (axis,)) for axis in axes],
        ]
        explained = np.array(parts) / (_explained(weighted, weights, ()) or np.nan)
        shares.append([explained[0], 1 - explained[1]])
    return np.reshape(shares, (*columns.shape[:-1], 2, len(rules)))


def _explained(weighted: Array, weights: Array, averaged: tuple[int, ...]) -> float:
    """The variance that is left when these axes are averaged out."""
    return float((np.square(weighted.sum(axis=averaged)) / weights.sum(axis=averaged)).sum())
