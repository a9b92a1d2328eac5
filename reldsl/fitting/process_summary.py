"""A fitted process as reports show it: parameters, MTBF, tests, and the mean cumulative count."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import warning
from reldsl.estimates import Curve, Estimate, FitSummary, Level
from reldsl.fitting import mtbf_bounds
from reldsl.fitting.fitted_likelihood import ParameterRows, process_likelihood
from reldsl.fitting.goodness_of_fit import CountedTimes, p_value
from reldsl.fitting.grouped_events import GroupedEvents
from reldsl.fitting.process_fit import ProcessFit
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.fitting.summary import CURVE_POINTS, findings_of, thinned
from reldsl.processes.poisson import PoissonProcess
from reldsl.vocabulary import measures

_LEAST_EXPECTED = 5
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


def _has_crow_bounds(fit: ProcessFit) -> bool:
    return isinstance(fit.data, RecurrenceData) and len(fit.data.ends) == 1


def _bounded_rows(fit: ProcessFit, parameters: ParameterRows, confidence: float) -> list[Estimate]:
    """The parameters and the MTBF, with their bounds at a two-sided level."""
    level = Level(confidence)
    with np.errstate(all="ignore"):
        rows = parameters(confidence)
        if fit.form.family == "eptmp":
            return rows
        mtbf = _mtbf(fit, fit.point)
        if fit.form.family == "hpp":
            low, high = mtbf_bounds.chi_square_factors(
                fit.data.events, fit.ended_by_event, level.tail
            )
        elif _has_crow_bounds(fit):
            low, high = mtbf_bounds.crow_factors(fit.data.events, fit.ended_by_event, level.tail)
        else:
            slopes = [math.log(_mtbf(fit, fit.point + 1e-6 * a) / mtbf) / 1e-6 for a in fit.axes.T]
            high = math.exp(level.z * math.hypot(*slopes))
            low = 1 / high
    return [*rows, Estimate(measures.MTBF, None, None, mtbf, None, mtbf * low, mtbf * high)]


def _mtbf(fit: ProcessFit, point: Floats) -> float:
    """One over the intensity at the end of observation."""
    return float(1 / fit.form.build(point).first.hazard(np.array([fit.data.horizon]))[0])


def _mtbf_notes(fit: ProcessFit) -> list[str]:
    if fit.form.family != "power_law":
        return ["the MTBF has chi-square bounds"] * (fit.form.family == "hpp")
    method = "Crow's" if _has_crow_bounds(fit) else "Fisher"
    return [f"the MTBF is the instantaneous one at {fit.data.horizon:g}, with {method} bounds"]
