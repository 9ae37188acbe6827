"""One problem at every value of a parameter."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from efuq.coarse.describer import Describer
from efuq.coarse.expansion import Expansion
from efuq.coarse.partition import Partition
from efuq.core.types import Array
from efuq.core.work import Work
from efuq.dynamics.coordinates import Coordinates
from efuq.problem import Problem
from efuq.problem.methods import (
    CoarseMethod,
    Method,
)
from efuq.steppers.protocol import TimeStepper
from modelspec import InputError
from modelspec.errors import suggest
from modelspec.symbols import names_in
from modelspec.values import followers, input_values

_MOMENTS = ("mean", "sd")
_KEPT = 6


@dataclass(frozen=True)
class ContinuedParameter:
    """What is continued: an input's value, or the `moment` mean or sd of a varied one."""

    name: str
    moment: str | None
    start: float

    @classmethod
    def named(cls, problem: Problem, text: str) -> ContinuedParameter:
        """The parameter named NAME, NAME.mean or NAME.sd."""
        model, varied = problem.model, dict(problem.model.varied)
        name, _, moment = str(text).rpartition(".")
        if text in varied:
            raise InputError(
                f"{text!r} varies between the cells. Use {text}.mean or {text}.sd, or give "
                f"all cells one value with --set {text}=VALUE."
            )
        if text in followers(model, set(varied)):
            raise InputError(f"{text!r} follows a varied name. Use that one, or --set it.")
        if text in model.inputs:
            return cls(text, None, float(input_values(model)[text]))
        if moment in _MOMENTS and name in varied:
            if problem.table is not None:
                raise InputError(f"{name!r} comes from the table. {text} needs --vary instead.")
            return cls(name, moment, float(varied[name].moments[_MOMENTS.index(moment)]))
        if moment in _MOMENTS and name in model.inputs:
            raise InputError(f"{name!r} does not vary. Add --vary for it, or use {name} itself.")
        known = [*model.inputs, *(f"{each}.{moment}" for each in varied for moment in _MOMENTS)]
        raise InputError(f"There is no {text!r} to change. {suggest(str(text), known)}")

    @property
    def label(self) -> str:
        """NAME, NAME.mean or NAME.sd."""
        return self.name if self.moment is None else f"{self.name}.{self.moment}"

    def options(self, problem: Problem, value: float) -> dict[str, object]:
        """The options that put the parameter at `value`."""
        if self.moment is None:
            return {"set": {**problem.settings.set, self.name: value}}
        law = dict(problem.model.varied)[self.name].with_moments(**{self.moment: value})
        return {"vary": {**problem.settings.vary, self.name: law}}


@dataclass(frozen=True, eq=False)
class Resolution:
    """The coarse variables of a stretch of a branch.

    `labels` are those of a `Partition`. Without them it is the method's first expansion.
    """

    order: int
    rogues: tuple[int, ...] = ()
    labels: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, method: Method) -> Resolution:
        """That which a method has chosen."""
        if (coarse := method.coarse) is None:
            return cls(method.order)
        partition = coarse.expansion.partition
        if coarse.is_as_asked:
            return cls(method.order, partition.rogues)
        return cls(method.order, partition.rogues, partition.labels.astype(float))

    @property
    def elements(self) -> int:
        return int(self.labels.max()) + 1 if len(self.labels) else 1

    def partition(self, describer: Describer) -> Partition:
        """The division of the describer's cells."""
        if len(self.labels):
            return Partition.from_labels(self.labels.astype(np.intp))
        return Partition.single(describer.population.size, self.rogues)


