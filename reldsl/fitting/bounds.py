"""Confidence bounds from the data, on any figures that are worked out from fitted models."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.estimates import FittedLikelihood, Level
from reldsl.fitting.profile import JointLikelihood, Outcome
from reldsl.numerics.local_quadratics import LocalQuadratics
from reldsl.numerics.probabilities import floats

Figures: TypeAlias = Callable[[Sequence[Floats]], Floats]
"""The figures, from the working coordinates of each fit. NaN where one cannot be computed."""

Method: TypeAlias = Literal["chi-square", "corrected", "likelihood", "fisher"]

METHOD_NAMES: dict[Method, str] = {
    "chi-square": "chi-square",
    "corrected": "corrected likelihood-ratio (r*)",
    "likelihood": "likelihood-ratio",
    "fisher": "Fisher-matrix",
}

MOST_PROFILED_PARAMETERS = 10

_UNMOVED = 1e-9
_VANISHING_RATES = (1e-12, 1e-15)


class Scale(NamedTuple):
    """A rising map of a figure's range onto all numbers, on which the figure is nearly linear."""

    forward: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]


PLAIN = Scale(floats, floats)
LOG = Scale(np.log, np.exp)
LOG_ODDS = Scale(lambda p: np.log(p) - np.log1p(-p), lambda x: 1 / (1 + np.exp(-x)))


class Wanted(NamedTuple):
    """How one figure is to be bounded.

    A `reported` figure is worked out again at its bound. For a `drawn` one an approximation will
    do. A `stepped` or `peaked` one takes its range over the points that bound the others.

    The bounds of a reported figure do not depend on which others are wanted, unless it is `minor`.
    Minor and drawn figures may be many, so they make do with the approximations at hand.
    """

    scale: Scale
    use: Literal["reported", "drawn", "stepped", "peaked"] = "reported"
    minor: bool = False


def method_for(fits: Sequence[FittedLikelihood]) -> Method:
    """The method that these fits ask for. Where they disagree, it is the default."""
    asked = {fit.bounds if fit.failures else "default" for fit in fits}
    if asked == {"fisher"}:
        return "fisher"
    if asked == {"likelihood"}:
        return "likelihood"
    return "chi-square" if len(fits) == 1 and fits[0].rate else "corrected"


def cum_hazard_scale(fits: Sequence[FittedLikelihood], method: Method) -> Scale:
    """The scale for a cumulative hazard. Fisher bounds use that of the family's own paper."""
    families = {fit.family for fit in fits} if method == "fisher" else set()
    if families == {"loglogistic"}:
        return Scale(lambda h: np.log(np.expm1(h)), lambda x: np.logaddexp(0, x))
    if families and families <= {"normal", "lognormal"}:
        from scipy.special import log_ndtr, ndtri_exp

        return Scale(lambda h: -floats(ndtri_exp(-h)), lambda x: -floats(log_ndtr(-x)))
    return LOG


def figure_bounds(
    fits: Sequence[FittedLikelihood],
    figures: Figures,
    wanted: Sequence[Wanted],
    level: Level,
    *,
    method: Method | None = None,
    reach: float = 0.3,
) -> tuple[Floats, Floats]:
    """The lower and the upper bound of each figure; NaN for one that the fits do not move.

    The fits are independent. A larger `reach`, in standard errors, calls `figures` less often.
    """
    method = method or method_for(fits)
    with np.errstate(all="ignore"):
        if method == "chi-square":
            return _chi_square(fits[0], figures, wanted, level)
        problem = _Problem(JointLikelihood([_with_peak(fit) for fit in fits]), figures, wanted)
        low, high = (
            problem.fisher(level)
            if method == "fisher"
            else problem.profiled(level, method == "corrected", reach)
        )
        if not all(fit.failures for fit in fits):
            least, most = _without_failures(fits, figures, wanted, level, method, reach)
            low, high = np.minimum(low, np.fmin(low, least)), np.maximum(high, np.fmax(high, most))
        return low, high


def _at_rate(fit: FittedLikelihood, ratio: float) -> Floats:
    """The coordinates of a fit of one rate, at `ratio` times the estimated rate."""
    assert fit.rate is not None
    return fit.peak + fit.rate.step * math.log(ratio)


def _with_peak(fit: FittedLikelihood) -> FittedLikelihood:
    """The fit, with the likelihood of one failure if it has none. That bounds the rate alike."""
    if fit.failures:
        return fit

    def log_likelihood(theta: Floats) -> float:
        assert fit.rate is not None
        log_ratio = (theta[0] - fit.peak[0]) / fit.rate.step
        return float(log_ratio - np.exp(log_ratio))

    def log_prior(theta: Floats) -> float:
        return 0.0

    return replace(fit, failures=1.0, log_likelihood=log_likelihood, log_prior=log_prior)


