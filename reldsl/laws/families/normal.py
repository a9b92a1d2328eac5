"""The normal law and the families that are written with its distribution function."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.laws.families.family import Family, TabulatedFamily
from reldsl.laws.inverse_table import Table, tabulate
from reldsl.numerics.probabilities import cum_hazard_from_tails, exp_or_inf, floats

_ROOT_2 = math.sqrt(2)


def normal_cum_hazard(z: Floats) -> Floats:
    """The cumulative hazard of the standard normal law."""
    from scipy.special import log_ndtr

    return floats(-log_ndtr(-z))


def normal_score(cum_hazard: Floats) -> Floats:
    """The inverse of `normal_cum_hazard`."""
    return _score_table()(cum_hazard)


def _exact_score(cum_hazard: Floats) -> Floats:
    from scipy.special import ndtri_exp

    return floats(-ndtri_exp(-cum_hazard))


@cache
def _score_table() -> Table:
    return tabulate(_exact_score, signed=True, tolerance=2e-11)


def _mills_ratio(z: Floats) -> Floats:
    """P(Z > z) over the density at z."""
    from scipy.special import erfcx

    return floats(math.sqrt(math.pi / 2) * erfcx(z / _ROOT_2))


@dataclass(frozen=True, eq=False)
class _FromScore(Family):
    """An increasing function of a standard normal score."""

    @abstractmethod
    def score(self, t: Floats) -> Floats:
        """The standard normal score z with P(Z <= z) = P(T <= t)."""

    @abstractmethod
    def score_slope(self, t: Floats) -> PerRun:
        """The derivative of `score`."""

    @abstractmethod
    def from_score(self, z: Floats) -> Floats:
        """The inverse of `score`."""

    def cumulative_hazard(self, t: Floats) -> Floats:
        return normal_cum_hazard(self.score(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.from_score(normal_score(cum_hazard))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self.score_slope(t) / _mills_ratio(self.score(t)), 0.0)

    def explain(self) -> str:
        return "inverse cumulative hazard, from a table of the normal law checked to 1e-9"


@dataclass(frozen=True, eq=False)
class Normal(_FromScore):
    """The normal law, on the whole line. `as_lifetime` truncates it at 0."""

    name = "normal"
    mean_: PerRun
    sd_: PerRun

    def score(self, t: Floats) -> Floats:
        return (t - self.mean_) / self.sd_

    def score_slope(self, t: Floats) -> PerRun:
        return 1 / self.sd_

    def from_score(self, z: Floats) -> Floats:
        return self.mean_ + self.sd_ * z

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return -math.inf, math.inf

    @property
    def mean(self) -> float:
        return float(self.mean_)

    @property
    def sd(self) -> float:
        return float(self.sd_)


@dataclass(frozen=True, eq=False)
class Lognormal(_FromScore):
    """The lognormal law: log T is normal, with mean `mu` and standard deviation `sigma`."""

    name = "lognormal"
    mu: PerRun
    sigma: PerRun

    def score(self, t: Floats) -> Floats:
        return floats((np.log(np.maximum(t, 0.0)) - self.mu) / self.sigma)

    def score_slope(self, t: Floats) -> PerRun:
        return 1 / (self.sigma * t)

    def from_score(self, z: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * z)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        return self.mu + self.sigma * normal_score(np.exp(log_cum_hazard, out=log_cum_hazard))

    @property
    def mean(self) -> float:
        return exp_or_inf(float(self.mu) + float(self.sigma) * float(self.sigma) / 2)

    @property
    def sd(self) -> float:
        variance = float(self.sigma) * float(self.sigma)
        return exp_or_inf(float(self.mu) + variance) * math.sqrt(-math.expm1(-variance))


@dataclass(frozen=True, eq=False)
class BirnbaumSaunders(_FromScore):
    """The Birnbaum-Saunders (fatigue life) law, whose median is `scale`."""

    name = "birnbaum_saunders"
    scale: PerRun
    shape: PerRun

    def score(self, t: Floats) -> Floats:
        return floats(2 * np.sinh(np.log(np.maximum(t, 0.0) / self.scale) / 2) / self.shape)

    def score_slope(self, t: Floats) -> PerRun:
        return floats(np.cosh(np.log(t / self.scale) / 2) / (self.shape * t))

    def from_score(self, z: Floats) -> Floats:
        return floats(self.scale * np.exp(2 * np.arcsinh(self.shape * z / 2)))

    @property
    def mean(self) -> float:
        return float(self.scale) * (1 + float(self.shape) * float(self.shape) / 2)


@dataclass(frozen=True, eq=False)
class InverseGaussian(TabulatedFamily):
    """The inverse Gaussian (Wald) law, whose variance is mean^3 / shape."""

    name = "inverse_gaussian"
    mean_: PerRun
    shape: PerRun

    @property
    def standard(self) -> tuple[PerRun, TabulatedFamily]:
        return self.mean_, InverseGaussian(1.0, self.shape / self.mean_)

    def cumulative_hazard(self, t: Floats) -> Floats:
        a, gap = self._scores(t)
        log_density = -(a**2) / 2 - math.log(2 * math.pi) / 2
        failed = np.exp(log_density) * (_mills_ratio(-a) + _mills_ratio(a + gap))
        cum_hazard = cum_hazard_from_tails(failed, log_density + np.log(_mills_drop(a, gap)))
        return np.where(
            t > 0, np.where(np.isnan(cum_hazard), np.where(a > 0, math.inf, 0.0), cum_hazard), 0.0
        )

    def hazard(self, t: Floats) -> Floats:
        a, gap = self._scores(t)
        return np.fmax(gap / (2 * t * _mills_drop(a, gap)), 0.0)

    def _scores(self, t: Floats) -> tuple[Floats, Floats]:
        """The a and b - a in P(T > t) = P(Z > a) - exp(2 shape / mean) P(Z > b)."""
        root = np.sqrt(self.shape / t)
        return root * (t / self.mean_ - 1), 2 * root

    @property
    def mean(self) -> float:
        return float(self.mean_)

    @property
    def sd(self) -> float:
        return self.mean * math.sqrt(self.mean / float(self.shape))


def _mills_drop(z: Floats, gap: Floats) -> Floats:
    """The fall of Mills's ratio from z to z + gap; by its slope where the two ends would cancel."""
    middle = z + gap / 2
    slope = np.where(
        middle > 300, (1 - 3 / middle**2) / middle**2, 1 - middle * _mills_ratio(middle)
    )
    narrow = gap < 1e-5 * np.maximum(middle, 1)
    return np.where(narrow, gap * slope, _mills_ratio(z) - _mills_ratio(z + gap))
