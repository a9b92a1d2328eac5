"""An inspected component that is also replaced at a fixed age, even if it has failed unseen.

From the end of a repair to the next finding (an inspection that finds a failure), the replacements
fall at fixed times. The probabilities in that stretch are a product over the lives, and the
findings obey the renewal equation of `inspected`. A random repair time shifts the whole stretch,
and is integrated over.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Bools, Floats
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.periodicity import common_cycle
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.availability.inspected import Inspected, repair_corners
from reldsl.processes.availability.periodic_work import Calendar
from reldsl.processes.availability.steady_state import SteadyState
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_CUM_HAZARDS = np.concatenate([[0.0], np.geomspace(1e-8, 1, 13), [2, 3.5, 5, 8, 12, 17, 25]])
_MOST_VALUES, _MOST_MARKS, _MOST_TURNS = 1_000_000, 100_000, 1_000


def _too_intricate() -> ReldslError:
    message = "`exact` cannot follow so many replacements by age between inspections"
    return error("not-exact", message, "use `simulate`, or a shorter horizon")


def _distinct(times: Floats, period: float) -> Floats:
    """Their places within the period, without those that differ only by rounding."""
    places = np.mod(times, period)
    return floats(places[np.unique(np.round(places / period, 9), return_index=True)[1]])


class _UntilFound:
    """A component from each of `starts` until an inspection finds it failed.

    Results have a row for each start and a column for each t. It begins with the life `first`, and
    `ages` are its replacements, counted from the start.
    """

    def __init__(
        self, first: Law, law: Law, ages: Calendar, inspections: Calendar, starts: Floats, t: Floats
    ) -> None:
        cancellation.checkpoint()
        self._first, self._law, self._inspections = first, law, inspections
        starts = starts[:, None]
        self._life = ages.passed(t - starts + t * ROUNDING).astype(np.intp)
        count = self._life.max(initial=0) + 1
        if len(starts) * max(count, len(t)) > _MOST_VALUES:
            raise _too_intricate()
        offsets = np.append(0.0, ages.first + ages.period * np.arange(count))
        begins, ends = starts + offsets[:-1], starts + offsets[1:]
        is_first = np.arange(count) == 0
        inspected = self._cum_hazard(is_first, self._last_inspection(ends) - begins)
        # For each life: the cumulative hazard of a finding before it, and the
        # probability of a failure in it.
        self.before = np.cumsum(np.column_stack([np.zeros(len(starts)), inspected]), axis=1)[:, :-1]
        self._whole = -np.expm1(-self._cum_hazard(is_first, ends - begins))
        begun, is_first = self._now(begins), self._life == 0
        self._has_started = t * (1 + ROUNDING) >= starts
        self._so_far = self._cum_hazard(is_first, t - begun)
        self._inspected = self._cum_hazard(is_first, self._last_inspection(t) - begun)

    def _last_inspection(self, t: Floats) -> Floats:
        return np.where(self._inspections.passed(t) > 0, t - self._inspections.since(t), 0.0)

    def _cum_hazard(self, is_first: Bools, spans: Floats) -> Floats:
        is_first, cum_hazards = np.broadcast_to(is_first, spans.shape), np.zeros(spans.shape)
        for law, chosen in ((self._first, is_first), (self._law, ~is_first)):
            if (chosen := chosen & (spans > 0)).any():
                cum_hazards[chosen] = law.cumulative_hazard(spans[chosen])
        return cum_hazards

    def _now(self, by_life: Floats) -> Floats:
        return np.take_along_axis(by_life, self._life, axis=1)

    def found(self) -> Floats:
        return floats(-np.expm1(-self._now(self.before) - self._inspected))

    def not_found(self) -> Floats:
        return floats(self._has_started * np.exp(-self._now(self.before) - self._inspected))

    def hidden(self) -> Floats:
        since = np.expm1(-self._inspected) - np.expm1(-self._so_far)
        return floats(np.exp(-self._now(self.before)) * np.maximum(since, 0.0))

    def failures(self) -> Floats:
        reached = np.exp(-self.before)
        earlier = np.zeros_like(reached)
        earlier[:, 1:] = np.cumsum(reached * self._whole, axis=1)[:, :-1]
        return floats(self._now(earlier) - self._now(reached) * np.expm1(-self._so_far))

    def replacements(self) -> Floats:
        return self._now(np.cumsum(np.exp(-self.before), axis=1) - 1)


_Measure = Callable[[_UntilFound], Floats]


@dataclass(frozen=True, eq=False)
class InspectedAndReplaced(Inspected):
    """A component with periodic inspection and age replacement.

    `life` is that of the component in place at time 0, and `ages` are its replacements until a
    failure is found. Neither `life` nor `law` has atoms.
    """

    life: Law
    ages: Calendar

    def _from_time_0(self, measure: _Measure, t: Floats) -> Floats:
        component = _UntilFound(self.life, self.law, self.ages, self.calendar, np.zeros(1), t)
        return floats(measure(component)[0])

    def _after_repairs(self, repairs: Floats, t: Floats) -> _UntilFound:
        age, period = self.ages.period, self.calendar.period
        calendars = Calendar(age, age), Calendar(period, period)
        return _UntilFound(self.law, self.law, *calendars, repairs, t)

    @lazy
    def _longest_repair(self) -> float:
        return float(self.repair.inverse(_CUM_HAZARDS[-1:])[0])

    def _repair_times(self, t: Floats) -> tuple[Floats, Floats]:
        """Nodes and weights, in pieces that end where a replacement meets an inspection or a t."""
        shortest, longest = self.repair.support
        if shortest == longest:
            return floats([shortest]), np.ones(1)
        age, period, end = self.ages.period, self.calendar.period, t.max(initial=0.0)
        longest = min(self._longest_repair, end)
        meetings = _distinct(np.append(t, Calendar(0.0, period).dates(end)), age)
        if not len(meetings) * longest / age < _MOST_MARKS:
            raise _too_intricate()
        cuts = np.add.outer(meetings, age * np.arange(longest // age + 1)).ravel()
        kinks = self.repair.kinks
        cuts = np.concatenate([cuts[cuts <= longest * (1 + 1e-9)], kinks, kinks * (1 - ROUNDING)])
        edges = np.union1d(
            _CUM_HAZARDS, self.repair.cumulative_hazard(cuts).clip(0, _CUM_HAZARDS[-1])
        )
        halves = np.diff(edges)[:, None] / 2
        cum_hazards = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        weights = (halves * _WEIGHTS).ravel() * np.exp(-cum_hazards)
        times = self.repair.inverse(cum_hazards)
        return times[np.isfinite(times)], weights[np.isfinite(times)]

    def _from_finding(self, measure: _Measure, t: Floats) -> Floats:
        repairs, weights = self._repair_times(t)
        return weights @ measure(self._after_repairs(repairs, t))

    def _total(self, measure: _Measure, t: Floats) -> Floats:
        later = self._after_findings(lambda lags: self._from_finding(measure, lags), t)
        return self._from_time_0(measure, t) + later

    def _first_finding(self, dates: Floats) -> Floats:
        return self._from_time_0(_UntilFound.found, dates)

    def _next_finding(self, lags: Floats) -> Floats:
        return self._from_finding(_UntilFound.found, lags)

    def failures(self, t: Floats) -> Floats:
        return self._total(_UntilFound.failures, t)

    def down(self, t: Floats) -> Floats:
        in_repair = self._after_findings(self.repair.survival, t)
        return floats(np.minimum(self._total(_UntilFound.hidden, t) + in_repair, 1.0))

    def repairs(self, t: Floats) -> Floats:
        return self._after_findings(self.repair.cdf, t)

    def replacements(self, t: Floats) -> Floats:
        """The expected number of preventive renewals."""
        return self._total(_UntilFound.replacements, t)

    def _corners(self, until: float) -> Floats:
        """Where in a period of inspection repairs end, and the replacements after them fall."""
        period, ages = self.calendar.period, Calendar(0.0, self.ages.period).dates(until)
        corners = np.add.outer(repair_corners(self.repair, period), ages)
        return _distinct(corners.ravel(), period)

    def marks(self, horizon: float) -> Floats:
        dates, corners = self.calendar.dates(horizon), self._corners(horizon)
        if len(dates) * len(corners) > _MOST_MARKS:
            raise _too_intricate()
        first = np.union1d(self.first.kinks, self.ages.dates(horizon))
        return np.union1d(first, np.add.outer(dates, corners))

    def long_run(self) -> SteadyState:
        """The steady-state unavailability.

        Renewal and reward. Each common cycle of age and period is a term of a geometric sum.
        """
        age, period = self.ages.period, self.calendar.period
        cycle = common_cycle([age, period], _MOST_TURNS, rounding=1e-12)
        if cycle is None or not self._longest_repair < _MOST_TURNS * period:
            raise _no_steady_state("the age and the period have no short common cycle")
        lags = period * np.arange(math.ceil((self._longest_repair + cycle) / period) + 2)

        def down_at(phase: float) -> float:
            t = (lags + phase) * (1 + ROUNDING)
            repairs, weights = self._repair_times(t)
            in_repair = self.repair.survival(t).sum()
            # What follows a repair depends only on where in a period it ends.
            repairs, t = np.mod(repairs, period), t[: round(cycle / period) + 2]
            component = self._after_repairs(repairs, t)
            found_in_cycle = -np.expm1(-component.before[:, round(cycle / age)])
            if not found_in_cycle.all():
                raise _no_steady_state("a replacement always comes before a failure is found")
            shares = (t < repairs[:, None] + cycle) * (weights / found_in_cycle)[:, None]
            hidden, unfound = (
                (shares * component.hidden()).sum(),
                (shares * component.not_found()).sum(),
            )
            return float((in_repair + hidden) / (in_repair + unfound))

        corners = self._corners(cycle)
        jumps = np.append(np.sort(corners), period)

        def down(t: Floats) -> Floats:
            since = np.mod(t - self.calendar.first + ROUNDING * period, period)
            # The allowance for rounding grows with the lag, and must not reach over a jump.
            next_jump = jumps.take(np.searchsorted(jumps, since, "right"), mode="clip")
            since = np.minimum(since, next_jump - 4 * ROUNDING * (lags[-1] + period)).clip(0)
            since = np.round(since / period, 12) * period
            phases, places = np.unique(since, return_inverse=True)
            return floats([down_at(phase) for phase in phases])[places]

        found = self._next_finding(
            np.append(lags, lags[-1] + period * np.arange(1, cycle / period + 2))
        )
        is_regular = np.gcd.reduce(np.flatnonzero(np.diff(found) > 1e-13 * found[-1]) + 1) > 1
        marks = np.mod(corners + self.calendar.first, period)
        return SteadyState(down, period, marks, bool(is_regular))


def _no_steady_state(reason: str) -> ReldslError:
    message = f"`exact` finds no steady state of `replace_at_age` with `inspect_every` if {reason}"
    return error("not-exact", message, "use `simulate`, or give a horizon")
