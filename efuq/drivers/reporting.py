"""Turn states into the statistics that the user asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.matrices import apply
from efuq.coarse.sobol import sobol_shares
from efuq.core.types import Array
from efuq.integration import StepLog
from efuq.population.cells import Population, weighted_moments
from efuq.population.quantiles import weighted_quantiles
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    Method,
)
from efuq.steppers.protocol import Layout, TimeStepper
from efuq.steppers.sampling import sample_in_pieces
from modelspec import InputError
from modelspec.errors import suggest
from modelspec.values import evaluate

_STEEP = 0.1  # Of the tolerance: a fit that misses by more gives no statistics.
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Course:
    """Reported names over time. `columns` holds coefficients or cells' values, where kept.

    `quantiles` have shape (times, levels), and `sobol` (times, first and total, varied names).
    `last` is the final state, where a compiled run gave it.
    """

    mean: dict[str, Array]
    std: dict[str, Array]
    columns: dict[str, Array] = field(default_factory=dict)
    quantiles: dict[str, Array] = field(default_factory=dict)
    sobol: dict[str, Array] = field(default_factory=dict)
    last: Array | None = None

    @property
    def moments(self) -> Array:
        """The means and standard deviations, of shape (2, times, names)."""
        return np.array([list(self.mean.values()), list(self.std.values())]).swapaxes(1, 2)

    def at(self, chosen: np.ndarray) -> Course:
        """The same at some of its times, by their rising numbers."""
        if len(chosen) == len(next(iter(self.mean.values()))):
            return self
        parts = (self.mean, self.std, self.columns, self.quantiles, self.sobol)
        mean, std, columns, quantiles, sobol = (
            {name: each[chosen] for name, each in part.items()} for part in parts
        )
        return Course(mean, std, columns, quantiles, sobol)

    @classmethod
    def joined(cls, courses: Sequence[Course]) -> Course:
        """Consecutive courses as one. Coefficients of a lower order are filled up with zeros."""

        def join(field: str) -> dict[str, Array]:
            parts: list[dict[str, Array]] = [getattr(each, field) for each in courses]
            return {name: _stacked([each[name] for each in parts]) for name in parts[0]}

        return cls(join("mean"), join("std"), join("columns"), join("quantiles"), join("sobol"))


def _stacked(parts: list[Array]) -> Array:
    if parts[0].ndim == 2 and len(widths := {each.shape[1] for each in parts}) > 1:
        parts = [np.pad(each, ((0, 0), (0, max(widths) - each.shape[1]))) for each in parts]
    return np.concatenate(parts)


def reported_names(problem: Problem) -> tuple[str, ...]:
    """The names to output, checked."""
    model = problem.model
    known = [*model.units, *(each.name for each in model.reactions)]
    default = [each.name for each in model.species] if model.reported is None else model.reported
    names = default if problem.settings.report is None else problem.settings.report
    for name in names:
        if name not in known:
            raise InputError(
                f"Cannot report {name!r}: it is no species, parameter, rule or reaction of "
                f"{model.name!r}. {suggest(str(name), known)}"
            )
    return tuple(dict.fromkeys(names))


def reported_marker(problem: Problem) -> str:
    """The name that stands for a result: the model's marker if reported, or else the first.

    Unless the user chose the names, a state variable goes before a rule.
    """
    names, marker = reported_names(problem), problem.model.marker
    if marker is not None and marker in names:
        return marker
    states = {each.name for each in problem.model.species if problem.settings.report is None}
    return next((name for name in names if name in states), names[0])


def course_from(
    method: Method, state: Array, times: Array, stepper: TimeStepper | None = None
) -> Course:
    """The reported names on a run from `state`, by the method's stepper unless one is given."""
    stepper = stepper or method.stepper
    if method.coarse is None:
        return ensemble_course(method.problem, stepper, state, times)
    states = stepper.sample(state, times) if len(times) > 1 else state[None]
    return coarse_course(method.coarse, times, states)