def _chi_square(
    fit: FittedLikelihood, figures: Figures, wanted: Sequence[Wanted], level: Level
) -> tuple[Floats, Floats]:
    from scipy.special import gammainccinv, gammaincinv

    assert fit.rate is not None
    failures = fit.failures
    most = float(gammainccinv(failures + fit.rate.went_on, level.tail)) / (failures or 1)
    least = float(gammaincinv(failures, level.tail)) / failures if failures else most / 1000
    ends = (_at_rate(fit, least), _at_rate(fit, most))
    found = _between(lambda theta: figures([theta]), *ends, wanted)
    if not failures:
        small, smaller = (figures([_at_rate(fit, ratio)]) for ratio in _VANISHING_RATES)
        found = np.vstack([found, _limit(found[-1], found[0], small, smaller, wanted)])
    elif level.tail == 0.5:  # Both ends may be the median, which is still not the estimate.
        moves = ~np.isnan(_range_of(np.vstack([found, figures([fit.peak])]))[0])
        return np.where(moves, found.min(axis=0), np.nan), np.where(
            moves, found.max(axis=0), np.nan
        )
    return _range_of(found)


def _between(
    figures: Callable[[Floats], Floats], start: Floats, end: Floats, wanted: Sequence[Wanted]
) -> Floats:
    """The figures from one point to another: at more points if some figure turns on the way."""
    first, middle, last = (figures(point) for point in (start, (start + end) / 2, end))
    turns = (middle - first) * (last - middle) < -((_UNMOVED * middle) ** 2)
    is_rough = turns.any() or any(one.use == "peaked" for one in wanted)
    shares = [n / 12 for n in range(1, 12) if n != 6] if is_rough else []
    more = [figures(start + share * (end - start)) for share in shares]
    return np.array([first, middle, *(np.where(np.isnan(x), middle, x) for x in more), last])


def _range_of(found: Floats) -> tuple[Floats, Floats]:
    low, high = found.min(axis=0), found.max(axis=0)
    moves = high - low > _UNMOVED * np.minimum(np.abs(low), np.abs(high))
    return np.where(moves, low, np.nan), np.where(moves, high, np.nan)


def _limit(
    usual: Floats, lower: Floats, small: Floats, smaller: Floats, wanted: Sequence[Wanted]
) -> Floats:
    """The figures as a rate goes to 0, from their values at four ever smaller rates."""
    is_known = ~np.isnan(small + smaller)
    change = np.where(is_known, smaller - small, lower - usual)
    settled = np.abs(change) <= 1e-6 * np.abs(np.where(is_known, small, usual))
    vanishes = is_known & (np.abs(smaller) < np.abs(small))
    ends = _mapped([one.scale.back for one in wanted], np.sign(change) * np.inf)
    unsettled = np.where(vanishes, 0.0, ends)
    return np.where(settled, np.where(is_known, smaller, lower), unsettled)


def _without_failures(
    fits: Sequence[FittedLikelihood],
    figures: Figures,
    wanted: Sequence[Wanted],
    level: Level,
    method: Method,
    reach: float,
) -> tuple[Floats, Floats]:
    """The bounds if what has not failed never does, which the data cannot rule out."""
    others = [fit for fit in fits if fit.failures]

    def at(ratio: float, thetas: Sequence[Floats]) -> Floats:
        rest = iter(thetas)
        return figures([next(rest) if fit.failures else _at_rate(fit, ratio) for fit in fits])

    peaks = [fit.peak for fit in others]
    usual, lower, small, smaller = (at(ratio, peaks) for ratio in (1, 1e-3, *_VANISHING_RATES))
    limit = _limit(usual, lower, small, smaller, wanted)
    if not others:
        return limit, limit
    rest = partial(at, _VANISHING_RATES[0])
    low, high = figure_bounds(others, rest, wanted, level, method=method, reach=reach)
    return np.fmin(low, limit), np.fmax(high, limit)


def _mapped(maps: Sequence[Callable[[Floats], Floats]], values: Floats) -> Floats:
    """Apply to each value its own map."""
    mapped = np.empty(len(values))
    for one in set(maps):
        chosen = np.array([own is one for own in maps])
        mapped[chosen] = one(values[chosen])
    return mapped


