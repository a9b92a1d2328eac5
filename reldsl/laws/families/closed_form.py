"""Families whose cumulative hazard inverts in closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.laws.families.family import Family
from reldsl.numerics.probabilities import exp_or_inf, floats


@dataclass(frozen=True, eq=False)
class Exponential(Family):
    """The exponential law: H(t) = rate t. With a rate of 0 it never fails."""

    name = "exponential"
    rate: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.where(np.greater(self.rate, 0), self.rate * np.maximum(t, 0.0), 0.0)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return np.fmax(cum_hazard / self.rate, 0.0)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        log_cum_hazard -= np.log(self.rate)
        return log_cum_hazard

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, self.rate, 0.0)

    def accrued(self, age: PerRun, span: Floats) -> Floats:
        return self.cumulative_hazard(span + np.minimum(age, 0.0))

    def remaining(self, age: PerRun, cum_hazard: Floats) -> Floats:
        return self.inverse(cum_hazard) - np.minimum(age, 0.0)

    @property
    def mean(self) -> float:
        return 1 / float(self.rate) if self.rate else math.inf

    @property
    def sd(self) -> float:
        return self.mean

    @property
    def never(self) -> float:
        return 0.0 if self.rate else 1.0

    @property
    def tail_index(self) -> float:
        return math.inf if self.rate else 0.0


@dataclass(frozen=True, eq=False)
class Weibull(Family):
    """The Weibull law: H(t) = (t / scale)^shape."""

    name = "weibull"
    scale: PerRun
    shape: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return floats((np.maximum(t, 0.0) / self.scale) ** self.shape)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.scale * cum_hazard ** (1 / self.shape)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        log_cum_hazard *= 1 / self.shape
        log_cum_hazard += np.log(self.scale)
        return log_cum_hazard

    def hazard(self, t: Floats) -> Floats:
        power = (np.abs(t) / self.scale) ** (self.shape - 1)
        return np.where(t >= 0, self.shape / self.scale * power, 0.0)

    def remaining(self, age: PerRun, cum_hazard: Floats) -> Floats:
        before = self.cumulative_hazard(floats(age))
        short = age * np.expm1(np.log1p(cum_hazard / before) / self.shape)
        return np.where(cum_hazard < before, short, self.inverse(before + cum_hazard) - age)

    @property
    def mean(self) -> float:
        if self.shape > 0.01:
            return float(self.scale) * math.gamma(1 + 1 / self.shape)
        return exp_or_inf(math.log(self.scale) + math.lgamma(min(1 + 1 / float(self.shape), 1e300)))


@dataclass(frozen=True, eq=False)
class Loglogistic(Family):
    """The log-logistic law: H(t) = log(1 + (t / scale)^shape)."""

    name = "loglogistic"
    scale: PerRun
    shape: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return floats(np.logaddexp(0.0, self.shape * np.log(np.maximum(t, 0.0) / self.scale)))

    def inverse(self, cum_hazard: Floats) -> Floats:
        log_odds = cum_hazard + np.log(-np.expm1(-cum_hazard))
        return floats(self.scale * np.exp(log_odds / self.shape))

    def hazard(self, t: Floats) -> Floats:
        x = np.abs(t) / self.scale
        return np.where(t >= 0, self.shape / self.scale / (x + x ** (1 - self.shape)), 0.0)

    @property
    def mean(self) -> float:
        angle = math.pi / float(self.shape)
        return float(self.scale) * (angle / math.sin(angle)) if self.shape > 1 else math.inf

    @property
    def tail_index(self) -> float:
        return float(self.shape)


@dataclass(frozen=True, eq=False)
class Lomax(Family):
    """The Lomax (Pareto type II) law: H(t) = shape log(1 + t / scale)."""

    name = "lomax"
    scale: PerRun
    shape: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return floats(self.shape * np.log1p(np.maximum(t, 0.0) / self.scale))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return floats(self.scale * np.expm1(cum_hazard / self.shape))

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, self.shape / (self.scale + t), 0.0)

    @property
    def mean(self) -> float:
        return float(self.scale) / (float(self.shape) - 1) if self.shape > 1 else math.inf

    @property
    def tail_index(self) -> float:
        return float(self.shape)


@dataclass(frozen=True, eq=False)
class Gompertz(Family):
    """The Gompertz law: h(t) = rate exp(growth t). With a negative growth it may never fail."""

    name = "gompertz"
    rate: PerRun
    growth: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        t = np.maximum(t, 0.0)
        return self.rate * np.where(self.growth == 0, t, np.expm1(self.growth * t) / self.growth)

    def inverse(self, cum_hazard: Floats) -> Floats:
        steady = cum_hazard / self.rate
        grown = np.log1p(np.maximum(self.growth * steady, -1.0)) / self.growth
        return np.where(self.growth == 0, steady, grown)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, self.rate * np.exp(np.nan_to_num(self.growth * t)), 0.0)

    @property
    def never(self) -> float:
        return math.exp(float(self.rate) / float(self.growth)) if self.growth < 0 else 0.0

    @property
    def tail_index(self) -> float:
        return 0.0 if self.growth < 0 else math.inf
