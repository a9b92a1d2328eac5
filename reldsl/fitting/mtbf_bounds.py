"""Exact confidence limits on the MTBF of a Poisson process, as multiples of its estimate.

Each function returns the lower and the upper factor, and leaves the probability `tail` beyond each.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

_NODES = 400


def chi_square_factors(events: int, ended_by_event: bool, tail: float) -> tuple[float, float]:
    """For a constant rate. With no event, the estimate is the one that one event would give."""
    from scipy.special import gammainccinv, gammaincinv

    lower = max(events, 1) / float(gammainccinv(events + (not ended_by_event), tail))
    return lower, events / float(gammaincinv(events, tail)) if events else math.inf


def crow_factors(events: int, ended_by_event: bool, tail: float) -> tuple[float, float]:
    """Crow's limits on the instantaneous MTBF of a power law, for systems that end together."""
    if ended_by_event:
        below = _product_of_gammas(events)
        return _factor(below, 1 - tail, events), _factor(below, tail, events)
    lower = _factor(_conditional_count(events + 1), 1 - tail, events)
    return lower, _factor(_conditional_count(events), tail, events) if events > 1 else math.inf


def _factor(rising: Callable[[float], float], level: float, events: int) -> float:
    """n^2 / x for the x at which `rising(log x)` reaches `level`."""
    from scipy.optimize import brentq

    centre, step = 2 * math.log(events), 1 / math.sqrt(events)
    low, high = centre - step, centre + step
    while rising(low) > level and low > -700:
        low -= centre - low
    while rising(high) < level and high < centre + 16 * step:
        high += step
    if not rising(low) <= level <= rising(high):
        return math.inf if rising(low) > level else 0.0
    return math.exp(centre - float(brentq(lambda x: rising(x) - level, low, high, xtol=1e-12)))


def _conditional_count(least: int) -> Callable[[float], float]:
    """P(N >= least) by log x, where P(N = k) is proportional to x^k / (k! (k - 1)!).

    That is the law of the count given the sum of log(end / time), which is free of the shape.
    """
    from scipy.special import gammaln

    def at_least(log_x: float) -> float:
        mode = math.exp(log_x / 2)
        reach = 10 * math.sqrt(mode) + 30
        counts = np.arange(max(1, int(mode - reach)), int(mode + reach))
        logs = counts * log_x - gammaln(counts + 1) - gammaln(counts)
        weights = np.exp(logs - logs.max())
        return float(weights[counts >= least].sum() / weights.sum())

    return at_least


def _product_of_gammas(events: int) -> Callable[[float], float]:
    """P(G H <= x) by log x, for gamma variates of shapes n and n - 1.

    When the last event ends the test, G H / n^2 is the estimated MTBF over the true one.
    """
    from scipy.special import gammainc, gammainccinv, gammaincinv

    ends = gammaincinv(events, 1e-20), gammainccinv(events, 1e-20)
    logs = np.linspace(math.log(ends[0]), math.log(ends[1]), _NODES)
    log_weights = events * logs - np.exp(logs)
    weights = np.exp(log_weights - log_weights.max())
    return lambda log_x: float(
        np.average(gammainc(events - 1, np.exp(log_x - logs)), weights=weights)
    )
