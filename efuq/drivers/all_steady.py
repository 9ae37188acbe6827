"""Every steady state of a problem that a search finds, by one method.

Where each cell has a choice of states, a population has too many to list. So the search is made in
one typical cell, and each of its states is then sought in the whole population.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from efuq.core.errors import ComputationError
from efuq.core.types import Array
from efuq.drivers.steady_search import Rest, rest_near_cells
from efuq.dynamics.coordinates import Coordinates
from efuq.dynamics.deflation import Root, Search
from efuq.dynamics.region import Region
from efuq.dynamics.spectrum import steady_spectrum
from efuq.dynamics.steady_state import find_steady_state, newton, relaxed
from efuq.population.cells import Population
from efuq.problem import Problem
from efuq.problem.methods import Method
from efuq.steppers.protocol import TimeStepper
from modelspec.amounts import amount_names
from modelspec.values import evaluate

QUICK, THOROUGH = 500, 5000
"""How many Jacobians of one cell may bring nothing new before the search ends."""

_MOST_MIXED_CELLS, _MOST_MIXED_VARIABLES = 4, 40
_SAME = 1e-5
_RUNS = (30, 300, 3000)  # In relaxation times of one cell.
_FAILURES = (ComputationError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class Findings:
    """The steady states that were found, among them the one `nearest` to the initial state.

    `exhausted` tells that the search had ceased to find more, and `mixtures_left` that it did not
    look for those in which the cells choose differently. `lost` ones are only the cells'.
    `more_in_one_cell` is the number that a single cell has, if that is more than were found.
    """

    rests: list[Rest]
    nearest: Rest | None
    exhausted: bool
    mixtures_left: bool
    lost: int
    more_in_one_cell: int


def search_all_steady(method: Method, known: Sequence[Array] = ()) -> list[Rest]:
    """The steady states that a quick search finds, except the `known` states of `method`.

    A coarse method may have other variables at each of them: go by each one's own `method`.
    """
    rests = survey_steady(method, QUICK).rests
    old = [_profile(method, each) for each in known]
    return [each for each in rests if not _is_among(each, old)]


def survey_steady(method: Method, patience: int) -> Findings:
    """The steady states with the initial totals and no negative amount, by rising means."""
    problem, coarse = method.problem, method.coarse
    problem.log.progress(f"Searching for steady states ({method.name})", None)
    method.check()
    if coarse is None:
        cells = _Cells(problem, problem.populations.ensemble, method.stepper)
    elif coarse.lifting is not None:
        cells = _Cells(problem, coarse.cells, coarse.fine)
    elif coarse.adapts:
        cells = _Cells(problem, problem.populations.grid, coarse.fine)
    else:
        cells = _Cells(problem, coarse.checking_cells, coarse.on_cells().fine)
    layout = cells.stepper.layout
    few = layout.columns <= _MOST_MIXED_CELLS and layout.size <= _MOST_MIXED_VARIABLES
    mixtures = layout.columns == 1 or (few and coarse is None)
    roots, exhausted, in_one_cell = (
        (*cells.roots(patience), 0) if mixtures else cells.alike_roots(patience)
    )

    rests: list[Rest] = []
    lost = 0
    for root in roots:
        try:
            rest = rest_near_cells(method, root.state)
        except _FAILURES:
            lost += 1
            continue
        if coarse and _is_among(rest, [_profile(each.method, each.state) for each in rests]):
            lost += 1
        else:
            rests.append(replace(rest, dimension=root.dimension))
    nearest, left = next(iter(rests), None), not mixtures and max(len(roots), in_one_cell) > 1
    unshared = in_one_cell if in_one_cell > len(roots) else 0
    return Findings(sorted(rests, key=_rank), nearest, exhausted, left, lost, unshared)


class _Cells:
    """Some cells of a problem, with their conserved totals."""

    def __init__(self, problem: Problem, cells: Population, stepper: TimeStepper) -> None:
        self._problem, self._cells, self.stepper = problem, cells, stepper.for_trials()
        self._laws = problem.uneven_laws or problem.laws
        self._coordinates = Coordinates.conserving(stepper.layout, self._laws, cells.values)

    def roots(self, patience: int) -> tuple[list[Root], bool]:
        """All that a search finds, and whether it had ceased to find more."""
        search = Search(self.stepper, self._coordinates, self._region().narrowed_by(self.stepper))
        for state in self._near_initial(patience):
            search.add(state)
        exhausted = search.run(patience)
        return search.roots, exhausted

    def alike_roots(self, patience: int) -> tuple[list[Root], bool, int]:
        """Those that are reached when all cells start at a steady state of a typical cell.

        Then whether the search had ceased to find more, and how many a typical cell has at most.
        """
        layout, found, exhausted = self.stepper.layout, list[Root](), True
        typical = [self._alone(index) for index in self._typical(patience > QUICK)]
        amounts = [each._region().narrowed_by(each.stepper).amounts for each in typical]
        region = replace(self._region(), amounts=layout.spread(np.all(amounts, axis=0)))
        starts: list[tuple[Root, complex]] = []
        counts = set()
        for cell in typical:
            roots, done = cell.roots(patience if cell is typical[0] else QUICK)
            # From the like states of an outer cell, Newton's method would only find mixtures.
            if len(roots) not in counts:
                starts += [
                    (Root(layout.spread(each.state), each.dimension), cell._leading(each.state))
                    for each in roots
                ]
            counts.add(len(roots))
            exhausted &= done

        def take(state: Array, dimension: int) -> None:
            scale = layout.magnitudes(state) + _SAME * region.sizes
            if all((np.abs(state - each.state) > _SAME * scale).any() for each in found):
                found.append(Root(state, dimension))

        if not any(each.dimension for each, _ in starts):
            for state in filter(region.holds, self._near_initial(patience)):
                take(state, 0)
        for start, leading in starts or [(Root(self.stepper.initial()), 0j)]:
            if not (start.dimension and any(each.dimension for each in found)):
                states = self._settled(start.state, leading, running=patience > QUICK)
                for state in islice(filter(region.holds, states), 1):
                    take(state, start.dimension)
        return found, exhausted, max(counts)

    def _leading(self, state: Array) -> complex:
        """The eigenvalue with the largest real part, or 0 if that tells nothing."""
        with suppress(*_FAILURES):
            spectrum = steady_spectrum(self.stepper, self._coordinates, state)
            if len(spectrum.eigenvalues) and not spectrum.neutral:
                return complex(spectrum.eigenvalues[0])
        return 0j

    def _near_initial(self, patience: int) -> Iterator[Array]:
        """What `steady` finds. That may take long runs, so a quick search does without it."""
        if patience > QUICK:
            with suppress(ComputationError):
                yield find_steady_state(self.stepper, self._coordinates, self.stepper.initial())

    def _settled(self, start: Array, leading: complex, running: bool) -> Iterator[Array]:
        """The steady state next to `start`, and then the one that it flows to.

        One cell rests at `start` with that `leading` eigenvalue.
        """
        stepper, coordinates, initial = self.stepper, self._coordinates, self.stepper.initial()
        start = initial + coordinates.expand(coordinates.reduce(start - initial))

        def guesses() -> Iterator[Array]:
            state = start
            yield state
            # The flow from a saddle would part the cells at an arbitrary place.
            if leading.real > 0 and not leading.imag:
                return
            with suppress(*_FAILURES):
                yield relaxed(stepper, coordinates, state)
            # Cells just beyond a fold creep for long, and implicit steps get caught there.
            with suppress(*_FAILURES):
                for length in _RUNS if running and leading.real < 0 else ():
                    state = stepper.advance(state, length / -leading.real).state
                    yield state

        with np.errstate(all="ignore"):
            for guess in guesses():
                with suppress(*_FAILURES):
                    yield newton(stepper, coordinates, guess)

    def _typical(self, outer: bool) -> list[int]:
        """The most central cell, and perhaps the two ends along each of the first varied names."""
        germs = self._cells.germs
        if not germs.size:
            return [0]
        central = np.square(germs - np.median(germs, axis=1, keepdims=True)).sum(axis=0).argmin()
        ends = [*germs[:3].argmin(axis=1), *germs[:3].argmax(axis=1)] if outer else []
        return list(dict.fromkeys(map(int, [central, *ends])))

    def _alone(self, index: int) -> "_Cells":
        problem, cells = self._problem, self._cells
        given = {name: cells.per_cell(name)[[index]] for name in cells.varied}
        cell = Population.having(problem.model, given, cells.germs[:, [index]], np.ones(1))
        return _Cells(problem, cell, problem.systems.stepper(cell))

    def _region(self) -> Region:
        problem, layout, values = self._problem, self.stepper.layout, self._cells.values
        pools = [each for each in problem.model.pools if each.remainder]
        pooled = {name for pool in pools for name, _ in pool.members}
        names = amount_names(problem.model)
        names |= {name for law in self._laws if len(law.weights) > 1 for name, _ in law.weights}
        index, parts = np.arange(layout.size), []
        for pool in pools:
            total = evaluate(pool.total, values)
            members = [(name, weight) for name, weight in pool.members if name != pool.remainder]
            with np.errstate(all="ignore"):
                shares = [(index[layout.place(n)], evaluate(w, values) / total) for n, w in members]
            parts.append(shares)

        def remainders(state: Array) -> Array:
            left = (1 - sum(share * state[place] for place, share in each) for each in parts)
            return np.nan_to_num(np.hstack([[], *left]))

        def mask(chosen: set[str]) -> NDArray[np.bool_]:
            return layout.spread(np.array([name in chosen for name in layout.names], dtype=bool))

        return Region(self.stepper.sizes, mask(names), mask(pooled), remainders)


def _profile(method: Method, state: Array) -> Array:
    """Each species' mean and spread, which do not depend on the method's variables."""
    rows, shared = method.stepper.layout.split(state)
    mean, std = method.moments(rows)
    return np.array([np.append(mean, shared), np.append(std, 0 * shared)])


def _is_among(rest: Rest, profiles: Sequence[Array]) -> bool:
    stepper, own = rest.method.stepper, _profile(rest.method, rest.state)
    scale = np.abs(own).sum(axis=0) + 1e-3 * stepper.layout.by_name(stepper.sizes)
    error = 0.0 if rest.accuracy is None else min(10 * rest.accuracy.error, 1e-2)
    return any((np.abs(own - each) <= max(_SAME, error) * scale).all() for each in profiles)


def _rank(rest: Rest) -> list[float]:
    """Rounded, so that noise in one species does not decide the order."""
    stepper = rest.method.stepper
    means = _profile(rest.method, rest.state)[0] / stepper.layout.by_name(stepper.sizes)
    return [float(f"{each:.6g}") for each in means.round(12)]
