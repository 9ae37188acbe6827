"""Turn states into the statistics that the user asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from efuq.coarse.expansion import Expansion
from efuq.coarse.matrices import apply
from efuq.coarse.sobol import sobol_shares
from efuq.core.types import Array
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
    """The name that stands for a result: the model's marker if reported, or else the first."""
    names, marker = reported_names(problem), problem.model.marker
    return marker if marker is not None and marker in names else names[0]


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
) -> Course:
    """Run the cells from `state`. Moments are gathered as the run goes."""
    names, population = reported_names(problem), problem.populations.ensemble
    runner = stepper.as_runner()
    if runner is None or quantiles or population.is_signed:
        return _sampled_course(problem, stepper, state, times, keep_cells, quantiles, progress)
    rows = (*stepper.layout.names, *problem.systems.kernels.outputs)
    changing = [name for name in names if name in rows]
    run = runner.run(
        state,
        times[0],
        times[-1],
        times=times,
        moments=[rows.index(name) for name in changing],
        keep_states=keep_cells,
        progress=progress,
    )
    mean, std = {}, {}
    for name in names:
        if name in changing:
            assert run.mean is not None and run.std is not None
            mean[name], std[name] = (each[:, changing.index(name)] for each in (run.mean, run.std))
        else:
            moments = weighted_moments(population.per_cell(name), population.weights)
            mean[name], std[name] = (np.full(len(times), each) for each in moments)
    if run.states is None:
        return Course(mean, std, last=run.state)
    cells = _cell_values(problem, population, stepper.layout, names, times, run.states)
    return Course(mean, std, dict(zip(names, cells.swapaxes(0, 1), strict=True)))


def _sampled_course(
    problem: Problem,
    stepper: TimeStepper,
    state: Array,
    times: Array,
    keep_cells: bool,
    levels: Sequence[float],
    progress: Callable[[float], None] | None,
) -> Course:
    """The same from the states, a few times at once, for what the stepper cannot gather."""
    names, population, courses, done = reported_names(problem), problem.populations.ensemble, [], 0
    for states in sample_in_pieces(stepper, state, times):
        span, done = times[done : done + len(states)], done + len(states)
        values = _cell_values(problem, population, stepper.layout, names, span, states)
        cells = values.swapaxes(0, 1)
        parts = (
            *weighted_moments(cells, population.weights),
            cells if keep_cells else (),
            weighted_quantiles(cells, population.weights, levels) if levels else (),
        )
        mean, std, columns, levelled = (dict(zip(names, part, strict=False)) for part in parts)
        courses.append(Course(mean, std, columns, levelled))
        if progress is not None:
            progress(span[-1])
    return Course.joined(courses)


def coarse_course(
    method: CoarseMethod,
    times: Array,
    states: Array,
    quantiles: Sequence[float] = (),
    sobol: bool = False,
) -> Course:
    """Statistics from coefficients. Derived names are evaluated on the method's cells."""
    if method.learns:
        return _lifted_course(method, times, states, quantiles)
    problem, layout = method.problem, method.stepper.layout
    population, expansion = method.cells, method.expansion
    names = reported_names(problem)
    rows, shared = layout.split(states)
    columns = dict(zip(layout.species, rows.swapaxes(0, 1), strict=True))
    for index, name in enumerate(layout.shared):
        columns[name] = np.outer(shared[:, index], expansion.moments.constant)
    columns |= _remainders(problem, population, expansion, columns)
    if derived := [name for name in names if name not in columns]:
        fine = Layout(layout.species, layout.shared, population.weights, population.weights)
        lifted = (
            fine.join(expansion.lift(row), rest) for row, rest in zip(rows, shared, strict=True)
        )
        values = _cell_values(problem, population, fine, derived, times, lifted, expansion.restrict)
        columns |= dict(zip(derived, values.swapaxes(0, 1), strict=True))
    return Course(
        {name: expansion.moments.mean(columns[name]) for name in names},
        {name: expansion.moments.std(columns[name]) for name in names},
        {name: expansion.coefficients(columns[name]) for name in names},
        _coarse_quantiles(method, {name: columns[name] for name in names}, quantiles),
        {name: sobol_shares(expansion, population.germs, columns[name]) for name in names if sobol},
    )


def _lifted_course(
    method: CoarseMethod, times: Array, states: Array, levels: Sequence[float]
) -> Course:
    """Statistics over the lifted cells. A rate may vary in ways that no state has taught."""
    problem, cells, coarse = method.problem, method.cells, method.on_cells()
    names = reported_names(problem)

    def condense(values: Array) -> Array:
        levelled = [weighted_quantiles(values, cells.weights, levels)] if levels else []
        moments = weighted_moments(values, cells.weights)
        return np.column_stack([*moments, *levelled, coarse.expansion.restrict(values)])

    lifted = map(coarse.evaluate, states)
    table = _cell_values(problem, cells, coarse.fine.layout, names, times, lifted, condense)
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
