"""Laws on the whole numbers."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, PerRun
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.discrete.finite import JUST_BELOW, Atomic
from reldsl.laws.families.bounded import beta_cum_hazard
from reldsl.laws.families.family import Family
from reldsl.laws.families.gamma import Gamma
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import UNDERFLOW, floats, log_probability_of

_MOST_LISTED = 200_000


class IntegerLaw(Atomic):
    """A law on whole numbers, inverted by bisection, or from a list of the likely ones."""

    @abstractmethod
    def cum_hazard_at(self, count: Floats) -> Floats:
        """H at whole numbers from the least value up to, but not including, the greatest."""

    def cumulative_hazard(self, t: Floats) -> Floats:
        low, high = self.support
        inside = self.cum_hazard_at(np.floor(np.clip(t, low, np.maximum(high - 1, low))))
        return np.where(t < low, 0.0, np.where(t >= high, math.inf, inside))

    def inverse(self, cum_hazard: Floats) -> Floats:
        cum_hazard = floats(cum_hazard * JUST_BELOW)
        if self.per_run or not self.atoms.size:
            return self._bisect(cum_hazard)
        place = np.searchsorted(self._cum_hazards, cum_hazard)
        counts = floats(self.atoms.take(place, mode="clip"))
        rare = (place == len(self.atoms)) | (cum_hazard < 1e-40)
        if rare.any():
            counts[rare] = self._bisect(cum_hazard[rare])
        return counts

    def _bisect(self, cum_hazard: Floats) -> Floats:
        low, high = self.support
        cum_hazard = cum_hazard + np.zeros_like(self.cumulative_hazard(floats(0.0)))
        below, above = (
            np.broadcast_to(end, cum_hazard.shape).flatten() for end in (low - 1.0, high + 0.0)
        )
        targets = cum_hazard.ravel()
        going = np.flatnonzero(np.isfinite(targets))
        while going.size:
            cancellation.checkpoint()
            # An open end is closed by doubling.
            left, right = below[going], above[going]
            middle = np.floor(left / 2 + right / 2)
            middle = np.where(np.isinf(right), left + np.abs(left) + 2, middle)
            middle = np.where(
                np.isinf(left), np.minimum(right - np.abs(right) - 2, 0), np.floor(middle)
            )
            middle = np.where(np.isinf(left) & np.isinf(right), 0.0, middle)
            between = (middle > left) & (middle < right)
            going, middle = going[between], middle[between]
            short = for_runs(self, going).cumulative_hazard(middle) < targets[going]
            below[going[short]], above[going[~short]] = middle[short], middle[~short]
        return floats(above).reshape(cum_hazard.shape)

    @property
    def atoms(self) -> Floats:
        """The likely values. There are none if they are too many to list."""
        return self._likely

    @lazy
    def _likely(self) -> Floats:
        with np.errstate(all="ignore"):
            first, last = self._bisect(floats([1e-40, 700.0]))
            return np.arange(first, last + 1) if last - first < _MOST_LISTED else np.empty(0)

    @lazy
    def _cum_hazards(self) -> Floats:
        return self.cumulative_hazard(self.atoms)


@dataclass(frozen=True, eq=False)
class Bernoulli(IntegerLaw, Family):
    """The Bernoulli law: 1 with the probability `p`, and otherwise 0."""

    name = "bernoulli"
    p: PerRun

    def cum_hazard_at(self, count: Floats) -> Floats:
        return -np.log(self.p) + np.zeros_like(count)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return floats(cum_hazard * JUST_BELOW > -np.log(self.p))

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return 0.0, 1.0

    @property
    def mean(self) -> float:
        return float(self.p)


@dataclass(frozen=True, eq=False)
class Binomial(IntegerLaw, Family):
    """The binomial law: the number of successes in `n` trials of probability `p`."""

    name = "binomial"
    n: PerRun
    p: PerRun

    def cum_hazard_at(self, count: Floats) -> Floats:
        # More than `count` successes: the next order statistic of n uniforms lies below p.
        beyond = beta_cum_hazard(
            count + 1, self.n - count, floats(self.p), np.log1p(-floats(self.p))
        )
        return -log_probability_of(beyond)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return 0.0, self.n

    @property
    def mean(self) -> float:
        return float(self.n) * float(self.p)

    @property
    def sd(self) -> float:
        return math.sqrt(self.mean * (1 - float(self.p)))


@dataclass(frozen=True, eq=False)
class Poisson(IntegerLaw, Family):
    """The Poisson law with the given mean."""

    name = "poisson"
    mean_: PerRun

    def cum_hazard_at(self, count: Floats) -> Floats:
        from scipy.special import gammaln

        # More than `count` events: the next one comes before time `mean`.
        cum_hazard = -log_probability_of(
            Gamma(count + 1, 1.0).cumulative_hazard(floats(self.mean_))
        )
        log_next = (count + 1) * np.log(self.mean_) - self.mean_ - gammaln(count + 2)
        far = np.log1p(-self.mean_ / (count + 2)) - log_next
        return np.where((cum_hazard > -math.log(UNDERFLOW)) & ~np.isnan(far), far, cum_hazard)

    @property
    def mean(self) -> float:
        return float(self.mean_)

    @property
    def sd(self) -> float:
        return math.sqrt(self.mean_)
