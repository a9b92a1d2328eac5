"""A fitted process as reports show it: parameters, MTBF, tests, and the mean cumulative count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import warning
from reldsl.estimates import Curve, Estimate, FitSummary, Level
from reldsl.fitting.bounds import LOG, Wanted, figure_bounds
from reldsl.fitting.fitted_likelihood import ParameterRows, process_likelihood
from reldsl.fitting.goodness_of_fit import CountedTimes, p_value
from reldsl.fitting.grouped_events import GroupedEvents
from reldsl.fitting.mtbf_bounds import chi_square_factors, crow_factors
from reldsl.fitting.process_fit import ProcessFit
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.fitting.summary import CURVE_POINTS, findings_of, thinned
from reldsl.processes.poisson import PoissonProcess
from reldsl.vocabulary import measures

_LEAST_EXPECTED = 5
_METHODS = {
    "default": "corrected likelihood-ratio",
    "likelihood": "likelihood-ratio",
    "fisher": "Fisher",
}
_NO_EVENT = warning(
    "no-failure",
    "the data hold no event, so this is the rate that a single event would give",
    "rely on the lower bound on the MTBF only",
)


def summarise_process(fit: ProcessFit, with_uncertainty: bool) -> FitSummary:
    """The rows of `explain` and the curves of `plot fit`."""
    process, data = fit.model, fit.data
    with np.errstate(all="ignore"):
        times, counts = data.mean_cumulative_count() if data.events else (np.zeros(1), np.zeros(1))
        grid = np.linspace(0, data.horizon, CURVE_POINTS)
        curves = {
            "empirical": Curve(thinned(times), thinned(counts)),
            "fitted": Curve(grid, _expected_count(process, grid)),
        }
        against = "the mean cumulative count, over its last value" * bool(data.events)
        findings = findings_of(fit, _tests(fit) if data.events else {}, curves, against)
    likelihood = process_likelihood(fit)
    rows_at = partial(_bounded_rows, fit, ParameterRows(fit, likelihood))
    bounded = rows_at(0.95)
    others = [row for row in findings.estimates if row.measure != measures.PARAMETER]
    findings = replace(
        findings,
        estimates=(*bounded, *others),
        notes=(*_mtbf_notes(fit), *findings.notes),
        diagnostics=findings.diagnostics + (_NO_EVENT,) * (not data.events),
    )
    summary = FitSummary(str(process), str(data), findings, True, with_uncertainty, rows_at)
    return summary if with_uncertainty else replace(summary, likelihood=likelihood)


def _expected_count(process: PoissonProcess, times: Floats) -> Floats:
    return process.up_to(float(times.max())).cumulative(times)


def _tests(fit: ProcessFit) -> dict[str, float | None]:
    data = fit.data
    times, counts = data.mean_cumulative_count()
    fitted = _expected_count(fit.model, times)
    gap = np.abs(counts - fitted).max()
    if isinstance(data, GroupedEvents):
        expected = data.systems * np.diff(fitted, prepend=0.0)
        return {
            measures.KS_DISTANCE: float(gap / counts[-1]),
            measures.FIT_P_VALUE: _deviance_test(data.counts, expected, len(fit.point)),
        }
    gap = max(gap, np.abs(np.append(0.0, counts[:-1]) - fitted).max())
    events, ends = (
        CountedTimes(data.times, np.ones(data.events)),
        CountedTimes(data.ends, data.systems),
    )
    statistic, trend_p_value = data.laplace_test() or (None, None)
    return {
        measures.KS_DISTANCE: float(gap / counts[-1]),
        measures.FIT_P_VALUE: p_value(fit, _expected_count, events, ends),
        measures.TREND_STATISTIC: statistic,
        measures.TREND_P_VALUE: trend_p_value,
    }


def _deviance_test(counts: Floats, expected: Floats, parameters: int) -> float | None:
    """The p-value of the deviance, with neighbours merged until each expects enough events."""
    from scipy.special import chdtrc, xlogy

    starts, so_far = [0], 0.0
    for place, mean in enumerate(expected.tolist(), 1):
        so_far += mean
        if so_far >= _LEAST_EXPECTED:
            starts, so_far = [*starts, place], 0.0
    if len(starts) - 1 <= parameters:
        return None
    seen, means = (np.add.reduceat(values, starts[:-1]) for values in (counts, expected))
    deviance = max(2 * float(np.sum(xlogy(seen, seen / means))), 0.0)
    return float(chdtrc(len(seen) - parameters, deviance))


def _exact_method(fit: ProcessFit) -> str | None:
    """The name of the exact bounds on the MTBF, if there are any and no others were asked for."""
    if fit.bounds != "default" and fit.data.events:
        return None
    if fit.form.family == "hpp":
        return "chi-square"
    return "Crow's" if isinstance(fit.data, RecurrenceData) and len(fit.data.ends) == 1 else None


def _bounded_rows(fit: ProcessFit, parameters: ParameterRows, confidence: float) -> list[Estimate]:
    """The parameters and the MTBF, with their bounds at a two-sided level."""
    level = Level(confidence)

    def mtbf_at(thetas: Sequence[Floats]) -> Floats:
        return 1 / fit.form.build(thetas[0]).first.hazard(np.array([fit.data.horizon]))

    with np.errstate(all="ignore"):
        rows = parameters(confidence)
        if fit.form.family == "eptmp":
            return rows
        mtbf = float(mtbf_at([fit.point])[0])
        if _exact_method(fit):
            factors = chi_square_factors if fit.form.family == "hpp" else crow_factors
            low, high = (mtbf * x for x in factors(fit.data.events, fit.ended_by_event, level.tail))
        else:
            ends = figure_bounds([parameters.likelihood], mtbf_at, [Wanted(LOG)], level, reach=0.05)
            low, high = (float(end[0]) for end in ends)
    row = Estimate(measures.MTBF, None, None, mtbf)
    return [*rows, row if math.isnan(low + high) else replace(row, low=low, high=high)]


def _mtbf_notes(fit: ProcessFit) -> list[str]:
    if fit.form.family == "eptmp":
        return []
    method = _exact_method(fit) or _METHODS[fit.bounds]
    when = f" is the instantaneous one at {fit.data.horizon:g}, and" * (fit.form.family != "hpp")
    return [f"the MTBF{when} has {method} bounds"]
