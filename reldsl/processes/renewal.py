"""Renewal processes: ordinary, with imperfect repair, and alternating between up and down."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.law import Law, Stream
from reldsl.laws.transforms import Residual
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.process import (
    Counts,
    alive_at_start,
    endless,
    is_only_drawn,
    mean_of,
    tail_index_of,
)
from reldsl.processes.stepping import (
    Block,
    Counter,
    Stepper,
    Stepwise,
    Walk,
    draws,
    law_cum_hazards,
)

_ROUNDING = 1e-10
_CUM_HAZARDS = np.concatenate([[0.0], np.geomspace(0.01, 30, 40)])


def _typical_time(law: Law, horizon: float) -> Floats:
    """A little more than the mean of min(T, horizon)."""
    if is_only_drawn(law):
        return floats(np.fmin(mean_of(law) or math.inf, horizon))
    probabilities = np.exp(-_CUM_HAZARDS)
    times = np.minimum(law.inverse(_CUM_HAZARDS[1:, None]), horizon)
    if np.any(times[-1] == 0):
        return np.zeros(1)
    return floats(-np.diff(probabilities) @ times + probabilities[-1] * horizon)


def _cycles(horizon: float, *laws: Law) -> Floats:
    length = sum(_typical_time(law, horizon) for law in laws)
    if np.any(length == 0):
        raise endless(laws[0])
    return floats(horizon / length)


def _with_slack(times: Floats, law: Law) -> Floats:
    """Times a little later, so that ten lives of 0.1 end by the time 1 despite rounding."""
    return times * (1 + _ROUNDING) if law.has_atoms else times


@dataclass(frozen=True, eq=False)
class Renewal(Stepwise):
    """A renewal process. `ages` are those of the first component and of each spare in turn."""

    law: Law
    ages: tuple[PerRun, ...] = ()

    def __post_init__(self) -> None:
        _ = self.leading

    @lazy
    def leading(self) -> tuple[Law, ...]:
        """The first lives, as far as they may differ from `law`."""
        worn = [Residual(self.law, age) if np.any(age) else self.law for age in self.ages]
        first, *spares = worn or [self.law]
        return alive_at_start(first), *spares

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        gaps = draws(self.law, walk.stream, rows, self.leading[walk.steps : walk.steps + rows])
        return Block(walk.elapse(gaps))

    def to_clock(self, times: Floats) -> Floats:
        return _with_slack(times, self.law)

    def forecast(self, horizon: float) -> PerRun:
        return _cycles(horizon, self.law)

    def arrival(self, n: int) -> Law | None:
        return self.leading[0] if n == 1 else None

    def arrival_mean(self, n: int) -> float | None:
        means = [mean_of(law) for law in (*self.leading[:n], self.law)]
        *first, later = known = [mean or 0.0 for mean in means]
        return sum(first) + later * (n - len(first)) if known == means else None

    def arrival_tail_index(self, n: int) -> float | None:
        return tail_index_of(self.law)

    def explain(self) -> str:
        return f"one life after another, each by {self.law.explain()}"

    def __str__(self) -> str:
        return call_text("renewal", self.law, ages=self.ages or None)


@dataclass(frozen=True, eq=False)
class ImperfectRepair(Stepwise):
    """Failures under imperfect repair, by Kijima's two models of virtual age.

    The walk's `memory` is the age gained since time 0.
    """

    law: Law
    restoration: PerRun
    kijima: int
    age: PerRun = 0.0

    def __post_init__(self) -> None:
        _ = self.first

    @lazy
    def first(self) -> Law:
        """The law of the time to the first failure."""
        return Residual(self.law, self.age)

    @property
    def sequential(self) -> bool:
        return True

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        gaps = law_cum_hazards(self.law, walk.stream, rows)
        age, kept = self.age + walk.memory, 1 - self.restoration
        for gap in gaps:
            gap[:] = np.fmax(self.law.remaining(age, gap), 0.0)
            aged = age + kept * gap if self.kijima == 1 else kept * (age + gap)
            age = np.where(np.isfinite(gap), aged, age)
        walk.memory = age - self.age
        return Block(walk.elapse(gaps))

    def to_clock(self, times: Floats) -> Floats:
        return _with_slack(times, self.law)

    def forecast(self, horizon: float) -> PerRun:
        # Under the first model the virtual age at a failure is a fixed share of the time.
        kept = floats(1 - self.restoration)
        grows = (kept == 1) | (kept > 0) & (self.kijima == 1)
        worn = self.first.cumulative_hazard(np.atleast_1d(kept * horizon)) / kept
        if np.any(grows & np.isinf(worn)):
            raise error(
                "endless-events",
                "before the horizon the virtual age reaches the longest life that the law allows, "
                "so there would be no end of events",
                "shorten the horizon, raise `restoration`, or use a law without a longest life",
            )
        return np.where(grows, worn, _cycles(horizon, self.law))

    def arrival(self, n: int) -> Law | None:
        return self.first if n == 1 else None

    def arrival_tail_index(self, n: int) -> float | None:
        return tail_index_of(self.law)

    def explain(self) -> str:
        return f"the life that remains at each virtual age, by {self.law.explain()}"

    def __str__(self) -> str:
        ages = (self.age,) if np.any(self.age) else None
        return call_text(
            "renewal", self.law, ages=ages, restoration=self.restoration, kijima=self.kijima
        )


@dataclass(frozen=True, eq=False)
class Alternating(Stepwise):
    """An alternating renewal process of times `up` and times `down`.

    The events are the failures, and their marks the ends of the repairs.
    """

    up: Law
    down: Law

    @lazy
    def first_up(self) -> Law:
        """The law of the first time up, which cannot be 0."""
        return alive_at_start(self.up)

    @property
    def has_outages(self) -> bool:
        return True

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        gaps = np.empty((2 * rows, walk.stream.size))
        gaps[::2] = draws(self.up, walk.stream, rows, () if walk.steps else (self.first_up,))
        gaps[1::2] = draws(self.down, walk.side, rows)
        walk.elapse(gaps)
        return Block(gaps[::2], gaps[1::2])

    def to_clock(self, times: Floats) -> Floats:
        return _with_slack(times, self.up)

    def count(self, stream: Stream, times: Floats) -> Counts:
        limits = self.to_clock(times[:, None])
        failures, repairs = Counter(limits, stream.size), Counter(limits, stream.size)
        walk = Walk(self, stream)
        while walk.going:
            starts, ends = walk.advance()
            assert ends is not None
            failures.add(walk, starts)
            repairs.add(walk, ends)
            walk.keep(walk.clock <= limits[-1])
        counts = failures.finish()
        return Counts(counts, up=counts == repairs.finish())

    def forecast(self, horizon: float) -> PerRun:
        return _cycles(horizon, self.up, self.down)

    def arrival(self, n: int) -> Law | None:
        return self.first_up if n == 1 else None

    def arrival_mean(self, n: int) -> float | None:
        first, up, down = map(mean_of, (self.first_up, self.up, self.down))
        if first is None or up is None or down is None:
            return None
        return first + (n - 1) * (up + down)

    def arrival_tail_index(self, n: int) -> float | None:
        return tail_index_of(self.up, self.down)

    def explain(self) -> str:
        return f"times up by {self.up.explain()}; times down by {self.down.explain()}"

    def __str__(self) -> str:
        return call_text("alternating", up=self.up, down=self.down)
