"""Maximum likelihood for Poisson processes, from the times or counts of events."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.fitting.eptmp_mle import fit_eptmp
from reldsl.fitting.fit import best_of, checked, no_estimate
from reldsl.fitting.grouped_events import GroupedEvents
from reldsl.fitting.process_fit import EventData, ProcessFit, ProcessForm
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.numerics.probabilities import floats
from reldsl.processes.poisson import Homogeneous, PoissonProcess, PowerLaw

PROCESS_FAMILIES = ("hpp", "power_law", "eptmp")

_HALVINGS = 60


def fit_process(
    families: Sequence[str],
    data: EventData,
    degree: int = 1,
    frequencies: Sequence[float] = (),
) -> ProcessFit:
    """Fit `families` and return the best by AICc. `degree` and `frequencies` are for `eptmp`."""

    def fit_one(family: str) -> ProcessFit:
        if family == "eptmp":
            if isinstance(data, GroupedEvents):
                hint = "fit `hpp` or `power_law`, or use `observed(counts =, edges =)`"
                raise no_estimate(family, "it needs the time of each event", hint)
            fit = fit_eptmp(data, degree, frequencies)
        elif family == "hpp":
            fit = _fit_hpp(data)
        else:
            fit = _fit_grouped(data) if isinstance(data, GroupedEvents) else _fit_power_law(data)
        checked(fit)
        if isinstance(data, RecurrenceData) and data.events:
            _require_balance(fit, data)
        return fit

    with np.errstate(all="ignore"):
        best = fit_one(families[0]) if len(families) == 1 else best_of(families, fit_one)
    assert isinstance(best, ProcessFit)
    return best


def _require_balance(fit: ProcessFit, data: RecurrenceData) -> None:
    """Check that the fit expects as many events as were seen, as it must unless digits are lost."""
    expected = data.systems @ fit.model.up_to(data.horizon).cumulative(data.ends)
    if not math.isclose(expected, len(data.times), rel_tol=1e-5):
        reason = "its parameters are too extreme to compute with"
        raise no_estimate(fit.form.family, reason, "try another family, or a lower `degree`")


@dataclass(frozen=True)
class _HomogeneousForm(ProcessForm):
    """The coordinate is the log of the rate."""

    family = "hpp"

    def parameters(self, point: Floats) -> dict[str, PerRun]:
        return {"rate": np.exp(point[0])}

    def build(self, point: Floats) -> PoissonProcess:
        return Homogeneous(**self.parameters(point))

    def likelihood_of(self, data: EventData) -> Callable[[Floats], float]:
        as_power_law = _PowerLawForm(0.0).likelihood_of(data)
        return lambda point: as_power_law(np.array([point[0], 0.0]))


@dataclass(frozen=True)
class _PowerLawForm(ProcessForm):
    """The coordinates are the logs of the expected count at a reference time, and of the shape."""

    family = "power_law"
    log_reference: float

    def parameters(self, point: Floats) -> dict[str, PerRun]:
        shape = np.exp(point[1])
        return {"scale": np.exp(self.log_reference - point[0] / shape), "shape": shape}

    def build(self, point: Floats) -> PoissonProcess:
        return PowerLaw(**self.parameters(point))

    def likelihood_of(self, data: EventData) -> Callable[[Floats], float]:
        if isinstance(data, GroupedEvents):
            return lambda point: _poisson_log_likelihood(
                data.counts, point[0] + self.log_counts(data, float(np.exp(point[1])))
            )
        log_times = float(np.sum(np.log(data.times) - self.log_reference))
        log_ends = np.log(data.ends) - self.log_reference

        def log_likelihood(point: Floats) -> float:
            shape = np.exp(point[1])
            at_events = data.events * (point.sum() - self.log_reference) + (shape - 1) * log_times
            return float(at_events - data.systems @ np.exp(point[0] + shape * log_ends))

        return log_likelihood

    def log_counts(self, data: GroupedEvents, shape: float) -> Floats:
        """The log of each interval's expected count, if a system expects 1 by the reference."""
        logs = np.log(data.edges[1:])
        shares = np.append(0.0, np.log(-np.expm1(-shape * np.diff(logs))))
        return floats(math.log(data.systems) + shape * (logs - self.log_reference) + shares)


