"""Describes a fit by what its confidence bounds need, and bounds its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from reldsl.array_types import Floats
from reldsl.estimates import Estimate, FittedLikelihood, Level, OneRate
from reldsl.fitting.bounds import (
    LOG,
    LOG_ODDS,
    MOST_PROFILED_PARAMETERS,
    PLAIN,
    Scale,
    Wanted,
    figure_bounds,
    method_for,
)
from reldsl.fitting.fit import Fit, ParametricForm
from reldsl.fitting.law_fit import LawFit
from reldsl.fitting.law_form import LawForm
from reldsl.fitting.process_fit import ProcessFit
from reldsl.fitting.recurrence_data import RecurrenceData

_DIFFERENCE = 1e-4
# The power of each parameter that gives the slope of the law on its probability paper.
_SLOPES = {"shape": 1, "sigma": -1, "sd": -1}


def law_likelihood(fit: LawFit) -> FittedLikelihood:
    """What the bounds of a fitted law need."""
    data = fit.data
    running, failures = data.lower[data.running], data.lower[data.exact]
    by_clock = data.count[data.running][~np.isin(running, failures)].sum() / data.units
    rate = None
    if fit.has_one_rate:
        step = fit.axes[:, 0] * math.sqrt(data.failed or 1)
        rises = fit.total_cum_hazard(fit.peak + step) > fit.total_cum_hazard(fit.peak)
        went_on = running.max(initial=-math.inf) > failures.max(initial=-math.inf)
        rate = OneRate(float(step[0] if rises else -step[0]), bool(went_on))
    return FittedLikelihood(
        family=fit.form.family,
        peak=fit.peak,
        axes=fit.axes,
        failures=data.failed,
        bounds=fit.bounds,
        model_at=partial(_law_at, fit),
        log_likelihood=fit.log_likelihood,
        log_prior=MatchingPrior(fit.form, float(by_clock), fit.total_cum_hazard),
        rate=rate,
    )


def process_likelihood(fit: ProcessFit) -> FittedLikelihood:
    """What the bounds of a fitted process need."""
    family, went_on = fit.form.family, not fit.ended_by_event
    by_clock = float(went_on and family != "eptmp")
    return FittedLikelihood(
        family=family,
        peak=fit.point,
        axes=fit.axes,
        failures=fit.data.events,
        bounds=fit.bounds,
        model_at=fit.form.build,
        log_likelihood=fit.log_likelihood,
        log_prior=MatchingPrior(fit.form, by_clock, partial(_expected_events, fit)),
        rate=OneRate(1.0, went_on) if family == "hpp" else None,
    )


def _expected_events(fit: ProcessFit, theta: Floats) -> float:
    data, process = fit.data, fit.form.build(theta)
    if isinstance(data, RecurrenceData):
        return float(data.systems @ process.cumulative(data.ends))
    return float(data.systems * np.ptp(process.cumulative(data.edges)))


def _law_at(fit: LawFit, theta: Floats) -> object:
    return replace(fit, point=theta).value()


@dataclass(frozen=True, eq=False)
class MatchingPrior:
    """The log of a prior density, in working coordinates, whose intervals cover as they should.

    It is flat in the logs of the positive parameters, which is exact for a location-scale family
    whose test ends at a failure. Where the clock ends the test, the number of failures is nearly
    Poisson, and the reference prior has one more factor of the slope and the root of the
    `expected` failures. `by_clock` is the share of the units whose observation ended so.
    """

    form: ParametricForm[object]
    by_clock: float
    expected: Callable[[Floats], float]

    def __call__(self, theta: Floats) -> float:
        steps = _DIFFERENCE * np.eye(len(theta))
        here = self._flat(theta)
        jacobian = np.array([self._flat(theta + step) - here for step in steps]) / _DIFFERENCE
        if not np.isfinite(jacobian).all():
            return math.nan
        log_prior = np.log(np.linalg.svd(jacobian, compute_uv=False)).sum()
        if self.by_clock:
            own = self.form.parameters(theta)
            slope = sum(power * np.log(own[name]) for name, power in _SLOPES.items() if name in own)
            log_prior += self.by_clock * (slope + np.log(self.expected(theta)) / 2)
        return float(log_prior)

    def _flat(self, theta: Floats) -> Floats:
        own = self.form.parameters(theta).items()
        return np.array([np.log(x) if _scale_of(self.form, name) is LOG else x for name, x in own])


def _scale_of(form: ParametricForm[object], parameter: str) -> Scale:
    if isinstance(form, LawForm) and form.is_share(parameter):
        return LOG_ODDS
    return LOG if form.is_positive(parameter) else PLAIN


@dataclass(frozen=True, eq=False)
class ParameterRows:
    """Gives the rows of a fit's parameters, with bounds at a two-sided level of confidence."""

    fit: Fit[object]
    likelihood: FittedLikelihood
    _known: dict[float, list[Estimate]] = field(default_factory=dict)

    def __call__(self, confidence: float) -> list[Estimate]:
        if confidence not in self._known:
            self._known[confidence] = self._rows(confidence)
        return list(self._known[confidence])

    def _rows(self, confidence: float) -> list[Estimate]:
        form, rows = self.fit.form, self.fit.estimates(confidence)
        # An `eptmp` may have very many terms.
        if method_for([self.likelihood]) == "fisher" or len(rows) > MOST_PROFILED_PARAMETERS:
            return rows
        names = [row.of or "" for row in rows]

        def parameters(thetas: Sequence[Floats]) -> Floats:
            own = form.parameters(thetas[0])
            return np.array([own[name] for name in names], float)

        wanted = [Wanted(_scale_of(form, name)) for name in names]
        ends = figure_bounds([self.likelihood], parameters, wanted, Level(confidence), reach=0.05)
        if not self.likelihood.failures:
            rows = [replace(row, stderr=None) for row in rows]
        return [
            replace(row, low=None, high=None)
            if math.isnan(low)
            else replace(row, low=float(low), high=float(high))
            for row, low, high in zip(rows, *ends, strict=True)
        ]
