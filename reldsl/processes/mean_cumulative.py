"""Nelson's mean cumulative function: the mean count of one system, from systems of unequal age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.lazy import lazy
from reldsl.processes.nonparametric_intensity import Observed, Polyline


@dataclass(frozen=True, eq=False)
class Histories:
    """The system of each event, as a position in `ends`, and the end of each system."""

    systems: Ints
    ends: Floats


@dataclass(frozen=True, eq=False)
class MeanCumulative(Observed):
    """A step function that rises at each event by one over the number of systems `at_risk`.

    `times` are in order. With `histories`, the variance does not assume a Poisson process.
    """

    times: Floats
    at_risk: Floats
    histories: Histories | None

    @staticmethod
    def of(
        times: Floats, at_risk: Floats, end: float, systems: int, histories: Histories | None
    ) -> MeanCumulative:
        """The estimate from sorted event times, known up to `end`."""
        distinct, which = np.unique(times, return_inverse=True)
        levels = np.append(0.0, np.cumsum(np.bincount(which, 1 / at_risk)))
        corners, heights = np.append(0.0, np.repeat(distinct, 2)), np.repeat(levels, 2)[:-1]
        if end > corners[-1]:
            corners, heights = np.append(corners, end), np.append(heights, levels[-1])
        line = Polyline(corners, heights)
        return MeanCumulative(line, len(times), systems, times, at_risk, histories)

    @lazy
    def _poisson_variances(self) -> Floats:
        """The variance for a Poisson process, after 0, 1, 2, ... events."""
        return np.append(0.0, np.cumsum(self.at_risk**-2.0))

    def variance(self, time: float) -> float:
        """The variance of the estimate: Lawless and Nadeau's form of Nelson's, given histories."""
        seen = int(np.searchsorted(self.times, time, "right"))
        if self.histories is None:
            return float(self._poisson_variances[seen])
        systems, ends = self.histories.systems, self.histories.ends
        own = np.bincount(systems[:seen], 1 / self.at_risk[:seen], len(ends))
        expected = self._poisson_variances[np.searchsorted(self.times[:seen], ends, "right")]
        return float(np.sum((own - expected) ** 2))

    def band(self, t: Floats, z: float) -> tuple[Floats, Floats]:
        """Pointwise bounds that are normal on a log scale, so that they stay above 0.

        Before the first event, the upper one is the Poisson bound for a count of none.
        """
        from scipy.special import log_ndtr

        mean = self.cumulative(t)
        errors = np.sqrt([self.variance(time) for time in np.ravel(t)]).reshape(np.shape(t))
        factor = np.exp(z * errors / np.where(mean > 0, mean, 1.0))
        none_yet = np.where(t > 0, -log_ndtr(-z) / self.at_risk[0], 0.0)
        return mean / factor, np.where(mean > 0, mean * factor, none_yet)

    @property
    def band_note(self) -> str:
        if self.histories is None:
            return (
                "the bounds and the spread of the count assume alike systems with Poisson events; "
                "give `mcf` `system =` and `end_system =` for bounds that do not"
            )
        return (
            "the mean count has Nelson's robust bounds; the variance and the chances of each count "
            "assume Poisson events, and are too narrow if the systems differ"
        )

    def __str__(self) -> str:
        events = f"{self.events_seen:,} event{'s' * (self.events_seen != 1)}"
        systems = f"{self.realizations:,} system{'s' * (self.realizations != 1)}"
        return f"mcf({events}, {systems}, until={self.line.times[-1]:g})"
