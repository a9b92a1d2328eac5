"""Finds a fit that is plainly bad, even under heavy censoring, and names the model to try.

A cheap distance screens the fit. Only if it is large are rival models fitted, and a rival is named
if its likelihood ratio would arise by chance in about 1 sample of 1,000 or fewer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, ReldslError, warning
from reldsl.fitting.law_fit import LawFit, LawOptions
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.likelihood import Likelihood
from reldsl.fitting.nonparametric import SurvivalSteps
from reldsl.laws.law import Law

_LEAST_DISTANCE = 0.05
_LEAST_SCORE = 0.85
_LEAST_FAILURES = 5
_P_VALUE = 0.001
_MOST_LEVELS = 12
# Twice the log of the ratio. A fraction is tested at the edge of its range, and a mixture has
# no chi-square law: its best of many peaks needs a higher bar.
_RATIO, _RATIO_LIMITED, _RATIO_MIXTURE = 10.83, 9.55, 25.0


class _Rival(NamedTuple):
    advice: str
    family: str
    options: LawOptions
    least_ratio: float


def relative_distance(law: Law, data: LifeData, steps: SurvivalSteps) -> float:
    """The largest gap between the failures seen and expected so far, over all the failures.

    Unlike the Kolmogorov distance, it does not shrink as more units are censored.
    """
    if data.between.any():
        return steps.distance(law) / max(1 - float(steps.survival.min(initial=1)), 1e-300)
    times = np.concatenate([data.lower, data.entry[data.late]])
    order = np.argsort(times, kind="stable")
    leaving = np.concatenate([data.count, -data.count[data.late]])[order]
    failing = np.concatenate([data.count * data.exact, 0 * data.count[data.late]])[order]
    cum_hazard = law.cumulative_hazard(times[order])
    expected = np.cumsum(leaving * cum_hazard) + (leaving.sum() - np.cumsum(leaving)) * cum_hazard
    seen = np.cumsum(failing)
    # Tied failures may be rounded times, so any count within their step is taken to agree.
    within = np.clip(expected, seen - failing, seen)
    gaps = np.abs(expected - within) + (failing > 0) / 2
    return float(np.nan_to_num(gaps).max() / data.failed)


def better_model(fit: LawFit, distance: float) -> str | None:
    """Advice that names a model which fits far better, if there is one."""
    data = fit.data
    score = distance * math.sqrt(data.failed)
    if distance < _LEAST_DISTANCE or score < _LEAST_SCORE or data.failed < _LEAST_FAILURES:
        return None
    coarse, own = data.coarsened(), fit.log_likelihood(fit.peak)
    gains: dict[str, float] = {}
    for rival in _rivals(fit):
        try:
            other = fit_law([rival.family], coarse, rival.options)
        except ReldslError as caught:
            if caught.diagnostics[0].code != "no-estimate":
                raise
            continue
        ratio = 2 * (replace(other, data=data).log_likelihood(other.point) - own)
        is_usable = other.parameters_at(other.point).get("location", 0.0) >= 0
        if ratio > rival.least_ratio and is_usable and not any(small_populations(other)):
            gains[rival.advice] = ratio - len(other.point) * max(math.log(data.failed), 2)
    return max(gains, key=gains.__getitem__, default=None)


def small_populations(fit: LawFit) -> Iterator[Diagnostic]:
    """Warn of a population that a chance cluster of a few failures could have made."""
    if len(fit.form.data_scales) == 1:
        return
    shares = Likelihood(fit.form, fit.data).shares_of_failures(fit.point)
    for number, failures in enumerate(shares * fit.data.failed, 1):
        if round(failures) < _LEAST_FAILURES:
            yield warning(
                "small-population",
                f"population {number} rests on about {failures:.0f} failures, which may lie "
                "together by chance",
                "look at `plot weibull`, and at the failed parts; or fit fewer populations",
            )


def _rivals(fit: LawFit) -> Iterator[_Rival]:
    form, family = fit.form, fit.form.family
    own = LawOptions(form.fixed, form.threshold is not None, form.limited, len(form.data_scales))
    if form.fixed:
        given = " and ".join(f"`{name}`" for name in form.fixed)
        advice = f"check the given {given}: the data fit far better without"
        yield _Rival(advice, family, replace(own, fixed={}), _RATIO + 3 * (len(form.fixed) - 1))
    if fit.data.running.any() and not (form.limited or "fraction" in form.fixed):
        advice = (
            "if failures after some age are not reported, give that age as `warranty =`; "
            "else try `limited = true`: it looks as if only a fraction of the units can fail"
        )
        yield _Rival(advice, family, replace(own, limited=True), _RATIO_LIMITED)
    if own.threshold or own.populations > 1:
        return
    if not form.stress:
        advice = "try `populations = 2`, or fit each group or failure mode apart"
        yield _Rival(advice, family, replace(own, populations=2), _RATIO_MIXTURE)
    if not (form.stress or "location" in form.fixed or form.parametrization.takes_zero):
        advice = "try `threshold = true`: it looks as if no unit can fail before some age"
        yield _Rival(advice, family, replace(own, threshold=True), _RATIO)
    if len(form.own_free) == form.parametrization.size:
        for other in ("weibull", "lognormal"):
            if other != family:
                yield _Rival(f"try the family `{other}`", other, own, _RATIO)


def levels_of(data: LifeData) -> list[tuple[Floats, LifeData]]:
    """Each combination of stresses with its rows, or nothing if there are too many to be levels."""
    if data.stress is None or len(np.unique(data.stress[:, 0])) > _MOST_LEVELS:
        return []
    levels, which = np.unique(data.stress, axis=0, return_inverse=True)
    if len(levels) > _MOST_LEVELS:
        return []
    return [(level, data.subset(which.ravel() == i)) for i, level in enumerate(levels)]


def stress_warnings(fit: LawFit) -> Iterator[Diagnostic]:
    """Warn where a law of its own for each level of stress fits far better than the relation."""
    from scipy.special import chdtrc

    form, ratio, freedom = fit.form, 0.0, 0
    if form.limited or form.threshold:
        return
    kept = (*form.parametrization.names, "location", "fraction")
    options = LawOptions({name: form.fixed[name] for name in form.fixed if name in kept})
    levels, fitted = levels_of(fit.data), 0
    for _, rows in levels:
        if rows.failed < 3:
            continue
        try:
            apart = fit_law([form.family], replace(rows, stress=None, terms=()), options)
        except ReldslError as caught:
            if caught.diagnostics[0].code != "no-estimate":
                raise
            continue
        gain = apart.loglik - replace(fit, data=rows).log_likelihood(fit.point)
        # With few failures the ratio runs high, by about this factor.
        ratio += 2 * gain / (1 + 2 / rows.failed)
        freedom, fitted = freedom + len(apart.point), fitted + 1
    freedom -= len(fit.point) if fitted == len(levels) else 0
    if freedom > 0 and chdtrc(freedom, ratio) < _P_VALUE:
        yield warning(
            "poor-fit",
            f"the levels of stress do not share one shape and one relation (p < {_P_VALUE})",
            "look at `plot weibull` and `plot stress`; a high stress may have started another "
            "failure mode, and should then be left out",
        )
