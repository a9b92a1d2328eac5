"""Turns simulated lifetimes into observations of MTTF, reliability, quantiles and causes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.default_times import TYPICAL_FRACTIONS, cause_times, round_times, thinning_notes
from reldsl.estimates import Label
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS
from reldsl.numerics.probabilities import LARGEST
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import (
    Distribution,
    Hits,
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
        times = self.options.times
        failed, endless, picks = (self._counted if self._counts else self._by_run)(
            lifetimes, causes
        )
        return [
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
                compiled=self.compiled,
            ),
            Proportions(
                [Label(measures.UNRELIABILITY, time) for time in times],
                failed,
                [Label(measures.RELIABILITY, time) for time in times],
            ),
            Proportions([Label(measures.NEVER)], endless, only_if_seen=self.source.tail_index != 0),
            *map(Shares, [self._causes, *self._causes_by], picks if self._causes else []),
        ]

    def _by_run(self, lifetimes: Floats, causes: Ints) -> tuple[Bools, Bools, list[Ints]]:
        """Whether each run failed by each time, or never; and its cause, ever and by each time."""
        endless = lifetimes == np.inf
        picks = [np.where(endless, -1, causes) if endless.any() else causes]
        if self._causes_by:
            # Arithmetic on the narrowest integers is many times faster than `where`.
            numbers = causes.astype(np.min_scalar_type(-len(self._causes) - 1)) + 1
            picks += [numbers * (lifetimes <= time) - 1 for time in self._cause_times]
        return lifetimes <= np.array(self.options.times)[:, None], endless[None], picks

    @lazy
    def _counts(self) -> bool:
        """Whether counts will do in place of the runs, and their table is small."""
        options = self.options
        is_plain = not (options.compare or options.antithetic) and options.layout == "random"
        cells = (len(options.times) + 2) * len(self.source.causes)
        return self.compiled and is_plain and cells <= _MOST_COUNTS

    def _counted(self, lifetimes: Floats, causes: Ints) -> tuple[Hits, Hits, list[Hits]]:
        """The counts of what `_by_run` gives, from one compiled pass."""
        from reldsl.sampling.estimators.compiled_sums import count_picks_below

        edges, of_times, of_causes = self._edges
        below = count_picks_below(lifetimes, causes, len(self.source.causes), edges)
        failed, by_cause = below.sum(axis=1), below[of_causes, : len(self._causes)]
        endless = len(lifetimes) - failed[of_causes[:1]]
        return Hits(failed[of_times]), Hits(endless), list(map(Hits, by_cause))

    @lazy
    def _edges(self) -> tuple[Floats, Ints, Ints]:
        """The times to count at, and the places among them of the report's and of the causes'."""
        edges = np.unique([*self.options.times, LARGEST])
        of_causes = edges.searchsorted([LARGEST, *self._cause_times])
        return edges, edges.searchsorted(self.options.times), of_causes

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
