"""Median rank regression: a straight line through the failures on probability paper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.fitting.fit import no_estimate
from reldsl.fitting.law_fit import LawFit, Method
from reldsl.fitting.life_data import LifeData
from reldsl.numerics.newton import maximize
from reldsl.numerics.probabilities import cum_hazard_of, floats


def _log_odds(cum_hazard: Floats) -> Floats:
    return np.log(np.expm1(cum_hazard))


def _normal_score(cum_hazard: Floats) -> Floats:
    from scipy.special import ndtri_exp

    return floats(-ndtri_exp(-cum_hazard))


PAPERS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "weibull": (np.log, np.log),
    "lognormal": (np.log, _normal_score),
    "loglogistic": (np.log, _log_odds),
    "normal": (floats, _normal_score),
    "exponential": (floats, floats),
}
"""The scales of time and of the cumulative hazard on which each family is a straight line."""


def median_ranks(data: LifeData) -> tuple[Floats, Floats]:
    """The time of each failure, and Benard's median rank of it with Johnson's adjustment.

    A unit that was suspended at the time of a failure counts as having outlasted it.
    """
    limits.enforce(data.failed, limits.DATA_CELLS, "failures to rank", "leave out `method`")
    order = np.lexsort((data.running, data.lower))
    count, failed = data.count[order], data.exact[order]
    repeats = count[failed].astype(np.intp)
    earlier_in_row = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    reverse = np.repeat(np.cumsum(count[::-1])[::-1][failed], repeats) - earlier_in_row
    ranks = (data.units + 1) * -np.expm1(-np.cumsum(np.log1p(1 / reverse)))
    return np.repeat(data.lower[order][failed], repeats), (ranks - 0.3) / (data.units + 0.4)


def regressed(fit: LawFit, method: Method) -> LawFit:
    """The maximum-likelihood `fit`, with its estimate moved to that of least squares."""
    across, up = PAPERS[fit.form.family]
    times, ranks = median_ranks(fit.data)
    cum_hazards, location = cum_hazard_of(ranks), fit.form.fixed.get("location", 0.0)
    seen = across(times - location) if method == "rank_x" else up(cum_hazards)
    spread = float(np.std(seen)) or abs(float(seen[0])) or 1.0

    def closeness(point: Floats) -> float:
        law = fit.law_at(point)
        if method == "rank_x":
            line = across(law.inverse(cum_hazards) - location)
        else:
            line = up(law.cumulative_hazard(times))
        squares = float(np.mean(((line - seen) / spread) ** 2))
        return -squares if np.isfinite(squares) else -np.inf

    optimum = maximize(closeness, fit.point)
    if not optimum.is_maximum:
        reason = "the ranks of the failures do not settle a line"
        raise no_estimate(fit.form.family, reason, "leave out `method`, for maximum likelihood")
    loglik = fit.log_likelihood(optimum.point)
    return replace(fit, point=optimum.point, loglik=loglik, method=method)
