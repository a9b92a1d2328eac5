"""A fit as reports show it: the rows of `explain`, and the curves of `plot fit`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, warning
from reldsl.estimates import Curve, Estimate, Findings, FitSummary
from reldsl.fitting import nonparametric
from reldsl.fitting.fit import Fit
from reldsl.fitting.goodness_of_fit import CountedTimes, p_value
from reldsl.fitting.law_fit import LawFit
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.laws.law import Law
from reldsl.processes.poisson import PoissonProcess
from reldsl.vocabulary import measures

_CURVE_POINTS = 200
_MOST_STEPS = 2_000
_POOR_P_VALUE = 0.001
_POOR_DISTANCE = 0.05


def summarise_law(fit: Fit[Law], data: LifeData, with_uncertainty: bool) -> FitSummary:
    """The report of a fitted law: parameters, test of fit, and the empirical curve."""
    law = fit.model
    with np.errstate(all="ignore"):
        steps = nonparametric.estimate(data)
        figures = {
            measures.KS_DISTANCE: steps.distance(law),
            measures.FIT_P_VALUE: _test_law(fit, data),
        }
        # What failed before any unit was seen is known only from the fit.
        unseen = law.survival(np.array([steps.entry]))
        known = np.concatenate([data.lower, data.upper])
        known = known[np.isfinite(known)]
        grid = np.linspace(min(known.min(), 0), known.max(), _CURVE_POINTS)
        grid = np.union1d(grid, _thinned(steps.ends))
        curves = {
            "empirical": Curve(_thinned(steps.ends), _thinned(1 - unseen * steps.survival)),
            "fitted": Curve(grid, law.cdf(grid)),
        }
        findings = _findings(fit, figures, curves, f"the {steps.method} estimate")
    return FitSummary(str(law), str(data), findings, False, with_uncertainty, fit.estimates)


def summarise_process(
    fit: Fit[PoissonProcess], data: RecurrenceData, with_uncertainty: bool
) -> FitSummary:
    """The report of a fitted process: parameters, tests, and the mean cumulative count."""
    process = fit.model
    with np.errstate(all="ignore"):
        times, counts = data.mean_cumulative_count()
        fitted = _expected_count(process, times)
        gaps = np.abs([counts - fitted, np.append(0.0, counts[:-1]) - fitted])
        events = CountedTimes(data.times, np.ones(len(data.times)))
        statistic, trend_p_value = data.laplace_test() or (None, None)
        figures = {
            measures.KS_DISTANCE: float(gaps.max() / counts[-1]),
            measures.FIT_P_VALUE: p_value(
                fit, _expected_count, events, CountedTimes(data.ends, data.systems)
            ),
            measures.TREND_STATISTIC: statistic,
            measures.TREND_P_VALUE: trend_p_value,
        }
        grid = np.linspace(0, data.horizon, _CURVE_POINTS)
        curves = {
            "empirical": Curve(_thinned(times), _thinned(counts)),
            "fitted": Curve(grid, _expected_count(process, grid)),
        }
        findings = _findings(fit, figures, curves, "the mean cumulative count, over its last value")
    return FitSummary(str(process), str(data), findings, True, with_uncertainty, fit.estimates)


def _expected_count(process: PoissonProcess, times: Floats) -> Floats:
    return process.up_to(float(times.max())).cumulative(times)


def _cum_hazard(law: Law, times: Floats) -> Floats:
    return law.cumulative_hazard(times)


def _test_law(fit: Fit[Law], data: LifeData) -> float | None:
    if data.between.any() or not data.failed:
        return None
    exits = CountedTimes(
        np.concatenate([data.lower, data.entry[data.late]]),
        np.concatenate([data.count, -data.count[data.late]]),
    )
    return p_value(
        fit, _cum_hazard, CountedTimes(data.lower[data.exact], data.count[data.exact]), exits
    )


def _findings(
    fit: Fit[object], figures: Mapping[str, float | None], curves: Mapping[str, Curve], against: str
) -> Findings:
    known = {name: value for name, value in figures.items() if value is not None}
    rows = fit.estimates()
    rows += [
        Estimate(name, None, None, float(value))
        for name, value in {measures.LOGLIK: fit.loglik, measures.AICC: fit.aicc, **known}.items()
        if not np.isnan(value)
    ]
    ranked = sorted(fit.candidates.items(), key=lambda candidate: candidate[1])
    rows += [Estimate(measures.CANDIDATE_AICC, None, family, aicc) for family, aicc in ranked]
    notes = [f"the Kolmogorov distance is the largest gap to {against}", *fit.left_out.values()]
    if measures.FIT_P_VALUE not in known:
        notes.append("the test of fit is left out: it needs more distinct, exact times")
    return Findings(tuple(rows), curves, tuple(notes), tuple(_warnings(fit, known)))


def _warnings(fit: Fit[object], figures: Mapping[str, float]) -> Iterator[Diagnostic]:
    family, model = fit.form.family, fit.model
    if (
        figures.get(measures.FIT_P_VALUE, 1) < _POOR_P_VALUE
        and figures[measures.KS_DISTANCE] > _POOR_DISTANCE
    ):
        yield warning(
            "poor-fit",
            f"`{family}` fits these data poorly (p < {_POOR_P_VALUE})",
            "look at `plot fit`; try a list of families, or fit each group or failure mode apart",
        )
    if isinstance(fit, LawFit) and not fit.data.failed:
        yield warning(
            "no-failure",
            "the data hold no failure, so this is the law that a single failure would give",
            "rely on the lower bound on life only",
        )
    if isinstance(model, Law) and model.never:
        yield warning(
            "never-fails",
            f"under the fitted `{family}` the hazard dies away: {model.never:.2%} never fail",
            "the data cannot show that; `weibull` or `lomax` give a falling hazard without it",
        )


def _thinned(values: Floats) -> Floats:
    """At most as many points as a picture can show, with the earliest ones kept densest."""
    if len(values) <= _MOST_STEPS:
        return values
    places = np.linspace(0, 1, _MOST_STEPS) ** 2 * (len(values) - 1)
    return values[np.unique(places.astype(np.intp))]
