"""The availability of a component of constant failure rate, under any number of calendars.

Such a component has no memory, so its state at a date is just: up, or under a repair that began
at an earlier date. Nearly all terms are added and not subtracted, so tiny values keep their digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Bools, Floats, Ints
from reldsl.diagnostics import error
from reldsl.formulas.periodicity import common_cycle
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import Function, floats
from reldsl.processes.availability.inspected import repair_and_life
from reldsl.processes.availability.periodic_work import MOST_DATES, Calendar
from reldsl.processes.availability.steady_state import SteadyState
from reldsl.processes.availability.transient import TransientAvailability
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING

_LATER = 1 + ROUNDING
_AS_GOOD_AS_OVER = floats([30.0])
_MOST_TERMS = 2_000_000
_SETTLED = 1e-10


@dataclass(frozen=True, eq=False)
class ConstantRate(TransientAvailability):
    """A component with the exponential life `first`, whose failures stay hidden until a date.

    An inspection then starts a `repair`. A replacement ends the failure at once, and skips a
    component under repair. On a date of both, the inspection comes first.
    """

    repair: Law
    inspections: tuple[Calendar, ...]
    replacements: tuple[Calendar, ...]
    horizon: float

    @lazy
    def _dates(self) -> Floats:
        """Time 0, and each date of any calendar once."""
        calendars = (*self.inspections, *self.replacements)
        dates = np.sort(np.concatenate([[0.0], *(one.dates(self.horizon) for one in calendars)]))
        return floats(dates[np.append(True, dates[1:] > dates[:-1] * _LATER)])

    def _latest(self, t: Floats) -> Ints:
        return np.searchsorted(self._dates, t * _LATER, "right") - 1

    def _is_on(self, calendars: Sequence[Calendar]) -> Bools:
        flags = np.zeros(len(self._dates), bool)
        for calendar in calendars:
            flags[self._latest(calendar.dates(self.horizon))] = True
        return flags

    @lazy
    def _lags(self) -> Ints:
        """0, 1 and so on, up to the most dates that a repair can outlast."""
        longest = self.repair.inverse(_AS_GOOD_AS_OVER)[0] if self.inspections else 0.0
        count = (self._latest(self._dates + longest) - np.arange(len(self._dates))).max() + 1
        if count * len(self._dates) > _MOST_TERMS:
            message = "`exact` cannot follow a repair through so many inspections"
            raise error("not-exact", message, "use `simulate`, or a shorter horizon")
        return np.arange(count)

    @lazy
    def _repaired_and_failed(self) -> Function:
        return repair_and_life(self.repair, self.first, self.horizon * _LATER)

    def _effects(self, begun: Floats, date: Floats, t: Floats) -> tuple[Floats, Floats]:
        """For a repair `begun` earlier, two probabilities at t, with no date after `date`.

        They are that the repair goes on, and that the component has failed since `date`. From the
        second is taken what it would be for a component that was up at `date`.
        """
        waited, lasted = date * _LATER - begun, np.maximum(t, date) * _LATER - begun
        again, fresh = self._repaired_and_failed, self.first.cdf(np.maximum(t - date, 0.0))
        back_late = (
            again(lasted) - again(waited) - (self.repair.cdf(waited) - again(waited)) * fresh
        )
        busy = self.repair.survival(waited)
        return self.repair.survival(lasted), np.where(busy > 0, back_late - busy * fresh, 0.0)

    @lazy
    def _ended(self) -> tuple[Floats, Floats]:
        """The probabilities that each date meets a hidden failure, and that it starts a repair."""
        dates, is_inspection = self._dates, self._is_on(self.inspections)
        met, found = self.first.cdf(np.diff(dates, prepend=0.0)), np.zeros(len(dates))
        if not self.inspections or len(dates) == 1:
            return met, found
        origins = np.arange(len(dates) - 1)[:, None] - self._lags
        spans = np.broadcast_arrays(dates[origins.clip(0)], dates[:-1, None], dates[1:, None])
        effects = self._effects(*(one.ravel() for one in spans))[1].reshape(origins.shape)
        for date in range(1, len(dates)):
            cancellation.checkpoint()
            # Nothing is found at time 0, so the lags that reach before it add nothing.
            met[date] += found[origins[date - 1].clip(0)] @ effects[date - 1]
            found[date] = met[date] * is_inspection[date]
        return met, found

    def _state(self, t: Floats) -> tuple[Floats, Floats]:
        """The probabilities of being under repair, and of a hidden failure."""
        latest, dates = self._latest(t), self._dates
        mending, hidden = np.zeros(len(t)), self.first.cdf(np.maximum(t - dates[latest], 0.0))
        for lag in self._lags if self.inspections else ():
            cancellation.checkpoint()
            origins = (latest - lag).clip(0)
            busy, change = self._effects(dates[origins], dates[latest], t)
            mending += self._ended[1][origins] * busy
            hidden += self._ended[1][origins] * change
        return mending, hidden.clip(0)

    def down(self, t: Floats) -> Floats:
        mending, hidden = self._state(t)
        return np.minimum(mending + hidden, 1.0)

    def failures(self, t: Floats) -> Floats:
        return floats(self._ended[0].cumsum()[self._latest(t)] + self._state(t)[1])

    def repairs(self, t: Floats) -> Floats:
        return floats(np.maximum(self._ended[1].cumsum()[self._latest(t)] - self._state(t)[0], 0))

    def marks(self, horizon: float) -> Floats:
        kinks = self.repair.kinks[:: 1 + len(self.repair.kinks) // 8]
        ends = np.add.outer(self._dates[self._is_on(self.inspections)], kinks)
        return np.union1d(self._dates, ends)

    def long_run(self) -> SteadyState:
        """The steady state: a cycle of the calendars so late that the next one is the same."""
        calendars = (*self.inspections, *self.replacements)
        cycle = common_cycle([one.period for one in calendars], MOST_DATES, rounding=1e-12)
        if cycle is None:
            message = "`exact` finds no steady state of calendars that have no short common cycle"
            raise error("not-exact", message, "use `simulate` with a horizon")
        start = cycle * (math.ceil(max(one.first for one in calendars) / cycle) + 1)
        while not (late := replace(self, horizon=start + 2 * cycle))._repeats(start, cycle):
            start *= 2  # Too many dates end this with an error.
        marks = late.marks(late.horizon)
        marks = marks[(marks >= start) & (marks < start + cycle)] - start
        return SteadyState(lambda t: late.down(start + np.mod(t, cycle)), cycle, marks)

    def _repeats(self, start: float, cycle: float) -> bool:
        first, second, third = self._latest(start + cycle * np.arange(3.0))
        met = self._ended[0]
        return np.allclose(met[first + 1 : second + 1], met[second + 1 : third + 1], _SETTLED, 0)
