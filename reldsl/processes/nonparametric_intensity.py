"""Leemis's two estimates of a cumulative intensity from data, with no family assumed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.laws.law import Law
from reldsl.numerics.probabilities import floats
from reldsl.processes.poisson import PoissonProcess


@dataclass(frozen=True, eq=False)
class Polyline(Law):
    """A cumulative hazard that is straight between the points, and level after the last."""

    times: Floats
    levels: Floats

    def cumulative_hazard(self, t: Floats) -> Floats:
        return floats(np.interp(t, self.times, self.levels))

    def inverse(self, cum_hazard: Floats) -> Floats:
        upper = np.searchsorted(self.levels, cum_hazard).clip(1, len(self.levels) - 1)
        low, high = self.levels[upper - 1], self.levels[upper]
        start, end = self.times[upper - 1], self.times[upper]
        inside = start + (end - start) * np.fmax((cum_hazard - low) / (high - low), 0.0)
        return np.where(cum_hazard > self.levels[-1], math.inf, inside)

    def hazard(self, t: Floats) -> Floats:
        slopes = np.concatenate([[0.0], np.diff(self.levels) / np.diff(self.times), [0.0]])
        return slopes[np.searchsorted(self.times, t)]

    @property
    def atoms(self) -> Floats:
        return np.unique(self.times[1:][np.diff(self.times) == 0])

    @property
    def has_atoms(self) -> bool:
        return bool(self.atoms.size)

    @property
    def kinks(self) -> Floats:
        return np.unique(self.times[1:])

    def explain(self) -> str:
        return "linear interpolation"

    def __str__(self) -> str:
        return "the first of the observed events"


@dataclass(frozen=True, eq=False)
class Observed(PoissonProcess):
    """A Poisson process with a piecewise linear cumulative intensity, estimated from data.

    `events_seen` is how many were seen in all the `realizations` together.
    """

    line: Polyline
    events_seen: int
    realizations: int

    def build_first(self) -> Law:
        return self.line

    def up_to(self, horizon: float) -> PoissonProcess:
        end = self.line.times[-1]
        if horizon > end:
            raise error(
                "past-observed-data",
                f"the horizon {horizon:g} lies past the end of the observed data, {end:g}",
                f"stop by then with `until {end:g}`, or extrapolate with `fit(power_law, ...)`",
            )
        return self

    def band(self, t: Floats, z: float) -> tuple[Floats, Floats]:
        """The asymptotic confidence band for the expected count, `z` standard errors wide."""
        expected = self.cumulative(t)
        margin = z * np.sqrt(expected / self.realizations)
        # Where nothing was seen, the normal band has no width. The Poisson bound has.
        unseen = -math.log(math.erfc(z / math.sqrt(2)) / 2) / self.realizations
        high = np.where((expected == 0) & (t > 0), unseen, expected + margin)
        return np.maximum(expected - margin, 0.0), high

    @property
    def band_note(self) -> str:
        """What a report says of the band."""
        return "the interval of the count is the asymptotic confidence band of the data"

    def __str__(self) -> str:
        seen = f"{self.events_seen:,} event{'s' * (self.events_seen != 1)}"
        return f"observed({seen}, until={self.line.times[-1]:g}, realizations={self.realizations})"


def from_times(times: Floats, until: float, realizations: int) -> Observed:
    """Estimate the process from event times.

    Rises by the same amount along each of the n + 1 gaps that n events leave.
    """
    if times.max(initial=0.0) > until:
        message = f"the event at {times.max():g} lies past the end of observation, {until:g}"
        raise error("past-observed-data", message, "`until` is when the observation ended")
    edges = np.concatenate([[0.0], np.sort(times), [until]])
    levels = np.linspace(0, len(times) / realizations, len(edges))
    return Observed(Polyline(edges, levels), len(times), realizations)


def from_counts(counts: Floats, edges: Floats, realizations: int) -> Observed:
    """Estimate the process from counts, with a constant intensity between each two edges."""
    if len(edges) != len(counts) + 1 or not len(counts):
        message = f"{len(counts)} `counts` need {len(counts) + 1} `edges`, but have {len(edges)}"
        raise error("wrong-length", message, "give both ends of each interval, starting with 0")
    if edges[0] != 0:
        message = f"`edges` must start at 0, but start at {edges[0]:g}"
        hint = f"measure time from the start of observation: subtract {edges[0]:g} from `edges`"
        raise error("out-of-range", message, hint)
    if (np.diff(edges) <= 0).any():
        raise error("out-of-range", "`edges` must increase", "sort them, and drop repeats")
    levels = np.append(0.0, np.cumsum(counts)) / realizations
    return Observed(Polyline(edges, levels), int(counts.sum()), realizations)
