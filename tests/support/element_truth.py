"""Elements for tests, and the Galerkin equations on them by projecting an ensemble in NumPy."""

from itertools import pairwise

import numpy as np
from networks import bind

from modelspec.polynomials.elements import Element


def divided(model, pieces, points):
    """Pieces along the first germ, of unequal weight, on a grid of `points` for each germ."""
    edges = np.linspace(0, 1, pieces + 1) ** 1.3
    nodes, weights = np.polynomial.legendre.leggauss(points)
    ranks, laws = (nodes + 1) / 2, [law for _, law in model.varied]
    grid = np.indices((points,) * len(laws)).reshape(len(laws), -1)
    elements = []
    for low, high in pairwise(edges):
        axes = [law.germ_quantile(ranks) for law in laws]
        axes[0] = laws[0].germ_quantile(low + (high - low) * ranks)
        germs = np.array([axis[place] for axis, place in zip(axes, grid, strict=True)])
        elements.append(Element.of_cells(germs, (high - low) * (weights[grid] / 2).prod(axis=0)))
    return elements


class Projected:
    """A cell at every point of every element, whose rates are projected by plain sums."""

    def __init__(self, model, order, elements):
        laws = [law for _, law in model.varied]
        germs, weights, terms = [], [], []
        for each in elements:
            grid = np.meshgrid(*(m.points for m in each.measures), indexing="ij")
            shares = np.meshgrid(*(m.weights for m in each.measures), indexing="ij")
            germs.append(np.reshape(grid, (len(laws), -1)))
            weights.append(np.prod(shares, axis=0).ravel())
            terms.append(each.basis(laws, order).evaluate(each.standardise(germs[-1])))
        self.terms, self.weights = np.array(terms), np.array(weights)
        pairs = zip(model.varied, np.hstack(germs), strict=True)
        values = {name: law.value(germ) for (name, law), germ in pairs}
        shares = self.weights * [[each.weight] for each in elements]
        self.ensemble = bind(model, "numpy", shares.size, values, shares.ravel())
        self.species = len(self.ensemble.kernels.species)

    def lift(self, y):
        elements, terms, _ = self.terms.shape
        own, shared = np.split(y, [self.species * terms * elements])
        cells = np.einsum("ske,ekq->seq", own.reshape(-1, terms, elements), self.terms)
        return np.append(cells, shared)

    def restrict(self, state):
        own, shared = np.split(state, [self.species * self.weights.size])
        cells = own.reshape(-1, *self.weights.shape) * self.weights
        return np.append(np.einsum("seq,ekq->ske", cells, self.terms), shared)

    def rhs(self, t, y):
        return self.restrict(self.ensemble.rhs(t, self.lift(y)))


def random_state(system, seed=0, spread=0.01):
    random = np.random.default_rng(seed)
    own = spread * random.normal(size=(len(system.species), system.terms, system.cells))
    own[:, 0] = random.uniform(0.3, 0.5, own[:, 0].shape)
    return np.append(own, random.uniform(0.3, 1, len(system.shared)))
