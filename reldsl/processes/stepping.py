"""Stepping many runs through their events at once, a block of rows at a time.

Row j of a block holds the next step of every run, so a run's k-th step takes the k-th uniform of
that run whatever the process: twins and compared designs stay in step. Runs that have finished
keep their place until few are left. Memory does not grow with the number of events.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Bools, Floats, Ints
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.law import Law, Stream
from reldsl.numerics.probabilities import cum_hazard_of_draws
from reldsl.processes.process import Counts, Events, Process, refuse_too_many

_NUMBERS_IN_A_BLOCK = 1 << 16
_NARROWING = 16
_FEW_LIMITS = 30
_WIDE = 128


class Block(NamedTuple):
    """Readings of the clock, a row for each step. A step that is no event reads infinity."""

    times: Floats
    marks: Floats | None = None


class Stepper(Protocol):
    """Anything that a `Walk` can advance."""

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        """Take `rows` steps in every run, moving the walk's clock."""


AnyStepper = TypeVar("AnyStepper", bound=Stepper, covariant=True)


class Walk(Generic[AnyStepper]):
    """The state of a batch of runs that are stepped through their events together.

    `clock` is where each run stands, `memory` is one more number a run, and `side` is a second
    stream. `runs` picks those of the batch that are still held.
    """

    def __init__(self, stepper: AnyStepper, stream: Stream) -> None:
        self.stepper = stepper
        self.stream = stream
        self.side = stream.branch("side")
        self.clock: Floats = np.zeros(stream.size)
        self.memory: Floats = np.zeros(stream.size)
        self.runs: Ints | slice = slice(None)
        self.steps = 0
        self.going = True
        self._size = stream.size

    @property
    def positions(self) -> Ints:
        """`runs` as an array."""
        return np.arange(self._size)[self.runs]

    def advance(self) -> Block:
        """Take the next block of steps in every run."""
        cancellation.checkpoint()
        refuse_too_many(self.steps)
        rows = max(1, min(4 + self.steps // 4, _NUMBERS_IN_A_BLOCK // self.stream.size))
        block = self.stepper.step(self, rows)
        self.steps += rows
        return block

    def keep(self, unfinished: Bools) -> None:
        """Say which runs need more steps."""
        left = np.count_nonzero(unfinished)
        self.going = bool(left)
        if not left or left * _NARROWING > len(unfinished):
            return
        kept = np.flatnonzero(unfinished)
        # Designs that narrow differently must not hand one run's numbers to another run.
        name = f"{left} left after {self.steps}"
        self.stream, self.side = (s.subset(kept).branch(name) for s in (self.stream, self.side))
        self.stepper = for_runs(self.stepper, kept)
        self.clock, self.memory = self.clock[kept], self.memory[kept]
        self.runs = self.positions[kept]

    def among(self, values: Floats) -> Floats:
        """The columns of the runs still walking. A single column stands for all."""
        return values if values.shape[-1] == 1 else values[..., self.runs]

    def elapse(self, gaps: Floats) -> Floats:
        """Turn gaps into readings of the clock, in place, and move the clock to the last."""
        gaps[0] += self.clock
        _accumulate(gaps)
        self.clock = gaps[-1].copy()
        return gaps


def cum_hazards(stream: Stream, rows: int) -> Floats:
    """Unit exponentials. Larger uniforms give larger ones, as with every law."""
    values = stream.repeated(rows).uniforms().reshape(rows, -1)
    return cum_hazard_of_draws(values, out=values)


def law_cum_hazards(law: Law, stream: Stream, rows: int) -> Floats:
    """Unit exponentials from the law's own generator, so that a `method=` in it is honoured."""
    if law.by_inversion:
        return cum_hazards(stream, rows)
    return _tiled(law, stream, rows).draw_cum_hazard(stream.repeated(rows)).reshape(rows, -1)


def draws(law: Law, stream: Stream, rows: int, leading: Sequence[Law] = ()) -> Floats:
    """Rows of draws from `law`, but for the first few, which are from the `leading` laws."""
    if any(other is not law for other in leading):
        first = [other.draw(stream) for other in leading]
        return np.vstack([*first, draws(law, stream, rows - len(first))])
    if not rows:
        return np.empty((0, stream.size))
    if law.by_inversion:
        return law.inverse(cum_hazards(stream, rows))
    return _tiled(law, stream, rows).draw(stream.repeated(rows)).reshape(rows, -1)


def _tiled(law: Law, stream: Stream, rows: int) -> Law:
    return for_runs(law, np.arange(rows * stream.size)) if law.per_run else law


def _accumulate(rows: Floats | Ints, operation: np.ufunc = np.add) -> None:
    """A running sum or product down the rows, in place. NumPy's own is slow across wide rows."""
    if rows.shape[1] < _WIDE:
        operation.accumulate(rows, axis=0, out=rows)
    else:
        for row in range(1, len(rows)):
            operation(rows[row], rows[row - 1], out=rows[row])


class Counter:
    """Counts each run's readings up to each limit. Limits rise from row to row."""

    def __init__(self, limits: Floats, runs: int) -> None:
        self._limits = limits
        self._by_search = limits.shape[1] == 1 and len(limits) > _FEW_LIMITS
        self._counts = np.zeros((len(limits) + self._by_search, runs), np.intp)

    def add(self, walk: Walk[Stepper], readings: Floats) -> None:
        """Count a block of readings, which has a column for each run of the walk."""
        if self._by_search:
            rows = np.searchsorted(self._limits[:, 0], readings)
            cells = rows * self._counts.shape[1] + walk.positions
            np.add.at(self._counts.reshape(-1), cells.ravel(), 1)
            return
        narrowest = np.min_scalar_type(len(readings))
        for counts, limit in zip(self._counts, walk.among(self._limits), strict=True):
            counts[walk.runs] += (readings <= limit).view(np.uint8).sum(axis=0, dtype=narrowest)

    def finish(self) -> Ints:
        """The counts, with a row for each limit and a column for each run. Call it once."""
        if self._by_search:
            _accumulate(self._counts)
        return self._counts[: len(self._limits)]


def counts_within(walk: Walk[Stepper], limits: Floats) -> Counts:
    """Walk each run past the last limit, and count its readings up to each one."""
    counter = Counter(limits, walk.stream.size)
    while walk.going:
        counter.add(walk, walk.advance().times)
        walk.keep(walk.clock <= walk.among(limits[-1]))
    return Counts(counter.finish())


def unit_poisson_counts(stream: Stream, limits: Floats) -> Counts:
    """The counts that sums of `cum_hazards` give, with no logarithm. Limits are at most 700.

    A sum of unit exponentials is within x while the product of their 1 - U is at least exp(-x).
    """
    walk = Walk(_Products(), stream)
    walk.clock -= 1.0
    return counts_within(walk, -np.exp(-limits))


class _Products:
    """Its clock is minus the product of the 1 - U so far, which rises as a clock must."""

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        readings = walk.stream.repeated(rows).uniforms().reshape(rows, -1)
        np.subtract(1.0, readings, out=readings)
        readings[0] *= walk.clock
        _accumulate(readings, np.multiply)
        walk.clock = readings[-1].copy()
        return Block(readings)


@dataclass(frozen=True, eq=False)
class Stepwise(Process):
    """A process that is walked along a clock: time itself, or a scale on which it is simpler."""

    @abstractmethod
    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        """Take `rows` steps in every run, moving the walk's clock."""

    def to_clock(self, times: Floats) -> Floats:
        """The clock's readings at these times, which come as a column."""
        return times

    def from_clock(self, readings: Floats) -> Floats:
        """The times of these readings: the inverse of `to_clock`."""
        return readings

    def count(self, stream: Stream, times: Floats) -> Counts:
        return counts_within(Walk(self, stream), self.to_clock(times[:, None]))

    def events(self, stream: Stream, horizon: float) -> Events:
        limit = self.to_clock(np.array([[horizon]]))[0]
        runs, times, marks = [], [], []
        walk = Walk(self, stream)
        while walk.going:
            block, own = walk.advance(), walk.among(limit)
            inside = block.times <= own
            columns = np.nonzero(inside)[1]
            runs.append(walk.positions[columns])
            times.append(for_runs(walk.stepper, columns).from_clock(block.times[inside]))
            marks += [] if block.marks is None else [block.marks[inside]]
            walk.keep(walk.clock <= own)
        ends = np.concatenate(marks) if marks else None
        return Events(np.concatenate(runs), np.minimum(np.concatenate(times), horizon), ends)

    def first_times(self, stream: Stream, n: int) -> Floats:
        readings = np.full((n, stream.size), np.inf)
        seen = np.zeros(stream.size, np.intp)
        walk = Walk(self, stream)
        while walk.going:
            times = walk.advance().times
            happened = np.isfinite(times)
            ranks = seen[walk.runs] + happened.cumsum(axis=0)
            rows, columns = np.nonzero(happened & (ranks <= n))
            readings[ranks[rows, columns] - 1, walk.positions[columns]] = times[rows, columns]
            seen[walk.runs] = ranks[-1]
            walk.keep((ranks[-1] < n) & np.isfinite(walk.clock))
        return self.from_clock(readings)