class Member:
    """The problem at one value. Its free variables are the entries that no total fixes.

    It takes over the coordinates of `like`, as finding the totals costs more than a step.
    """

    def __init__(self, method: Method, like: Member | None = None) -> None:
        self.problem = method.problem
        self.method = method
        self.stepper = method.stepper
        layout = self.stepper.layout
        self.coordinates: Coordinates = (
            like.coordinates
            if like and np.array_equal(like.stepper.layout.mean_weights, layout.mean_weights)
            else method.coordinates
        )
        self._initial = self.stepper.initial()

    @cached_property
    def guide(self) -> TimeStepper:
        """A cheaper stepper with nearly the same map, or else the stepper itself."""
        return self.method.guide or self.stepper

    def state(self, free: Array) -> Array:
        """The state (or states) with these free variables, and the totals of the initial state."""
        return self._initial + self.coordinates.expand(free - self._initial[self.coordinates.free])

    def is_collective(self, parts: Array, scale: Array) -> bool:
        """Whether a mode (real and imaginary `parts`) moves the means more than the spreads."""
        rows, shared = self.stepper.layout.split(parts / scale)
        mean, std = self.method.moments(rows)
        return bool(np.square(mean).sum() + np.square(shared).sum() >= np.square(std).sum())


class Family:
    """Members in the same variables. `spent` is shared with its relatives.

    `forcing` is the period of the forcing at the values where the model shows none, as at an
    amplitude of zero. It is None if the model is not forced at all.
    """

    def __init__(
        self,
        problem: Problem,
        method: type[Method],
        continued: ContinuedParameter,
        spent: list[Work],
        resolution: Resolution | None = None,
        forcing: float | None = None,
    ) -> None:
        self._forcing = forcing
        self.resolution = resolution or Resolution(problem.basis.order)
        self.problem = problem
        self.method = method
        self.continued = continued
        self._spent = spent
        self._members: dict[float, Member] = {}
        self._built: tuple[Array, Expansion] | None = None

    def at(self, value: float) -> Member:
        """The member at this value of the parameter."""
        if value not in self._members:
            method = self._method_at(value)
            like = next(iter(self._members.values()), None) if self._keeps_laws else None
            self._members[value] = Member(method, like)
            self.problem.log.build_seconds = method.problem.log.build_seconds
            self.release(_KEPT)
        return self._members[value]

    @cached_property
    def variables(self) -> int:
        """The number of free variables."""
        return self.at(next(iter(self._members), self.continued.start)).coordinates.size

    @property
    def is_forced(self) -> bool:
        return self._forcing is not None

    def forcing_period(self, value: float) -> float:
        """That of a forced family, at this value of the parameter."""
        assert self._forcing is not None
        return self.at(float(value)).problem.forcing_period or self._forcing

    @cached_property
    def _keeps_laws(self) -> bool:
        """Whether the weights in the conserved totals are the same at every value."""
        model, name = self.problem.model, self.continued.name
        laws = self.problem.uneven_laws or self.problem.laws
        moving = {name, *followers(model, {name})}
        return not any(names_in(weight) & moving for law in laws for _, weight in law.weights)

    def release(self, kept: int = 0) -> None:
        """Let go of the oldest members, and count their work."""
        while len(self._members) > kept:
            self._spent[0] += self._members.pop(next(iter(self._members))).stepper.work

    def with_resolution(self, resolution: Resolution) -> Family:
        """The same family in other variables."""
        return Family(
            self.problem, self.method, self.continued, self._spent, resolution, self._forcing
        )

    def chooser(self, value: float) -> CoarseMethod:
        """The coarse method at this value, with the freedom that the options leave it."""
        asked = self.problem.settings.order
        coarse = self.method(
            self._problem_at(value, order=None if asked == "auto" else asked)
        ).coarse
        assert coarse is not None
        return coarse

    def _problem_at(self, value: float, **options: object) -> Problem:
        moved = self.continued.options(self.problem, value)
        return self.problem.changed(progress=None, **moved, **options)

    def _method_at(self, value: float) -> Method:
        own = self.resolution
        if not len(own.labels):
            return self.method(self._problem_at(value, order=own.order, rogue=own.rogues or "none"))
        chooser = self.chooser(value)
        describer = chooser.describer
        # An expansion depends on the cells' germs alone, which most parameters leave as they are.
        if self._built is None or not np.array_equal(self._built[0], describer.population.germs):
            expansion = describer.expansion(own.order, own.partition(describer))
            self._built = describer.population.germs, expansion
        return chooser.with_expansion(self._built[1])
