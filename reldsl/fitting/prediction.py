"""Prediction intervals for the failures in a fleet, which allow for the error of a fitted law.

The distribution of the count is averaged over the parameters, each weighted by its likelihood.
"""

from __future__ import annotations

import bisect
from collections.abc import Sequence

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.fitting.law_fit import FittedLaw, LawFit
from reldsl.laws.law import Law
from reldsl.processes.first_failures import Fleet

_DRAWS = 512
_ROUNDS = 2
_DEGREES_OF_FREEDOM = 4
_LEAST_EFFECTIVE_DRAWS = 40
_AGE_GROUPS = 400


def plausible_laws(origin: FittedLaw) -> tuple[list[Law], Floats] | None:
    """Laws that the data allow, with their weights. None if the data leave the law too open."""
    if not origin.fit.data.failed:
        return None
    points, weights = _importance_sample(origin.fit)
    if not 1 / np.sum(weights**2) >= _LEAST_EFFECTIVE_DRAWS:
        return None
    kept = weights > 1e-8
    return [origin.law_at(point) for point in points[kept]], weights[kept]


def _importance_sample(fit: LawFit) -> tuple[Floats, Floats]:
    """Fixed points of Student's t, weighted to the likelihood. A first round sets their spread."""
    from scipy.special import stdtrit
    from scipy.stats import qmc

    size, coarse = len(fit.peak), fit.coarsened()
    uniforms = qmc.Sobol(size, seed=1).random(_DRAWS)
    standard = stdtrit(_DEGREES_OF_FREEDOM, uniforms)
    log_density = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(standard**2 / _DEGREES_OF_FREEDOM)
    centre, axes = fit.peak, fit.axes
    for _ in range(_ROUNDS):
        cancellation.checkpoint()
        points = centre + standard @ axes.T
        logs = np.array([coarse.log_likelihood(point) for point in points]) - log_density.sum(1)
        weights = np.exp(np.nan_to_num(logs - np.nanmax(logs), nan=-np.inf))
        weights /= weights.sum()
        if 1 / np.sum(weights**2) > _DRAWS / 2:
            break
        centre = weights @ points
        spread = ((points - centre).T * weights) @ (points - centre)
        variances, directions = np.linalg.eigh(spread + fit.covariance / 10)
        axes = directions * np.sqrt(variances)
    return points, weights


def count_quantiles(
    fleet: Fleet, laws: Sequence[Law], weights: Floats, time: float, levels: Sequence[float]
) -> list[float]:
    """Quantiles of the number of failures within `time`, under the weighted mixture of the laws.

    Under each law the count is taken as the binomial of its own mean and variance.
    """
    from scipy.special import betainc

    fleet = fleet.coarsened(_AGE_GROUPS)
    failing = np.nan_to_num([fleet.probabilities(law, time) for law in laws], nan=1.0)
    means, squares = failing @ fleet.sizes, failing**2 @ fleet.sizes
    probability = np.minimum(np.where(squares > 0, squares / means, 0.0), 1.0)
    trials = np.where(squares > 0, means / probability, 0.0)

    def at_most(count: int) -> float:
        more = betainc(count + 1, np.maximum(trials - count, 1e-300), probability)
        return 1 - float(weights @ np.where(trials > count + 1e-9, more, 0.0) / weights.sum())

    counts = range(int(fleet.sizes.sum()))
    return [float(bisect.bisect_left(counts, level - 1e-12, key=at_most)) for level in levels]