def ensemble_course(
    problem: Problem,
    stepper: TimeStepper,
    state: Array,
    times: Array,
    *,
    keep_cells: bool = False,
    quantiles: Sequence[float] = (),
    progress: Callable[[float], None] | None = None,
    step_log: StepLog | None = None,
    watch: Callable[[Array, Array], None] | None = None,
) -> Course:
    """Run the cells from `state`. Moments are gathered as the run goes.

    What the engine cannot gather comes from the states, a few times at once. Those are shown to
    `watch`, and otherwise the steps to `step_log`.
    """
    runner, rows = stepper.as_runner(), gathered_rows(problem, stepper)
    if runner is None or rows is None or quantiles:
        courses, done = [], 0
        for states in sample_in_pieces(stepper, state, times):
            span, done = times[done : done + len(states)], done + len(states)
            courses.append(
                cell_course(problem, stepper.layout, span, states, keep_cells, quantiles)
            )
            if watch is not None:
                watch(span, states)
            if progress is not None:
                progress(span[-1])
        return Course.joined(courses)
    run = runner.run(
        state,
        times[0],
        times[-1],
        times=times,
        moments=list(rows.values()),
        keep_states=keep_cells,
        progress=progress,
        step_log=step_log,
    )
    names, population = reported_names(problem), problem.populations.ensemble
    found = np.array([run.mean, run.std]) if rows else np.empty((2, len(times), 0))
    moments = moment_filler(problem, rows)(found)
    mean, std = (dict(zip(names, each.T.copy(), strict=True)) for each in moments)
    if run.states is None:
        return Course(mean, std, last=run.state)
    cells = _cell_values(problem, population, stepper.layout, names, times, run.states)
    return Course(mean, std, dict(zip(names, cells.swapaxes(0, 1), strict=True)))


def gathered_rows(problem: Problem, stepper: TimeStepper) -> dict[str, int] | None:
    """The engine's rows of the reported names that change. None if it cannot take their moments."""
    if stepper.as_runner() is None or problem.populations.ensemble.is_signed:
        return None
    rows = (*stepper.layout.names, *problem.systems.kernels.outputs)
    return {name: rows.index(name) for name in reported_names(problem) if name in rows}


def moment_filler(problem: Problem, rows: Collection[str]) -> Callable[[Array], Array]:
    """Adds the names that never change to the engine's moments (2, times, rows)."""
    names, population = reported_names(problem), problem.populations.ensemble
    changing, fixed = np.isin(names, list(rows)), np.zeros((2, 1, len(names)))
    for at in np.flatnonzero(~changing):
        fixed[:, 0, at] = weighted_moments(population.per_cell(names[at]), population.weights)

    def fill(found: Array) -> Array:
        moments = fixed.repeat(found.shape[1], axis=1)
        moments[..., changing] = found
        return moments

    return fill


def cell_course(
    problem: Problem,
    layout: Layout,
    times: Array,
    states: Array,
    keep_cells: bool = False,
    levels: Sequence[float] = (),
) -> Course:
    """Statistics from the states of the ensemble."""
    names, population = reported_names(problem), problem.populations.ensemble
    cells = _cell_values(problem, population, layout, names, times, states).swapaxes(0, 1)
    parts = (
        *weighted_moments(cells, population.weights),
        cells if keep_cells else (),
        weighted_quantiles(cells, population.weights, levels) if levels else (),
    )
    mean, std, columns, levelled = (dict(zip(names, part, strict=False)) for part in parts)
    return Course(mean, std, columns, levelled)


def coarse_course(
    method: CoarseMethod,
    times: Array,
    states: Array,
    quantiles: Sequence[float] = (),
    sobol: bool = False,
) -> Course:
    """Statistics from coefficients. Derived names are evaluated on the method's cells."""
    if method.learns:
        names = reported_names(method.problem)
        return _lifted_course(method, method.cells, names, times, states, quantiles)
    problem, layout = method.problem, method.stepper.layout
    population, expansion = method.cells, method.expansion
    names = reported_names(problem)
    rows, shared = layout.split(states)
    columns = dict(zip(layout.species, rows.swapaxes(0, 1), strict=True))
    for index, name in enumerate(layout.shared):
        columns[name] = np.outer(shared[:, index], expansion.moments.constant)
    columns |= _remainders(problem, population, expansion, columns)
    derived, missed = [name for name in names if name not in columns], np.zeros((len(times), 0))
    if derived:

        def condense(values: Array) -> Array:
            lost = expansion.loss(values[:, None])[0] / (np.abs(values).max(axis=1) + _TINY)
            return np.column_stack([lost, expansion.restrict(values)])

        table = _on_lifted(method, population, derived, times, states, condense)
        columns |= dict(zip(derived, table[..., 1:].swapaxes(0, 1), strict=True))
        missed = table[..., 0] / problem.settings.residual_tol
    course = Course(
        {name: expansion.moments.mean(columns[name]) for name in names},
        {name: expansion.moments.std(columns[name]) for name in names},
        {name: expansion.coefficients(columns[name]) for name in names},
        _coarse_quantiles(method, {name: columns[name] for name in names}, quantiles),
        {name: sobol_shares(expansion, population.germs, columns[name]) for name in names if sobol},
    )
    if not population.is_signed and (steep := (missed > _STEEP).any(axis=1)).any():
        # A rule may be far steeper than the species, so that their polynomials do not hold it.
        sampled = method.draws_cells and not problem.populations.is_grid
        own_will_do = expansion.rogues or (sampled and problem.settings.lifting != "gauss")
        cells = population if own_will_do else problem.populations.spread
        own = _lifted_course(method, cells, derived, times[steep], states[steep], quantiles)
        for name, miss in zip(derived, missed.T, strict=True):
            for part in ("mean", "std", *(["quantiles"] if quantiles else [])):
                chosen = getattr(own, part)[name][miss[steep] > _STEEP]
                getattr(course, part)[name][miss > _STEEP] = chosen
            if sobol and len(population.germs) > 1:
                course.sobol[name][miss > 1] = np.nan
    return course


