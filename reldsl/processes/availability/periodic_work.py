"""Calendars of periodic maintenance, and the life of a component renewed on one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.printing import call_text
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import integrate
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD, floats
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING, landmarks

MOST_DATES = 20_000


def too_many_dates() -> ReldslError:
    """The error for a calendar with more than `MOST_DATES` dates."""
    message = (
        f"`exact` cannot follow more than {MOST_DATES:,} inspections or replacements of a unit"
    )
    return error("not-exact", message, "use `simulate`, or a shorter horizon")


class Calendar(NamedTuple):
    """The dates `first`, `first + period` and so on."""

    first: float
    period: float

    def passed(self, t: PerRun) -> Floats:
        """How many dates there are up to and including t."""
        return floats(np.floor((t * (1 + ROUNDING) - self.first) / self.period).clip(-1) + 1)

    def since(self, t: Floats) -> Floats:
        """The time since the latest date."""
        return np.maximum(t - self.first - (self.passed(t) - 1) * self.period, 0.0)

    def dates(self, until: float) -> Floats:
        """The dates up to and including `until`."""
        if (count := float(self.passed(floats(until)))) > MOST_DATES:
            raise too_many_dates()
        return self.first + self.period * np.arange(count)


def mean_up_to(law: Law, end: float) -> float:
    """The mean of min(T, end)."""
    return integrate(law.survival, np.concatenate([[0.0], landmarks(law, end), [end]]))


@dataclass(frozen=True, eq=False)
class PeriodicallyRenewed(Law):
    """The time to first failure of a component that is renewed at each date.

    Its life is `start` up to the first date, and a new `law` after each. Neither has atoms. Kinks
    are listed only up to the `horizon`.
    """

    start: Law
    law: Law
    calendar: Calendar
    horizon: float

    @lazy
    def _cum_hazards(self) -> tuple[float, float]:
        """Up to the first date, and between any two."""
        first, period = floats(self.calendar)[:, None]
        return self.start.cumulative_hazard(first)[0], self.law.cumulative_hazard(period)[0]

    def cumulative_hazard(self, t: Floats) -> Floats:
        (first, each), passed = self._cum_hazards, self.calendar.passed(t)
        whole = first + np.where(passed > 1, (passed - 1) * each, 0.0)
        later = whole + self.law.cumulative_hazard(self.calendar.since(t))
        return np.where(passed > 0, later, self.start.cumulative_hazard(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        first, each = self._cum_hazards
        periods, rest = np.divmod(np.maximum(cum_hazard - first, 0.0), each)
        later = self.calendar.first + periods * self.calendar.period + self.law.inverse(rest)
        return np.where(
            cum_hazard <= first, self.start.inverse(cum_hazard), np.fmin(later, math.inf)
        )

    def hazard(self, t: Floats) -> Floats:
        later = self.law.hazard(self.calendar.since(t))
        return np.where(self.calendar.passed(t) > 0, later, self.start.hazard(t))

    @property
    def kinks(self) -> Floats:
        first, period = self.calendar
        dates = self.calendar.dates(min(self.horizon, self.inverse(floats([RAREST_CUM_HAZARD]))[0]))
        early, own = self.start.kinks, np.append(0.0, self.law.kinks)
        return np.union1d(early[early < first], np.add.outer(dates, own[own < period]))

    @property
    def never(self) -> float:
        first, each = self._cum_hazards
        return 0.0 if each else math.exp(-first)

    @property
    def mean(self) -> float:
        first, each = self._cum_hazards
        later = mean_up_to(self.law, self.calendar.period) / -np.expm1(-each)
        lasting = math.exp(-first)
        return mean_up_to(self.start, self.calendar.first) + float(lasting and lasting * later)

    def __str__(self) -> str:
        return call_text("replaced", self.law, every=self.calendar.period)
