"""Maximum likelihood for a lifetime law, and the errors for data that give no estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.fitting.fit import best_of, checked, no_estimate
from reldsl.fitting.law_fit import LawFit, LawOptions
from reldsl.fitting.law_form import LawForm
from reldsl.fitting.law_search import first_form, search
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.likelihood import Likelihood
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from reldsl.fitting.rank_regression import regressed
from reldsl.fitting.stress import covariates
from reldsl.numerics.newton import Optimum, maximize

_NO_OPTIONS = LawOptions()
_FAR = 5.0


def fit_law(families: Sequence[str], data: LifeData, options: LawOptions = _NO_OPTIONS) -> LawFit:
    """Fit each of `families` and return the best by AICc. `data` should be merged."""
    with np.errstate(all="ignore"):
        if not data.failed:
            return _without_failures(families, data, options)
        coarse = data.coarsened()
        if len(families) == 1:
            return _fit_family(families[0], data, coarse, options)
        best = best_of(families, lambda family: _fit_family(family, data, coarse, options))
        assert isinstance(best, LawFit)
        return best


def _fit_family(family: str, data: LifeData, coarse: LifeData, options: LawOptions) -> LawFit:
    _require_support(family, data, options)
    plain = first_form(family, coarse, options)
    if len(plain.own_free) > 1:
        _require_spread(family, data)
    _require_varied_stresses(plain, data)
    _require_enough_failures(plain, data, options)
    form, optimum = search(family, data, coarse, options)
    if not optimum.is_maximum:
        raise _divergence_error(form, data, optimum)
    axes, loglik = optimum.axes / math.sqrt(data.failed), optimum.value * data.failed
    point = optimum.point
    fit = LawFit(
        point, axes, loglik, data.units, form=form, data=data, peak=point, bounds=options.bounds
    )
    checked(fit)
    return fit if options.method == "mle" else regressed(fit, options.method)


def _without_failures(families: Sequence[str], data: LifeData, options: LawOptions) -> LawFit:
    """The law under which one failure was to be expected, if only its scale is unknown."""
    family = families[0]
    form = first_form(family, data, options)
    more = len(families) > 1 or options.threshold or options.populations > 1
    # The bounds need the scale to be a factor on the hazard.
    more |= family not in ("exponential", "weibull") or "fraction" in options.fixed
    if more or form.free != (form.parametrization.scale,) or options.method != "mle":
        raise error(
            "no-estimate",
            f"the data hold no failure ({data}), so no estimate exists",
            "check that `failed =` or `censored =` is the right way round; without a failure, only "
            "a scale can be bounded: fit `exponential`, or `weibull` with a known `shape =`",
        )
    if not np.any(data.lower > np.maximum(data.entry, options.fixed.get("location", 0.0))):
        reason = "no unit has failed, and none has run for any time in which it could"
        raise no_estimate(family, reason, "check the times")
    _require_support(family, data, options)
    likelihood = Likelihood(form, data)

    def log_expected(point: Floats) -> float:
        return float(np.log(likelihood.cum_hazard(point)))

    def closeness(point: Floats) -> float:
        return -(log**2) if math.isfinite(log := log_expected(point)) else -math.inf

    optimum = maximize(closeness, max(np.linspace(-20, 20, 41)[:, None], key=closeness))
    if not (optimum.is_maximum and optimum.value > -1e-12):
        reason = "no unit has failed, and no scale would make one failure likely"
        raise no_estimate(family, reason, "check the fixed parameters")
    point = optimum.point
    axes = np.array([[2e-5 / abs(log_expected(point + 1e-5) - log_expected(point - 1e-5))]])
    return LawFit(
        point, axes, -1.0, data.units, form=form, data=data, peak=point, bounds=options.bounds
    )


def _require_varied_stresses(form: LawForm, data: LifeData) -> None:
    if unsettled := _unsettled_terms(form, data):
        raise no_estimate(
            form.family,
            f"a stress has one value only, or follows from the others, so `{unsettled[0]}` "
            "cannot be told from the scale",
            f"test at more levels, leave that stress out, or give `{unsettled[0]} =` a known value",
        )


def _unsettled_terms(form: LawForm, data: LifeData) -> list[str]:
    """The free coefficients whose covariates, in these rows, add nothing to those before them."""
    if form.stress is None or data.stress is None:
        return []
    values = covariates(data.terms, data.stress)
    if "intercept" not in form.fixed:
        values = values - values[0]
    unsettled: list[str] = []
    kept: list[Floats] = []
    for term, column in zip(data.terms, (values / form.stress.spread).T, strict=True):
        if term.parameter in form.fixed:
            continue
        if np.linalg.matrix_rank(np.array([*kept, column]), 1e-7) > len(kept):
            kept.append(column)
        else:
            unsettled.append(term.parameter)
    return unsettled


def _require_enough_failures(form: LawForm, data: LifeData, options: LawOptions) -> None:
    needed = options.populations * (len(form.own_free) + 1)
    if options.populations > 1 and (distinct := int(np.sum(~data.running))) < needed:
        raise no_estimate(
            form.family,
            f"{options.populations} populations need at least {needed} different failure times, "
            f"and there are {distinct}",
            "fit fewer populations; if the later one has not begun to fail, use `limited = true`",
        )


def _require_support(family: str, data: LifeData, options: LawOptions) -> None:
    parametrization = PARAMETRIZATIONS[family]
    if location := options.fixed.get("location"):
        first = float(data.upper.min())
        if first < location or (first == location and not parametrization.takes_zero):
            reason = f"a unit failed by {first:g}, and none can before `location` {location:g}"
            raise no_estimate(family, reason, "give a `location` below the first failure")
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
            "more data are needed, or a known `shape =`, or the family `exponential`",
        )


def _model_error(form: LawForm, data: LifeData, optimum: Optimum) -> ReldslError | None:
    """The error for a mixture, location, fraction or stress that the data do not settle."""
    ended = dict(zip(form.free, optimum.point, strict=True))
    if len(form.data_scales) > 1:
        reason = (
            f"the likelihood of {len(form.data_scales)} populations has no peak that can be "
            "found; they merge, or one shrinks onto a few failures, where it has no upper bound"
        )
        hint = "fit fewer populations, give a known `shape =`, or try `limited = true`"
    elif form.threshold and ended["location"] < 0:
        first = form.threshold.first_failure
        way = "keeps rising" if form.parametrization.takes_zero else "is unbounded"
        reason = f"the likelihood has no peak: it {way} as `location` nears the first failure, "
        reason += f"{first:g}"
        hint = "leave out `threshold`, or give a known `location =` below the first failure"
    elif form.threshold:
        reason = "the likelihood has no peak: it keeps rising as `location` falls without bound"
        hint = "leave out `threshold`: these data show no time that is free of failures"
    elif form.limited and ended["fraction"] > _FAR:
        reason = "the likelihood keeps rising as `fraction` nears 1"
        hint = "leave out `limited`: these data show no sign that some units never fail"
    elif unsettled := _unsettled_terms(form, data.subset(~data.running)):
        reason = f"units failed at too few levels of stress to settle {listed(unsettled)}"
        hint = f"failures at two levels are needed, or a known `{unsettled[0]} =`"
    else:
        return None
    return no_estimate(form.family, reason, hint)


def _divergence_error(form: LawForm, data: LifeData, optimum: Optimum) -> ReldslError:
    """The error for a likelihood with no maximum, which names the parameter that diverges."""
    if math.isfinite(optimum.value) and (known := _model_error(form, data, optimum)):
        return known
    hint = "try another family, or give `fit` a list of them"
    reached = form.parameters(optimum.point)
    started = form.parameters(np.zeros_like(optimum.point))
    drift = {
        name: float(np.log(np.abs(reached[name] / started[name])))
        for name in reached
        if not form.is_fixed(name) and (form.is_positive(name) or not form.stress)
    }
    if not math.isfinite(optimum.value) or not any(map(math.isfinite, drift.values())):
        return no_estimate(form.family, "the times are too extreme to compute with", hint)
    name = max(drift, key=lambda name: abs(drift[name]) if math.isfinite(drift[name]) else 0)
    if (limit := PARAMETRIZATIONS[form.family].limit) and drift.get("shape", 0) > 0:
        reason = f"the likelihood keeps rising as the law turns into an `{limit}`"
        return no_estimate(form.family, reason, f"fit `{limit}` instead")
    way = "grows without bound" if drift[name] > 0 else "shrinks toward 0"
    reason = f"the likelihood has no peak that can be found; it does not fall as `{name}` {way}"
    return no_estimate(form.family, reason, hint)
