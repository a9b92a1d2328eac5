"""The time of a process's n-th event, as a law."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, conflict, error
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.law import Law, Stream
from reldsl.numerics.probabilities import floats
from reldsl.processes.process import OnlyDrawn, Process

_TIMES_IN_A_BATCH = 1 << 21


def arrival(process: Process, n: int = 1) -> Law:
    """The law of the time of the n-th event. If it has no formula, it can only be drawn."""
    try:
        return process.arrival(n) or DrawnArrival(process.up_to(math.inf), n)
    except ReldslError as cause:
        if cause.diagnostics[0].code not in ("past-last-step", "past-observed-data"):
            raise
        raise error(
            cause.diagnostics[0].code,
            f"event number {n:,} may come after its process's `steps` or observed data end",
            "make the last end of the `steps` `inf`, or extrapolate with `fit(power_law, ...)`",
        ) from None


@dataclass(frozen=True, eq=False)
class DrawnArrival(OnlyDrawn):
    """An arrival whose distribution has no formula. It is drawn by running the process."""

    process: Process
    n: int

    def __post_init__(self) -> None:
        hint = "ask for an earlier event; only a Poisson process has no such limit"
        limits.enforce(self.n, limits.EVENTS_BEFORE_AN_ARRIVAL, "events before an arrival", hint)

    def draw(self, stream: Stream) -> Floats:
        # A branch restarts its numbers, so each draw needs a name of its own.
        stream = stream.branch(float(stream.uniforms(mirrored=False)[0]).hex())
        # Strides that are powers of two keep twins together.
        stride = 1 << (self.n * stream.size // _TIMES_IN_A_BATCH).bit_length()
        if stride == 1:
            return floats(self.process.first_times(stream, self.n)[-1])
        values = np.empty(stream.size)
        for start in range(min(stride, stream.size)):
            runs = np.arange(start, stream.size, stride)
            own = stream.subset(runs).branch(str(start))
            values[runs] = for_runs(self.process, runs).first_times(own, self.n)[-1]
        return values

    def cumulative_hazard(self, t: Floats) -> Floats:
        raise self._unknown()

    def inverse(self, cum_hazard: Floats) -> Floats:
        raise self._unknown()

    def hazard(self, t: Floats) -> Floats:
        raise self._unknown()

    def _unknown(self) -> ReldslError:
        return conflict(
            "`arrival` of a process that is not Poisson",
            "anything that needs its distribution",
            "it can only be drawn: use plain `simulate`, without `age` or `depend`",
        )

    @property
    def mean(self) -> float:
        """The mean, or NaN where it is not known."""
        if self.tail_index <= 1:
            return math.inf
        known = self.process.arrival_mean(self.n)
        return math.nan if known is None else known

    @property
    def tail_index(self) -> float:
        index = self.process.arrival_tail_index(self.n)
        return math.inf if index is None else index

    @property
    def per_run(self) -> bool:
        return self.process.per_run

    @property
    def by_inversion(self) -> bool:
        return False

    def explain(self) -> str:
        return f"the process is run to its event number {self.n:,}: {self.process.explain()}"

    def __str__(self) -> str:
        return call_text("arrival", self.process, n=self.n)
