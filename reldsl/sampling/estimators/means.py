"""Estimators of means, of ratios of means, and of mean curves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from reldsl.array_types import Floats
from reldsl.estimates import Curve, Label
from reldsl.sampling.confidence import FEW_EVENTS, critical_value, poisson_ceiling, unseen_bound
from reldsl.sampling.estimators.estimator import (
    Basis,
    Estimator,
    Row,
    Scheme,
    Spread,
    Tally,
    rows_of,
)
from reldsl.sampling.sampler import Averages, CurveSums, Ratios
from reldsl.vocabulary import measures

_WEIGHTED_PROBABILITIES = (measures.UNRELIABILITY, measures.RELIABILITY)

_ORDINARY_EXPONENT = 60


def mean_rows(
    labels: Sequence[Label],
    value: Floats,
    scale: Floats,
    spread: Spread,
    basis: Basis,
    bounds: tuple[float, float],
    unseen: Floats | float = 0.0,
) -> list[Row]:
    """Make the rows of some means, with intervals kept within `bounds`.

    `spread` is in units of `scale`. Where all runs agree, the interval reaches `unseen` far.
    """
    value = np.clip(value, *bounds)
    stderr = scale * np.sqrt(spread.achieved)
    agree = (stderr == 0) & (unseen > 0)
    half = np.where(agree, unseen, basis.critical * stderr)
    stderr = np.where(agree, half / basis.critical, stderr)
    above = _reach(value - bounds[0], stderr, half, basis)
    below = _reach(bounds[1] - value, stderr, half, basis)
    low, high = np.maximum(value - below, bounds[0]), np.minimum(value + above, bounds[1])
    residuals = None if spread.residuals is None else spread.residuals * scale[:, None]
    grain = float(np.max(unseen, where=np.isfinite(unseen), initial=0)) / -math.log(
        (1 - basis.scheme.confidence) / 2
    )
    gain = np.where(agree, 1.0, spread.gain)
    return rows_of(labels, (value, stderr, low, high, gain), residuals, grain)


def _reach(distance: Floats, stderr: Floats, half: Floats, basis: Basis) -> Floats:
    """How far the interval goes away from a bound. A mean near one rests on a few rare runs."""
    events = np.maximum((distance / stderr) ** 2, 1.0)
    if not (events < FEW_EVENTS).any():
        return half
    skewed = distance * (poisson_ceiling(events, basis.scheme.confidence) - 1)
    return np.where(events < FEW_EVENTS, np.fmax(half, skewed), half)


class AverageEstimator(Estimator[Averages]):
    """Estimates the mean of each row of an `Averages` observation."""

    def __init__(self, first: Averages) -> None:
        self.labels, self.bounds, self.swing = first.labels, first.bounds, first.swing
        self.standardizer = Standardizer.of(first.values)

    def tally(self, seen: Averages, scheme: Scheme) -> Tally:
        return tally_moments([self.standardizer.reduced(seen.values)], scheme)

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        value, scale = self.standardizer.mean(tally["sums"][0], basis), self.standardizer.scale
        spread = spread_of(tally, np.ones((1, len(value))), basis)
        # Plain sampling would count failures, where importance sampling averages weights.
        weighted = np.array([label.measure in _WEIGHTED_PROBABILITIES for label in self.labels])
        counted = value / scale * (1 - value) / scale / basis.runs
        spread = spread._replace(plain=np.where(weighted & (counted > 0), counted, spread.plain))
        unseen = self.swing * basis.unseen
        return mean_rows(self.labels, value, scale, spread, basis, self.bounds, unseen)


class RatioEstimator(Estimator[Ratios]):
    """Estimates ratios of means, with intervals by the delta method."""

    def __init__(self, first: Ratios) -> None:
        self.labels, self.bounds, self.swing = first.labels, first.bounds, first.swing
        self.above = Standardizer.of(first.numerators)
        self.below = Standardizer.of(np.atleast_2d(first.denominators))

    def tally(self, seen: Ratios, scheme: Scheme) -> Tally:
        above = self.above.reduced(seen.numerators)
        below = np.broadcast_to(self.below.reduced(np.atleast_2d(seen.denominators)), above.shape)
        tally = tally_moments([above, below], scheme)
        return tally | {"counted": np.count_nonzero(np.atleast_2d(seen.denominators), axis=-1)}

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        below = self.below.mean(tally["sums"][1], basis)
        value = self.above.mean(tally["sums"][0], basis) / below
        weights = np.array([np.ones_like(value), -value * self.below.scale / self.above.scale])
        spread = spread_of(tally, weights, basis)
        width = self.bounds[1] - self.bounds[0]
        bound = unseen_bound(np.maximum(tally["counted"], 1), basis.scheme.confidence)
        unseen = width * bound if math.isfinite(width) else self.swing * basis.unseen / abs(below)
        scale = self.above.scale / np.abs(below)
        rows = mean_rows(self.labels, value, scale, spread, basis, self.bounds, unseen)
        counted = np.broadcast_to(tally["counted"], value.shape)
        return [row for row, count in zip(rows, counted, strict=True) if count]


class CurveEstimator(Estimator[CurveSums]):
    """Estimates a mean curve, with a pointwise confidence band."""

    def __init__(self, first: CurveSums) -> None:
        self.name, self.x, self.bounds = first.name, first.x, first.bounds

    def tally(self, seen: CurveSums, scheme: Scheme) -> Tally:
        return {"runs": np.array(seen.runs), "sums": seen.sums, "squares": seen.squares}

    def curves(self, tally: Tally, basis: Basis) -> dict[str, Curve]:
        runs = int(tally["runs"])
        if runs < 2:
            return {}
        mean = tally["sums"] / runs
        variance = np.maximum(tally["squares"] / runs - mean**2, 0.0) / (runs - 1)
        half = critical_value(basis.scheme.confidence, runs - 1) * np.sqrt(variance)
        y, low, high = np.clip([mean, mean - half, mean + half], *self.bounds)
        return {self.name: Curve(self.x, y, low, high)}


@dataclass(frozen=True, eq=False)
class Standardizer:
    """A centre and a scale for each row, so that sums of powers neither cancel nor overflow."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, values: Floats) -> Standardizer:
        """Choose the centre and scale from the first chunk's values."""
        finite = np.where(np.isfinite(values), values, 0.0)
        least, greatest = finite.min(axis=-1), finite.max(axis=-1)
        centre = np.clip((finite / finite.shape[-1]).sum(axis=-1), least, greatest)
        width = np.where(greatest > least, greatest / 2 - least / 2, np.abs(centre))
        # Scaling by a power of two loses nothing, and ordinary sizes need none.
        exponent = np.maximum(np.frexp(width)[1] - 1, -1000)
        return cls(centre, np.ldexp(1.0, exponent * (np.abs(exponent) > _ORDINARY_EXPONENT)))

    def reduced(self, values: Floats) -> Floats:
        """The values minus the centre, divided by the scale."""
        reduced = values - self.centre[:, None]
        if (self.scale != 1).any():
            reduced *= 1 / self.scale[:, None]
        return reduced

    def mean(self, sums: Floats, basis: Basis) -> Floats:
        """The mean in the original units, from the sums of reduced values."""
        return self.centre + self.scale * (sums / basis.runs)


