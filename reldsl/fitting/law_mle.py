"""Maximum likelihood for a lifetime law, under any censoring and left truncation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error
from reldsl.fitting.fit import Fit, best_of, checked, no_estimate
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.parametrizations import PARAMETRIZATIONS, DataScale, LawForm
from reldsl.laws.families.family import Family
from reldsl.numerics.newton import Optimum, maximize
from reldsl.numerics.probabilities import log_probability_of

_FIRST_PLACES = (-3.0, -1.0, 0.0, 1.0, 3.0, 10.0, 30.0)
_FIRST_SHAPES = (0.0, -3.0, 3.0)
_TIE = 1e-9


def fit_law(families: Sequence[str], data: LifeData) -> Fit[Family]:
    """Fit each of `families` and return the best by AICc. `data` should be merged."""
    _require_failures(data)
    with np.errstate(all="ignore"):
        coarse = data.coarsened()
        if len(families) == 1:
            return _fit_family(families[0], data, coarse)
        return best_of(families, lambda family: _fit_family(family, data, coarse))


class Likelihood:
    """The log-likelihood divided by the number of failures, in working coordinates."""

    def __init__(self, form: LawForm, data: LifeData) -> None:
        weight = data.count / data.failed
        self._form = form
        self._exact = data.lower[data.exact], weight[data.exact]
        self._running = data.lower[data.running], weight[data.running]
        self._between = data.lower[data.between], data.upper[data.between], weight[data.between]
        self._entered = data.entry[data.late], weight[data.late]

    def __call__(self, point: Floats) -> float:
        cancellation.checkpoint()
        law = self._form.build(point)
        if not all(map(math.isfinite, law.parameters.values())):
            return -math.inf
        times, weight = self._exact
        value = np.sum(
            PARAMETRIZATIONS[self._form.family].log_density(times, **law.parameters) * weight
        )
        lower, upper, weight = self._between
        if len(weight):
            before = law.cumulative_hazard(lower)
            within = log_probability_of(law.cumulative_hazard(upper) - before)
            value += np.sum((within - before) * weight)
        entered = _cum_hazard(law, *self._entered)
        value += entered - _cum_hazard(law, *self._running)
        # What accrued before entry cancels, and where it is huge nothing but rounding is left.
        return float(value) if math.isfinite(value) and entered < 1e6 else -math.inf


def _cum_hazard(law: Family, times: Floats, weight: Floats) -> float:
    return float(np.sum(law.cumulative_hazard(times) * weight)) if len(times) else 0.0


def _fit_family(family: str, data: LifeData, coarse: LifeData) -> Fit[Family]:
    _require_support(family, data)
    if PARAMETRIZATIONS[family].size > 1:
        _require_spread(family, data)
    form = LawForm(family, _data_scale(coarse))
    optimum = _best_optimum(Likelihood(form, coarse), PARAMETRIZATIONS[family].size)
    if optimum.is_maximum and coarse is not data:
        optimum = maximize(Likelihood(form, data), optimum.point, optimum.axes)
    if not optimum.is_maximum:
        raise _divergence_error(form, optimum)
    axes = optimum.axes / math.sqrt(data.failed)
    return checked(Fit(form, optimum.point, axes, optimum.value * data.failed, data.units))


def _best_optimum(likelihood: Likelihood, size: int) -> Optimum:
    """Maximize from several starting shapes, since some families have several local maxima."""
    optima = []
    for shape in _FIRST_SHAPES if size > 1 else _FIRST_SHAPES[:1]:
        starts = [np.array([place, shape][:size]) for place in _FIRST_PLACES]
        optima.append(maximize(likelihood, max(starts, key=likelihood)))
    return max(optima, key=lambda optimum: optimum.value + _TIE * optimum.is_maximum)


def _data_scale(data: LifeData) -> DataScale:
    middle = np.where(np.isfinite(data.lower), data.lower / 2 + data.upper / 2, data.upper)
    failed = ~data.running
    ends = np.concatenate([data.lower, data.upper])
    ends = ends[np.isfinite(ends)]
    centre, spread = _centre_and_spread(middle[failed], data.count[failed], ends)
    failed &= middle > 0
    logs = _centre_and_spread(np.log(middle[failed]), data.count[failed], np.log(ends[ends > 0]))
    return DataScale(centre or spread, spread, *logs)


def _centre_and_spread(failures: Floats, count: Floats, times: Floats) -> tuple[float, float]:
    if not len(failures):
        return 0.0, 1.0
    centre, width = float(failures @ (count / count.sum())), float(np.ptp(times))
    if not width:
        return centre, abs(centre) or 1.0
    return centre, width * max(float(np.std((times - centre) / width)), 0.1)


def _require_failures(data: LifeData) -> None:
    if not data.failed:
        raise error(
            "no-estimate",
            f"the data hold no failure ({data}), so no estimate exists",
            "check that `failed =` or `censored =` is the right way round; "
            "without a failure, a longer life always fits better",
        )


def _require_support(family: str, data: LifeData) -> None:
    parametrization = PARAMETRIZATIONS[family]
    if parametrization.takes_negative:
        return
    least = min(data.lower[np.isfinite(data.lower)].min(initial=0), data.upper.min())
    if least < 0:
        hint = "correct the time; only `normal` takes negative values"
        raise no_estimate(family, f"they hold the negative time {least:g}", hint)
    if np.any((data.upper == 0) & ~(data.exact & parametrization.takes_zero)):
        hint = "give such failures as an interval with `lower =` and `upper =`, or leave them out"
        raise no_estimate(family, "they hold a failure at time 0", hint)
    if not np.any(data.lower > np.maximum(data.entry, 0)):
        reason = "no unit is known to have survived for any time, so a shorter life always fits"
        raise no_estimate(family, reason + " better", "add the units that had not failed")


def _require_spread(family: str, data: LifeData) -> None:
    """Refuse data in which all failures could be at one time.

    A law squeezed onto one time beats any other if that time suits every row.
    """
    latest_alive, earliest_dead = float(data.lower.max()), float(data.upper.min())
    if latest_alive <= earliest_dead:
        verb = "is" if np.all(data.exact | data.running) else "could be"
        raise no_estimate(
            family,
            f"every failure {verb} at the one time {earliest_dead:g}, and no unit is known to "
            "have lasted longer, so they say nothing of the spread of lives",
            "more data are needed, or a family of one parameter: `exponential`",
        )


def _divergence_error(form: LawForm, optimum: Optimum) -> ReldslError:
    """The error for a likelihood with no maximum, which names the parameter that diverges."""
    hint = "try another family, or give `fit` a list of them"
    reached = form.parameters(optimum.point)
    started = form.parameters(np.zeros_like(optimum.point))
    drift = {name: float(np.log(np.abs(reached[name] / started[name]))) for name in reached}
    if not math.isfinite(optimum.value) or not any(map(math.isfinite, drift.values())):
        return no_estimate(form.family, "the times are too extreme to compute with", hint)
    name = max(drift, key=lambda name: abs(drift[name]) if math.isfinite(drift[name]) else 0)
    if (limit := PARAMETRIZATIONS[form.family].limit) and drift["shape"] > 0:
        reason = f"the likelihood keeps rising as the law turns into an `{limit}`"
        return no_estimate(form.family, reason, f"fit `{limit}` instead")
    way = "grows without bound" if drift[name] > 0 else "shrinks toward 0"
    reason = f"the likelihood has no peak that can be found; it does not fall as `{name}` {way}"
    return no_estimate(form.family, reason, hint)