@dataclass(frozen=True)
class _Problem:
    """The figures as functions of the standard coordinates of a joint likelihood."""

    joint: JointLikelihood
    figures: Figures
    wanted: Sequence[Wanted]

    def values(self, point: Floats) -> Floats:
        return self.figures(self.joint.thetas(point))

    def scaled(self, point: Floats) -> Floats:
        return _mapped([one.scale.forward for one in self.wanted], self.values(point))

    def unscaled(self, values: Floats) -> Floats:
        return _mapped([one.scale.back for one in self.wanted], values)

    def fisher(self, level: Level) -> tuple[Floats, Floats]:
        """The delta method, on each figure's scale."""
        steps = 1e-3 * np.eye(self.joint.size)
        centre = self.scaled(np.zeros(self.joint.size))
        gradients = np.array([self.scaled(step) - self.scaled(-step) for step in steps]).T / 2e-3
        moving = self._moving(centre, gradients)
        stderr = np.where(moving, np.linalg.norm(gradients, axis=1), np.nan)
        low, high = (self.unscaled(centre + sign * level.z * stderr) for sign in (-1, 1))
        if moving.any() and any(one.use in ("stepped", "peaked") for one in self.wanted):
            last = np.flatnonzero(moving)[-1]
            end = level.z * gradients[last] / stderr[last]
            least, most = _range_of(_between(self.values, -end, end, self.wanted))
            low, high = np.where(moving, low, least), np.where(moving, high, most)
        return low, high

    def profiled(self, level: Level, corrected: bool, reach: float) -> tuple[Floats, Floats]:
        """The extremes of each figure on the contours of the likelihood."""
        # The more failures, the nearer the bounds, and the further a quadratic holds.
        reach = max(reach, min(0.04 * min(fit.failures for fit in self.joint.fits) ** 0.5, 3.0))
        expansions = LocalQuadratics(self.scaled, 0.05, reach, min(reach / 2, 0.35))
        centre, gradients, _ = expansions(np.zeros(self.joint.size))
        bounds = np.full((2, len(self.wanted)), np.nan)
        moving = self._moving(centre, gradients)
        # A figure that is 0 or infinite at the estimate may not be so within the bounds.
        rough = ~moving & np.array([one.use != "drawn" for one in self.wanted])
        seen: dict[bytes, Floats] = {}
        ends: list[Floats] = []
        for row in np.flatnonzero(moving).tolist():
            scale, use, is_minor = self.wanted[row]
            if is_minor or use == "drawn" or self.joint.has_many_failures:
                expansions.use_all()
            else:
                # With few failures, r* is very sensitive to the curvature of a figure, and so to
                # where the search for another figure happened to expand it.
                expansions.start_afresh()
                self.joint.start_afresh()
            start, points = gradients[row] / np.linalg.norm(gradients[row]), []
            for side, sign in enumerate((-1, 1)):
                figure = partial(_signed, expansions, row, sign)
                point, outcome = self.joint.extreme(figure, sign * start, level.z, corrected)
                points.append(point)
                if outcome is Outcome.OPEN:
                    value = math.nan
                elif use == "drawn":
                    value = scale.back(expansions(point, row).value[row : row + 1])[0]
                else:
                    if (key := point.round(9).tobytes()) not in seen:
                        seen[key] = self.values(point)
                    value = seen[key][row]
                    rough[row] |= outcome is Outcome.UNSETTLED
                open_end = scale.back(floats([sign * np.inf]))[0]
                bounds[side, row] = open_end if np.isnan(value) else value
            ends = points if use == "reported" and not rough[row] else ends
        if rough.any() and seen:
            found = [*seen.values(), self.values(np.zeros(self.joint.size))]
            found += list(_between(self.values, ends[0], ends[1], self.wanted)) if ends else []
            least, most = _range_of(np.array([np.fmin.reduce(found), np.fmax.reduce(found)]))
            bounds = np.where(rough, [np.fmin(bounds[0], least), np.fmax(bounds[1], most)], bounds)
        return bounds[0], bounds[1]

    def _moving(self, centre: Floats, gradients: Floats) -> Bools:
        """The smooth figures that the fits move by more than rounding."""
        sizes = np.linalg.norm(gradients, axis=1)
        units = np.where([one.scale is PLAIN for one in self.wanted], np.abs(centre), 1.0)
        smooth = np.array([one.use in ("reported", "drawn") for one in self.wanted])
        return np.asarray(smooth & np.isfinite(centre + sizes) & (sizes > 1e-7 * units))


def _signed(
    expansions: LocalQuadratics, row: int, sign: int, point: Floats
) -> tuple[float, Floats, Floats]:
    value, gradient, hessian = expansions(point, row)
    return sign * float(value[row]), sign * gradient[row], sign * hessian[row]
