"""Seeded random networks, and their Galerkin projection by brute force on a fine grid."""

import itertools
import math

import numpy as np
import sympy
from numpy.polynomial import hermite_e, legendre

from modelspec import Cell, Normal, Uniform
from modelspec.equations import derive
from modelspec.polynomials.basis import Basis
from modelspec.symbols import TIME
from modelspec.values import input_values


class LogNormal(Normal):
    """A value that is not affine in its germ."""

    is_affine = False

    def value(self, germ):
        return np.exp(self.mean + self.sd * germ)


def random_network(seed, germs, polynomial=False):
    rng = np.random.default_rng(seed)
    cell = Cell("random")
    species = [cell.species(f"x{index}", 1.0) for index in range(3)]
    medium = cell.shared("medium", 0.5)
    a, b, c = (cell.parameter(name, rng.uniform(0.5, 1.5)) for name in "abc")
    follower = cell.parameter("follower", 2 * a * b + c)

    def pick(choices=species):
        return choices[rng.integers(len(choices))]

    level = cell.mean(a * pick() * pick(), "level")
    spread = cell.mean((pick() - level) ** 2 + pick(), "spread")
    left = cell.rule("left", 3 - pick() - c * pick())
    laws = [
        a * pick() * left,
        pick() * pick() * (pick() - medium * pick() + spread),
        follower * pick() + b,
        sympy.cos(cell.time) * level * pick() / (1 + medium**2),
        pick() * (pick() ** 2 + c * pick() ** 2),
    ]
    if not polynomial:
        laws += [
            b * pick() ** 2 / (4 + (left * pick()) ** 2),
            sympy.exp(-pick() * medium / 4 + spread / 9) * sympy.sin(cell.time + pick()),
        ]
    for index, law in enumerate(laws):
        cell.reaction(
            f"v{index}", pick(), pick([1, 2, c, a]) * pick([*species, medium]) + medium, law
        )
    choices = [(a, Normal(1, 0.1)), (species[0], Uniform(0.8, 1.2))]
    choices += [(b, Uniform(0.9, 1.3) if polynomial else LogNormal(0, 0.1))]
    for target, distribution in choices[:germs]:
        cell.vary(target, distribution)
    return cell.build()


def basis_of(model, order):
    return Basis(tuple(each for _, each in model.varied), order)


def random_state(model, order, seed, spread=0.1):
    rng, equations = np.random.default_rng(seed), derive(model)
    decay = np.array([spread ** sum(index) for index in basis_of(model, order).indices])
    own = rng.uniform(0.5, 1, (len(equations.species), len(decay))) * decay
    return np.concatenate([own.ravel(), rng.uniform(0.5, 1, len(equations.shared))])


class BruteForce:
    """Evaluates the cell's equations at every node of NumPy's Gauss rules, and sums."""

    def __init__(self, model, order, nodes=24):
        self.equations = derive(model)
        families = [_family(each, nodes, order) for _, each in model.varied]
        grid = np.array(list(itertools.product(range(nodes), repeat=len(families))), dtype=int).T
        self.weights = np.ones(grid.shape[1])
        indices = basis_of(model, order).indices
        self.psi = np.ones((len(indices), grid.shape[1]))
        given = {}
        for axis, (points, weights, table) in enumerate(families):
            self.weights *= (weights / weights.sum())[grid[axis]]
            self.psi *= table[[index[axis] for index in indices]][:, grid[axis]]
            name, distribution = model.varied[axis]
            given[name] = distribution.value(points[grid[axis]])
        self.inputs = input_values(model, given)

    def project(self, values):
        return self.psi @ (self.weights * values)

    def evaluator(self, t, y):
        """A function that gives any expression of the model at every node."""
        equations, terms = self.equations, len(self.psi)
        cut = len(equations.species) * terms
        known = {TIME: t} | {each: self.inputs[each.name] for each in equations.parameters}
        known |= zip(equations.species, y[:cut].reshape(-1, terms) @ self.psi, strict=True)
        known |= zip(equations.shared, y[cut:], strict=True)
        fields = dict(zip(equations.fields, equations.field_terms, strict=True))

        def evaluate(expression):
            used = list(expression.free_symbols)
            for name in used:
                if name in fields and name not in known:
                    known[name] = self.project(evaluate(fields[name]))[0]
                elif name not in known:
                    known[name] = evaluate(dict(equations.definitions)[name])
            return sympy.lambdify(used, expression, "numpy", docstring_limit=0)(
                *map(known.get, used)
            )

        return evaluate

    def rhs(self, t, y):
        evaluate = self.evaluator(t, y)
        own = [self.project(evaluate(each)) for each in self.equations.species_rates]
        shared = [self.project(evaluate(each))[:1] for each in self.equations.shared_terms]
        return np.concatenate(own + shared)


def _family(distribution, nodes, order):
    degrees = range(order + 1)
    if isinstance(distribution, Uniform):
        points, weights = legendre.leggauss(nodes)
        table = legendre.legvander(points, order) * [math.sqrt(2 * k + 1) for k in degrees]
        return math.sqrt(3) * points, weights, table.T
    points, weights = hermite_e.hermegauss(nodes)
    table = hermite_e.hermevander(points, order) / [math.sqrt(math.factorial(k)) for k in degrees]
    return points, weights, table.T
