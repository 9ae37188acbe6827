"""A model with its options applied."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from copy import copy
from functools import cached_property
from typing import Any

from efuq.core.options import Settings
from efuq.core.types import Array
from efuq.integration.inputs.repeating import Forcing, forcing_of, input_names
from efuq.integration.sizes import Sizes
from efuq.population.measured import with_table
from efuq.population.table import CellTable, read_cell_table
from efuq.problem.log import RunLog
from efuq.problem.populations import Populations
from efuq.problem.systems import Systems
from efuq.steppers.simulator import Simulator
from modelspec import Model, load_model
from modelspec.conservation import Law
from modelspec.coupling import with_exchange, with_shared
from modelspec.equations import derive
from modelspec.hidden_totals import Totals, conserved_totals
from modelspec.loading import ModelSource
from modelspec.mean_fields import with_mean_fields
from modelspec.polynomials.basis import Basis
from modelspec.values import followers, input_values
from modelspec.variation import correlated_inputs

Source = ModelSource | Simulator


def configured(declared: Model, settings: Settings) -> Model:
    """The model under the options that couple, set and vary."""
    coupled = with_exchange(with_mean_fields(declared, settings.mean_field), settings.exchange)
    valued = with_shared(coupled.with_values(settings.set), settings.shared)
    return valued.with_variation(settings.vary, fixed=settings.set)


class Problem:
    """The model under its options. Its `populations`, `systems` and `log` do the rest.

    A problem that is made `like` another runs on its clock, and takes over its cell table.
    `until` is the end of its runs, if that is known: no later size of a species counts.
    The model's initial values hold at `lead_in` before its time 0.
    """

    lead_in = 0.0

    def __init__(
        self, source: Source, options: Mapping[str, Any], like: Problem | None = None
    ) -> None:
        self.settings = settings = Settings.from_options(options)
        self.log: RunLog = (like.log.continued if like else RunLog)(settings.progress)
        self.simulator = source if isinstance(source, Simulator) else None
        self.table: CellTable | None = None
        self.until: float | None = like.until if like else None
        self._held_sizes: Sizes | None = like._held_sizes if like else None
        self._moving: frozenset[str] = like._moving if like else frozenset()
        with self.log.building():
            self.declared = source.model if isinstance(source, Simulator) else load_model(source)
            self.model = configured(self.declared, settings)
            if settings.cell_table is not None:
                known = like.table if like else None
                self.table = known or read_cell_table(settings.cell_table, self.model)
                self.model = with_table(self.model, self.table, settings, self.log.warn)
            self.equations = derive(self.model)
        self._relative: Systems | None = vars(like).get("systems") if like else None
        asked = settings.order
        order = self.model.order if asked is None or asked == "auto" else int(asked)
        self.basis = Basis(tuple(each for _, each in self.model.varied), order)
        self._warn_of_model()

    def changed(self, **options: Any) -> Problem:
        """The same problem under other options, such as new values. No file is read again."""
        return Problem(self.simulator or self.declared, vars(self.settings) | options, self)

    @cached_property
    def populations(self) -> Populations:
        """The sets of cells."""
        return Populations(
            self.model, self.declared, self.settings, self.basis, self.table, self.log
        )

    @cached_property
    def systems(self) -> Systems:
        """Makes the time-steppers of equations or of a simulator."""
        systems = Systems(
            self.model,
            self.equations,
            self.settings,
            self.simulator,
            self.log,
            lambda: self.sizes,
            self.lead_in,
        )
        if self._relative is not None:
            systems.share_kernels_of(self._relative)
            self._relative = None
        return systems

    @cached_property
    def sizes(self) -> Sizes:
        """Each species' own size and absolute tolerance, which all of its steppers go by."""
        return self._held_sizes or self.systems.measure(self.populations.pilot, self.until)

    def hold_sizes(self, sizes: Sizes) -> None:
        """Go by these from now on, and so do the problems that are `changed` from this one."""
        self.sizes = self._held_sizes = sizes

    @property
    def atol(self) -> Array:
        """The absolute tolerance of each species, and then of each shared one."""
        return self.systems.atol

    @cached_property
    def forcing(self) -> Forcing:
        """How the rates go on in the end. `InputError` unless they repeat or are constant."""
        given = self.settings.forcing_period
        if self.simulator is not None:
            return Forcing(given)
        if not self.equations.uses_time:
            return Forcing()
        per_cell = followers(self.model, set(dict(self.model.varied)))
        uneven = per_cell.intersection(input_names(self.equations))
        values = self.populations.extremes.values if uneven else input_values(self.model)
        return forcing_of(self.equations, values, given)

    @cached_property
    def from_onset(self) -> Problem:
        """The problem on a clock that starts once the rates repeat. Both share cells and log."""
        if not (onset := self.forcing.onset):
            return self
        later = copy(self)
        for name in ("systems", "sizes"):
            vars(later).pop(name, None)
        later.populations, later.lead_in = self.populations, onset
        later.forcing, later.model = Forcing(self.forcing_period), self.model.later_by(onset)
        with self.log.building():
            later.equations = derive(later.model)
        self.log.warn(
            f"The rates {'repeat' if self.forcing_period else 'are constant'} only from t = "
            f"{onset:.6g}. The population is followed until then, and a cycle's times count from "
            "there."
        )
        return later

    @property
    def forcing_period(self) -> float | None:
        """The time after which the rates repeat, or None if they are constant at these values."""
        return self.forcing.period

    @property
    def depends_on_time(self) -> bool:
        """Whether the rates may, at some values. A simulator's do if it is given their period."""
        if self.simulator is not None:
            return self.settings.forcing_period is not None
        return self.equations.uses_time

    @property
    def differing(self) -> list[str]:
        """The varied names that take more than one value."""
        return [name for name, law in self.model.varied if law.highest_degree != 0]

    @property
    def dependence(self) -> str | None:
        """Why the varied names cannot be taken as independent, if so."""
        if self.table is not None and len(self.differing) > 1:
            return f"the table's columns {', '.join(self.differing)} need not be independent"
        if names := correlated_inputs(self.model):
            return f"{', '.join(names)} are correlated"
        return None

    @property
    def uneven_laws(self) -> tuple[Law, ...]:
        """All conserved totals, if some have weights that differ between the cells."""
        return self._totals.uneven

    @property
    def laws(self) -> tuple[Law, ...]:
        """The conserved totals whose weights all cells share. A simulator's are unknown."""
        return self._totals.even

    def hold_laws(self, moving: Collection[str]) -> None:
        """From now on, count only totals that are conserved at every value of these inputs.

        So do the problems that are `changed` from this one, which then need no new search.
        """
        self._moving = frozenset(moving)
        vars(self).pop("_totals", None)

    @cached_property
    def _totals(self) -> Totals:
        return Totals() if self.simulator else conserved_totals(self.model, self._moving)

    def _warn_of_model(self) -> None:
        for assumption in self.model.assumptions:
            self.log.warn(assumption)
        if self.settings.forcing_period is not None and not self.depends_on_time:
            self.log.warn("--forcing-period has no effect, as the rates do not depend on time.")
        for name, law in self.model.varied:
            if not math.isfinite(law.moments[1]):
                self.log.warn(
                    f"{law} has no finite variance, so means and spreads that follow {name!r} may "
                    "not settle as the cells or the order grow. Go by quantiles."
                )
