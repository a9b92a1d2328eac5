"""All the gauges of one target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic
from reldsl.estimates import Curve, Estimate
from reldsl.sampling import sampler
from reldsl.sampling.estimators.estimator import BATCHES, Basis, Gauge, Row, Scheme, Tally
from reldsl.sampling.estimators.means import AverageGauge, CurveGauge, RatioGauge
from reldsl.sampling.estimators.proportions import FrequencyGauge, ProportionGauge, ShareGauge
from reldsl.sampling.estimators.quantiles import MomentGauge, QuantileGauge
from reldsl.sampling.sampler import Observation


@dataclass(frozen=True, eq=False)
class Totals:
    """A tally for each gauge of a panel, and the number of runs in each batch."""

    batch_runs: Floats
    tallies: Sequence[Tally]

    def __add__(self, other: Totals) -> Totals:
        tallies = [
            {name: sums + second[name] for name, sums in first.items()}
            for first, second in zip(self.tallies, other.tallies, strict=True)
        ]
        return Totals(self.batch_runs + other.batch_runs, tallies)


class Panel:
    def __init__(self, first: Sequence[Observation], scheme: Scheme) -> None:
        self.scheme = scheme
        self._gauges = [
            (position, gauge)
            for position, seen in enumerate(first)
            for gauge in _gauges_for(seen, scheme)
        ]

    def tally(self, seen: Sequence[Observation], runs: int) -> Totals:
        tallies = [gauge.tally(seen[position], self.scheme) for position, gauge in self._gauges]
        twins = self.scheme.design.twins
        size = -(-runs // twins // BATCHES)
        return Totals(twins * np.clip(runs / twins - size * np.arange(BATCHES), 0, size), tallies)

    def basis(self, totals: Totals) -> Basis:
        return Basis(self.scheme, totals.batch_runs)

    def rows(self, totals: Totals) -> list[Row]:
        basis = self.basis(totals)
        return [row for gauge, tally in self._read(totals) for row in gauge.rows(tally, basis)]

    def chief(self, totals: Totals) -> Estimate | None:
        """The first estimate, or where that is infinite the first unreliability or finite one."""
        gauge, tally = self._read(totals)[0]
        first = next(iter(gauge.rows(tally, self.basis(totals))), None)
        if first and first.estimate.stderr is not None:
            return first.estimate
        finite = [row.estimate for row in self.rows(totals) if row.estimate.stderr is not None]
        return min(finite, key=lambda row: row.measure != "unreliability", default=None)

    def curves(self, totals: Totals) -> dict[str, Curve]:
        basis = self.basis(totals)
        found = (gauge.curves(tally, basis) for gauge, tally in self._read(totals))
        return {name: curve for curves in found for name, curve in curves.items()}

    def doubts(self, totals: Totals) -> list[Diagnostic]:
        basis = self.basis(totals)
        return [one for gauge, tally in self._read(totals) for one in gauge.doubts(tally, basis)]

    def _read(self, totals: Totals) -> list[tuple[Gauge[Any], Tally]]:
        return [
            (gauge, tally) for (_, gauge), tally in zip(self._gauges, totals.tallies, strict=True)
        ]


def _gauges_for(seen: Observation, scheme: Scheme) -> list[Gauge[Any]]:
    match seen:
        case sampler.Distribution():
            has_order = seen.quantiles or seen.with_curves
            return [MomentGauge(seen), *([QuantileGauge(seen, scheme)] if has_order else [])]
        case sampler.Averages():
            return [AverageGauge(seen)] if seen.labels else []
        case sampler.Ratios():
            return [RatioGauge(seen)] if seen.labels else []
        case sampler.Proportions():
            return [ProportionGauge(seen)] if seen.labels else []
        case sampler.Shares():
            return [ShareGauge(seen)]
        case sampler.Frequencies():
            return [FrequencyGauge(seen)]
    return [CurveGauge(seen)]
