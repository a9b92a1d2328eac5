"""All the estimators of one target, and their merged tallies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic
from reldsl.estimates import Curve, Estimate
from reldsl.sampling import sampler
from reldsl.sampling.estimators.estimator import Basis, Estimator, Row, Scheme, Tally
from reldsl.sampling.estimators.failure_counts import FailureEstimator
from reldsl.sampling.estimators.means import AverageEstimator, CurveEstimator, RatioEstimator
from reldsl.sampling.estimators.proportions import (
    FrequencyEstimator,
    ProportionEstimator,
    ShareEstimator,
)
from reldsl.sampling.estimators.quantiles import MomentEstimator, QuantileEstimator
from reldsl.sampling.sampler import Observation
from reldsl.vocabulary import measures


@dataclass(frozen=True, eq=False)
class Totals:
    """A tally for each estimator of a set, and the number of runs in each batch."""

    batch_runs: Floats
    tallies: Sequence[Tally]

    def __add__(self, other: Totals) -> Totals:
        tallies = [
            {name: sums + second[name] for name, sums in first.items()}
            for first, second in zip(self.tallies, other.tallies, strict=True)
        ]
        return Totals(self.batch_runs + other.batch_runs, tallies)


class EstimatorSet:
    """The estimators for one target's observations, set up from its first chunk."""

    def __init__(self, first: Sequence[Observation], scheme: Scheme) -> None:
        self.scheme = scheme
        self._estimators = [
            (position, estimator)
            for position, seen in enumerate(first)
            for estimator in _estimators_for(seen, scheme)
        ]

    def tally(self, seen: Sequence[Observation], runs: int) -> Totals:
        """Reduce one chunk's observations to a tally for each estimator."""
        tallies = [
            estimator.tally(seen[position], self.scheme) for position, estimator in self._estimators
        ]
        return Totals(self.scheme.batch_runs(runs), tallies)

    def basis(self, totals: Totals) -> Basis:
        """The sample behind the totals."""
        return Basis(self.scheme, totals.batch_runs)

    def rows(self, totals: Totals) -> list[Row]:
        """The estimates of all the estimators."""
        basis = self.basis(totals)
        return [
            row for estimator, tally in self._read(totals) for row in estimator.rows(tally, basis)
        ]

    def primary(self, totals: Totals) -> Estimate | None:
        """The first estimate, or where that is infinite the first unreliability or finite one."""
        estimator, tally = self._read(totals)[0]
        first = next(iter(estimator.rows(tally, self.basis(totals))), None)
        if first and first.estimate.stderr is not None:
            return first.estimate
        finite = [row.estimate for row in self.rows(totals) if row.estimate.stderr is not None]
        return min(finite, key=lambda row: row.measure != measures.UNRELIABILITY, default=None)

    def curves(self, totals: Totals) -> dict[str, Curve]:
        """The curves of all the estimators, by name."""
        basis = self.basis(totals)
        found = (estimator.curves(tally, basis) for estimator, tally in self._read(totals))
        return {name: curve for curves in found for name, curve in curves.items()}

    def warnings(self, totals: Totals) -> list[Diagnostic]:
        """The warnings of all the estimators."""
        basis = self.basis(totals)
        return [
            one
            for estimator, tally in self._read(totals)
            for one in estimator.warnings(tally, basis)
        ]

    def _read(self, totals: Totals) -> list[tuple[Estimator[Any], Tally]]:
        return [
            (estimator, tally)
            for (_, estimator), tally in zip(self._estimators, totals.tallies, strict=True)
        ]


def _estimators_for(seen: Observation, scheme: Scheme) -> list[Estimator[Any]]:
    match seen:
        case sampler.Distribution():
            has_order = seen.quantiles or seen.with_curves
            return [
                MomentEstimator(seen),
                *([QuantileEstimator(seen, scheme)] if has_order else []),
            ]
        case sampler.Averages():
            return [AverageEstimator(seen)] if seen.labels else []
        case sampler.Ratios():
            return [RatioEstimator(seen)] if seen.labels else []
        case sampler.Proportions():
            return [ProportionEstimator(seen)] if seen.labels else []
        case sampler.Shares():
            return [ShareEstimator(seen)]
        case sampler.CausedFailures():
            return [FailureEstimator(seen)]
        case sampler.Frequencies():
            return [FrequencyEstimator(seen)]
    return [CurveEstimator(seen)]
