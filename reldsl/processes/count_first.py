"""Simulates a Poisson process by drawing each run's count at the horizon, and then its events."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints, PerRun
from reldsl.laws.law import Stream
from reldsl.lazy import lazy
from reldsl.processes.poisson import PoissonProcess
from reldsl.processes.process import Counts
from reldsl.processes.stepping import Block, Stepper, Stepwise, Walk

# Counts this many standard deviations and events from the mean are rarer than any uniform.
_REACH, _MARGIN = 9, 30
_GUIDE_CELLS = 1 << 10


@dataclass(frozen=True, eq=False)
class CountFirst(Stepwise):
    """A Poisson process with fixed parameters, up to a horizon.

    One uniform gives a run's count there, however large. Given that count, the events are
    independent and uniform on the scale of the expected count. So its steps are in no order, and do
    not keep in step with those of other kinds of process.
    """

    process: PoissonProcess
    horizon: float

    @lazy
    def _mean(self) -> float:
        return float(self.to_clock(np.array([[self.horizon]]))[0, 0])

    @lazy
    def _table(self) -> tuple[int, Floats, Ints]:
        """The least count, the distribution function from there on, and a guide to it.

        The guide has the place for each even cell of the uniforms, or -1 if that is not sure.
        """
        reach = _REACH * math.sqrt(self._mean) + _MARGIN
        counts = np.arange(max(int(self._mean - reach), 0), int(self._mean + reach))
        logs = np.append(0.0, np.log(self._mean / counts[1:]).cumsum())
        below = np.exp(logs - logs.max()).cumsum()
        below /= below[-1]
        places = below.searchsorted(np.linspace(0, 1, _GUIDE_CELLS + 1))
        return int(counts[0]), below, np.where(places[:-1] == places[1:], places[:-1], -1)

    def _final_counts(self, stream: Stream) -> Ints:
        (least, below, guide), uniforms = self._table, stream.uniforms()
        places: Ints = guide.take((uniforms * _GUIDE_CELLS).astype(np.intp), mode="clip")
        unsure = np.flatnonzero(places < 0)
        places[unsure] = below.searchsorted(uniforms[unsure])
        return places + least

    def count(self, stream: Stream, times: Floats) -> Counts:
        if len(times) == 1:
            return Counts(self._final_counts(Walk(self, stream).side)[None])
        return super().count(stream, times)

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        """A run remembers its count. Its clock stays at 0 until it has had that many events."""
        if not walk.steps:
            walk.memory = self._final_counts(walk.side).astype(float)
        readings = walk.stream.repeated(rows).uniforms().reshape(rows, -1)
        # Dividing by False gives infinity, and is quicker than `where`.
        readings /= walk.steps + np.arange(rows)[:, None] < walk.memory
        walk.clock = np.where(walk.steps + rows < walk.memory, 0.0, np.inf)
        return Block(readings * self._mean if self._mean else readings)

    def to_clock(self, times: Floats) -> Floats:
        return self.process.to_clock(times)

    def from_clock(self, readings: Floats) -> Floats:
        return self.process.from_clock(readings)

    def first_times(self, stream: Stream, n: int) -> Floats:
        return self.process.first_times(stream, n)

    def forecast(self, horizon: float) -> PerRun:
        return self.process.forecast(horizon)

    def explain(self) -> str:
        return (
            "the count at the horizon by inversion, and then events spread evenly over the "
            f"expected count; times by {self.process.first.explain()}"
        )

    def __str__(self) -> str:
        return str(self.process)
