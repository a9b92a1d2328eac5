"""Binomial demonstration test plans, with a Weibull shape to trade test time for units."""

from __future__ import annotations

import math

from reldsl.diagnostics import error

_MOST_UNITS = 2**53


def units_needed(
    reliability: float, confidence: float, failures: int, ratio: float, shape: float
) -> int:
    """The least n for which a product of just that reliability passes with chance 1 - confidence.

    It passes if at most `failures` of n units fail in `ratio` times the mission.
    """
    from scipy.special import betainc

    log_cum_hazard = math.log(-math.log(reliability)) + shape * math.log(ratio)
    fails = -math.expm1(-math.exp(min(log_cum_hazard, 700)))

    def suffices(units: int) -> bool:
        # The slack keeps a plan that meets its confidence exactly, as 2 units do 50% at 75%.
        return bool(betainc(failures + 1, units - failures, fails) >= confidence * (1 - 1e-14))

    too_few, enough = failures, failures + 1
    while not suffices(enough):
        too_few, enough = enough, 2 * enough
        if enough > _MOST_UNITS:
            message = "this test would need more than 9e15 units"
            raise error("out-of-range", message, "test each unit longer, with a larger `ratio`")
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return enough


def ratio_needed(
    reliability: float, confidence: float, units: int, failures: int, shape: float
) -> float:
    """The test time of each unit, in missions, at which the plan demonstrates the reliability."""
    from scipy.special import betaincinv

    if failures >= units:
        message = f"a test that allows {failures:,} of {units:,} units to fail demonstrates nothing"
        raise error("out-of-range", message, "`failures` must be less than `units`")
    fails = float(betaincinv(failures + 1, units - failures, confidence))
    try:
        return math.pow(math.log1p(-fails) / math.log(reliability), 1 / shape)
    except (OverflowError, ValueError):
        message = "this test would never end"
        raise error("out-of-range", message, "check `shape` and `confidence`") from None
