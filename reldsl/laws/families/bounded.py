"""Families with a greatest value."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.laws.families.family import Family, TabulatedFamily
from reldsl.numerics.probabilities import (
    UNDERFLOW,
    cum_hazard_from_tails,
    first_where,
    floats,
    probability_of,
)


def require_increasing(low: PerRun, high: PerRun) -> None:
    """Raise an error unless `low` is below `high` in every run."""
    wrong = ~np.less(low, high)
    if wrong.any():
        found = f"{first_where(wrong, low):g} is not below {first_where(wrong, high):g}"
        hint = "give the lower end first; for a single value use `constant`"
        raise error("bad-range", f"`low` must be below `high`, but {found}", hint)


@dataclass(frozen=True, eq=False)
class Uniform(Family):
    """The uniform law from `low` to `high`."""

    name = "uniform"
    low: PerRun
    high: PerRun

    def __post_init__(self) -> None:
        require_increasing(self.low, self.high)

    def cumulative_hazard(self, t: Floats) -> Floats:
        t = np.clip(t, self.low, self.high)
        return np.log1p((t - self.low) / (self.high - t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.quantile(probability_of(cum_hazard))

    def from_uniforms(self, uniforms: Floats) -> Floats:
        return self.quantile(uniforms)

    def quantile(self, probability: Floats) -> Floats:
        return np.minimum(self.low + (self.high - self.low) * probability, self.high)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= self.low, 1 / np.maximum(self.high - t, 0.0), 0.0)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.low, self.high

    @property
    def kinks(self) -> Floats:
        return floats(self.support)

    @property
    def mean(self) -> float:
        return float(self.low) / 2 + float(self.high) / 2


@dataclass(frozen=True, eq=False)
class Triangular(Family):
    """The triangular law from `low` to `high`, whose density peaks at `mode`."""

    name = "triangular"
    low: PerRun
    mode: PerRun
    high: PerRun

    def __post_init__(self) -> None:
        require_increasing(self.low, self.high)
        outside = np.less(self.mode, self.low) | np.greater(self.mode, self.high)
        if outside.any():
            message = (
                f"the `mode` {first_where(outside, self.mode):g} is not between `low` and `high`"
            )
            raise error("bad-range", message, "the order is `triangular(low, mode, high)`")

    @property
    def _peak(self) -> PerRun:
        """Where the mode lies on a scale from 0 to 1, and so the probability before it."""
        return (self.mode - self.low) / (self.high - self.low)

    def _standardised(self, t: Floats) -> tuple[Floats, Floats]:
        """How far t is from each end, on a scale from 0 to 1."""
        t, width = np.clip(t, self.low, self.high), self.high - self.low
        return (t - self.low) / width, (self.high - t) / width

    def cumulative_hazard(self, t: Floats) -> Floats:
        (x, rest), peak = self._standardised(t), self._peak
        rising = cum_hazard_from_tails(x * x / peak, np.log((peak - x + x * rest) / peak))
        falling = np.log1p(-peak) + 2 * np.log1p((x - peak) / rest) - 2 * np.log1p(-peak)
        return np.where(rest > 0, np.where(x < peak, rising, falling), math.inf)

    def inverse(self, cum_hazard: Floats) -> Floats:
        failed, peak = probability_of(cum_hazard), self._peak
        falling = -np.expm1((np.log1p(-peak) - cum_hazard) / 2)
        x = np.where(failed < peak, np.sqrt(failed * peak), falling)
        return np.minimum(self.low + (self.high - self.low) * x, self.high)

    def hazard(self, t: Floats) -> Floats:
        (x, rest), peak = self._standardised(t), self._peak
        standard = np.where(x < peak, 2 * x / (peak - x * x), 2 / rest)
        return np.where(t >= self.low, standard / (self.high - self.low), 0.0)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.low, self.high

    @property
    def kinks(self) -> Floats:
        return np.unique(floats([self.low, self.mode, self.high]))

    @property
    def mean(self) -> float:
        return float(self.low) / 3 + float(self.mode) / 3 + float(self.high) / 3


@dataclass(frozen=True, eq=False)
class Beta(TabulatedFamily):
    """The beta law on (0, 1), with a density proportional to t^(a - 1) (1 - t)^(b - 1)."""

    name = "beta"
    a: PerRun
    b: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        x = np.clip(t, 0.0, 1.0)
        return beta_cum_hazard(self.a, self.b, x, np.log1p(-x))

    def hazard(self, t: Floats) -> Floats:
        from scipy.special import betaln, xlog1py, xlogy

        log_density = xlogy(self.a - 1, t) + xlog1py(self.b - 1, -t) - betaln(self.a, self.b)
        inside = np.exp(log_density + self.cumulative_hazard(t))
        return np.where(t < 0, 0.0, np.where(t < 1, inside, math.inf))

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return 0.0, 1.0

    @property
    def kinks(self) -> Floats:
        return floats(self.support)

    @property
    def mean(self) -> float:
        return 1 / (1 + float(self.b) / float(self.a))


def beta_cum_hazard(a: PerRun, b: PerRun, x: Floats, log_rest: Floats) -> Floats:
    """The cumulative hazard of beta(a, b) at x. `log_rest` is log(1 - x), known more exactly."""
    from scipy.special import betainc, betaincc, betaln

    a, b, x, log_rest = np.broadcast_arrays(floats(a), floats(b), x, log_rest)
    # Each call gets the smaller of x and 1 - x, and gives the smaller of the two tails.
    mirrored, rest = x > 0.5, np.exp(log_rest)
    early = np.where(mirrored, rest > b / (a + b), x < a / (a + b))
    first, second, point = np.where(mirrored, b, a), np.where(mirrored, a, b), np.minimum(x, rest)
    tail, direct = np.empty(x.shape), early != mirrored
    tail[direct] = betainc(first[direct], second[direct], point[direct])
    tail[~direct] = betaincc(first[~direct], second[~direct], point[~direct])
    cum_hazard = np.where(early, -np.log1p(-tail), -np.log(tail))
    far = ~early & (tail < UNDERFLOW)
    if far.any():
        a, b, x, log_rest = a[far], b[far], x[far], log_rest[far]
        leading = b * log_rest + a * np.log(x) - np.log(b) - betaln(a, b)
        cum_hazard[far] = np.log(_beta_fraction(b, a, rest[far])) - leading
    return cum_hazard


def _beta_fraction(a: Floats, b: Floats, x: Floats) -> Floats:
    """The continued fraction of the incomplete beta function, far to the left of the mean."""
    fraction = np.ones_like(x)
    for m in range(30, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return fraction
