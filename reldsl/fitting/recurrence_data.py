"""Event times pooled from one or more systems, each watched from 0 to an end of its own."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series


@dataclass(frozen=True, eq=False)
class RecurrenceData:
    """Recurrent event data: the sorted event `times` of all systems together.

    `systems[j]` systems were observed until `ends[j]`, which is sorted too. `ended_by_event`
    means failure truncation: observation stopped at the last event.
    """

    times: Floats
    ends: Floats
    systems: Floats
    ended_by_event: bool

    @property
    def horizon(self) -> float:
        """The latest end of observation."""
        return float(self.ends[-1])

    @property
    def events(self) -> int:
        """The number of events."""
        return len(self.times)

    def __str__(self) -> str:
        events, systems = len(self.times), self.systems.sum()
        until = f"{self.horizon:g}"
        if len(self.ends) > 1:
            until = f"between {self.ends[0]:g} and {until}"
        return (
            f"{events:,} event{'s' * (events != 1)} in {systems:,.0f} "
            f"realization{'s' * int(systems != 1)}, until {until}"
            + " (the last event)"
            * self.ended_by_event
        )

    def at_risk(self, times: Floats) -> Floats:
        """The number of systems under observation at each time."""
        from_here = np.append(np.cumsum(self.systems[::-1])[::-1], 0.0)
        return from_here[np.searchsorted(self.ends, times)]

    def mean_cumulative_count(self) -> tuple[Floats, Floats]:
        """Nelson's estimate of the expected count in one system, at each time of an event."""
        times, events = np.unique(self.times, return_counts=True)
        return times, np.cumsum(events / self.at_risk(times))

    def laplace_test(self) -> tuple[float, float] | None:
        """The Laplace trend statistic, positive if events crowd late, and its two-sided p-value.

        With no trend, events fall evenly over all the time that was watched.
        """
        times = (self.times[:-1] if self.ended_by_event else self.times) / self.horizon
        if not len(times):
            return None
        ends = self.ends / self.horizon
        watched, first, second = (self.systems @ ends**power / power for power in (1, 2, 3))
        mean, variance = first / watched, second / watched - (first / watched) ** 2
        statistic = float((times.mean() - mean) * math.sqrt(len(times) / variance))
        return statistic, math.erfc(abs(statistic) / math.sqrt(2))


def from_events(
    times: Series, until: Series | None, realizations: int | None, may_be_empty: bool = False
) -> RecurrenceData:
    """Check event times and their ends of observation. Without `until`, the last event ends it."""
    events = times.numbers()
    if not len(events) and (until is None or not may_be_empty):
        raise error(
            "no-estimate",
            f"{times} holds no events, so no estimate exists",
            "check any condition that selects the rows; if none came, fit `hpp` with `until`",
        )
    times.require(
        np.isfinite(events) & (events > 0),
        "is not the time of an event, since those come after 0",
        'leave out rows that mark a start, as in `d.hours[d.event == "failure"]`',
    )
    if until is None:
        if realizations not in (None, 1):
            hint = "add `until =`, with one time for all or one for each realization"
            raise error("missing-argument", "several realizations need their `until`", hint)
        return RecurrenceData(np.sort(events), events.max(keepdims=True), np.ones(1), True)
    ends, systems = _ends(until, realizations)
    hint = "`until` is the time at which observation ended, in the unit of the events"
    times.require(events <= ends[-1], f"comes after the end of observation at {ends[-1]:g}", hint)
    return RecurrenceData(np.sort(events), ends, systems, ended_by_event=False)


def _ends(until: Series, realizations: int | None) -> tuple[Floats, Floats]:
    ends = until.numbers()
    hint = "give `until` one time for all the realizations, or one for each"
    until.require(np.isfinite(ends) & (ends > 0), "is not a finite time above 0", hint)
    if len(ends) == 1:
        return ends, np.array([float(realizations or 1)])
    if not len(ends) or realizations not in (None, len(ends)):
        message = f"`until` has {len(ends):,} values, but `realizations` is {realizations or 1:,}"
        raise error("length-mismatch", message, hint)
    distinct, systems = np.unique(ends, return_counts=True)
    return distinct, systems.astype(float)
