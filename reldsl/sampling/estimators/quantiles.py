"""Estimators of a number's distribution: its moments, and its quantiles and curves."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, error, warning
from reldsl.estimates import Curve, Estimate, Label
from reldsl.numerics.probabilities import distinct
from reldsl.sampling.confidence import wilson
from reldsl.sampling.estimators.estimator import (
    Basis,
    Estimator,
    Row,
    Scheme,
    Spread,
    Tally,
    rows_of,
)
from reldsl.sampling.estimators.histogram import BinEdges, Histogram
from reldsl.sampling.estimators.means import Standardizer, mean_rows, spread_of, tally_moments
from reldsl.sampling.estimators.proportions import spread_of_hits, tally_flags
from reldsl.sampling.sampler import Distribution
from reldsl.vocabulary import measures

_HILL_VALUES = 200
_FEWEST_HILL_VALUES = 50
_HEAVY_TAIL = 1.8
_HEAVY_TAIL_FOR_SPREAD = 2.2

_EVEN_POINTS = 100
_SHOWN_FRACTION = 0.999
_BINNED_FRACTION = 0.99
_MOST_BINS = 60
_CROWDED_BIN = 0.15

# Lays out three sums as the products of two series with one label.
_SYMMETRIC = np.array([[[0], [1]], [[1], [2]]])


def _certain(label: Label, value: float) -> Row:
    return Row(Estimate(*label, value))


class MomentEstimator(Estimator[Distribution]):
    """Estimates a number's mean, standard deviation and variance. They may be infinite."""

    def __init__(self, first: Distribution) -> None:
        self.mean, self.sd, self.variance = first.mean, first.sd, first.variance
        self.least = first.least
        self.tail_index = math.inf if first.tail_index is None else first.tail_index
        self.swing = float(first.whole)
        self.standardizer = Standardizer.of(first.values[None])

    def tally(self, seen: Distribution, scheme: Scheme) -> Tally:
        tally = self._moments(seen, scheme)
        tally["infinite"] = np.zeros(2, np.intp)
        if not math.isfinite(tally["sums"][0, 0]):
            if np.isnan(seen.values).any():
                hint = "look for 0 / 0, inf - inf, or the root or logarithm of a negative number"
                raise error("undefined-value", "the target is undefined in some runs", hint)
            tally["infinite"] += [np.any(seen.values == end) for end in (-math.inf, math.inf)]
        return tally

    def _moments(self, seen: Distribution, scheme: Scheme) -> Tally:
        if not seen.compiled:
            reduced = self.standardizer.reduced(seen.values[None])
            return tally_moments([reduced, reduced * reduced], scheme)
        from reldsl.sampling.estimators.compiled_sums import pair_products, power_sums

        given = seen.values, self.standardizer.centre[0], self.standardizer.scale[0]
        by_stretch = power_sums(*given, scheme.stretches(len(seen.values)))
        sums = by_stretch.sum(axis=0)
        tally = {"sums": sums[:2, None], "products": sums[1:][_SYMMETRIC]}
        if scheme.paired:
            tally["pair products"] = pair_products(*given)[_SYMMETRIC]
        if scheme.batched:
            tally["batch sums"] = scheme.batches_of(by_stretch)[:2, None]
        return tally

    def rows(self, tally: Tally, basis: Basis) -> Iterator[Row]:
        """Yield the rows one at a time, since a check of progress needs only the first."""
        downward, upward = tally["infinite"]
        endless = downward or upward or not math.isfinite(tally["sums"][0, 0])
        if self.mean and not (downward and upward):
            if endless or self.tail_index <= 1:
                yield _certain(self.mean, -math.inf if downward else math.inf)
            else:
                yield from self._mean_rows(self.mean, tally, basis)
        for label, power in ((self.sd, 0.5), (self.variance, 1.0)):
            if label and (endless or self.tail_index <= 2 or np.isinf(tally["sums"][1, 0])):
                yield _certain(label, math.inf)
            elif label:
                yield from self._variance_rows(label, power, tally, basis)

    def _mean_rows(self, label: Label, tally: Tally, basis: Basis) -> list[Row]:
        value = self.standardizer.mean(tally["sums"][0], basis)
        unseen = self.swing * basis.unseen
        spread, bounds = _spread_of_mean(tally, basis), (self.least, math.inf)
        return mean_rows([label], value, self.standardizer.scale, spread, basis, bounds, unseen)

    def _variance_rows(self, label: Label, power: float, tally: Tally, basis: Basis) -> list[Row]:
        """The variance to that power, with an interval that is symmetric on the log scale."""
        mean, square = tally["sums"] / basis.runs
        of_mean = _spread_of_mean(tally, basis)
        variance = np.maximum(square - mean**2, 0.0) + of_mean.achieved
        if not variance[0]:
            high = (self.swing * basis.unseen) ** power
            return [Row(Estimate(*label, 0.0, high / basis.critical, 0.0, high, 1.0))]
        first = spread_of(tally, np.array([-2 * mean, [1.0]]), basis)
        # The second-order term is all there is when two values are equally likely.
        spread = first._replace(
            plain=first.plain + 2 * of_mean.plain**2,
            achieved=first.achieved + 2 * of_mean.achieved**2,
        )
        value = variance**power * self.standardizer.scale ** (2 * power)
        relative = power * np.sqrt(spread.achieved) / variance
        factor = np.exp(basis.critical * relative)
        slope = power * value / variance
        residuals = None if spread.residuals is None else spread.residuals * slope
        gain = np.nan_to_num(spread.gain, nan=1.0, posinf=np.inf)
        figures = value, value * relative, value / factor, value * factor, gain
        return rows_of([label], figures, residuals)


