"""Poisson processes whose intensity is itself random: scaled once, or switched by a chain."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.law import Law, Stream
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.poisson import PoissonProcess
from reldsl.processes.process import (
    Counts,
    Events,
    Process,
    is_only_drawn,
    refuse_too_many,
    tail_index_of,
)
from reldsl.processes.stepping import Block, Stepper, Stepwise, Walk, cum_hazards


@dataclass(frozen=True, eq=False)
class MixedPoisson(Process):
    """A Poisson process whose intensity is multiplied by one draw of `law` in each run."""

    process: PoissonProcess
    law: Law

    def _drawn(self, stream: Stream) -> PoissonProcess:
        factor = self.law.draw(stream.branch("factor"))
        if np.isinf(factor).any():
            message = "`mixed_poisson` drew an infinite factor, so there would be no end of events"
            raise error("endless-events", message, "give it a law whose values are all finite")
        return self.process.scaled(factor)

    def count(self, stream: Stream, times: Floats) -> Counts:
        return self._drawn(stream).count(stream, times)

    def events(self, stream: Stream, horizon: float) -> Events:
        return self._drawn(stream).events(stream, horizon)

    def first_times(self, stream: Stream, n: int) -> Floats:
        return self._drawn(stream).first_times(stream, n)

    def forecast(self, horizon: float) -> PerRun:
        middling = self.law.inverse(np.ones(1)) if not is_only_drawn(self.law) else 1.0
        return self.process.forecast(horizon) * np.nan_to_num(middling, posinf=1.0)

    def up_to(self, horizon: float) -> Process:
        return replace(self, process=self.process.up_to(horizon))

    @property
    def sequential(self) -> bool:
        return self.process.sequential

    @property
    def count_tail_index(self) -> float | None:
        return tail_index_of(self.law)

    def arrival_tail_index(self, n: int) -> float | None:
        """Long waits come from small factors: P(T > t) is about P(factor < 1 / expected count)."""
        if self.per_run or is_only_drawn(self.law):
            return None
        if self.process.first.tail_index == 0:
            return 0.0
        with np.errstate(all="ignore"):
            far = self.process.first.inverse(floats([1e12, 1e15]))
            probabilities = self.law.cdf(floats([1e-12, 1e-15]))
            index = float(np.log(probabilities[0] / probabilities[1]) / np.log(far[1] / far[0]))
        return min(round(index, 4) if index >= 0 else math.inf, self.process.first.tail_index)

    def explain(self) -> str:
        return f"one factor for each run by {self.law.explain()}; then {self.process.explain()}"

    def __str__(self) -> str:
        return call_text("mixed_poisson", self.process, self.law)


@dataclass(frozen=True, eq=False)
class MarkovModulated(Stepwise):
    """A Markov-modulated Poisson process: the state of a Markov chain sets the rate.

    Each step is an event or a change of state, whichever comes first. The walk's `memory` is the
    state.
    """

    rates: tuple[PerRun, ...]
    transitions: tuple[tuple[PerRun, ...], ...]

    @lazy
    def table(self) -> Floats:
        """Rates by run, state and next state. To stay in the same state is to have an event."""
        size = len(self.rates)
        cells = [
            self.rates[state] if state == other else rate
            for state, row in enumerate(self.transitions)
            for other, rate in enumerate(row)
        ]
        return floats(np.broadcast_arrays(*cells)).T.reshape(-1, size, size)

    @lazy
    def _step_rates(self) -> tuple[Floats, Floats]:
        """For each run and state, the rate of steps and the cumulative probability of each kind."""
        # A state from which no event can be reached is as good as the end of the run.
        can_reach_event = np.einsum("rss->rs", self.table) > 0
        for _ in self.rates:
            can_reach_event = can_reach_event | (
                (self.table > 0) & can_reach_event[:, None, :]
            ).any(axis=2)
        sums = np.cumsum(self.table, axis=2)
        probabilities = np.nan_to_num(sums / sums[..., -1:], nan=1.0)
        return (sums[..., -1] * can_reach_event).ravel(), probabilities.reshape(
            -1, len(self.rates)
        )[:, :-1]

    @property
    def sequential(self) -> bool:
        return True

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        step_rates, probabilities = self._step_rates
        own = np.arange(len(self.table)) * len(self.rates)
        states = np.empty((rows + 1, walk.stream.size), np.intp)
        states[0] = walk.memory
        choices = walk.side.repeated(rows).uniforms().reshape(rows, -1, 1)
        for row, choice in enumerate(choices):
            (probabilities.take(own + states[row], axis=0) < choice).sum(
                axis=1, out=states[row + 1]
            )
        walk.memory = floats(states[-1])
        times = walk.elapse(cum_hazards(walk.stream, rows) / step_rates[own + states[:-1]])
        return Block(np.where(states[1:] == states[:-1], times, math.inf))

    def forecast(self, horizon: float) -> PerRun:
        """The steps of a chain that spends its time as this one does up to a random time."""
        size = len(self.rates)
        moves = self.table * (1 - np.eye(size)) * horizon
        resolvent = np.eye(size) * (1 + moves.sum(axis=2))[..., None] - moves
        steps = self._step_rates[0].reshape(-1, size, 1) * horizon
        refuse_too_many(steps.min(axis=1))
        if np.max(moves) > 1e12:
            return floats(steps.max(axis=(1, 2)))
        return floats(np.linalg.solve(resolvent, steps)[:, 0, 0])

    def explain(self) -> str:
        return "an exponential time to the next event or change of state, then which of them it is"

    def __str__(self) -> str:
        return call_text("mmpp", rates=self.rates, transitions=self.transitions)
