"""Turns the kernel's totals into the measures of production and of avoidable losses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.events.loss_layout import LossColumns
from reldsl.estimates import Label
from reldsl.sampling.sampler import Averages, Distribution, Observation
from reldsl.structure.flow_levels import level_label
from reldsl.vocabulary import measures

_QUANTILES = (0.1, 0.5, 0.9)


class LossMeasures:
    """The measures of loss of one model. `totals` always has a column for each run.

    `unseen` is the time that a run unlike all those seen might lose. `quantiles` are those of the
    production that are wanted besides the usual ones.
    """

    def __init__(
        self, columns: LossColumns, horizon: float, unseen: float, quantiles: tuple[float, ...] = ()
    ) -> None:
        self._quantiles = sorted({*_QUANTILES, *quantiles})
        self._columns, self._horizon, self._unseen = columns, horizon, unseen

    def charged_time(self, totals: Floats, downtime: Floats) -> Floats:
        """The time on which `downtime_cost` is charged: with capacities, the lost production."""
        return self._lost(totals) if self._columns.levels else downtime

    def of_production(self, totals: Floats) -> Iterator[Observation]:
        """The production availability, its quantiles and the levels, if there are capacities."""
        if not (levels := self._columns.levels):
            return
        share, swing = 1 - self._lost(totals) / self._horizon, self._unseen / self._horizon
        yield Averages([Label(measures.PRODUCTION_AVAILABILITY)], share[None], (0.0, 1.0), swing)
        quantiles = {p: Label(measures.PRODUCTION_QUANTILE, p) for p in self._quantiles}
        yield Distribution(share, quantiles=quantiles, least=0.0)
        labels = [Label(measures.CAPACITY_PROBABILITY, level_label(level)) for level in levels]
        yield Averages(labels, totals[[*levels.values()]] / self._horizon, (0.0, 1.0), swing)

    def of_parts(self, totals: Floats) -> Iterator[Observation]:
        """The avoidable loss and downtime of each component and named block."""
        if self._columns.production:
            yield self._times(measures.AVOIDABLE_LOSS, self._columns.production, totals)
        if self._columns.downtime:
            yield self._times(measures.AVOIDABLE_DOWNTIME, self._columns.downtime, totals)

    def _lost(self, totals: Floats) -> Floats:
        lost: Floats = np.minimum(totals[self._columns.lost], self._horizon)
        return lost

    def _times(self, measure: str, columns: Mapping[str, int], totals: Floats) -> Averages:
        labels = [Label(measure, of=name) for name in columns]
        return Averages(labels, totals[[*columns.values()]], (0.0, self._horizon), self._unseen)
