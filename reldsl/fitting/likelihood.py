"""The one likelihood behind every fit of a law, under any censoring and left truncation."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Bools, Floats, PerRun
from reldsl.fitting.law_form import Decoded, LawForm
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.stress import covariates
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import (
    cum_hazard_from_tails,
    floats,
    log_probability_of,
    probability_of,
)

_MOST_BEFORE_ENTRY = 1e6


class _Rows:
    """Some rows of the data: their times, their weights, and their covariates about the centre."""

    def __init__(self, form: LawForm, data: LifeData, times: Floats, chosen: Bools) -> None:
        self.times, self.weight = times[chosen], data.count[chosen] / max(data.failed, 1)
        self.offsets = None
        if form.stress and data.stress is not None:
            self.offsets = covariates(form.stress.terms, data.stress[chosen]) - form.stress.centre

    def __len__(self) -> int:
        return len(self.times)

    @lazy
    def logs(self) -> Floats:
        return np.log(np.maximum(self.times, 0.0))

    def log_stretch(self, model: Decoded) -> PerRun:
        """The log of each row's scale over the scale at the centre of the stresses."""
        return 0.0 if self.offsets is None else self.offsets @ np.array(model.coefficients)

    def ages(self, model: Decoded) -> Floats:
        """The times past the location, as they would be at the centre of the stresses."""
        ages = self.times if model.location is None else self.times - model.location
        return ages if self.offsets is None else ages * np.exp(-self.log_stretch(model))

    def total(self, values: PerRun) -> float:
        """The weighted sum, without BLAS, whose threads cost more than they save here."""
        return float(np.sum(values * self.weight))


class Likelihood:
    """The log-likelihood divided by the number of failures (by 1 if none), at a working point."""

    def __init__(self, form: LawForm, data: LifeData) -> None:
        self._form = form
        self._exact = _Rows(form, data, data.lower, data.exact)
        self._running = _Rows(form, data, data.lower, data.running)
        self._from = _Rows(form, data, data.lower, data.between)
        self._to = _Rows(form, data, data.upper, data.between)
        self._entered = _Rows(form, data, data.entry, data.late)

    def __call__(self, point: Floats) -> float:
        cancellation.checkpoint()
        model = self._form.decoded(point)
        if not all(math.isfinite(value) for own in model.populations for value in own.values()):
            return -math.inf
        entered = self._cum_hazard(model, self._entered)
        value = self._of_exact(model) + self._of_intervals(model)
        value += entered - self._cum_hazard(model, self._running)
        # What accrued before entry cancels, and where it is huge nothing but rounding is left.
        return value if math.isfinite(value) and entered < _MOST_BEFORE_ENTRY else -math.inf

    def cum_hazard(self, point: Floats) -> float:
        """The cumulative hazard of all units while they were known to work, for each failure."""
        model = self._form.decoded(point)
        exits = (self._exact, self._running, self._from)
        accrued = sum(self._cum_hazard(model, rows) for rows in exits)
        return accrued - self._cum_hazard(model, self._entered)

    def shares_of_failures(self, point: Floats) -> Floats:
        """The share of the failures that each population accounts for."""
        model = self._form.decoded(point)
        logs = np.hstack([self._log_densities(model), self._log_probabilities(model)])
        logs = logs + np.log(np.array(model.weights))[:, None]
        weight = np.concatenate([self._exact.weight, self._from.weight])
        return floats(np.exp(logs - np.logaddexp.reduce(logs)) @ weight)

    def _of_exact(self, model: Decoded) -> float:
        rows = self._exact
        if not rows:
            return 0.0
        logs = _mixed(model, self._log_densities(model))
        return rows.total(logs if rows.offsets is None else logs - rows.log_stretch(model))

    def _of_intervals(self, model: Decoded) -> float:
        return self._from.total(_mixed(model, self._log_probabilities(model))) if self._to else 0.0

    def _log_densities(self, model: Decoded) -> list[Floats]:
        rows = self._exact
        if self._form.family == "weibull":
            logs = _log_ages(model, rows)
            scores = [(own["shape"], _score(logs, **own)) for own in model.populations]
            return [z - np.exp(z) - logs + np.log(shape) for shape, z in scores]
        ages = rows.ages(model)
        return [self._form.parametrization.log_density(ages, **own) for own in model.populations]

    def _log_probabilities(self, model: Decoded) -> list[Floats]:
        ends = zip(self._each(model, self._from), self._each(model, self._to), strict=True)
        return [
            np.where(np.isinf(before), -np.inf, log_probability_of(after - before) - before)
            for before, after in ends
        ]

    def _each(self, model: Decoded, rows: _Rows) -> list[Floats]:
        """The cumulative hazard of each population."""
        if self._form.family == "weibull":
            # The logs of the times are kept, which makes the commonest fit several times faster.
            logs = _log_ages(model, rows)
            return [np.exp(_score(logs, **own)) for own in model.populations]
        law, ages = self._form.parametrization.law, rows.ages(model)
        return [law(*own.values()).cumulative_hazard(ages) for own in model.populations]

    def _cum_hazard(self, model: Decoded, rows: _Rows) -> float:
        if not rows:
            return 0.0
        each = self._each(model, rows)
        if len(each) == 1 and model.fraction is None:
            return rows.total(each[0])
        fraction = 1.0 if model.fraction is None else model.fraction
        failed = sum(w * probability_of(one) for w, one in zip(model.weights, each, strict=True))
        surviving = np.logaddexp(_mixed(model, [-one for one in each]), np.log1p(-fraction))
        return rows.total(cum_hazard_from_tails(fraction * failed, surviving))


def _log_ages(model: Decoded, rows: _Rows) -> Floats:
    if model.location is not None:
        return np.log(np.maximum(rows.ages(model), 0.0))
    return rows.logs if rows.offsets is None else rows.logs - rows.log_stretch(model)


def _score(logs: Floats, scale: PerRun, shape: PerRun) -> Floats:
    return floats((logs - np.log(scale)) * shape)


def _mixed(model: Decoded, logs: list[Floats]) -> Floats:
    """The log of the weighted sum of the populations' terms, given as logs."""
    if len(logs) > 1:
        logs = [log + np.log(weight) for log, weight in zip(logs, model.weights, strict=True)]
    total = reduce(np.logaddexp, logs)
    return total if model.fraction is None else total + np.log(model.fraction)
