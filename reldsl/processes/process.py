"""The base class of point processes, the types of their results, and shared checks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.random_parameters import varies
from reldsl.laws.law import Law, Stream
from reldsl.laws.transforms import Residual

TOO_MANY_HINT = "shorten the horizon, or check the parameters and their units"


class Counts(NamedTuple):
    """The state of runs at given times: events so far, their total size, and whether up.

    Each array has a row for each time and a column for each run. `total` is None unless the process
    `has_sizes`, and `up` unless it `has_outages`. Only a Markov chain has `states`.
    """

    events: Ints
    total: Floats | None = None
    up: Bools | None = None
    states: Ints | None = None


class Events(NamedTuple):
    """Events in no particular order: the run of each, its time, and the end of its outage."""

    runs: Ints
    times: Floats
    ends: Floats | None = None


@dataclass(frozen=True, eq=False)
class Process(ABC):
    """A stream of events on (0, infinity). Processes are immutable.

    As with laws, a parameter may hold a value for each run, and callers silence NumPy's warnings.
    From equal streams, `count` and `events` describe the very same runs.
    """

    @abstractmethod
    def count(self, stream: Stream, times: Floats) -> Counts:
        """The state of each run at these times, which are in order and end with the horizon."""

    @abstractmethod
    def events(self, stream: Stream, horizon: float) -> Events:
        """Every event up to the horizon."""

    @abstractmethod
    def first_times(self, stream: Stream, n: int) -> Floats:
        """A row for each of the first n events. Those that never come are infinite."""

    @abstractmethod
    def forecast(self, horizon: float) -> PerRun:
        """Roughly how many steps a run takes, found quickly and with no random numbers."""

    @abstractmethod
    def explain(self) -> str:
        """How the events are generated."""

    @abstractmethod
    def __str__(self) -> str:
        """The process as it was read, with its parameters' names: `hpp(rate=2)`."""

    def up_to(self, horizon: float) -> Process:
        """This process made ready for a horizon, and never to be evaluated past it."""
        return self

    def arrival(self, n: int) -> Law | None:
        """The law of the n-th event's time, where its cumulative hazard is known."""
        return None

    def arrival_mean(self, n: int) -> float | None:
        """The mean time of the n-th event, where only that is known."""
        return None

    def arrival_tail_index(self, n: int) -> float | None:
        """The `tail_index` of the n-th event's time. Like those below, None where it is unknown."""
        return None

    @property
    def count_tail_index(self) -> float | None:
        """The `tail_index` of the number of events."""
        return math.inf

    @property
    def total_tail_index(self) -> float | None:
        """The `tail_index` of the total size of the events."""
        return None

    @property
    def has_sizes(self) -> bool:
        """Whether `count` gives a `total`."""
        return False

    @property
    def has_outages(self) -> bool:
        """Whether `count` says if a run is `up`."""
        return False

    @property
    def sequential(self) -> bool:
        """Whether each step waits for the one before, so that only many runs at once are quick."""
        return False

    @property
    def per_run(self) -> bool:
        """Whether some parameter has a value for each run. `formulas.runs` picks among them."""
        return varies(tuple(getattr(self, field.name) for field in fields(self)))


class OnlyDrawn(Law):
    """A law that can be drawn from, but has no cumulative hazard."""


def is_only_drawn(law: Law) -> bool:
    """Whether the law, or a part of it, can be drawn but has no cumulative hazard."""
    return isinstance(law, OnlyDrawn) or any(map(is_only_drawn, law.parts))


def refuse_too_many(events: PerRun | Ints) -> None:
    """Raise an error if some run has more events than the limit."""
    most = float(np.max(events, initial=0))
    if most > 2 * limits.EVENTS_IN_A_RUN:
        most = float(f"{most:.0e}")  # A forecast has no more digits than that.
    limits.enforce(most, limits.EVENTS_IN_A_RUN, "events in one run", TOO_MANY_HINT)


def endless(law: Law) -> ReldslError:
    """The error for a time between events that is always 0."""
    shown = "this law" if law.per_run else f"`{law}`"
    return error(
        "endless-events",
        f"{shown} is always 0, so there would be no end of events",
        "give the time between events a law that can be above 0",
    )


def alive_at_start(law: Law) -> Law:
    """The law given T > 0. Events are counted after time 0, so a first life cannot end there."""
    if is_only_drawn(law) or not law.has_atoms:
        return law
    with np.errstate(all="ignore"):
        at_once = law.cumulative_hazard(np.zeros(1))
    if np.isinf(at_once).any():
        raise endless(law)
    return Residual(law, 0.0) if at_once.any() else law


def mean_of(law: Law) -> float | None:
    """The law's mean, or None if that is unknown or its parameters are random."""
    return None if law.per_run or math.isnan(law.mean) else law.mean


def tail_index_of(*laws: Law) -> float | None:
    """The tail index of the sum of the laws, or None if a parameter is random."""
    return least(None if law.per_run else law.tail_index for law in laws)


def least(indices: Iterable[float | None]) -> float | None:
    """The least of some tail indices, or None if any is unknown."""
    found = list(indices)
    return None if None in found else min(index for index in found if index is not None)
