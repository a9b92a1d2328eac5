"""Log densities, which stay finite for an early outlier whose density itself would underflow."""

from __future__ import annotations

import math

import numpy as np

from reldsl.array_types import Floats
from reldsl.numerics.probabilities import floats

_LOG_ROOT_2_PI = math.log(2 * math.pi) / 2


def exponential(t: Floats, rate: float) -> Floats:
    """The log density of the exponential law."""
    return floats(np.log(rate) - rate * t)


def weibull(t: Floats, scale: float, shape: float) -> Floats:
    """The log density of the Weibull law."""
    z = shape * np.log(t / scale)
    return floats(np.log(shape / t) + z - np.exp(z))


def loglogistic(t: Floats, scale: float, shape: float) -> Floats:
    """The log density of the log-logistic law."""
    z = np.abs(shape * np.log(t / scale))
    return floats(np.log(shape / t) - z - 2 * np.log1p(np.exp(-z)))


def lomax(t: Floats, scale: float, shape: float) -> Floats:
    """The log density of the Lomax (Pareto type II) law."""
    return floats(np.log(shape / scale) - (shape + 1) * np.log1p(t / scale))


def gompertz(t: Floats, rate: float, growth: float) -> Floats:
    """The log density of the Gompertz law."""
    accrued = np.expm1(growth * t) / growth if growth else t
    return floats(np.log(rate) + growth * t - rate * accrued)


def gamma(t: Floats, shape: float, scale: float) -> Floats:
    """The log density of the gamma law.

    Written about the mean, with Stirling's series, so that a large shape cancels nothing.
    """
    if shape < 100:
        at_mean = shape * np.log(shape) - shape - math.lgamma(shape or 1)
    else:
        series = (1 - (1 - 2 / (7 * shape**2)) / (30 * shape**2)) / (12 * shape)
        at_mean = np.log(shape) / 2 - _LOG_ROOT_2_PI - series
    ratio = t / (shape * scale)
    return floats(at_mean + shape * (np.log(ratio) - (ratio - 1)) - np.log(t))


def normal(t: Floats, mean: float, sd: float) -> Floats:
    """The log density of the normal law."""
    return _standard_normal((t - mean) / sd, -np.log(sd))


def lognormal(t: Floats, mu: float, sigma: float) -> Floats:
    """The log density of the lognormal law."""
    log_t = np.log(t)
    return normal(log_t, mu, sigma) - log_t


def inverse_gaussian(t: Floats, mean: float, shape: float) -> Floats:
    """The log density of the inverse Gaussian law."""
    root = np.sqrt(shape / t)
    return _standard_normal(root * (t / mean - 1), np.log(root / t))


def birnbaum_saunders(t: Floats, scale: float, shape: float) -> Floats:
    """The log density of the Birnbaum-Saunders (fatigue life) law."""
    half = np.log(t / scale) / 2
    return _standard_normal(2 * np.sinh(half) / shape, np.log(np.cosh(half) / (shape * t)))


def _standard_normal(z: Floats, log_slope: Floats) -> Floats:
    return log_slope - z**2 / 2 - _LOG_ROOT_2_PI