def _spread_of_mean(tally: Tally, basis: Basis) -> Spread:
    linear = {
        name: sums[:1, :1] if "products" in name else sums[:1] for name, sums in tally.items()
    }
    return spread_of(linear, np.ones((1, 1)), basis)


class QuantileEstimator(Estimator[Distribution]):
    """Estimates quantiles and lifetime curves from a histogram, and warns of heavy tails.

    Woodruff's intervals: the quantiles at the ends of the interval for the fraction below.

    What a design gains on that fraction is measured at the first chunk's quantiles, the `marks`.
    """

    def __init__(self, first: Distribution, scheme: Scheme) -> None:
        self.labels = list(first.quantiles.values())
        self.probabilities = np.array(list(first.quantiles), dtype=float)
        self.least, self.whole, self.with_curves = first.least, first.whole, first.with_curves
        self.tail_index, self.mean = first.tail_index, first.mean
        self.spread = first.sd or first.variance
        self.bins = BinEdges(first, scheme)
        ranks = (self.probabilities * len(first.values)).astype(np.intp)
        self.marks = np.sort(first.values)[ranks]

    def tally(self, seen: Distribution, scheme: Scheme) -> Tally:
        tally: Tally = {"below": self.bins.count_below(seen.values, compiled=seen.compiled)}
        if self.labels and (scheme.paired or scheme.batched):
            tally |= self._below_marks(seen, scheme)
        return tally

    def _below_marks(self, seen: Distribution, scheme: Scheme) -> Tally:
        if not seen.compiled:
            return tally_flags(seen.values <= self.marks[:, None], scheme)
        from reldsl.sampling.estimators.compiled_sums import count_below

        by_stretch = count_below(seen.values, self.marks, scheme.stretches(len(seen.values)))
        tally: Tally = {"hits": by_stretch.sum(axis=0)}
        if scheme.paired:
            pairs = np.array([0, len(seen.values) // 2])
            tally["twin hits"] = count_below(seen.values, self.marks, pairs, of_pairs=True)[0]
        if scheme.batched:
            tally["batch hits"] = scheme.batches_of(by_stretch)
        return tally

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        if not self.labels:
            return []
        histogram, p = self._histogram(tally, basis), self.probabilities
        gain, residuals = self._design_effect(tally, basis)
        reach = basis.critical * np.sqrt(p * (1 - p) / basis.runs / gain) + 0.5 / basis.runs
        value, low, high = histogram.quantile(np.array([p, p - reach, p + reach]))
        start, end = histogram.spike_around(p)
        low, high = np.maximum(np.fmin(low, start), self.least), np.fmax(high, end)
        half = (high - low) / 2
        if residuals is not None:
            residuals = residuals * -(half / reach)[:, None]
        rows = rows_of(self.labels, (value, half / basis.critical, low, high, gain), residuals)
        return [
            row if math.isfinite(one.value) else Row(Estimate(*one.label, one.value, None, *ends))
            for row, *ends in zip(rows, low.tolist(), high.tolist(), strict=True)
            for one in [row.estimate]
        ]

    def _histogram(self, tally: Tally, basis: Basis) -> Histogram:
        return Histogram(self.bins.edges, tally["below"], basis.runs, self.whole)

    def _design_effect(self, tally: Tally, basis: Basis) -> tuple[Floats, Floats | None]:
        """The gains and the residuals of the fractions below the quantiles."""
        p = self.probabilities
        if "hits" not in tally:
            return np.ones_like(p), None
        spread = spread_of_hits(tally, basis)
        # In one dimension each scramble is within a run of the truth, by chance even nearer.
        least = (basis.batches / 6 if basis.scheme.design.scrambled else 1) / basis.runs**2
        gain = np.where(spread.plain > least, spread.plain / np.maximum(spread.achieved, least), 1)
        marked = tally["hits"] / basis.runs
        misplaced = np.abs(np.log(marked * (1 - marked) / (p * (1 - p)))) > math.log(2)
        gain = np.where(misplaced, np.minimum(gain, 1.0), gain)
        if spread.residuals is None:
            return gain, None
        return gain, np.where(misplaced[:, None], np.nan, spread.residuals)

    def curves(self, tally: Tally, basis: Basis) -> dict[str, Curve]:
        if not self.with_curves:
            return {}
        return lifetime_curves(self._histogram(tally, basis), basis.critical)

    def warnings(self, tally: Tally, basis: Basis) -> list[Diagnostic]:
        histogram = self._histogram(tally, basis)
        known = math.inf if self.tail_index is None else self.tail_index
        if not self.mean or known <= 1 or histogram.below[-1] < basis.runs:
            return []
        count = min(_HILL_VALUES, basis.runs // 20)
        seen = histogram.tail_index(count) if count >= _FEWEST_HILL_VALUES else math.inf
        hint = "judge by the quantiles, or try `exact`"
        if known <= 2 or seen <= _HEAVY_TAIL:
            message = "a few huge values dominate the mean, so its interval may be too narrow"
            if self.tail_index is None:
                message += ", and the true mean may be infinite"
            if self.spread and known > 2:
                message += f"; the interval of `{self.spread.measure}` is even less sure"
            return [warning("heavy-tail", message, hint)]
        # The error of a variance needs a fourth moment.
        if known > 4 and (count < _HILL_VALUES or seen > _HEAVY_TAIL_FOR_SPREAD):
            return []
        # Sobol points leave only the error from the few greatest values, which is very skewed.
        labels = [self.mean if basis.scheme.design.layout == "sobol" else None, self.spread]
        names = [f"`{label.measure}`" for label in labels if label]
        if not names:
            return []
        message = f"the tail is so heavy that the interval of {' and of '.join(names)}"
        if labels[0]:
            hint += f"; without `sobol`, the interval of {names[0]} is more reliable"
        return [warning("heavy-tail", f"{message} may be too narrow", hint)]


def lifetime_curves(histogram: Histogram, critical: float) -> dict[str, Curve]:
    """The reliability, unreliability, density and hazard curves, with confidence bands."""
    failing = histogram.below[-1] / histogram.runs
    if not failing:
        return {}
    x = _times(histogram, failing)
    failed = histogram.fraction_below(x)
    low, high = wilson(failed, histogram.runs, critical)
    return {
        measures.RELIABILITY: Curve(x, 1 - failed, 1 - high, 1 - low),
        measures.UNRELIABILITY: Curve(x, failed, low, high),
        **_rate_curves(histogram, failing, critical),
    }


def _times(histogram: Histogram, failing: float) -> Floats:
    """Times that are close enough both on even axes and on probability paper."""
    rarest = min(5 / histogram.below[-1], 0.1)
    logits = np.linspace(math.log(rarest), -math.log(1 - _SHOWN_FRACTION), _EVEN_POINTS)
    lives = histogram.quantile(failing / (1 + np.exp(-logits)))
    end = 1.05 * lives[-1] or 1.0
    edges = histogram.edges
    jumps = edges[1:][np.diff(edges.view(np.int64)) == 1][:_EVEN_POINTS]
    even = np.linspace(0, end, _EVEN_POINTS)
    times = distinct(np.concatenate([even, lives, jumps, np.nextafter(jumps, -math.inf)]))
    return times[(times >= 0) & (times <= end)]


def _rate_curves(histogram: Histogram, failing: float, critical: float) -> dict[str, Curve]:
    start, end = histogram.quantile(failing * np.array([1e-9, _BINNED_FRACTION]))
    if not end > start:
        return {}
    count = int(np.clip(histogram.below[-1] ** 0.35, 4, _MOST_BINS))
    bounds = np.linspace(start, end, count + 1)
    failed = histogram.fraction_below(bounds)
    if failed[1] - failed[0] > failing * max(_CROWDED_BIN, 3 / count):
        fractions = np.linspace(failed[0], failed[-1], count + 1)[1:]
        bounds = distinct(np.append(start, histogram.quantile(fractions).clip(start, end)))
        failed = histogram.fraction_below(bounds)
    width = np.diff(bounds)
    x, share, alive = bounds[1:] - width / 2, np.diff(failed).clip(0), 1 - failed[:-1]
    density = np.array([share, *wilson(share, histogram.runs, critical)]) / width
    risk = (share / alive).clip(0, 1)
    hazard = -np.log1p(-np.array([risk, *wilson(risk, histogram.runs * alive, critical)])) / width
    known = np.isfinite(hazard).all(axis=0)
    return {"density": Curve(x, *density), "hazard": Curve(x[known], *hazard[:, known])}
