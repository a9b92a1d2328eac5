"""The unavailability and expected failures of one component, from time 0 to a horizon."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.availability.periodic_work import Calendar
from reldsl.processes.availability.steady_state import SteadyState
from reldsl.processes.poisson import MinimalRepair
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING
from reldsl.processes.renewal_equation.solver import Renewals


@dataclass(frozen=True, eq=False)
class TransientAvailability(ABC):
    """The unavailability and expected counts of one component, as functions of time.

    `first` is the time to the first failure. Values at t include what happens at t.
    """

    first: Law

    @abstractmethod
    def down(self, t: Floats) -> Floats:
        """The unavailability at each t, accurate relative to its own size."""

    @abstractmethod
    def failures(self, t: Floats) -> Floats:
        """The expected number of failures by each t."""

    def repairs(self, t: Floats) -> Floats:
        """The expected number of repairs that are complete by each t."""
        return np.maximum(self.failures(t) - self.down(t), 0.0)

    def marks(self, horizon: float) -> Floats:
        """Known times of jumps and corners."""
        return self.first.kinks


@dataclass(frozen=True, eq=False)
class Unrepaired(TransientAvailability):
    """A component that stays down after its first failure."""

    def down(self, t: Floats) -> Floats:
        return self.first.cdf(t * (1 + ROUNDING))

    def failures(self, t: Floats) -> Floats:
        return self.down(t)


@dataclass(frozen=True, eq=False)
class Repaired(TransientAvailability):
    """A component whose failures are seen at once, and repaired to as good as new."""

    law: Law
    repair: Law
    horizon: float

    @lazy
    def _renewals(self) -> Renewals:
        return Renewals((self.first, self.law), self.repair, self.horizon)

    @lazy
    def _rates(self) -> tuple[float, float] | None:
        """The rates of failure and repair, if both are constant. Then there is a closed form."""
        laws = self.first, self.law, self.repair
        rates = [float(law.rate) if isinstance(law, Exponential) else 0.0 for law in laws]
        is_constant = rates[0] == rates[1] and min(rates) > 0 and math.isfinite(sum(rates))
        return (rates[1], rates[2]) if is_constant else None

    def down(self, t: Floats) -> Floats:
        if self._rates:
            both = sum(self._rates)
            return self._rates[0] / both * -np.expm1(-both * np.maximum(t, 0.0))
        return self._renewals.unavailability(t) if self.repair.support[1] else np.zeros_like(t)

    def failures(self, t: Floats) -> Floats:
        if self._rates:
            failing, both = self._rates[0], sum(self._rates)
            return failing / both * (self._rates[1] * np.maximum(t, 0.0) + self.down(t))
        return self._renewals.failures(t)

    def marks(self, horizon: float) -> Floats:
        return np.union1d(self.first.kinks, self.repair.atoms)


@dataclass(frozen=True, eq=False)
class MinimallyRepaired(TransientAvailability):
    """A component that is repaired in no time, to as bad as old."""

    def down(self, t: Floats) -> Floats:
        return np.zeros_like(t)

    def failures(self, t: Floats) -> Floats:
        return MinimalRepair(self.first).expected(t)


@dataclass(frozen=True, eq=False)
class BlockReplaced(TransientAvailability):
    """Block replacement: a component that is new at each date, whatever its state.

    It goes through `start` up to the first date, and then through each of `later` in rotation.
    """

    start: TransientAvailability
    later: tuple[TransientAvailability, ...]
    calendar: Calendar

    def _in_period(
        self, measure: Callable[[TransientAvailability, Floats], Floats], t: Floats
    ) -> Floats:
        passed, since = self.calendar.passed(t).astype(np.intp), self.calendar.since(t)
        turns = np.where(passed > 0, (passed - 1) % len(self.later), -1)
        values = np.empty(len(t))
        for turn in np.unique(turns):
            history, times = (self.start, t) if turn < 0 else (self.later[turn], since)
            values[turns == turn] = measure(history, times[turns == turn])
        return values

    def _summed(
        self, count: Callable[[TransientAvailability, Floats], Floats], t: Floats
    ) -> Floats:
        (first, period), passed = self.calendar, self.calendar.passed(t).astype(np.intp)
        sums = self._in_period(count, t)
        if most := passed.max(initial=0):
            each = [count(history, floats([period]))[0] for history in self.later[: most - 1]]
            whole = np.append(count(self.start, floats([first])), np.resize(each, most - 1))
            sums += np.append(0.0, whole.cumsum())[passed]
        return sums

    def down(self, t: Floats) -> Floats:
        return self._in_period(lambda history, t: history.down(t), t)

    def failures(self, t: Floats) -> Floats:
        return self._summed(lambda history, t: history.failures(t), t)

    def repairs(self, t: Floats) -> Floats:
        return self._summed(lambda history, t: history.repairs(t), t)

    def marks(self, horizon: float) -> Floats:
        (first, period), dates = self.calendar, self.calendar.dates(horizon)
        early = self.start.marks(min(first, horizon))
        marks = [dates, early[early < first]]
        for turn, history in enumerate(self.later):
            own = history.marks(min(period, horizon))
            marks.append(np.add.outer(dates[turn :: len(self.later)], own[own < period]).ravel())
        return np.unique(np.concatenate(marks))

    def long_run(self) -> SteadyState:
        """The steady state. `later` must hold the whole rotation, each for a whole period."""
        first, period = self.calendar
        cycle = period * len(self.later)
        marks = self.marks(first + cycle)
        marks = np.mod(marks[marks >= first], cycle)
        return SteadyState(lambda t: self.down(first + np.mod(t - first, cycle)), cycle, marks)
