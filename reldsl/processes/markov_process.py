"""A Markov chain as a process. Its events are its failures: changes from up to down."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.laws.law import Law, Stream
from reldsl.laws.state_diagram import StateDiagram
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_of_draws, floats
from reldsl.processes.process import Counts, Events, Process, refuse_too_many


class _Jump(NamedTuple):
    """The next change of state in each run. Its time is infinite if the state is never left."""

    times: Floats
    states: Ints
    fails: Bools
    recovers: Bools


@dataclass(frozen=True, eq=False)
class MarkovProcess(Process):
    """The failures of the chain `diagram`. `first_failure` is the law of the first."""

    diagram: StateDiagram
    first_failure: Law

    @lazy
    def _choices(self) -> tuple[Floats, Ints]:
        """For each state, the cumulative shares of its transitions, and where they lead."""
        rates = self.diagram.rates
        most = max(int(np.count_nonzero(rates, axis=1).max()), 1)
        targets = np.argsort(-rates, axis=1, kind="stable")[:, :most]
        sums = np.take_along_axis(rates, targets, axis=1).cumsum(axis=1)
        never_left = sums[:, -1] == 0
        targets[never_left], sums[never_left] = np.flatnonzero(never_left)[:, None], 1.0
        return sums / sums[:, -1:], targets

    def _jumps(self, stream: Stream) -> Iterator[_Jump]:
        shares, targets = self._choices
        leaving, is_up = self.diagram.rates.sum(axis=1), self.diagram.is_up
        times, states = np.zeros(stream.size), np.zeros(stream.size, np.intp)
        side, steps = stream.branch("side"), 0
        while True:
            checkpoint()
            refuse_too_many(steps := steps + 1)
            times = times + cum_hazard_of_draws(stream.uniforms()) / leaving[states]
            chosen = (shares[states] < side.uniforms()[:, None]).sum(axis=1)
            was_up, states = is_up[states], targets[states, chosen]
            yield _Jump(times, states, was_up & ~is_up[states], ~was_up & is_up[states])

    def count(self, stream: Stream, times: Floats) -> Counts:
        # Row j takes what happens after time j - 1 and by time j; the rows are added up at the end.
        events, changes = np.zeros((2, len(times) + 1, stream.size), np.intp)
        runs, before = np.arange(stream.size), np.zeros(stream.size, np.intp)
        for jump in self._jumps(stream):
            if jump.times.min() > times[-1]:
                break
            rows = np.searchsorted(times, jump.times)
            events[rows, runs] += jump.fails
            changes[rows, runs] += jump.states - before
            before = jump.states
        states = changes[:-1].cumsum(axis=0)
        return Counts(events[:-1].cumsum(axis=0), up=self.diagram.is_up[states], states=states)

    def events(self, stream: Stream, horizon: float) -> Events:
        runs, times = [np.empty(0, np.intp)], [np.empty(0)]
        ended, ends = [np.empty(0, np.intp)], [np.empty(0)]
        latest, count = np.zeros(stream.size, np.intp), 0
        for jump in self._jumps(stream):
            if not (inside := jump.times <= horizon).any():
                break
            ended.append(latest[jump.recovers & inside])
            ends.append(jump.times[jump.recovers & inside])
            runs.append(np.flatnonzero(jump.fails & inside))
            times.append(jump.times[runs[-1]])
            latest[runs[-1]] = count + np.arange(len(runs[-1]))
            count += len(runs[-1])
        outage_ends = np.full(count, np.inf)
        outage_ends[np.concatenate(ended)] = np.concatenate(ends)
        return Events(np.concatenate(runs), np.concatenate(times), outage_ends)

    def first_times(self, stream: Stream, n: int) -> Floats:
        from reldsl.numerics.markov_stationary import off_diagonal, reachable

        can_fail = reachable(off_diagonal(self.diagram.rates.T), self.diagram.failure_rates > 0)
        found, seen = np.full((n, stream.size), np.inf), np.zeros(stream.size, np.intp)
        for jump in self._jumps(stream):
            runs = np.flatnonzero(jump.fails & (seen < n))
            found[seen[runs], runs] = jump.times[runs]
            seen[runs] += 1
            if not (can_fail[jump.states] & (seen < n)).any():
                break
        return found

    def forecast(self, horizon: float) -> float:
        from reldsl.numerics.markov_transient import Transient

        rates = self.diagram.rates
        jumps = Transient(rates, self.diagram.start, rates.sum(axis=1, keepdims=True))
        return float(jumps.accumulated(floats([horizon]))[0, 0])

    def arrival(self, n: int) -> Law | None:
        return self.first_failure if n == 1 else None

    @property
    def has_outages(self) -> bool:
        return True

    @property
    def sequential(self) -> bool:
        return True

    @property
    def per_run(self) -> bool:
        return False

    def explain(self) -> str:
        return "an exponential stay in each state, then a transition chosen by its rate"

    def __str__(self) -> str:
        return str(self.diagram)
