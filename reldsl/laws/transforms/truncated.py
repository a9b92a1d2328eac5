"""Conditional laws: the residual life at an age, and truncation to a range."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.families.bounded import require_increasing
from reldsl.laws.law import Law, Stream
from reldsl.laws.transforms.scaled import Retimed
from reldsl.laws.transforms.transform import Derived
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import (
    RAREST_CUM_HAZARD,
    cum_hazard_from_tails,
    first_where,
    floats,
    log_probability_of,
    probability_of,
)

_LEAST_WINDOW = 1e-295  # Below this, the probabilities within it lose their digits.


def _cum_hazard_before(law: Law, start: PerRun) -> Floats:
    """H at the start, after checking that the law is valid as far as draws from there can go."""
    before = law.cumulative_hazard(floats(start))
    law.require_valid(float(np.max(before, where=before < math.inf, initial=0)) + RAREST_CUM_HAZARD)
    return before


@dataclass(frozen=True, eq=False)
class Residual(Retimed):
    """The residual life: T - age, given T > age."""

    age: PerRun

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            dead = ~np.isfinite(_cum_hazard_before(self.law, self.age))
        if dead.any():
            message = f"no unit survives to the age {first_where(dead, self.age):g}"
            raise error("impossible-age", message, "lower the age, or check the law and its unit")

    def clock(self, t: Floats) -> Floats:
        return t + self.age

    def inverse_clock(self, own: Floats) -> Floats:
        return own - self.age

    def cumulative_hazard(self, t: Floats) -> Floats:
        t = np.maximum(t, 0.0)
        if not self.has_atoms:
            return self.law.accrued(self.age, t)
        cum_hazard = super().cumulative_hazard(t) - self.law.cumulative_hazard(floats(self.age))
        smooth = self.law.clear_of_atoms(self.age, self.age + 2 * t + 1e-8 * self.age)
        return (
            np.where(smooth, self.law.accrued(self.age, t), cum_hazard)
            if np.any(smooth)
            else cum_hazard
        )

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.law.remaining(self.age, cum_hazard)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, self.law.hazard(self.clock(t)), 0.0)

    def carried_over(self, times: Floats) -> Floats:
        return super().carried_over(times[times > self.age])

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        low, high = super().support
        return np.maximum(low, 0.0), high

    def draw(self, stream: Stream) -> Floats:
        return Derived.draw(self, stream)

    def __str__(self) -> str:
        return call_text("residual", self.law, age=self.age)


@dataclass(frozen=True, eq=False)
class Truncated(Derived):
    """The law of T, given low < T <= high. An infinite `high` keeps the infinite lives."""

    low: PerRun = -math.inf
    high: PerRun = math.inf

    def __post_init__(self) -> None:
        require_increasing(self.low, self.high)
        empty = ~(self._window > _LEAST_WINDOW)
        if empty.any():
            low, high = first_where(empty, self.low), first_where(empty, self.high)
            words = [f"above {low:g}"] * (low > -math.inf) + [f"up to {high:g}"] * (high < math.inf)
            message = (
                f"the law has no probability {' and '.join(words)}, or too little to work with"
            )
            raise error("empty-range", message, "widen the range, or check the law and its unit")

    @lazy
    def _window(self) -> Floats:
        """The cumulative hazard from `low` to `high`."""
        with np.errstate(all="ignore"):
            alive = np.isfinite(_cum_hazard_before(self.law, self.low))
            if np.all(np.isinf(self.high)):
                return np.where(alive, math.inf, 0.0)
            return np.where(alive, self._between(self.low, self.high), 0.0)

    def _between(self, start: PerRun, end: PerRun) -> Floats:
        if self.has_atoms or np.any(np.isinf(start)):
            before, after = (self.law.cumulative_hazard(floats(t)) for t in (start, end))
            return np.where(after == before, 0.0, after - before)
        return self.law.accrued(start, floats(end - start))

    def _log_failing_in_time(self, t: Floats) -> Floats:
        """log P(T <= high | T > t)."""
        if np.all(np.isinf(self.high)):
            return np.zeros_like(t)
        return log_probability_of(np.where(t < self.support[1], self._between(t, self.high), 0.0))

    def cumulative_hazard(self, t: Floats) -> Floats:
        t = np.clip(t, self.low, self.high)
        accrued = self._between(self.low, t)
        log_surviving = self._log_failing_in_time(t) - accrued - log_probability_of(self._window)
        return cum_hazard_from_tails(
            probability_of(accrued) / probability_of(self._window), log_surviving
        )

    def inverse(self, cum_hazard: Floats) -> Floats:
        window = self._window
        if not np.all(np.isinf(window)):
            failed = probability_of(cum_hazard) * probability_of(window)
            late = np.logaddexp(-window, log_probability_of(window) - cum_hazard)
            cum_hazard = np.minimum(cum_hazard_from_tails(failed, late), window)
        low, high = self.support
        if self.has_atoms or np.any(np.isinf(self.low)):
            before = self.law.cumulative_hazard(floats(self.low))
            values = self.law.inverse(np.maximum(before + cum_hazard, before * (1 + 4e-15)))
        else:
            values = low + self.law.remaining(low, cum_hazard)
        return np.clip(values, low, high)

    def hazard(self, t: Floats) -> Floats:
        inside = self.law.hazard(t) / np.exp(self._log_failing_in_time(t))
        return np.where(t >= self.low, np.fmax(inside, 0.0), 0.0)

    def carried_over(self, times: Floats) -> Floats:
        return times[(times > self.low) & (times <= self.high)]

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        low, high = self.law.support
        return np.maximum(low, self.low), np.minimum(high, self.high)

    @property
    def kinks(self) -> Floats:
        ends = floats(self.support)
        return np.union1d(super().kinks, ends[np.isfinite(ends)])

    @property
    def tail_index(self) -> float:
        heavy = self.high == math.inf or self.support[0] == -math.inf
        return (
            self.law.tail_index
            if heavy and (self.high == math.inf or not self.law.never)
            else math.inf
        )

    def __str__(self) -> str:
        return truncated_text(self.law, self.low, self.high)


def truncated_text(law: Law, low: PerRun, high: PerRun) -> str:
    """The text of a call of `truncated`, without its infinite ends."""
    ends = {name: end for name, end in (("low", low), ("high", high)) if np.isfinite(end).any()}
    return call_text("truncated", law, **ends)