def _on_lifted(
    method: CoarseMethod,
    cells: Population,
    names: Sequence[str],
    times: Array,
    states: Array,
    condense: Callable[[Array], Array],
) -> Array:
    """`_cell_values`, of the cells that coarse states stand for."""
    layout, lift = method.problem.systems.layout(cells.weights), method.lifting_to(cells).lift
    pairs = zip(*method.stepper.layout.split(states), strict=True)
    lifted = (layout.join(lift(rows), shared) for rows, shared in pairs)
    return _cell_values(method.problem, cells, layout, names, times, lifted, condense)


def _lifted_course(
    method: CoarseMethod,
    cells: Population,
    names: Sequence[str],
    times: Array,
    states: Array,
    levels: Sequence[float],
) -> Course:
    """Statistics over the lifted cells, with coefficients if those are the method's own."""

    def condense(values: Array) -> Array:
        levelled = [weighted_quantiles(values, cells.weights, levels)] if levels else []
        fitted = [method.expansion.restrict(values)] if cells is method.cells else []
        return np.column_stack([*weighted_moments(values, cells.weights), *levelled, *fitted])

    table = _on_lifted(method, cells, names, times, states, condense)
    rows, first = dict(zip(names, table.swapaxes(0, 1), strict=True)), 2 + len(levels)
    return Course(
        {name: each[:, 0] for name, each in rows.items()},
        {name: each[:, 1] for name, each in rows.items()},
        {name: each[:, first:] for name, each in rows.items()},
        {name: each[:, 2:first] for name, each in rows.items() if levels},
    )


def _coarse_quantiles(
    method: CoarseMethod, columns: dict[str, Array], levels: Sequence[float]
) -> dict[str, Array]:
    """An expansion is evaluated all over the distribution, unless only its own cells will do."""
    if not levels:
        return {}
    problem, expansion = method.problem, method.expansion
    lifting, weights = expansion.lifting, expansion.weights
    if not (expansion.rogues or (problem.table and method.draws_cells)):
        lifting, weights = (
            expansion.lifting_at(problem.populations.spread.germs),
            problem.populations.spread.weights,
        )
    return {
        name: np.array([weighted_quantiles(apply(row, lifting), weights, levels) for row in rows])
        for name, rows in columns.items()
    }


def _remainders(
    problem: Problem, population: Population, expansion: Expansion, columns: dict[str, Array]
) -> dict[str, Array]:
    """What remains of each pool. That is linear in the coefficients, so it needs no lifting."""
    found = {}
    for pool in problem.model.pools:
        if pool.remainder is None or pool.total is None:
            continue
        weights = {name: evaluate(each, population.values) for name, each in pool.members}
        own = weights.pop(pool.remainder)
        if (
            weights
            and weights.keys() <= columns.keys()
            and not any(map(np.ndim, (own, *weights.values())))
        ):
            total = np.broadcast_to(evaluate(pool.total, population.values), population.size)
            others = sum(weight * columns[name] for name, weight in weights.items())
            found[pool.remainder] = (expansion.restrict(total) - others) / own
    return found


def _cell_values(
    problem: Problem,
    population: Population,
    layout: Layout,
    names: Sequence[str],
    times: Array,
    states: Iterable[Array],
    condense: Callable[[Array], Array] = np.asarray,
) -> Array:
    """Each name in each cell at each time (times, names, cells), condensed time by time."""
    computed = not set(names) <= {*layout.names, *population.values}
    system = problem.systems.bind(population) if computed else None
    history = []
    for time, state in zip(times, states, strict=True):
        rows, shared = layout.split(state)
        known = population.values | dict(zip(layout.names, (*rows, *shared), strict=True))
        if system is not None:
            known |= zip(problem.systems.kernels.outputs, system.outputs(time, state), strict=True)
        values = np.empty((len(names), population.size))
        for row, name in zip(values, names, strict=True):
            row[:] = known[name]
        history.append(condense(values))
    return np.array(history)
