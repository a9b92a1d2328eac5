"""Processes made from others: merged, or with a size at each event."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, Ints, PerRun
from reldsl.diagnostics import conflict
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.law import Law, Stream
from reldsl.processes.poisson import PoissonProcess, PoissonSum
from reldsl.processes.process import Counts, Events, Process, least, tail_index_of
from reldsl.processes.stepping import Block, Stepper, Walk, draws

_COPIES_AT_ONCE = 16
_RUNS_AT_ONCE = 1 << 14
_NUMBERS_AT_ONCE = 1 << 21


def superpose(processes: Sequence[Process]) -> Process:
    """Independent processes merged."""
    if len({process.has_sizes for process in processes}) > 1:
        hint = "give every member a size with `compound`, or put `compound` around them all"
        raise conflict("in `superpose`, a `compound` process", "one without sizes", hint)
    poisson = tuple(p for p in processes if isinstance(p, PoissonProcess) and p.by_inversion)
    if len(poisson) == len(processes):
        return PoissonSum(poisson)
    groups: list[tuple[Process, int]] = []
    for one in processes:
        if isinstance(one, Superposition):
            groups += zip(one.members, one.copies, strict=True)
        else:
            groups.append((one, 1))
    return Superposition(*zip(*groups, strict=True))


def fleet(process: Process, size: int) -> Process:
    """The superposition of `size` independent copies of a process."""
    if isinstance(process, PoissonProcess) and process.by_inversion:
        return process.scaled(size)
    return Superposition((process,), (size,))


class _Batch(NamedTuple):
    """Some copies of a member, side by side as if they were more runs."""

    process: Process
    stream: Stream


@dataclass(frozen=True, eq=False)
class Superposition(Process):
    """The merged events of `copies[i]` independent copies of each `members[i]`."""

    members: tuple[Process, ...]
    copies: tuple[int, ...]

    def _batches(self, stream: Stream, most: int = _RUNS_AT_ONCE) -> Iterator[_Batch]:
        at_once = min(max(1, most // stream.size), _COPIES_AT_ONCE)
        for place, (member, copies) in enumerate(zip(self.members, self.copies, strict=True)):
            for start in range(0, copies, at_once):
                cancellation.checkpoint()
                own = stream.branch(f"{place}.{start}").repeated(min(at_once, copies - start))
                yield _Batch(for_runs(member, np.arange(own.size)), own)

    def count(self, stream: Stream, times: Floats) -> Counts:
        events = np.zeros((len(times), stream.size), np.intp)
        total = np.zeros(events.shape) if self.has_sizes else None
        for process, own in self._batches(stream):
            counts = process.count(own, times)
            events += counts.events.reshape(len(times), -1, stream.size).sum(axis=1)
            if total is not None and counts.total is not None:
                total += counts.total.reshape(len(times), -1, stream.size).sum(axis=1)
        return Counts(events, total)

    def events(self, stream: Stream, horizon: float) -> Events:
        found = [process.events(own, horizon) for process, own in self._batches(stream)]
        runs = np.concatenate([events.runs for events in found]) % stream.size
        return Events(runs, np.concatenate([events.times for events in found]))

    def first_times(self, stream: Stream, n: int) -> Floats:
        earliest = np.empty((0, stream.size))
        for process, own in self._batches(stream, min(_RUNS_AT_ONCE, _NUMBERS_AT_ONCE // n)):
            times = process.first_times(own, n).reshape(-1, stream.size)
            earliest = np.sort(np.vstack([earliest, times]), axis=0)[:n]
        return earliest

    def forecast(self, horizon: float) -> PerRun:
        steps: PerRun = 0.0
        for member, copies in zip(self.members, self.copies, strict=True):
            steps = steps + copies * member.forecast(horizon)
        return steps

    def up_to(self, horizon: float) -> Process:
        return replace(self, members=tuple(member.up_to(horizon) for member in self.members))

    @property
    def sequential(self) -> bool:
        return any(member.sequential for member in self.members)

    @property
    def has_sizes(self) -> bool:
        return self.members[0].has_sizes

    @property
    def count_tail_index(self) -> float | None:
        return least(member.count_tail_index for member in self.members)

    @property
    def total_tail_index(self) -> float | None:
        return least(member.total_tail_index for member in self.members)

    def arrival_tail_index(self, n: int) -> float | None:
        """A long wait needs every member to be late."""
        index = 0.0
        for member, copies in zip(self.members, self.copies, strict=True):
            if (own := member.arrival_tail_index(n)) is None:
                return None
            index += copies * own
        return index

    def explain(self) -> str:
        ways = dict.fromkeys(member.explain() for member in self.members)
        return f"each member on a stream of its own: {'; '.join(ways)}"

    def __str__(self) -> str:
        groups = zip(self.members, self.copies, strict=True)
        texts = [call_text("copies", one, n) if n > 1 else str(one) for one, n in groups]
        return f"superpose({', '.join(texts[:6])}{', ...' * (len(texts) > 6)})"


@dataclass(frozen=True, eq=False)
class Compound(Process):
    """A compound process: each event has an independent size, drawn from `size`."""

    process: Process
    size: Law

    def __post_init__(self) -> None:
        if self.process.has_sizes:
            hint = "give each event one size, from one law"
            raise conflict("`compound`", "a process whose events have sizes already", hint)

    def count(self, stream: Stream, times: Floats) -> Counts:
        counts = self.process.count(stream, times)
        return counts._replace(total=_sums(self.size, stream.branch("sizes"), counts.events))

    def events(self, stream: Stream, horizon: float) -> Events:
        return self.process.events(stream, horizon)

    def first_times(self, stream: Stream, n: int) -> Floats:
        return self.process.first_times(stream, n)

    def forecast(self, horizon: float) -> PerRun:
        return self.process.forecast(horizon)

    def up_to(self, horizon: float) -> Process:
        return replace(self, process=self.process.up_to(horizon))

    def arrival(self, n: int) -> Law | None:
        return self.process.arrival(n)

    def arrival_mean(self, n: int) -> float | None:
        return self.process.arrival_mean(n)

    def arrival_tail_index(self, n: int) -> float | None:
        return self.process.arrival_tail_index(n)

    @property
    def sequential(self) -> bool:
        return self.process.sequential

    @property
    def has_outages(self) -> bool:
        return self.process.has_outages

    @property
    def has_sizes(self) -> bool:
        return True

    @property
    def count_tail_index(self) -> float | None:
        return self.process.count_tail_index

    @property
    def total_tail_index(self) -> float | None:
        return least([self.count_tail_index, tail_index_of(self.size)])

    def explain(self) -> str:
        return f"{self.process.explain()}; sizes by {self.size.explain()}"

    def __str__(self) -> str:
        return call_text("compound", self.process, size=self.size)


@dataclass(frozen=True, eq=False)
class _Adder:
    """Walks along the running sum of sizes."""

    size: Law

    @property
    def per_run(self) -> bool:
        return self.size.per_run

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        return Block(walk.elapse(draws(self.size, walk.stream, rows)))


def _sums(size: Law, stream: Stream, counts: Ints) -> Floats:
    """For each count, the sum of that many of its run's sizes."""
    sums = np.zeros(counts.shape)
    walk = Walk(_Adder(size), stream)
    while walk.going:
        wanted = counts[:, walk.runs] - walk.steps - 1
        running = walk.advance().times
        times, runs = np.nonzero((wanted >= 0) & (wanted < len(running)))
        sums[times, walk.positions[runs]] = running[wanted[times, runs], runs]
        walk.keep(wanted[-1] >= len(running))
    return sums
