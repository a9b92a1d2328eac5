"""The base class of estimators, and how the sampling design turns sums into a variance."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import Diagnostic
from reldsl.estimates import Curve, Estimate, Label
from reldsl.lazy import lazy
from reldsl.sampling.confidence import critical_value, unseen_bound
from reldsl.sampling.design import SCRAMBLES, Design

Tally: TypeAlias = dict[str, NDArray[Any]]
"""Sums over some runs. Two tallies merge by adding."""

Seen = TypeVar("Seen", contravariant=True)

BATCHES = SCRAMBLES


@dataclass(frozen=True)
class Scheme:
    """How an analysis of at most `most_runs` runs is laid out.

    Each chunk divides into independent batches. They are the scrambles of a scrambled design, and
    they give the covariance of two targets that are `compared`.
    """

    design: Design
    confidence: float
    most_runs: int
    compared: bool = False

    @property
    def batched(self) -> bool:
        """Whether tallies must keep a sum for each batch."""
        return self.compared or self.design.scrambled

    @property
    def paired(self) -> bool:
        """Whether the intervals rest on antithetic pairs."""
        return self.design.antithetic and not self.design.scrambled

    def batch_of(self, runs: int) -> Ints:
        """The batch of each run of a chunk."""
        width = runs // self.design.twins
        return np.tile(np.arange(width) // -(-width // BATCHES), self.design.twins)

    def batch_runs(self, runs: int) -> Floats:
        """The number of runs in each batch of a chunk."""
        return _batch_runs(runs, self.design.twins)

    def stretches(self, runs: int) -> Ints:
        """The bounds of the stretches of a chunk that lie in one batch, or else just its ends."""
        return (
            _stretches(runs, self.design.twins) if self.batched else np.array([0, runs], np.int64)
        )

    def batches_of(self, by_stretch: NDArray[Any]) -> Floats:
        """Turn a row of sums for each of the `stretches` into a column for each batch."""
        halves = by_stretch.reshape(self.design.twins, BATCHES, -1)
        return np.asarray(halves.sum(axis=0, dtype=float).T)

    def by_batch(self, values: NDArray[Any]) -> Floats:
        """The sum over each batch, in place of the last axis."""
        rows = values.shape[:-1]
        halves = values.reshape(*rows, self.design.twins, -1)
        if short := -halves.shape[-1] % BATCHES:
            halves = np.pad(halves, [(0, 0)] * (halves.ndim - 1) + [(0, short)])
        batches = halves.reshape(*rows, self.design.twins, BATCHES, -1)
        return np.asarray(batches.sum(axis=-1, dtype=float).sum(axis=-2))


@lru_cache(maxsize=64)
def _stretches(runs: int, twins: int) -> Ints:
    width = runs // twins
    starts = np.minimum(-(-width // BATCHES) * np.arange(BATCHES, dtype=np.int64), width)
    return np.append(starts + width * np.arange(twins)[:, None], runs)


@lru_cache(maxsize=64)
def _batch_runs(runs: int, twins: int) -> Floats:
    return np.asarray(twins * np.diff(_stretches(runs, twins))[:BATCHES], float)


class Spread(NamedTuple):
    """The variances of some estimates: under `plain` sampling, and as `achieved` by the design.

    `residuals` is each batch's part in their errors, or None if that was not kept.
    """

    plain: Floats
    achieved: Floats
    residuals: Floats | None

    @property
    def gain(self) -> Floats:
        """The variance reduction factor of the design."""
        return np.where(self.plain == self.achieved, 1.0, self.plain / self.achieved)


@dataclass(frozen=True, eq=False)
class Basis:
    """The sample behind a tally: its scheme, and the number of runs in each batch."""

    scheme: Scheme
    batch_runs: Floats

    @lazy
    def runs(self) -> int:
        """The total number of runs."""
        return int(self.batch_runs.sum())

    @property
    def critical(self) -> float:
        """The half-width of Student's interval, in standard errors."""
        units = self.scheme.design.independent_units(self.runs)
        return critical_value(self.scheme.confidence, units - 1)

    @property
    def trials(self) -> int:
        """The number of trials for a rare event. An antithetic pair counts as one."""
        return self.runs // self.scheme.design.twins

    @property
    def unseen(self) -> float:
        """The upper bound on the probability of what no run showed."""
        return float(unseen_bound(self.trials, self.scheme.confidence))

    def spread(
        self, squares: Floats, pair_squares: Floats | None, residuals: Floats | None
    ) -> Spread:
        """The variances of an estimate whose error is a sum over runs.

        The arguments are the terms of that sum: squared by run, squared by pair, and summed by
        batch.
        """
        achieved = plain = np.maximum(squares, 0.0) * self.runs / (self.runs - 1)
        if self.scheme.design.scrambled and residuals is not None:
            achieved = self.batch_variance(residuals)
        elif pair_squares is not None:
            achieved = np.maximum(pair_squares, 0.0) * self.runs / (self.runs - 2)
        return Spread(plain, achieved, residuals)

    @property
    def batches(self) -> int:
        """The number of batches that hold any runs."""
        return int(np.count_nonzero(self.batch_runs))

    def batch_variance(self, residuals: Floats) -> Floats:
        """The variance of an estimate, by the method of batch means."""
        return np.asarray(np.square(residuals).sum(axis=-1) * self.batches / (self.batches - 1))


class Row(NamedTuple):
    """An estimate, with what a difference needs. `grain` is how far one run can move it."""

    estimate: Estimate
    residuals: Floats | None = None
    grain: float = 0.0


def rows_of(
    labels: Sequence[Label], figures: Sequence[Floats], residuals: Floats | None, grain: float = 0.0
) -> list[Row]:
    """Make a row for each label.

    `figures` are the values, standard errors, lower and upper ends, and gains.
    """
    columns = [column.tolist() for column in figures]
    batched = [None] * len(labels) if residuals is None else residuals
    return [
        Row(Estimate(*label, *numbers), own, grain)
        for label, own, *numbers in zip(labels, batched, *columns, strict=True)
    ]


class Estimator(ABC, Generic[Seen]):
    """Turns one observation of each chunk into a tally, and the merged tally into estimates.

    An estimator is set up from the first chunk, which shows it the range of the values.
    """

    @abstractmethod
    def tally(self, seen: Seen, scheme: Scheme) -> Tally:
        """Reduce one chunk's observation to sums that merge by adding."""

    def rows(self, tally: Tally, basis: Basis) -> Iterable[Row]:
        """The estimates and their intervals, from the merged tally."""
        return []

    def curves(self, tally: Tally, basis: Basis) -> dict[str, Curve]:
        """The curves to plot, by name."""
        return {}

    def warnings(self, tally: Tally, basis: Basis) -> list[Diagnostic]:
        """Warnings that an interval may not be reliable."""
        return []
