"""Events that were only counted, in intervals of time, as Crow's grouped data are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series


@dataclass(frozen=True, eq=False)
class GroupedEvents:
    """All `systems` together had `counts[i]` events from `edges[i]` to `edges[i + 1]`."""

    counts: Floats
    edges: Floats
    systems: float

    @property
    def horizon(self) -> float:
        """The end of observation."""
        return float(self.edges[-1])

    @property
    def events(self) -> int:
        """The number of events."""
        return int(self.counts.sum())

    def __str__(self) -> str:
        return (
            f"{self.events:,} event{'s' * (self.events != 1)} in {self.systems:,.0f} "
            f"realization{'s' * (self.systems != 1)}, counted in {len(self.counts):,} "
            f"interval{'s' * (len(self.counts) != 1)} until {self.horizon:g}"
        )

    def mean_cumulative_count(self) -> tuple[Floats, Floats]:
        """The end of each interval, and the count of one system up to there."""
        return self.edges[1:], np.cumsum(self.counts) / self.systems


def from_counts(counts: Series, edges: Series, realizations: int | None) -> GroupedEvents:
    """Check the counts and the edges of their intervals. The first edge, 0, may be left out."""
    numbers, times = counts.numbers(), edges.numbers()
    is_whole = (numbers >= 0) & (numbers <= 1e15) & (numbers == np.floor(numbers))
    counts.require(is_whole, "is not a number of events", "`counts` takes whole numbers, 0 or more")
    edges.require(np.isfinite(times), "is not a finite time", "give the end of each interval")
    hint = "give the end of each interval, as the time since the start of the test"
    has_zero = bool(len(times)) and times[0] == 0
    if len(times) - has_zero != len(numbers) or not len(numbers):
        message = f"{len(numbers)} `counts` need as many `edges` above 0, the first interval "
        message += f"starting at 0, but have {len(times) - has_zero}"
        raise error("length-mismatch", message, hint)
    rises = np.diff(times, prepend=-1.0 if has_zero else 0.0) > 0
    edges.require(rises, "is not after the edge before it", hint)
    return GroupedEvents(numbers, np.append(0.0, times[int(has_zero) :]), float(realizations or 1))
