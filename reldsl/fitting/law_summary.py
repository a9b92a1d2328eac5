"""A fitted law as reports show it: its rows, notes, warnings and curves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, warning
from reldsl.estimates import Curve, Findings, FitSummary
from reldsl.fitting import misfit, nonparametric
from reldsl.fitting.fit import Fit
from reldsl.fitting.fitted_likelihood import ParameterRows, law_likelihood
from reldsl.fitting.goodness_of_fit import CountedTimes, p_value
from reldsl.fitting.law_fit import LawFit
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.stress import conditions_text, covariates
from reldsl.fitting.summary import CURVE_POINTS, findings_of, is_poor, poor_fit, thinned
from reldsl.laws.law import Law
from reldsl.vocabulary import measures

_RANK_METHODS = {"rank_x": "time on rank", "rank_y": "rank on time"}
_SIGNS = {"energy": "temperature", "exponent": "stress"}


def summarise_law(fit: LawFit, with_uncertainty: bool = False) -> FitSummary:
    """The report of a fitted law: parameters, test of fit, and the empirical curve."""
    with np.errstate(all="ignore"):
        law, data = fit.model, at_one_stress(fit)
        steps = nonparametric.estimate(data)
        curves = _curves_by_level(fit) or curves_of(law, data, steps)
        if fit.form.stress and "fitted" in curves:
            curves = {f"{name} moved to one stress": curves[name] for name in curves}
        if data.failed:
            figures = {
                measures.KS_DISTANCE: steps.distance(law),
                measures.FIT_P_VALUE: _test_of_fit(fit, data),
            }
            moved = " of the times moved to one stress" * bool(fit.form.stress)
            findings = findings_of(fit, figures, curves, f"the {steps.method} estimate{moved}")
            advice = misfit.better_model(fit, misfit.relative_distance(law, data, steps))
            is_rejected = is_poor(figures)
            poor = [poor_fit(fit.form.family, advice, not is_rejected)]
            poor = poor if advice or is_rejected else []
        else:
            findings, poor = findings_of(fit, {}, curves, ""), []
            findings = replace(findings, estimates=tuple(fit.estimates()), notes=())
        poor = list(misfit.stress_warnings(fit)) or poor
        findings = replace(
            findings,
            notes=(*_notes(fit), *_if_tests_differ(findings, bool(poor)), *findings.notes),
            diagnostics=(*poor, *_warnings(fit)),
        )
        likelihood = law_likelihood(fit)
    return FitSummary(
        str(fit.value()),
        _sample(fit),
        findings,
        with_uncertainty=with_uncertainty,
        parameters_at=ParameterRows(fit, likelihood),
        likelihood=None if with_uncertainty else likelihood,
        oldest_age=None if fit.form.stress else _oldest_age(fit.data),
    )


def _oldest_age(data: LifeData) -> float:
    return float(np.where(data.running, data.lower, data.upper)[data.count > 0].max())


def at_one_stress(fit: LawFit, stress: Floats | None = None) -> LifeData:
    """The data with each time moved to that stress, or to the centre of the test's stresses."""
    data, scale = fit.data, fit.form.stress
    if scale is None or data.stress is None:
        return data
    model = fit.form.decoded(fit.point)
    target = scale.centre if stress is None else covariates(scale.terms, stress)
    factor = np.exp((target - covariates(scale.terms, data.stress)) @ np.array(model.coefficients))
    location = model.location or 0.0
    lower, upper, entry = (
        location + (times - location) * factor for times in (data.lower, data.upper, data.entry)
    )
    return LifeData(lower, upper, entry, data.count)


def curves_of(law: Law, data: LifeData, steps: nonparametric.SurvivalSteps) -> dict[str, Curve]:
    """The fraction failed, as the data show it and as the law has it."""
    # What failed before any unit was seen is known only from the fit.
    unseen = law.survival(np.array([steps.entry]))
    known = np.concatenate([data.lower, data.upper])
    known = known[np.isfinite(known)]
    grid = np.linspace(min(known.min(), 0), known.max(), CURVE_POINTS)
    grid = np.union1d(grid, thinned(steps.ends))
    return {
        "empirical": Curve(thinned(steps.ends), thinned(1 - unseen * steps.survival)),
        "fitted": Curve(grid, law.cdf(grid)),
    }


