"""Finds the exact treatment of each maintained component, or names what prevents one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.diagnostics import ReldslError, Span, error
from reldsl.formulas.periodicity import common_cycle
from reldsl.laws.discrete import Constant
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.model.components import Component, MaintenancePolicy
from reldsl.numerics.probabilities import floats
from reldsl.processes.availability import steady_state, transient
from reldsl.processes.availability.age_replacement import InspectedAndReplaced
from reldsl.processes.availability.constant_rate import ConstantRate
from reldsl.processes.availability.inspected import Inspected, inspected_long_run
from reldsl.processes.availability.periodic_work import MOST_DATES, Calendar, PeriodicallyRenewed
from reldsl.processes.availability.steady_state import SteadyState
from reldsl.processes.availability.transient import TransientAvailability
from reldsl.processes.process import is_only_drawn
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING

_AT_ONCE, _NEVER = Constant(0.0), Constant(math.inf)
_RUN_TO_FAILURE = MaintenancePolicy()
_MOST_PHASES = 200


def not_exact(what: str, span: Span | None = None) -> ReldslError:
    """The error for a feature of a maintained model that `exact` cannot treat."""
    return error("not-exact", f"`exact` cannot treat {what}", "use `simulate`", span)


def solvers_of(components: tuple[Component, ...], horizon: float) -> list[ComponentSolver]:
    """A solver for each component. Identical components share one."""
    known: dict[object, ComponentSolver] = {}
    solvers = []
    for component in components:
        maintenance = component.maintenance or _RUN_TO_FAILURE
        key = component.life, component.law, *(_by_value(x) for x in vars(maintenance).values())
        if key not in known:
            known[key] = ComponentSolver(component, horizon)
        solvers.append(known[key])
    return solvers


def _by_value(setting: object) -> object:
    return setting.support if isinstance(setting, Constant) else setting


@dataclass(frozen=True, eq=False)
class ComponentSolver:
    """Solves the availability, repairs and cost of one component with fixed parameters.

    What cannot be done raises the error `not-exact`.
    """

    component: Component
    horizon: float

    def __post_init__(self) -> None:
        maintenance = self.maintenance
        by_age, by_date = maintenance.replace_at_age, maintenance.replace_every
        is_minimal = maintenance.restoration == 0 and self._is_never_down and not self.has_atoms
        obstacles = {
            "a `crew`": maintenance.crew,
            "`spares`": maintenance.spares,
            "imperfect repair (`restoration`)": maintenance.restoration < 1
            and (by_age or not is_minimal),
            "`replace_at_age` together with `replace_every`": by_age and by_date,
            "`replace_every` together with a repair that takes time": (
                by_date and self.is_repaired and self._repair.support[1] and not self._has_no_memory
            ),
            "`maintenance` together with `replace_every` or `inspect_every`": (
                self._has_stops and (by_date or maintenance.inspect_every)
            ),
            "preventive replacement of a life with fixed values": (
                (by_age or by_date) and self.has_atoms
            ),
            "the `arrival` of a process that is not Poisson": any(
                isinstance(law, Law) and is_only_drawn(law) for law in self.component.laws.values()
            ),
        }
        for what in filter(obstacles.get, obstacles):
            raise self._refusal(what)

    def _refusal(self, what: str) -> ReldslError:
        return not_exact(f"{what}, in `{self.component.name}`", self.component.span)

    @property
    def maintenance(self) -> MaintenancePolicy:
        """The component's maintenance policy, which by default is to run to failure."""
        return self.component.maintenance or _RUN_TO_FAILURE

    @property
    def is_repaired(self) -> bool:
        """Whether a failure is put right, by a repair or at an inspection."""
        return bool(self.maintenance.repair or self.maintenance.inspect_every)

    @property
    def comes_back(self) -> bool:
        """Whether it may work again after a failure."""
        return self.is_repaired or bool(self.maintenance.replace_every)

    @property
    def has_atoms(self) -> bool:
        """Whether its life takes some fixed value with a probability above 0."""
        return _fixed(self.component.law).has_atoms

    @property
    def never_changes(self) -> bool:
        """Whether it is dead from the start or else never fails, and nothing mends it."""
        return isinstance(self.component.law, Probability) and not self.comes_back

    @property
    def _repair(self) -> Law:
        return _fixed(self.maintenance.repair or (_AT_ONCE if self.is_repaired else _NEVER))

    @property
    def _is_never_down(self) -> bool:
        return not (self._repair.support[1] or self.maintenance.inspect_every)

    @property
    def _has_no_memory(self) -> bool:
        """Whether its life is exponential, so that a renewal only ends a failure."""
        return isinstance(self.component.law, Exponential) and not self.component.age

    @property
    def _is_renewed_to_no_effect(self) -> bool:
        """Whether its calendar of replacements meets only new components and repairs."""
        policy = self.maintenance
        is_timed = policy.replace_every and policy.repair and self._repair.support[1]
        return bool(is_timed) and not policy.inspect_every

    def _by_calendars(self, horizon: float) -> ConstantRate | None:
        """The solution for the calendars that only a constant rate allows, if it has such."""
        policy = self.maintenance
        tests = _calendars(policy.inspect_every, policy.first_inspection, *policy.more_inspections)
        dates = _calendars(
            policy.replace_every, policy.first_replacement, *policy.more_replacements
        )
        is_hidden = bool(tests) or not self.is_repaired
        if is_hidden and (max(len(tests), len(dates)) > 1 or (tests and dates and self._is_slow)):
            return ConstantRate(_fixed(self.component.law), self._repair, tests, dates, horizon)
        return None

    @property
    def _is_slow(self) -> bool:
        return bool(self._repair.support[1])

    @property
    def _has_stops(self) -> bool:
        return bool(_fixed(self.maintenance.maintenance or _AT_ONCE).support[1])

    @property
    def _inspections(self) -> Calendar:
        return Calendar(
            self.maintenance.first_inspection, self.maintenance.inspect_every or math.inf
        )

    @property
    def _replacements(self) -> Calendar:
        return Calendar(
            self.maintenance.first_replacement, self.maintenance.replace_every or math.inf
        )

    def _lives(self, horizon: float) -> tuple[Law, Law]:
        """The times to the first failure and to later ones, with preventive renewals in them."""
        first, law = _fixed(self.component.life), _fixed(self.component.law)
        if age := self.maintenance.replace_at_age:
            assert isinstance(self.component.age, float | int)
            left = Calendar(max(age - self.component.age, 0.0), age)
            later = PeriodicallyRenewed(law, law, Calendar(age, age), horizon)
            return PeriodicallyRenewed(
                first, law, left, horizon
            ) if self.component.age else later, later
        if self.maintenance.replace_every:
            return PeriodicallyRenewed(first, law, self._replacements, horizon), law
        return first, law

    @lazy
    def history(self) -> TransientAvailability:
        """Its unavailability, failures and repairs as functions of time, up to the horizon."""
        if self._has_stops:
            raise self._refusal("the course over time of `maintenance` that takes time")
        if by_calendars := self._by_calendars(self.horizon):
            return by_calendars
        if self._is_renewed_to_no_effect:
            law = _fixed(self.component.law)
            return transient.Repaired(law, law, self._repair, self.horizon)
        if self.maintenance.replace_every:
            return self._block_replaced(self.horizon)
        first, law = self._lives(self.horizon)
        if isinstance(first, PeriodicallyRenewed) and self.maintenance.inspect_every:
            maintenance = self._repair, self._inspections, self.horizon
            return InspectedAndReplaced(first, first.law, *maintenance, first.start, first.calendar)
        return self._history(first, law, self._inspections, self.horizon)

    def _block_replaced(self, horizon: float) -> transient.BlockReplaced:
        (first, law), dates = self._lives(horizon), self._replacements
        life, length = _fixed(self.component.life), min(dates.period, horizon)
        start = self._history(life, law, self._inspections, min(dates.first, horizon))
        later = [
            self._history(law, law, one, length) for one in self._inspections_by_period(horizon)
        ]
        return transient.BlockReplaced(first, start, tuple(later), dates)

    def _inspections_by_period(self, horizon: float) -> list[Calendar]:
        """The inspections as seen from each replacement in turn, until they repeat."""
        dates, tests = self._replacements, self._inspections
        if not self.maintenance.inspect_every:
            return [tests]
        count = max(float(dates.passed(floats(horizon))), 1)
        if tests.first <= (dates.first + tests.period) * (1 + ROUNDING):
            cycle = common_cycle([dates.period, tests.period], MOST_DATES, rounding=1e-12)
            count = min(count, round(cycle / dates.period)) if cycle else count
        if count > _MOST_PHASES:
            raise self._refusal("inspections and replacements that have no short common cycle")
        starts = dates.first + dates.period * np.arange(count)
        waits = tests.first + tests.passed(starts) * tests.period - starts
        return [Calendar(wait, tests.period) for wait in waits.tolist()]

    def _history(
        self, first: Law, law: Law, inspections: Calendar, horizon: float
    ) -> TransientAvailability:
        if self.maintenance.inspect_every:
            return Inspected(first, law, self._repair, inspections, horizon)
        if not self.is_repaired:
            return transient.Unrepaired(first)
        if self.maintenance.restoration == 0:
            return transient.MinimallyRepaired(first)
        return transient.Repaired(first, law, self._repair, horizon)

    @lazy
    def long_run(self) -> SteadyState:
        """Its steady-state unavailability, which is periodic under a calendar."""
        (first, law), maintenance = self._lives(math.inf), self.maintenance
        if maintenance.replace_at_age and self._has_stops and maintenance.maintenance:
            settings = maintenance.replace_at_age, self._repair, _fixed(maintenance.maintenance)
            return steady_state.age_replaced(_fixed(self.component.law), *settings)
        if by_calendars := self._by_calendars(math.inf):
            return by_calendars.long_run()
        if self._is_renewed_to_no_effect:
            return steady_state.alternating(law, self._repair)
        if maintenance.replace_every and not self._is_never_down:
            return self._block_replaced(math.inf).long_run()
        if not self.is_repaired:
            return steady_state.constant(1 - first.never)
        if self._is_never_down and law.support[1]:
            return steady_state.constant(0.0)
        if maintenance.replace_at_age and maintenance.inspect_every:
            assert isinstance(self.history, InspectedAndReplaced)
            return self.history.long_run()
        if maintenance.inspect_every and math.isfinite(law.mean + self._repair.mean):
            return inspected_long_run(law, self._repair, self._inspections)
        return steady_state.alternating(law, self._repair)

    @lazy
    def repairs(self) -> float:
        """The expected number of repairs up to the horizon."""
        return float(self.history.repairs(floats([self.horizon]))[0])

    @lazy
    def cost(self) -> float:
        """The expected cost of repairs, inspections and replacements up to the horizon."""
        maintenance, horizon = self.maintenance, floats([self.horizon])
        cost = (
            maintenance.repair_cost and maintenance.repair_cost * self.history.failures(horizon)[0]
        )
        if maintenance.inspect_every:
            cost += maintenance.inspection_cost * self._inspections.passed(horizon)[0]
        return float(
            cost
            + (maintenance.maintenance_cost and maintenance.maintenance_cost * self._renewals())
        )

    def _renewals(self) -> float:
        """The expected number of preventive renewals."""
        first, law = self._lives(self.horizon)
        if not isinstance(first, PeriodicallyRenewed):
            return 0.0
        if (
            isinstance(self.history, ConstantRate | transient.Repaired)
            and self.maintenance.replace_every
        ):
            dates = first.calendar.dates(self.horizon)
            # Just after such a date, only a component that was skipped is down.
            return float(len(dates) - self.history.down(dates).sum())
        if isinstance(self.history, transient.BlockReplaced):
            return float(first.calendar.passed(floats(self.horizon)))
        if isinstance(self.history, InspectedAndReplaced):
            return float(self.history.replacements(floats([self.horizon]))[0])
        renewals = float(first.survival(first.calendar.dates(self.horizon)).sum())
        if isinstance(law, PeriodicallyRenewed) and self.is_repaired:
            ages = law.calendar.dates(self.horizon)
            repairs = self.history.repairs(np.maximum(self.horizon - ages, 0.0))
            renewals += float(law.survival(ages) @ repairs)
        return renewals


def _calendars(period: float | None, *firsts: float) -> tuple[Calendar, ...]:
    return tuple(Calendar(first, period) for first in firsts) if period else ()


def _fixed(law: object) -> Law:
    assert isinstance(law, Law), "random parameters are refused before solvers are made"
    return law
