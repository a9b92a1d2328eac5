"""Turns simulated lifetimes into observations of MTTF, reliability, quantiles and causes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.default_times import TYPICAL_FRACTIONS, cause_times, round_times, thinning_notes
from reldsl.estimates import Label
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import Distribution, LifetimeSource, Observation, Proportions, Shares
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

_TRIAL_RUNS = 1024
_RUNS_IN_A_TIMELINE = 12


@dataclass(frozen=True, eq=False)
class LifetimeSampler:
    """The sampler of a time to first failure, whichever engine is its `source`."""

    source: LifetimeSource
    options: Options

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
        times, endless = self.options.times, lifetimes == np.inf
        seen: list[Observation] = [
            Distribution(
                lifetimes,
                mean=Label(measures.MTTF),
                sd=Label(measures.SD),
                quantiles={
                    fraction: Label(measures.LIFE, fraction) for fraction in self.options.lives
                },
                least=0.0,
                tail_index=self.source.tail_index,
                with_curves=True,
            ),
            Proportions(
                [Label(measures.UNRELIABILITY, time) for time in times],
                lifetimes <= np.array(times)[:, None],
                [Label(measures.RELIABILITY, time) for time in times],
            ),
            Proportions(
                [Label(measures.NEVER)], [endless], only_if_seen=self.source.tail_index != 0
            ),
        ]
        if self._causes:
            seen.append(
                Shares(self._causes, np.where(endless, -1, causes) if endless.any() else causes)
            )
        if self._causes_by:
            # Arithmetic on the narrowest integers is many times faster than `where`.
            numbers = causes.astype(np.min_scalar_type(-len(self._causes) - 1)) + 1
            for time, labels in zip(self._cause_times, self._causes_by, strict=True):
                seen.append(Shares(labels, numbers * (lifetimes <= time) - 1))
        return seen

    @lazy
    def _causes(self) -> list[Label]:
        return [Label(measures.CAUSE, of=name) for name in self.source.causes if name != ANONYMOUS]

    @lazy
    def _cause_times(self) -> tuple[float, ...]:
        is_wanted = self._causes and self.options.with_cause_by
        return cause_times(self.options.times, len(self._causes)) if is_wanted else ()

    @lazy
    def _causes_by(self) -> list[list[Label]]:
        return [
            [Label(measures.CAUSE_BY, time, cause.of) for cause in self._causes]
            for time in self._cause_times
        ]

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