def _curves_by_level(fit: LawFit) -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    for stress, rows in misfit.levels_of(fit.data):
        own = curves_of(fit.law_at(fit.point, stress), rows, nonparametric.estimate(rows))
        curves |= {f"{name} {conditions_text(fit.data.terms, stress)}": own[name] for name in own}
    return curves


def _sample(fit: LawFit) -> str:
    facts = [str(fit.data)]
    if fit.form.fixed:
        facts.append(f"{' and '.join(fit.form.fixed)} fixed")
    if fit.method != "mle":
        facts.append(f"rank regression, {_RANK_METHODS[fit.method]}")
    return "; ".join(facts)


def _cum_hazard(law: Law, times: Floats) -> Floats:
    return law.cumulative_hazard(times)


def _test_of_fit(fit: LawFit, data: LifeData) -> float | None:
    if data.between.any():
        return None
    tested: Fit[Law] = fit
    if fit.form.stress:
        # The times are already moved to one stress, so only the law there is tested.
        names = [term.parameter for term in fit.form.stress.terms]
        values = map(float, fit.form.decoded(fit.point).coefficients)
        form = replace(fit.form, fixed={**fit.form.fixed, **dict(zip(names, values, strict=True))})
        if not (size := len(form.free)):
            return None
        axes = np.linalg.qr(fit.axes[:size].T).R.T
        tested = Fit(form, fit.point[:size], axes, fit.loglik, fit.size)
    exits = CountedTimes(
        np.concatenate([data.lower, data.entry[data.late]]),
        np.concatenate([data.count, -data.count[data.late]]),
    )
    events = CountedTimes(data.lower[data.exact], data.count[data.exact])
    return p_value(tested, _cum_hazard, events, exits)


def _if_tests_differ(findings: Findings, is_warned: bool) -> Iterator[str]:
    figures = {row.measure: row.value for row in findings.estimates}
    if is_warned and measures.FIT_P_VALUE in figures and not is_poor(figures):
        yield (
            "go by the warning `poor-fit`: it rests on a likelihood-ratio test against another "
            "model, which can find what the general test of fit misses"
        )


def _notes(fit: LawFit) -> Iterator[str]:
    if fit.form.stress:
        scale = {"mu": "median", "rate": "mean"}.get(fit.form.parametrization.scale or "", "scale")
        terms = " ".join(term.formula for term in fit.form.stress.terms)
        yield f"log {scale} = intercept {terms}"
        assert fit.data.stress is not None
        columns = zip(fit.form.stress.terms, fit.data.stress.T, strict=True)
        meanings = (term.meaning(float(one.min()), float(one.max())) for term, one in columns)
        yield f"in this formula log is the natural logarithm; {'; '.join(meanings)}"
    if fit.method != "mle":
        yield "the ranks are Benard's, with Johnson's adjustment; bounds are the likelihood's"
    if fit.form.threshold or len(fit.form.data_scales) > 1:
        yield "this is the highest peak found of a likelihood that may have no upper bound"


def _warnings(fit: LawFit) -> Iterator[Diagnostic]:
    form, parameters = fit.form, fit.parameters_at(fit.point)
    yield from misfit.small_populations(fit)
    if not fit.data.failed:
        yield warning(
            "no-failure",
            "the data hold no failure, so this is the law that a single failure would give",
            "the data give only a lower bound on life: use that, and not the estimate",
        )
    if "fraction" not in parameters and (never := fit.model.never):
        yield warning(
            "never-fails",
            f"under the fitted `{form.family}` the hazard dies away: {never:.2%} never fail",
            "the data cannot show that; `weibull` or `lomax` give a falling hazard without it",
        )
    if form.threshold and parameters["location"] < 0:
        yield warning(
            "negative-location",
            f"the fitted `location` is {parameters['location']:.4g}, so this law cannot be a life",
            "leave out `threshold`: these data show no time that is free of failures",
        )
    for name, stress in _SIGNS.items():
        if parameters.get(name, 0.0) < 0:
            yield warning(
                "stress-lengthens-life",
                f"`{name}` is negative: by this fit, life grows with the {stress}",
                "check the column of stresses before you use `under`",
            )
