"""Simulates a process, a chunk of runs at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, Ints
from reldsl.engines.counting.reported import LISTED_COUNTS, curve_times, horizon_of, quantile_levels
from reldsl.engines.random_values import draw_randoms
from reldsl.estimates import Label
from reldsl.formulas.random_parameters import Deferred, bind, for_runs
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import RandomValue
from reldsl.model.targets import Counting
from reldsl.processes.count_first import CountFirst
from reldsl.processes.markov_process import MarkovProcess
from reldsl.processes.poisson import PoissonProcess
from reldsl.processes.process import Counts, Events, Process, refuse_too_many
from reldsl.results import Lane
from reldsl.sampling.sampler import (
    CurveSums,
    Distribution,
    Frequencies,
    Observation,
    Proportions,
    Sampler,
)
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

# All processes draw from a stream of one name, which gives `compare` its common random numbers.
_STREAM = "(process)"
# These may set a Poisson process beside another kind, which it must then follow event by event.
_ON_COMMON_NUMBERS = ("compare", "sweep", "sensitivity")
_WIDEST_CHUNK = 1 << 16
_NUMBERS_IN_A_CHUNK = 1 << 21
_RUNS_FOR_SEQUENTIAL_STEPS = 1 << 10
_PILOT_RUNS = 64
_EVENTS_IN_A_CURVE = 20_000
_RUNS_IN_A_CURVE = (2_000, 100_000)
_LANES = 10


def process_sampler(target: Counting, options: Options) -> Sampler:
    """Build the sampler of a process. A short pilot sets the size of its chunks."""
    horizon = horizon_of(target, options)
    pilot = _drawn(target.process, target.randoms, Draws(0, _PILOT_RUNS)).up_to(horizon)
    steps = pilot.forecast(horizon)
    refuse_too_many(steps)
    is_fixed = not isinstance(target.process, Deferred)
    is_alone = options.written.isdisjoint(_ON_COMMON_NUMBERS)
    if is_fixed and is_alone and isinstance(pilot, PoissonProcess) and pilot.by_inversion:
        pilot = CountFirst(pilot, horizon)
    return _ProcessSampler(
        pilot if is_fixed else target.process,
        target.randoms,
        np.array(options.times),
        tuple(quantile_levels(options)),
        _chunk_runs(float(np.mean(steps)), len(options.times), pilot.sequential),
        _curve_runs(float(np.mean(steps)), pilot.has_outages),
        pilot.explain(),
    )


def _drawn(
    process: Process | Deferred[Process], randoms: tuple[RandomValue, ...], draws: Draws
) -> Process:
    return bind(process, draw_randoms(randoms, draws))


def _chunk_runs(steps: float, times: int, sequential: bool) -> int:
    fewest = _RUNS_FOR_SEQUENTIAL_STEPS if sequential else 2
    runs = min(max(_NUMBERS_IN_A_CHUNK / (1 + steps), fewest), _NUMBERS_IN_A_CHUNK / times)
    return min(1 << int(math.log2(runs)), _WIDEST_CHUNK)


def _curve_runs(steps: float, has_outages: bool) -> int:
    """Enough runs for a smooth plot. Counting all at a hundred times would be slow."""
    wanted = math.inf if has_outages or not steps else _EVENTS_IN_A_CURVE / steps
    return int(np.clip(wanted, *_RUNS_IN_A_CURVE))


@dataclass(frozen=True, eq=False)
class _ProcessSampler:
    process: Process | Deferred[Process]
    randoms: tuple[RandomValue, ...]
    times: Floats
    quantiles: tuple[float, ...]
    chunk_runs: int
    curve_runs: int
    generator: str

    warnings = ()

    @property
    def notes(self) -> tuple[str, ...]:
        is_chain = isinstance(self.process, MarkovProcess)
        return ("left out `mttf` and the long run, which `exact` gives",) if is_chain else ()

    @property
    def horizon(self) -> float:
        return float(self.times[-1])

    def explain(self) -> list[str]:
        return ["all runs take their next event together", self.generator]

    def _process_for(self, draws: Draws) -> Process:
        if not isinstance(self.process, Deferred):
            return self.process
        process = _drawn(self.process, self.randoms, draws).up_to(self.horizon)
        refuse_too_many(process.forecast(self.horizon))
        return process

    def observe(self, draws: Draws) -> list[Observation]:
        process, stream = self._process_for(draws), draws.stream(_STREAM)
        for_curve = np.arange(min(draws.runs, self.curve_runs - draws.first))
        if 2 * len(for_curve) >= draws.runs:
            times = np.union1d(self.times, self._grid)
            both = process.count(stream, times)
            counts = _rows(both, times.searchsorted(self.times))
            curves = self._curves(both, times.searchsorted(self._grid))
        elif len(for_curve):
            counts, own = process.count(stream, self.times), stream.subset(for_curve)
            curves = self._curves(
                for_runs(process, for_curve).count(own.branch("curve"), self._grid)
            )
        else:
            counts = process.count(stream, self.times)
            curves = self._curves(_rows(counts, np.zeros(len(self._grid), np.intp), slice(0)))
        return [*self._measures(process, counts), *curves]

    @lazy
    def _grid(self) -> Floats:
        return curve_times(self.horizon)

    def _curves(self, counts: Counts, rows: Ints | slice = slice(None)) -> list[CurveSums]:
        """The sums for the plots. `rows` are those of the counts that are on the grid."""
        events, runs = counts.events.astype(float), counts.events.shape[1]
        squares = np.einsum("tr,tr->t", events, events)[rows]
        sums = events.sum(axis=1)[rows]
        curves = [CurveSums(measures.COUNT, self._grid, runs, sums, squares)]
        if counts.up is not None:
            up = counts.up.sum(axis=1, dtype=float)[rows]
            curves.append(CurveSums(measures.AVAILABILITY, self._grid, runs, up, up, (0.0, 1.0)))
        return curves

    def _measures(self, process: Process, counts: Counts) -> list[Observation]:
        times = self.times.tolist()
        # A random parameter may make a tail heavy, and nothing here knows whether it does.
        is_fixed = not self.randoms
        quantiles = {level: Label(measures.QUANTILE, level) for level in self.quantiles}
        seen: list[Observation] = [
            Distribution(
                counts.events[row].astype(float),
                mean=Label(measures.COUNT, times[row]),
                variance=Label(measures.COUNT_VARIANCE, times[row]),
                quantiles=quantiles if row == -1 else {},
                least=0.0,
                whole=True,
                tail_index=process.count_tail_index if is_fixed else None,
            )
            for row in range(-1, len(times) - 1)
        ]
        label = Label(measures.COUNT_PROBABILITY, self.horizon)
        seen.append(Frequencies(label, counts.events[-1], LISTED_COUNTS))
        if counts.total is not None:
            index = process.total_tail_index if is_fixed else None
            for time, total in zip(times, counts.total, strict=True):
                seen.append(Distribution(total, mean=Label(measures.TOTAL, time), tail_index=index))
        if counts.up is not None:
            seen.append(
                Proportions([Label(measures.AVAILABILITY, time) for time in times], counts.up)
            )
        if isinstance(process, MarkovProcess):
            seen += _of_chain(process, counts, times)
        return seen

    def _events(self, draws: Draws, most: int) -> Events:
        process = self._process_for(draws)
        expected = float(np.mean(process.forecast(self.horizon))) * draws.runs
        hint = "ask for fewer runs, or for a shorter time with `until`"
        limits.enforce(expected, most, "event times at once", hint)
        return process.events(draws.stream(_STREAM), self.horizon)

    def sample(self, draws: Draws) -> list[Floats]:
        events = self._events(draws, limits.EVENTS_IN_A_RUN)
        return _by_run(events.runs, events.times, draws.runs)

    def timeline(self, draws: Draws) -> list[Lane]:
        events = self._events(draws, limits.TIMELINE_CHANGES)
        starts = _by_run(events.runs, events.times, draws.runs)[:_LANES]
        if events.ends is None:
            return [Lane(f"run {run}", times) for run, times in enumerate(starts, 1)]
        ends = _by_run(events.runs, np.minimum(events.ends, self.horizon), draws.runs)
        return [
            Lane(
                f"run {run}",
                times,
                tuple((a, b, "down") for a, b in zip(times, until, strict=True)),
            )
            for run, (times, until) in enumerate(zip(starts, ends, strict=False), 1)
        ]


def _of_chain(process: MarkovProcess, counts: Counts, times: list[float]) -> list[Observation]:
    assert counts.states is not None
    works, fails = (
        [Label(measure, time) for time in times]
        for measure in (measures.RELIABILITY, measures.UNRELIABILITY)
    )
    seen: list[Observation] = [Proportions(works, counts.events == 0, fails)]
    for position, state in enumerate(process.diagram.states):
        labels = [Label(measures.STATE_PROBABILITY, time, state) for time in times]
        seen.append(Proportions(labels, counts.states == position))
    return seen


def _rows(counts: Counts, rows: Ints, runs: slice = slice(None)) -> Counts:
    total, up, states = counts.total, counts.up, counts.states
    return Counts(
        counts.events[rows, runs],
        None if total is None else total[rows, runs],
        None if up is None else up[rows, runs],
        None if states is None else states[rows, runs],
    )


def _by_run(runs: Ints, values: Floats, size: int) -> list[Floats]:
    """Each run's values, in order."""
    grouped = values[np.argsort(runs.astype(np.min_scalar_type(size)), kind="stable")]
    own = np.split(grouped, np.cumsum(np.bincount(runs, minlength=size))[:-1])
    for times in own:
        times.sort()
    return own
