"""`cause_by`: each component's share of the failures up to a time, however few those are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.failure_causes import Causes, names_in
from reldsl.engines.exact.lifetime.integrals import extent_up_to, panels
from reldsl.engines.exact.lifetime.running_masses import LEAST_PROBABILITY, LEAST_SHARE_OF_INTEGRAL
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.estimates import RowTable
from reldsl.model.components import ANONYMOUS
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures


class CausesByTime:
    """Gathers the shares of `cause_by` from the integrals that serve its times."""

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution
        self._shares: dict[float, Floats] = {}

    def add(self, causes: Causes) -> None:
        """Take the times that a finished integral serves."""
        times, shares = causes.by_time()
        self._shares.update(zip(times.tolist(), shares.T, strict=True))

    def complete(self, times: Sequence[float]) -> None:
        """Integrate anew for those of the times that no integral has served.

        Integrate up to the latest time, keep the times for which that is accurate, and repeat for
        the rest. A time before any failure has no shares.
        """
        distribution = self._distribution
        pending = floats([time for time in times if time not in self._shares])
        fails = distribution.probabilities(pending).fails
        waiting = fails >= LEAST_PROBABILITY
        while waiting.any():
            end = float(pending[waiting][-1])
            extent = extent_up_to(distribution, end)
            served = waiting & (fails >= LEAST_SHARE_OF_INTEGRAL * extent.covered)
            causes = Causes(distribution, times=pending[served], end=end)
            for some in panels(distribution, extent.split_at(causes.times)):
                causes.add(some)
            self.add(causes)
            waiting &= (pending < end) & ~np.isin(pending, list(self._shares))

    def tables(self) -> list[RowTable]:
        """The rows so far, as one table or none."""
        if not self._shares:
            return []
        names, times = names_in(self._distribution), sorted(self._shares)
        kept = [place for place, name in enumerate(names) if name != ANONYMOUS]
        shares = np.array([self._shares[time] for time in times]).T[kept]
        return [RowTable(measures.CAUSE_BY, floats(times), [names[at] for at in kept], shares)]
