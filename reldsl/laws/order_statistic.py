"""The k-th smallest of n independent lifetimes, from one inversion however large n is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.families import Exponential
from reldsl.laws.families.bounded import beta_cum_hazard
from reldsl.laws.families.family import Family, TabulatedFamily
from reldsl.laws.law import Law
from reldsl.laws.transforms import Derived
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import (
    UNDERFLOW,
    first_where,
    floats,
    log_probability_of,
    probability_of,
)


@dataclass(frozen=True, eq=False)
class Order(Derived):
    """The k-th smallest of n independent values of `law`.

    H is increasing, so the k-th failure comes at the k-th smallest of n unit exponentials.
    """

    k: PerRun
    n: PerRun

    def __post_init__(self) -> None:
        wrong = np.greater(self.k, self.n)
        if wrong.any():
            k, n = first_where(wrong, self.k), first_where(wrong, self.n)
            message = f"`k` is {k:g}, but there are only {n:g} values to choose from"
            raise error("bad-range", message, "the order is `order(law, k, n)`, with k from 1 to n")

    @lazy
    def _exponentials(self) -> Law:
        if np.all(self.k == 1):
            return Exponential(self.n)
        return (
            _LargestExponential(self.n)
            if np.all(self.k == self.n)
            else _KthExponential(self.k, self.n)
        )

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self._exponentials.cumulative_hazard(self.law.cumulative_hazard(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.law.inverse(self._exponentials.inverse(cum_hazard))

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        return self.law.log_inverse(self._exponentials.log_inverse(log_cum_hazard))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(
            self._exponentials.hazard(self.law.cumulative_hazard(t)) * self.law.hazard(t), 0
        )

    @property
    def tail_index(self) -> float:
        above = float(self.n) - float(self.k) + 1
        below = float(self.k) if self.support[0] == -math.inf else math.inf
        return min(above, below) * self.law.tail_index

    def explain(self) -> str:
        return f"one order statistic of the exposures, then {self.law.explain()}"

    def __str__(self) -> str:
        return call_text("order", self.law, k=self.k, n=self.n)


@dataclass(frozen=True, eq=False)
class _KthExponential(TabulatedFamily):
    name = "order"
    k: PerRun
    n: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return beta_cum_hazard(self.k, self.n - self.k + 1, probability_of(t), -t)

    def hazard(self, t: Floats) -> Floats:
        left = self.n - self.k + 1
        cum_hazard = self.cumulative_hazard(t)
        rate = np.exp(_log_binomial(self.k - 1, self.n, t) + cum_hazard)
        return floats(left * np.where(t < 700, np.minimum(rate, 1.0), 1.0))


def _log_binomial(failed: PerRun, n: PerRun, cum_hazard: Floats) -> Floats:
    """log P(exactly `failed` of n have failed), in Loader's form, which a huge n does not spoil."""
    working = n - failed
    log_failing = log_probability_of(cum_hazard)
    deviance = _deviance(failed, np.log(n / failed) + log_failing) + _deviance(
        working, np.log1p(failed / working) - cum_hazard
    )
    stirling = _stirling_error(n) - _stirling_error(failed) - _stirling_error(working)
    spread = np.log(2 * math.pi * failed * working / n) / 2
    return np.where(failed > 0, stirling - deviance - spread, -n * cum_hazard)


def _deviance(count: PerRun, log_ratio: Floats) -> Floats:
    """count log(count / expected) + expected - count, from log(expected / count)."""
    return floats(count * (np.expm1(log_ratio) - log_ratio))


def _stirling_error(n: PerRun) -> Floats:
    from scipy.special import gammaln

    n = floats(n)
    exact = gammaln(n + 1) - (n + 0.5) * np.log(n) + n - math.log(2 * math.pi) / 2
    return np.where(n < 100, exact, (1 / 12 - 1 / (360 * n * n)) / n)


@dataclass(frozen=True, eq=False)
class _LargestExponential(Family):
    name = "order"
    n: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        near = -log_probability_of(-self.n * log_probability_of(t))
        return np.where(np.exp(-t) < UNDERFLOW, t - np.log(self.n), near)

    def inverse(self, cum_hazard: Floats) -> Floats:
        near = -log_probability_of(-log_probability_of(cum_hazard) / self.n)
        return np.where(np.exp(-cum_hazard) < UNDERFLOW, cum_hazard + np.log(self.n), near)

    def hazard(self, t: Floats) -> Floats:
        log_density = np.log(self.n) + (self.n - 1) * log_probability_of(t) - t
        return np.where(t < 600, np.exp(log_density + self.cumulative_hazard(t)), 1.0)
