"""Move a constant factor from all uses of a definition into the definition itself.

An SBML rate law is mostly its compartment's size times something, and each species' rate divides by
that size again. The two cancel here. A flux is still computed once, so totals stay conserved.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import sympy

from codegen.symbolic.derivatives import Assignment
from codegen.symbolic.printing import Identifiers
from codegen.symbolic.statements import needed


def absorb_factors(
    definitions: Sequence[Assignment],
    results: Sequence[sympy.Expr],
    parameters: Iterable[sympy.Symbol],
    identifiers: Identifiers,
) -> tuple[list[Assignment], list[sympy.Expr]]:
    """More definitions, and the same results in terms of them."""
    bodies = dict(needed(definitions, results))
    fixed = set(parameters)
    elsewhere: set[sympy.Symbol] = set().union(*(each.free_symbols for each in bodies.values()))
    uses: dict[sympy.Symbol, dict[sympy.Expr, sympy.Expr]] = defaultdict(dict)
    for term in (term for each in results for term in sympy.Add.make_args(each)):
        changing = [x for x in sympy.Mul.make_args(term) if not x.free_symbols <= fixed]
        if len(changing) == 1 and changing[0] in bodies:
            factor = sympy.Mul(*(x for x in sympy.Mul.make_args(term) if x != changing[0]))
            uses[changing[0]][term] = factor
        else:
            elsewhere |= term.free_symbols

    added: list[Assignment] = []
    replaced: dict[sympy.Expr, sympy.Expr] = {}
    for name, terms in uses.items():
        factor, *others = {each.as_coeff_Mul()[1] for each in terms.values()}
        # A factor that cancels nothing may vary by cell, and would make every constant vary too.
        cancels = not factor.free_symbols.isdisjoint(sympy.Mul.make_args(bodies[name]))
        if cancels and not others and name not in elsewhere:
            scaled = identifiers.new(name.name[0], f"{name.name[2:]} scaled")
            added.append((scaled, factor * bodies[name]))
            replaced |= {term: each.as_coeff_Mul()[0] * scaled for term, each in terms.items()}
    return added, [
        sympy.Add(*(replaced.get(term, term) for term in terms))
        if not replaced.keys().isdisjoint(terms := sympy.Add.make_args(each))
        else each
        for each in results
    ]
