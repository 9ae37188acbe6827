"""Models for tests, and their equations evaluated by sympy alone."""

import numpy as np
import sympy

from codegen import Ensemble
from efuq.problem.backends import ensemble_kernels
from modelspec import Cell
from modelspec.equations import derive
from modelspec.symbols import TIME
from modelspec.values import input_values


def bind(model, backend="cython", cells=1, parameters=None, weights=None):
    """The model's ensemble, in which `parameters` replace its own values."""
    kernels = ensemble_kernels(derive(model, adjustable=parameters or ()), backend)
    return Ensemble(kernels, cells, input_values(model, parameters), weights)


def decay(factor=1):
    """x' = -factor k x from 1, with k = 1."""
    cell = Cell("decay")
    x = cell.species("x", 1.0)
    cell.rate(x, -factor * cell.parameter("k", 1.0) * x)
    return cell.build()


def random_network(seed, species=4, reactions=8):
    """A cell with a pool, rules and time, and for most seeds a medium and nested mean fields.

    Its rates are smooth almost everywhere on states between 0 and 1.
    """
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    cell = Cell(f"network {seed}")
    own = [cell.species(f"x{index}", random.uniform(0.2, 1)) for index in range(species)]
    shared = [cell.shared(f"s{index}", random.uniform(0.2, 1)) for index in range((seed + 2) % 3)]
    constants = [cell.parameter(f"k{index}", random.uniform(0.5, 2)) for index in range(reactions)]
    whole, broken = cell.parameter("q", 3), cell.parameter("h", 1.7)
    bound, free = cell.species("bound", 0.5), cell.species("free")
    cell.pool(2 * bound + free, total=cell.parameter("total", 4))
    ratio = cell.rule("ratio", constants[0] / constants[1])
    values = [*own, *shared, bound, free, cell.rule("load", own[0] * bound + ratio)]
    if seed % 4 != 3:
        first = cell.mean(constants[0] * own[0] * pick(values))
        second = cell.mean((pick(own) + pick(values)) ** 2 / first, "second")
        third = cell.mean(sympy.sqrt(second + pick(own)), "third")
        values += [first, second, third]
        cell.reaction("sensing", 0, pick(own + shared), third * first)

    laws = [
        lambda a, b, k: k * a * b,
        lambda a, b, k: k * a / (pick(constants) + b),
        lambda a, b, k: b / (1 + (a / k) ** whole),
        lambda a, b, k: a**broken / (k**broken + a**broken),
        lambda a, b, k: ratio * a * (1 + sympy.sin(k * cell.time)),
        lambda a, b, k: sympy.exp(-k * a) * sympy.log(1 + b),
        lambda a, b, k: sympy.Piecewise((k * a**2, a > 0.6), (sympy.Abs(b - 0.5), True)),
        lambda a, b, k: sympy.sqrt(sympy.Max(a, k * b)),
    ]
    for index, constant in enumerate(constants):
        rate = laws[(seed + index) % len(laws)](pick(values), pick(values), constant)
        cell.reaction(f"v{index}", pick(own), int(random.integers(3)) * pick(own + shared), rate)
    cell.reaction("binding", 2 * free, bound, pick(constants) * free * pick(values))
    for index, medium in enumerate(shared):
        inside = pick(own)
        cell.reaction(f"flux{index}", inside, pick(constants) * medium, inside - medium)
    return cell.build()


def random_population(model, seed, cells):
    """Per-cell parameters, weights and a state for a `random_network`."""
    random = np.random.default_rng([seed, cells])
    equations = derive(model)
    parameters = {name: random.uniform(0.5, 2, cells) for name in ("k0", "k2", "h")}
    state = random.uniform(0.2, 1, len(equations.species) * cells + len(equations.shared))
    return parameters, random.uniform(0.1, 1, cells), state


def sympy_rhs(model, parameters, weights, t, state):
    """The ensemble's right-hand side by substitution, one cell at a time."""
    equations, cells = derive(model), len(weights)
    values = input_values(model, parameters)
    own = state[: len(equations.species) * cells].reshape(-1, cells)
    common = {TIME: t, **dict(zip(equations.shared, state[own.size :], strict=True))}
    inputs = [
        common
        | dict(zip(equations.species, own[:, cell], strict=True))
        | {each: np.broadcast_to(values[each.name], cells)[cell] for each in equations.parameters}
        for cell in range(cells)
    ]
    definitions = dict(equations.definitions)
    fields = dict(zip(equations.fields, equations.field_terms, strict=True))
    means = {}

    def in_cell(expression, cell):
        known = {each: value_of(each, cell) for each in expression.free_symbols}
        return float(expression.xreplace({key: sympy.Float(known[key]) for key in known}))

    def value_of(name, cell):
        if name in fields:
            if name not in means:
                means[name] = mean(fields[name])
            return means[name]
        return in_cell(definitions[name], cell) if name in definitions else inputs[cell][name]

    def mean(expression):
        return np.average([in_cell(expression, cell) for cell in range(cells)], weights=weights)

    rates = [in_cell(rate, cell) for rate in equations.species_rates for cell in range(cells)]
    return np.array(rates + [mean(term) for term in equations.shared_terms])
