"""Poisson processes. Each is a unit Poisson process on the scale of its expected count.

That expected count is the cumulative hazard of the time to the first event. So a Poisson process
is given by that one law, and takes its inverse, its tables and its checks from it.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.families import Exponential, Gamma, Weibull
from reldsl.laws.law import Law, Stream
from reldsl.laws.mixtures import Competing
from reldsl.laws.transforms import Derived, Proportional
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD, first_where, floats
from reldsl.processes.process import (
    TOO_MANY_HINT,
    Counts,
    alive_at_start,
    refuse_too_many,
    tail_index_of,
)
from reldsl.processes.stepping import (
    Block,
    Stepper,
    Stepwise,
    Walk,
    counts_within,
    law_cum_hazards,
    unit_poisson_counts,
)

# With more events, products of uniforms come near underflow.
_MOST_EVENTS_BY_PRODUCTS = 400


@dataclass(frozen=True, eq=False)
class PoissonProcess(Stepwise):
    """A Poisson process, defined by the law of the time to its first event."""

    @abstractmethod
    def build_first(self) -> Law:
        """The law of the time to the first event."""

    @lazy
    def first(self) -> Law:
        """The result of `build_first`, cached."""
        return self.build_first()

    def cumulative(self, t: Floats) -> Floats:
        """The expected number of events in (0, t]."""
        return self.first.cumulative_hazard(t)

    def up_to(self, horizon: float) -> PoissonProcess:
        return self

    def scaled(self, factor: PerRun) -> PoissonProcess:
        """This process with its intensity multiplied."""
        return Scaled(self, factor)

    @property
    def by_inversion(self) -> bool:
        return self.first.by_inversion

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        return Block(walk.elapse(law_cum_hazards(self.first, walk.stream, rows)))

    def count(self, stream: Stream, times: Floats) -> Counts:
        limits = self.to_clock(times[:, None])
        if self.by_inversion and limits.max(initial=0.0) <= _MOST_EVENTS_BY_PRODUCTS:
            return unit_poisson_counts(stream, limits)
        return counts_within(Walk(self, stream), limits)

    def expected(self, times: Floats) -> Floats:
        """The expected number of events by each time. It is an error if that is infinite."""
        expected = self.cumulative(times)
        if np.isinf(expected).any():
            time = first_where(np.isinf(expected), times)
            message = f"the expected number of events is infinite by t = {time:g}"
            raise error("endless-events", message, TOO_MANY_HINT)
        return expected

    def to_clock(self, times: Floats) -> Floats:
        expected = self.expected(times)
        refuse_too_many(expected[-1])
        return expected

    def from_clock(self, readings: Floats) -> Floats:
        return self.first.inverse(readings)

    def forecast(self, horizon: float) -> PerRun:
        return self.to_clock(np.array([[horizon]])).ravel()

    def arrival(self, n: int) -> Law:
        # A law checks its formula only as far as the first event can come.
        certain = floats([RAREST_CUM_HAZARD + (n - 1) + 9 * math.sqrt(n - 1)])
        latest = math.inf if self.per_run else float(self.first.inverse(certain)[0]) * (1 + 1e-6)
        known = self.up_to(latest)
        if latest < math.inf and known.cumulative(floats([latest]))[0] < 0.999 * certain[0]:
            message = f"the process cannot be followed past t = {latest:.5g}, to event number {n:,}"
            raise error("limit", message, "ask for an earlier event, or check the formula there")
        return PoissonArrival(self.first, n, self)

    def arrival_tail_index(self, n: int) -> float | None:
        return tail_index_of(self.first)

    def explain(self) -> str:
        return (
            "unit exponential gaps, counted on the scale of the expected count; "
            f"times by {self.first.explain()}"
        )


@dataclass(frozen=True, eq=False)
class Homogeneous(PoissonProcess):
    """A homogeneous Poisson process, whose `rate` may be 0."""

    rate: PerRun

    def build_first(self) -> Law:
        if np.all(np.greater(self.rate, 0)):
            return Exponential(self.rate)
        return Proportional(Exponential(1.0), self.rate)

    def __str__(self) -> str:
        return call_text("hpp", rate=self.rate)


@dataclass(frozen=True, eq=False)
class PowerLaw(PoissonProcess):
    """The power law (Crow-AMSAA) process, whose expected count is (t / scale)^shape."""

    scale: PerRun
    shape: PerRun

    def build_first(self) -> Law:
        return Weibull(self.scale, self.shape)

    def __str__(self) -> str:
        return call_text("power_law", scale=self.scale, shape=self.shape)


@dataclass(frozen=True, eq=False)
class MinimalRepair(PoissonProcess):
    """Failures under minimal repair: a Poisson process whose intensity is the hazard of `law`."""

    law: Law

    def build_first(self) -> Law:
        return alive_at_start(self.law)

    def __str__(self) -> str:
        return call_text("minimal_repair", self.law)


@dataclass(frozen=True, eq=False)
class Scaled(PoissonProcess):
    """A Poisson process with its intensity multiplied by `factor`."""

    process: PoissonProcess
    factor: PerRun

    def build_first(self) -> Law:
        return Proportional(self.process.first, self.factor)

    def up_to(self, horizon: float) -> PoissonProcess:
        return replace(self, process=self.process.up_to(horizon))

    def __str__(self) -> str:
        return call_text("copies", self.process, self.factor)


@dataclass(frozen=True, eq=False)
class PoissonSum(PoissonProcess):
    """Independent Poisson processes merged, which is again a Poisson process."""

    members: tuple[PoissonProcess, ...]

    def build_first(self) -> Law:
        laws = [member.first for member in self.members]
        return Competing(laws) if len(laws) > 1 else laws[0]

    def up_to(self, horizon: float) -> PoissonProcess:
        return PoissonSum(tuple(member.up_to(horizon) for member in self.members))

    def __str__(self) -> str:
        return call_text("superpose", *self.members)


@dataclass(frozen=True, eq=False)
class PoissonArrival(Derived):
    """The law of the time of a Poisson process's n-th event.

    The n-th event comes when the expected count reaches a sum of n unit exponentials.
    """

    n: int
    process: PoissonProcess

    @lazy
    def _sum(self) -> Law:
        return Gamma(float(self.n), 1.0) if self.n > 1 else Exponential(1.0)

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self._sum.cumulative_hazard(self.law.cumulative_hazard(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.law.inverse(self._sum.inverse(cum_hazard))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self._sum.hazard(self.law.cumulative_hazard(t)) * self.law.hazard(t), 0.0)

    def explain(self) -> str:
        return f"one gamma variate on the scale of the expected count, then {self.law.explain()}"

    def __str__(self) -> str:
        return call_text("arrival", self.process, n=self.n)