def _poisson_log_likelihood(counts: Floats, log_means: Floats) -> float:
    log_factorials = sum(math.lgamma(count + 1) for count in counts.tolist())
    return float(counts @ log_means - np.exp(log_means).sum() - log_factorials)


def _fit_hpp(data: EventData) -> ProcessFit:
    """With no event, the rate is the one that a single event would give."""
    events = max(data.events, 1)
    watched = (
        data.systems
        if isinstance(data, GroupedEvents)
        else data.systems @ (data.ends / data.horizon)
    )
    log_rate = math.log(events / watched) - math.log(data.horizon)
    axes = np.array([[1 / math.sqrt(events)]])
    form, point = _HomogeneousForm(), np.array([log_rate])
    loglik = data.events * log_rate - events
    if isinstance(data, GroupedEvents):
        loglik = form.likelihood_of(data)(point)
    return ProcessFit(form, point, axes, loglik, events, data=data)


def _fit_grouped(data: GroupedEvents) -> ProcessFit:
    """Crow's estimate from grouped counts: the shares of the intervals alone settle the shape."""
    from scipy.optimize import brentq

    if data.events in (data.counts[0], data.counts[-1]):
        where = "first" if data.events == data.counts[0] else "last"
        reason = f"no event lies outside the {where} interval, so the shape is not known"
        raise no_estimate("power_law", reason, "fit `hpp`, or count in shorter intervals")
    logs = np.log(data.edges[1:] / data.horizon)
    widths = np.diff(logs)

    def slopes(shape: float) -> Floats:
        """The derivative of each interval's log share by the shape."""
        return floats(logs + np.append(0.0, widths / np.expm1(shape * widths)))

    def score(log_shape: float) -> float:
        return float(data.counts @ slopes(math.exp(log_shape)))

    log_shape = float(brentq(score, -80, 80, xtol=1e-14))
    shape, form = math.exp(log_shape), _PowerLawForm(math.log(data.horizon))
    point = np.array([math.log(data.events / data.systems), log_shape])
    shares = np.exp(form.log_counts(data, shape)) / data.systems
    information = data.events * np.array([1.0, shares @ (shape * slopes(shape)) ** 2])
    loglik = form.likelihood_of(data)(point)
    return ProcessFit(form, point, np.diag(information**-0.5), loglik, data.events, data=data)


def _fit_power_law(data: RecurrenceData) -> ProcessFit:
    events, log_horizon = len(data.times), float(np.log(data.horizon))
    mean_log = float(np.mean(np.log(data.times) - log_horizon))
    if mean_log > -1e-12:
        reason = "every event is at the end of observation, so the shape would be infinite"
        raise no_estimate("power_law", reason, "give the true end with `until =`, or fit `hpp`")
    log_ends = np.log(data.ends) - log_horizon
    shape = _shape(mean_log, log_ends, data.systems)
    weights = data.systems * np.exp(shape * log_ends)
    # At this reference time, the errors of the two coordinates are uncorrelated.
    reference = float(np.average(log_ends, weights=weights))
    variance = float(np.average((log_ends - reference) ** 2, weights=weights))
    log_count = math.log(events / weights.sum())
    return ProcessFit(
        _PowerLawForm(log_horizon + reference),
        np.array([log_count + shape * reference, math.log(shape)]),
        np.diag([1, 1 / math.sqrt(1 + shape**2 * variance)]) / math.sqrt(events),
        events * (log_count + math.log(shape) + (shape - 1) * mean_log - log_horizon - 1),
        events,
        data=data,
    )


def _shape(mean_log: float, log_ends: Floats, systems: Floats) -> float:
    """Crow's closed form where all systems end together. Unequal ends can only raise the shape."""
    low = -1 / mean_log
    if len(log_ends) == 1:
        return low

    def is_below(shape: float) -> bool:
        weights = systems * np.exp(shape * log_ends)
        return bool(1 / shape + mean_log > np.average(log_ends, weights=weights))

    while is_below(2 * low):
        low *= 2
    high = 2 * low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return low
