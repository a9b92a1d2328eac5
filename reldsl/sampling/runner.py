"""Runs samplers chunk by chunk on the same random numbers, and merges their tallies in order."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import reduce
from operator import add

from reldsl import cancellation
from reldsl.diagnostics import Span, located
from reldsl.estimates import Estimate
from reldsl.sampling.design import LARGEST_CHUNK, Chunk, tasks_of
from reldsl.sampling.estimators.estimator import Scheme
from reldsl.sampling.estimators.estimator_set import EstimatorSet, Totals
from reldsl.sampling.sampler import Observation, Sampler
from reldsl.sampling.scheduler import Workers, in_order, keep_freed_memory
from reldsl.sampling.streams import Draws

_GROWTH_BETWEEN_CHECKS = 1.25
_BRIEF_SECONDS = 0.003
# The first task also sets up the estimators, and draws the curve of a process.
_BRIEF_FIRST_SECONDS = 0.008


@dataclass(frozen=True, eq=False)
class ChunkTotals:
    """The totals of each sampler over `runs` runs, and the most uniforms that one of them used."""

    runs: int
    totals: Sequence[Totals]
    uniforms: int

    def __add__(self, other: ChunkTotals) -> ChunkTotals:
        totals = list(map(add, self.totals, other.totals))
        return ChunkTotals(self.runs + other.runs, totals, self.uniforms + other.uniforms)


@dataclass(eq=False)
class Job:
    """Simulates and tallies chunks. It holds all that a worker needs.

    The first chunk sets up the estimators.
    """

    samplers: Sequence[Sampler]
    spans: Sequence[Span | None]
    scheme: Scheme
    seed: int
    estimator_sets: list[EstimatorSet] = field(default_factory=list)

    def __call__(self, chunks: Iterable[Chunk]) -> ChunkTotals:
        return reduce(add, map(self._tally_chunk, chunks))

    def _tally_chunk(self, chunk: Chunk) -> ChunkTotals:
        draws = Draws(self.seed, chunk.runs, self.scheme.design, chunk.first)
        totals, uniforms = [], 0
        for position, (sampler, span) in enumerate(zip(self.samplers, self.spans, strict=True)):
            cancellation.checkpoint()
            with located(span):
                seen = sampler.observe(draws)
                totals.append(self._estimator_set(position, seen).tally(seen, chunk.runs))
            uniforms, draws.used = max(uniforms, draws.used), 0
        return ChunkTotals(chunk.runs, totals, uniforms)

    def _estimator_set(self, position: int, seen: Sequence[Observation]) -> EstimatorSet:
        if position == len(self.estimator_sets):
            self.estimator_sets.append(EstimatorSet(seen, self.scheme))
        return self.estimator_sets[position]


class Simulation:
    """Runs a job to its last run or its precision, and merges the totals of its chunks.

    `history` holds, at growing numbers of runs, the primary estimate of each sampler.
    """

    def __init__(self, job: Job, chunk_runs: int, precision: float | None, label: str) -> None:
        self.job, self.chunk_runs = job, chunk_runs
        self._precision, self._label = precision, label
        self._tasks = tasks_of(job.scheme.most_runs, chunk_runs)
        self.history: list[tuple[int, list[Estimate | None]]] = []
        self.interrupted = False
        keep_freed_memory()
        first = next(self._tasks)
        # A first chunk that is nearly of full size is mostly real work, which threads can share.
        is_small = 2 * first[0].runs < chunk_runs
        self.merged = self._timed(first, _BRIEF_FIRST_SECONDS if is_small else _BRIEF_SECONDS)

    def _timed(self, task: list[Chunk], brief: float = _BRIEF_SECONDS) -> ChunkTotals:
        start = time.perf_counter()
        merged = self.job(task)
        is_growing = 2 * merged.runs < LARGEST_CHUNK
        self._tasks_are_brief = is_growing and time.perf_counter() - start < brief
        return merged

    def _remaining_totals(self, workers: Workers) -> Generator[ChunkTotals, None, None]:
        """Yield the totals of the remaining tasks, in order.

        Threads would only get in each other's way on the first few tasks of a small model.
        """
        while self._tasks_are_brief and not workers.executor and (task := next(self._tasks, None)):
            yield self._timed(task)
        yield from in_order(self.job, self._tasks, workers)

    def finish(self, workers: Workers) -> None:
        """Go on to the last run, the precision or Ctrl-C, whichever comes first."""
        total = self.job.scheme.most_runs
        try:
            if self._is_done():
                return
            with closing(self._remaining_totals(workers)) as remaining:
                for merged in remaining:
                    self.merged += merged
                    if self._is_done():
                        return
                    cancellation.listener().progress(self._label, self.merged.runs, total)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            cancellation.listener().progress(self._label, total, total)

    def _is_done(self) -> bool:
        runs, scheme = self.merged.runs, self.job.scheme
        is_last = runs == scheme.most_runs
        may_stop = self._precision is not None and scheme.design.may_stop_at(runs)
        is_due = not self.history or runs >= _GROWTH_BETWEEN_CHECKS * self.history[-1][0]
        if is_last or may_stop or is_due:
            primaries = list(map(EstimatorSet.primary, self.job.estimator_sets, self.merged.totals))
            is_last = is_last or (may_stop and all(map(self.is_precise, primaries)))
            if is_last or is_due:
                self.history.append((runs, primaries))
        return is_last

    def is_precise(self, primary: Estimate | None) -> bool:
        """Whether the estimate's interval meets the relative precision, if one was asked for."""
        if self._precision is None:
            return True
        if primary is None or primary.low is None or primary.high is None:
            return False
        return (primary.high - primary.low) / 2 <= self._precision * abs(primary.value)
