"""Estimators of proportions: probabilities, shares and frequencies of counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.estimates import Label
from reldsl.sampling.confidence import FEW_EVENTS, clopper_pearson, unseen_bound, wilson
from reldsl.sampling.estimators.estimator import (
    BATCHES,
    Basis,
    Estimator,
    Row,
    Scheme,
    Spread,
    Tally,
    rows_of,
)
from reldsl.sampling.sampler import Frequencies, Proportions, Shares

_FEW_CHOICES = 5
_WIDEST_WINDOW = 1 << 14
_WINDOW_MARGIN = 256


def tally_flags(flags: Sequence[Bools] | Bools, scheme: Scheme) -> Tally:
    """Count the true flags in each row, also by pair and by batch if the scheme needs that."""
    tally: Tally = {"hits": np.array([np.count_nonzero(row) for row in flags])}
    if scheme.paired:
        halves = (row.reshape(2, -1) for row in flags)
        tally["twin hits"] = np.array([np.count_nonzero(a & b) for a, b in halves])
    if scheme.batched:
        tally["batch hits"] = scheme.by_batch(np.asarray(flags))
    return tally


def spread_of_hits(tally: Tally, basis: Basis) -> Spread:
    """The spread of the fraction of hits among the runs that count, which by default all do."""
    hits, counted = tally["hits"], float(tally.get("counted", basis.runs))
    fraction = hits / counted
    squares = fraction * (1 - fraction) / counted
    pair_squares = residuals = None
    if "twin hits" in tally:
        crossed = (
            tally["twin hits"]
            - fraction * tally.get("hits beside a counted twin", hits)
            + fraction**2 * tally.get("counted twins", counted / 2)
        )
        pair_squares = squares + 2 * crossed / counted**2
    if "batch hits" in tally:
        expected = np.outer(fraction, tally.get("batch counted", basis.batch_runs))
        residuals = (tally["batch hits"] - expected) / counted
    return basis.spread(squares, pair_squares, residuals)


def fraction_rows(labels: Sequence[Label], tally: Tally, basis: Basis) -> list[Row]:
    """Make the rows of proportions: Wilson's interval, or Clopper-Pearson for few events."""
    hits, counted = tally["hits"], float(tally.get("counted", basis.runs))
    fraction, confidence = hits / counted, basis.scheme.confidence
    spread = spread_of_hits(tally, basis)
    unseen = unseen_bound(counted * basis.trials / basis.runs, confidence)
    # A design can make all its pairs or scrambles agree, and still be off by a few runs.
    least = np.minimum((unseen / basis.critical) ** 2, spread.plain)
    spread = spread._replace(achieved=np.maximum(spread.achieved, least))
    low, high = wilson(fraction, counted * spread.gain, basis.critical)
    stderr, gain = np.sqrt(spread.achieved), spread.gain
    few = np.minimum(hits, counted - hits) < FEW_EVENTS
    if few.any():
        unanimous = spread.plain == 0
        trials = counted * np.where(unanimous, basis.trials / basis.runs, np.minimum(gain, 1.0))
        low[few], high[few] = clopper_pearson(fraction[few], trials[few], confidence)
        stderr = np.where(unanimous, 1 / trials, stderr)
    return rows_of(labels, (fraction, stderr, low, high, gain), spread.residuals, 1 / counted)


def opposite(row: Row, label: Label) -> Row:
    """The row for one minus a proportion."""
    one = row.estimate
    assert one.low is not None
    assert one.high is not None
    other = replace(one, **label._asdict(), value=1 - one.value, low=1 - one.high, high=1 - one.low)
    return Row(other, None if row.residuals is None else -row.residuals, row.grain)


class ProportionEstimator(Estimator[Proportions]):
    """Estimates the probability of each event of a `Proportions` observation."""

    def __init__(self, first: Proportions) -> None:
        self.labels, self.opposites = first.labels, first.opposites
        self.only_if_seen = first.only_if_seen

    def tally(self, seen: Proportions, scheme: Scheme) -> Tally:
        return tally_flags(seen.flags, scheme)

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        if self.only_if_seen and not tally["hits"].any():
            return []
        rows = fraction_rows(self.labels, tally, basis)
        return rows + list(map(opposite, rows, self.opposites))


def _tally_picks(picks: Ints, choices: int, scheme: Scheme) -> Tally:
    """Each run picks one of the choices, or does not count, by -1."""

    def count(chosen: Ints) -> Ints:
        if choices <= _FEW_CHOICES:
            return np.array([np.count_nonzero(chosen == choice) for choice in range(choices)])
        return np.bincount(chosen + 1, minlength=choices + 1)[1:]

    tally: Tally = {"hits": count(picks)}
    tally["counted"] = tally["hits"].sum()
    if scheme.paired:
        first, second = picks.reshape(2, -1)
        tally["twin hits"] = count(np.where(first == second, first, -1))
        both = (first >= 0) & (second >= 0)
        tally["counted twins"] = np.array(np.count_nonzero(both))
        beside = tally["hits"] if both.all() else count(picks[np.tile(both, 2)])
        tally["hits beside a counted twin"] = beside
    if scheme.batched:
        cells = (picks.astype(np.intp, copy=False) + 1) * BATCHES + scheme.batch_of(len(picks))
        by_batch = np.bincount(cells, minlength=(choices + 1) * BATCHES).reshape(-1, BATCHES)
        tally["batch hits"], tally["batch counted"] = by_batch[1:], by_batch[1:].sum(axis=0)
    return tally


class ShareEstimator(Estimator[Shares]):
    """Estimates each label's share of the runs that picked one, as for causes of failure."""

    def __init__(self, first: Shares) -> None:
        self.labels = first.labels

    def tally(self, seen: Shares, scheme: Scheme) -> Tally:
        return _tally_picks(seen.picks, len(self.labels), scheme)

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        return fraction_rows(self.labels, tally, basis) if tally["counted"] else []


class FrequencyEstimator(Estimator[Frequencies]):
    """Estimates the probabilities of the commonest counts.

    It counts each number in a window that is placed by the first chunk.
    """

    def __init__(self, first: Frequencies) -> None:
        self.label, self.most = first.label, first.most
        numbers, repeats = np.unique(first.counts, return_counts=True)
        commonest, reach = int(numbers[repeats.argmax()]), _WIDEST_WINDOW // 2
        self.start = max(int(numbers[0]) - _WINDOW_MARGIN, commonest - reach, 0)
        self.width = min(int(numbers[-1]) + _WINDOW_MARGIN, commonest + reach) - self.start

    def tally(self, seen: Frequencies, scheme: Scheme) -> Tally:
        # The first and the last choice gather all that lies outside.
        picks = np.clip(seen.counts - (self.start - 1), 0, self.width + 1)
        return _tally_picks(picks, self.width + 2, scheme)

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        inside: Floats = tally["hits"][1:-1]
        commonest = np.argsort(-inside, kind="stable")[: self.most]
        kept = np.sort(commonest[inside[commonest] > 0])
        chosen = {name: sums[kept + 1] if "hits" in name else sums for name, sums in tally.items()}
        labels = [self.label._replace(of=str(self.start + position)) for position in kept]
        return fraction_rows(labels, chosen, basis)