def tally_moments(series: Sequence[Floats], scheme: Scheme) -> Tally:
    """Tally the sums and cross products that means and their variances need.

    Each of the series has a row for each label and a column for each run.
    """
    tally = {"sums": np.array([one.sum(axis=-1) for one in series]), "products": _products(series)}
    if scheme.paired:
        half = series[0].shape[-1] // 2
        tally["pair products"] = _products([one[:, :half] + one[:, half:] for one in series])
    if scheme.batched:
        tally["batch sums"] = np.array([scheme.by_batch(one) for one in series])
    return tally


def _products(series: Sequence[Floats]) -> Floats:
    products = np.empty((len(series), len(series), len(series[0])))
    for i, j in combinations_with_replacement(range(len(series)), 2):
        # Not BLAS, whose sums depend on its own number of threads.
        products[i, j] = products[j, i] = np.einsum("lr,lr->l", series[i], series[j])
    return products


def spread_of(tally: Tally, weights: Floats, basis: Basis) -> Spread:
    """The spread of the series' means, added up with a weight for each series and label."""
    runs = basis.runs
    total = (weights * tally["sums"]).sum(axis=0)

    def squares(name: str, units: float) -> Floats | None:
        if name not in tally:
            return None
        raw = np.einsum("il,ijl,jl->l", weights, tally[name], weights)
        centred = (raw - total**2 / units) / runs**2
        return np.where(np.isnan(centred), np.inf, centred)

    residuals = None
    if "batch sums" in tally:
        batches = np.einsum("il,ilb->lb", weights, tally["batch sums"])
        residuals = (batches - np.outer(total / runs, basis.batch_runs)) / runs
    by_run = squares("products", runs)
    assert by_run is not None
    spread = basis.spread(by_run, squares("pair products", runs / 2), residuals)
    if not basis.scheme.design.scrambled:
        return spread
    # Scrambles of a discrete value can all agree, and still be off by one run.
    agree = spread.achieved <= 1e-20 * spread.plain
    return spread._replace(achieved=np.where(agree, 4 * spread.plain / runs, spread.achieved))
