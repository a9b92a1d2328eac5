"""The first failures in a fleet whose units have survived to given ages. None is replaced."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, PerRun
from reldsl.laws.law import Law, Stream
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.process import Counts, Events, Process
from reldsl.processes.stepping import Block, Stepper, Stepwise, Walk, law_cum_hazards
from reldsl.processes.superposition import Superposition

_CERTAIN_CUM_HAZARD = 1e300


@dataclass(frozen=True, eq=False)
class Cohort(Stepwise):
    """The failures of `size` units of one age. The clock is the cumulative hazard since that age.

    On it, the wait for the next failure is exponential, at a rate of the number of units left.
    Failures count until the age `warranty`.
    """

    law: Law
    age: float
    size: int
    warranty: float = np.inf

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        left = (self.size - walk.steps - np.arange(rows))[:, None]
        gaps = law_cum_hazards(self.law, walk.stream, rows) / np.maximum(left, 1)
        return Block(walk.elapse(np.where(left > 0, gaps, np.inf)))

    def to_clock(self, times: Floats) -> Floats:
        covered = np.minimum(times, self.warranty - self.age)
        return np.minimum(self.law.accrued(self.age, covered), _CERTAIN_CUM_HAZARD)

    def from_clock(self, readings: Floats) -> Floats:
        comes = np.isfinite(readings)
        times = self.law.remaining(self.age, np.where(comes, readings, 1.0))
        return np.where(comes & (times <= self.warranty - self.age), times, np.inf)

    def forecast(self, horizon: float) -> PerRun:
        return floats(1 - self.size * np.expm1(-self.to_clock(np.array([[horizon]])))).ravel()

    def explain(self) -> str:
        return "the failures of each age group in order, on the scale of the cumulative hazard"

    def __str__(self) -> str:
        return f"forecast({self.law}, ages={self.age:g}, count={self.size})"


@dataclass(frozen=True, eq=False)
class Fleet:
    """`sizes[i]` units have the age `ages[i]`. The ages are distinct and in order.

    A failure counts only up to the age `warranty`, which no unit has reached. A fleet that
    `had_removals` has lost units without a failure.
    """

    ages: Floats
    sizes: Floats
    warranty: float = np.inf
    had_removals: bool = False

    @staticmethod
    def of(ages: Floats, sizes: Floats) -> Fleet:
        """The fleet with equal ages as one group, and without empty groups."""
        distinct, which = np.unique(ages[sizes > 0], return_inverse=True)
        return Fleet(distinct, floats(np.bincount(which, sizes[sizes > 0])))

    def coarsened(self, groups: int) -> Fleet:
        """At most so many groups, each at the mean age of some neighbours."""
        if len(self.ages) <= groups:
            return self
        which = np.arange(len(self.ages)) * groups // len(self.ages)
        sizes = floats(np.bincount(which, self.sizes))
        return replace(self, ages=np.bincount(which, self.ages * self.sizes) / sizes, sizes=sizes)

    def probabilities(self, law: Law, time: float) -> Floats:
        """The probability that a unit of each group fails within that time from now."""
        cancellation.checkpoint()
        return floats(
            -np.expm1(-law.accrued(self.ages, np.minimum(time, self.warranty - self.ages)))
        )

    def __str__(self) -> str:
        units, ages = self.sizes.sum(), dict.fromkeys(f"{age:g}" for age in self.ages[[0, -1]])
        text = f"{units:,.0f} unit{'s' * int(units != 1)} aged {' to '.join(ages)}"
        return text + f", warranty={self.warranty:g}" * bool(self.warranty < np.inf)


@dataclass(frozen=True, eq=False)
class FirstFailures(Process):
    """The failures of a fleet, in the time from now."""

    law: Law
    fleet: Fleet

    @lazy
    def _cohorts(self) -> Superposition:
        groups = zip(self.fleet.ages.tolist(), self.fleet.sizes.tolist(), strict=True)
        cohorts = tuple(
            Cohort(self.law, age, int(size), self.fleet.warranty) for age, size in groups
        )
        return Superposition(cohorts, (1,) * len(cohorts))

    def count(self, stream: Stream, times: Floats) -> Counts:
        return self._cohorts.count(stream, times)

    def events(self, stream: Stream, horizon: float) -> Events:
        return self._cohorts.events(stream, horizon)

    def first_times(self, stream: Stream, n: int) -> Floats:
        return self._cohorts.first_times(stream, n)

    def forecast(self, horizon: float) -> PerRun:
        return self._cohorts.forecast(horizon)

    def arrival_tail_index(self, n: int) -> float | None:
        if self.law.per_run:
            return None
        late = float(self.fleet.sizes.sum()) - n + 1
        return late * self.law.tail_index if late > 0 and self.fleet.warranty == np.inf else 0.0

    def explain(self) -> str:
        return Cohort(self.law, 0.0, 1).explain()

    def __str__(self) -> str:
        return f"forecast({self.law}, {self.fleet})"
