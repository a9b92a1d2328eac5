"""Confidence intervals. The common cases do without SciPy, which is slow to import."""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from reldsl.array_types import Floats

FEW_EVENTS = 20
"""Below this many events, the normal approximation is too rough."""


@lru_cache(maxsize=256)
def critical_value(confidence: float, degrees: float = math.inf) -> float:
    """The half-width of Student's interval, in standard errors."""
    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    if degrees < 30 or (z > 3 and degrees < 1000):
        from scipy.special import stdtrit

        return -float(stdtrit(degrees, (1 - confidence) / 2))
    # Fisher's expansion, good to 1e-5 here.
    terms = (z**2 + 1) / 4, (5 * z**4 + 16 * z**2 + 3) / 96
    third = (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384
    return z * (1 + (terms[0] + (terms[1] + third / degrees) / degrees) / degrees)


def unseen_bound(trials: Floats | float, confidence: float) -> Floats:
    """Clopper and Pearson's upper bound on the probability of what no trial showed."""
    return np.asarray(-np.expm1(math.log((1 - confidence) / 2) / trials))


def wilson(fraction: Floats, trials: Floats | float, critical: float) -> tuple[Floats, Floats]:
    """Wilson's score interval for a proportion, as lower and upper ends."""
    pull = critical**2 / trials
    centre = (fraction + pull / 2) / (1 + pull)
    half = np.sqrt(pull * fraction * (1 - fraction) + pull**2 / 4) / (1 + pull)
    return np.clip(centre - half, 0, fraction), np.clip(centre + half, fraction, 1)


def clopper_pearson(fraction: Floats, trials: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact interval for a proportion, as lower and upper ends."""
    bound = unseen_bound(trials, confidence)
    low, high = np.where(fraction > 0, 1 - bound, 0.0), np.where(fraction < 1, bound, 1.0)
    mixed = (fraction > 0) & (fraction < 1)
    if mixed.any():
        from scipy.special import betainccinv, betaincinv

        hits, misses = (fraction * trials)[mixed], ((1 - fraction) * trials)[mixed]
        low[mixed] = betaincinv(hits, misses + 1, (1 - confidence) / 2)
        high[mixed] = betainccinv(hits + 1, misses, (1 - confidence) / 2)
    return low, high


def poisson_ceiling(events: Floats, confidence: float) -> Floats:
    """The upper bound on a Poisson mean, over the count seen, by Wilson and Hilferty's rule."""
    ninth = 1 / (9 * (events + 1))
    cube_root = 1 - ninth + critical_value(confidence) * np.sqrt(ninth)
    return (events + 1) * cube_root**3 / events
