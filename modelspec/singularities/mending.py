"""Find the products in which a zero meets a pole, and cancel the two close to that point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING

import sympy

from modelspec.singularities.factors import Factoriser
from modelspec.singularities.nodes import Near, Negligible
from modelspec.singularities.polynomials import (
    ROUNDING,
    Factors,
    linear_parts,
    merged,
    number,
    product_of,
)
from modelspec.singularities.zeros import RADIUS, Zero, difference, may_vanish, zero_of

if TYPE_CHECKING:
    from modelspec.equations import Equations

_MOST_ZEROS = 6  # In one product: each doubles the cases to work out.


@lru_cache(maxsize=16)
def mend_equations(equations: "Equations") -> "Equations":
    """The same equations under the same names, with every expression mended."""
    mend = Mender(dict(equations.definitions)).mend
    return replace(
        equations,
        definitions=tuple((name, mend(body)) for name, body in equations.definitions),
        species_rates=tuple(map(mend, equations.species_rates)),
        shared_terms=tuple(map(mend, equations.shared_terms)),
        field_terms=tuple(map(mend, equations.field_terms)),
    )


class Mender:
    """Mends expressions that may name these rules, each of which uses only earlier ones.

    >>> x = sympy.Symbol("x", real=True)
    >>> mended = Mender({}).mend(x / (1 - sympy.exp(-x / 10)))
    >>> float(sympy.lambdify(x, mended.args[2])(0.0))
    10.0
    """

    def __init__(self, rules: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self._algebra = Factoriser(rules)
        self._zero = cache(partial(zero_of, algebra=self._algebra))
        self.mend = cache(self._mend)
        self._matters = cache(self._holds_function)
        self._factors = cache(self._find_factors)
        self._carriers = cache(self._find_carriers)
        self._loose = cache(self._find_loose)

    def _mend(self, node: sympy.Basic) -> sympy.Basic:
        """The expression itself, if it has nothing to mend."""
        if not node.args or not self._matters(node):
            return node
        written = node.args if node.is_Mul else self._taken_apart(node)
        if written and (mended := self._product(written)) is not None:
            return mended
        arguments = tuple(map(self.mend, node.args))
        return node if arguments == node.args else node.func(*arguments)

    def _holds_function(self, node: sympy.Basic) -> bool:
        if node in self._algebra.rules:
            return self._matters(self._algebra.rules[node])
        return may_vanish(node) or any(map(self._matters, node.args))

    def _taken_apart(self, node: sympy.Expr) -> list[sympy.Expr]:
        """The factors of a sum such as exp(a) / k - exp(b) / k."""
        found = difference(node, self._algebra) if self._matters(node) else None
        if found is None or all(each.is_number for each in found[0]):
            return []
        scale, ratio, first, second = found
        bare = number(ratio) * product_of(first) - product_of(second)
        return [*(base**power for base, power in scale.items()), bare]

    def _find_factors(self, node: sympy.Expr) -> Factors:
        return merged(
            *(
                (self._algebra.factors(each), power)
                for base, power in self._algebra.factors(node).items()
                for each in self._taken_apart(base) or [base]
            )
        )

    def _find_carriers(self, factor: sympy.Expr) -> list[sympy.Expr]:
        """The simplest expressions with whose zeros the factor vanishes."""
        zero = self._zero(factor)
        parts = self._algebra.parts(zero.carrier if zero else factor)
        found = [base for base, power in parts.items() if power > 0 and not base.is_number]
        inner = [each for each in found if each != factor and self._zero(each)]
        return [*found, *(carrier for each in inner for carrier in self._carriers(each))]

    def _vanish_together(self, one: sympy.Expr, other: sympy.Expr) -> bool:
        divides = self._algebra.divides
        return any(
            divides(ours, theirs) or divides(theirs, ours)
            for ours in self._carriers(one)
            for theirs in self._carriers(other)
        )

    def _is_cancelled(self, factor: sympy.Expr, power: int, others: Factors) -> bool:
        """Whether one of the others, across the fraction bar, vanishes with the factor."""
        return any(
            count * power < 0 and self._vanish_together(factor, base)
            for base, count in others.items()
        )

    def _product(self, written: Sequence[sympy.Expr]) -> sympy.Expr | None:
        """The mended product, or None if each of these factors can be mended by itself."""
        opened = [self._factors(each) for each in written]
        involved = set[int]()
        for place, own in enumerate(opened):
            others = merged(*((each, 1) for at, each in enumerate(opened) if at != place))
            for base, power in own.items():
                if not (self._matters(base) and self._zero(base)):
                    continue
                if self._is_cancelled(base, power, others):
                    partners = {each for each in others if self._vanish_together(base, each)}
                else:
                    partners = set()
                if not any(self._coincidences(base, power, own)):
                    whole = merged((own, 1), (others, 1))
                    partners |= {each[0] for each in self._coincidences(base, power, whole)}
                if partners:
                    involved |= {place}
                    involved |= {at for at, each in enumerate(opened) if partners & each.keys()}
        if not involved:
            return self._multiplied_out(merged(*((each, 1) for each in opened)))
        rest = sympy.Mul(*(each for at, each in enumerate(written) if at not in involved))
        factors = merged(*((opened[at], 1) for at in sorted(involved)))
        return self.mend(rest) * self._cases(factors, frozenset())

    def _find_loose(self, node: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
        """The vanishing factors in the terms of a sum that nothing in their own term cancels."""
        found = []
        for term in node.args if node.is_Add and self._matters(node) else ():
            factors = self._factors(term)
            for base, power in factors.items():
                if not self._zero(base):
                    found += self._loose(base) if power == 1 else []
                elif not self._is_cancelled(base, power, factors):
                    found.append((base, power))
        return list(dict.fromkeys(found))

    def _multiplied_out(self, factors: Factors) -> sympy.Expr | None:
        """Mend x * (a / (exp(x) - 1) + b) term by term."""
        for base, power in factors.items():
            if power == 1 and self._loose(base):
                others = merged((factors, 1), ({base: 1}, -1))
                if any(self._is_cancelled(*each, others) for each in self._loose(base)):
                    return sympy.Add(*(self.mend(product_of(others) * each) for each in base.args))
        return None

    def _cases(self, factors: Factors, settled: frozenset[sympy.Expr]) -> sympy.Expr:
        """The product, with a case for the neighbourhood of each zero that is not settled."""
        for base, power in factors.items() if len(settled) < _MOST_ZEROS else ():
            if base in settled or not (zero := self._zero(base)):
                continue
            if found := list(self._coincidences(base, power, factors)):
                taken = {base: power} | {each[0]: 1 for each in found}
                rest = self._cases(merged((factors, 1), (taken, -1)), settled | {base})
                return rest * self._if_coincident(base, zero, found)
            if self._is_cancelled(base, power, factors):
                close = self._cases(self._cancelled(base, zero, factors), settled | {base})
                far = self._cases(factors, settled | {base})
                return self._near(zero, close * self.mend(zero.rest) ** power, far)
        return self._plain(factors)

    def _cancelled(self, factor: sympy.Expr, zero: Zero, factors: Factors) -> Factors:
        """The factors, with the carrier in place of one, and cancelled against the others."""
        partners = {
            base: power
            for base, power in factors.items()
            if not self._zero(base) and self._vanish_together(factor, base)
        }
        parts = merged(
            (self._algebra.parts(zero.carrier), zero.order * factors[factor]),
            *((self._algebra.parts(base), power) for base, power in partners.items()),
        )
        gone = partners | {factor: factors[factor]}
        return merged((factors, 1), (gone, -1), (self._algebra.cancelled(parts), 1))

    def _coincidences(
        self, factor: sympy.Expr, power: int, factors: Factors
    ) -> Iterator[tuple[sympy.Expr, sympy.Expr, sympy.Expr, sympy.Expr]]:
        """Numerators that cancel a pole only at some values, as V - a does exp(V - b) - 1.

        With each come its ratio to the carrier, and two expressions that must be equal for that.
        """
        zero, algebra = self._zero(factor), self._algebra
        if zero is None or power * zero.order != -1:
            return
        parts = algebra.parts(zero.carrier)
        for line in _lines(parts):
            if self._is_cancelled(line, power, factors):
                continue
            scale = product_of(merged((parts, 1), ({line: 1}, -1)))
            found = [
                (above, terms[0] / scale, terms[1], terms[2])
                for above in _lines(factors)
                if (terms := self._proportion(above, line))
            ]
            if found:
                yield from found
                return

    def _proportion(self, above: sympy.Expr, below: sympy.Expr) -> tuple[sympy.Expr, ...] | None:
        """The ratio of two lines' slopes, and their intercepts on one scale, if those can agree."""
        for variable in sorted(below.free_symbols, key=str):
            ours = linear_parts(self._algebra.polynomial(above), variable)
            theirs = linear_parts(self._algebra.polynomial(below), variable)
            if ours and theirs:
                ratio = ours[0] / theirs[0]
                one, other = ours[1], ratio * theirs[1]
                fixed = (one / other if one != 0 and other != 0 else one - other).is_number
                return None if fixed else (ratio, one, other)
        return None

    def _if_coincident(
        self, factor: sympy.Expr, zero: Zero, found: Sequence[tuple[sympy.Expr, ...]]
    ) -> sympy.Expr:
        numerators, pole = {each[0]: 1 for each in found}, 1 / self.mend(factor)
        close = far = self._plain(numerators) * pole
        for above, *expressions in found:
            ratio, one, other = map(self.mend, expressions)
            limit = ratio / self.mend(zero.rest) + Negligible(one - other, pole)
            others = self._plain(merged((numerators, 1), ({above: 1}, -1)))
            close = Near(one - other, ROUNDING * sympy.Abs(one), limit * others, close)
        return self._near(zero, close, far)

    def _plain(self, factors: Factors) -> sympy.Expr:
        return sympy.Mul(*(self.mend(base) ** power for base, power in factors.items()))

    def _near(self, zero: Zero, close: sympy.Expr, far: sympy.Expr) -> sympy.Expr:
        """The two cases, with the factors that they share outside."""
        ours, theirs = sympy.Mul.make_args(close), sympy.Mul.make_args(far)
        shared = set(ours) & set(theirs)
        cases = (sympy.Mul(*(x for x in each if x not in shared)) for each in (ours, theirs))
        return sympy.Mul(*shared) * Near(self.mend(zero.distance), RADIUS, *cases)


def _lines(factors: Factors) -> list[sympy.Expr]:
    """The factors that may be of the first degree in something."""
    return [
        base for base, power in factors.items() if power == 1 and (base.is_Add or base.is_Symbol)
    ]
