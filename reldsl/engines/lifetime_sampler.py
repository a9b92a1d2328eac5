"""Turns simulated lifetimes into observations of MTTF, reliability, quantiles and causes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.engines.default_times import TYPICAL_FRACTIONS, cause_times, round_times, thinning_notes
from reldsl.estimates import Label
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS
from reldsl.results import Lane
from reldsl.sampling.design import SCRAMBLES, chunk_runs
from reldsl.sampling.sampler import (
    CausedFailures,
    Distribution,
    FailureLabels,
    LifetimeSource,
    Observation,
    Proportions,
    Shares,
)
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

_TRIAL_RUNS = 1024
_RUNS_IN_A_TIMELINE = 12
_MOST_COUNTS = 1 << 18


@dataclass(frozen=True, eq=False)
class LifetimeSampler:
    """The sampler of a time to first failure, whichever engine is its `source`.

    If it is `compiled`, kernels make its tallies.
    """

    source: LifetimeSource
    options: Options
    compiled: bool = False

    warnings = ()

    @property
    def chunk_runs(self) -> int:
        return min(self.source.chunk_runs, chunk_runs(len(self.options.times) / 4))

    @property
    def notes(self) -> tuple[str, ...]:
        thinned = thinning_notes(self._cause_times, self.options.times)
        return (*self.source.notes, *thinned)

    def explain(self) -> list[str]:
        return self.source.explain()

    def observe(self, draws: Draws) -> list[Observation]:
        lifetimes, causes = self.source.draw(draws)
        distribution = Distribution(
            lifetimes,
            mean=Label(measures.MTTF),
            sd=Label(measures.SD),
            quantiles=self._lives,
            least=0.0,
            tail_index=self.source.tail_index,
            with_curves=True,
            compiled=self.compiled,
        )
        if self._is_counted:
            return [distribution, CausedFailures(self._labels, lifetimes, causes)]
        return [distribution, *self._by_run(lifetimes, causes)]

    def _by_run(self, lifetimes: Floats, causes: Ints) -> Iterator[Observation]:
        """Whether each run failed by each time, or never; and its cause, ever and by each time."""
        labels, endless = self._labels, lifetimes == np.inf
        failed = lifetimes <= np.array(labels.times)[:, None]
        yield Proportions(labels.unreliability, failed, labels.reliability)
        yield Proportions([labels.never], endless[None], only_if_seen=labels.never_only_if_seen)
        if labels.causes:
            yield Shares(labels.causes, np.where(endless, -1, causes) if endless.any() else causes)
        if labels.causes_by:
            # Arithmetic on the narrowest integers is many times faster than `where`.
            numbers = causes.astype(np.min_scalar_type(-len(labels.causes) - 1)) + 1
            for time, own in zip(labels.cause_times, labels.causes_by, strict=True):
                yield Shares(own, numbers * (lifetimes <= time) - 1)

    @lazy
    def _is_counted(self) -> bool:
        """Whether a kernel counts the failures, which takes a table that is small."""
        options = self.options
        stretches = 2 * SCRAMBLES if options.compare or options.layout != "random" else 1
        cells = stretches * (len(options.times) + 2) * len(self.source.causes)
        return self.compiled and cells <= _MOST_COUNTS

    @lazy
    def _lives(self) -> dict[float, Label]:
        return {fraction: Label(measures.LIFE, fraction) for fraction in self.options.lives}

    @lazy
    def _labels(self) -> FailureLabels:
        times = self.options.times
        return FailureLabels(
            times,
            [Label(measures.UNRELIABILITY, time) for time in times],
            [Label(measures.RELIABILITY, time) for time in times],
            Label(measures.NEVER),
            self.source.tail_index != 0,
            [Label(measures.CAUSE, of=name) for name in self._causes],
            self._cause_times,
            [
                [Label(measures.CAUSE_BY, time, name) for name in self._causes]
                for time in self._cause_times
            ],
        )

    @lazy
    def _causes(self) -> list[str]:
        return [name for name in self.source.causes if name != ANONYMOUS]

    @lazy
    def _cause_times(self) -> tuple[float, ...]:
        is_wanted = self._causes and self.options.with_cause_by
        return cause_times(self.options.times, len(self._causes)) if is_wanted else ()

    def sample(self, draws: Draws) -> Floats:
        return self.source.draw(draws)[0]

    def timeline(self, draws: Draws) -> list[Lane]:
        """A lane for each of the first few runs, named after the cause of its failure."""
        lifetimes, causes = self.source.draw(draws)
        lanes = []
        for run, lifetime in enumerate(lifetimes[:_RUNS_IN_A_TIMELINE]):
            failures = lifetimes[run : run + 1][: int(lifetime < np.inf)]
            cause = f": {self.source.causes[causes[run]]}" if self._causes and failures.size else ""
            lanes.append(Lane(f"run {run + 1}{cause}", failures))
        return lanes


def typical_times(sources: Sequence[LifetimeSource], runs: int) -> tuple[float, ...]:
    """Round times within the lives of all the sources. They do not change with the user's seed."""
    size = min(_TRIAL_RUNS, max(runs // 8, 16), *(source.chunk_runs for source in sources))
    lives = np.sort(np.concatenate([source.draw(Draws(0, size))[0] for source in sources]))
    lives = lives[(lives > 0) & (lives < np.inf)]
    return round_times(
        lives[int(fraction * len(lives))] for fraction in TYPICAL_FRACTIONS if lives.size
    )
