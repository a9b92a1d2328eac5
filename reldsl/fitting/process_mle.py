"""Maximum likelihood for Poisson processes, from the event times of one or more systems."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.fitting.eptmp_mle import fit_eptmp
from reldsl.fitting.fit import Fit, ParametricForm, best_of, checked, no_estimate
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.processes.poisson import Homogeneous, PoissonProcess, PowerLaw

PROCESS_FAMILIES = ("hpp", "power_law", "eptmp")

_HALVINGS = 60


def fit_process(
    families: Sequence[str],
    data: RecurrenceData,
    degree: int = 1,
    frequencies: Sequence[float] = (),
) -> Fit[PoissonProcess]:
    """Fit `families` and return the best by AICc. `degree` and `frequencies` are for `eptmp`."""

    def fit_one(family: str) -> Fit[PoissonProcess]:
        if family == "eptmp":
            fit = fit_eptmp(data, degree, frequencies)
        else:
            fit = _fit_hpp(data) if family == "hpp" else _fit_power_law(data)
        _require_balance(checked(fit), data)
        return fit

    with np.errstate(all="ignore"):
        return fit_one(families[0]) if len(families) == 1 else best_of(families, fit_one)


def _require_balance(fit: Fit[PoissonProcess], data: RecurrenceData) -> None:
    """Check that the fit expects as many events as were seen, as it must unless digits are lost."""
    expected = data.systems @ fit.model.up_to(data.horizon).cumulative(data.ends)
    if not math.isclose(expected, len(data.times), rel_tol=1e-5):
        reason = "its parameters are too extreme to compute with"
        raise no_estimate(fit.form.family, reason, "try another family, or a lower `degree`")


@dataclass(frozen=True)
class _HomogeneousForm(ParametricForm[PoissonProcess]):
    """The coordinate is the log of the rate."""

    family = "hpp"

    def parameters(self, point: Floats) -> dict[str, PerRun]:
        return {"rate": np.exp(point[0])}

    def build(self, point: Floats) -> PoissonProcess:
        return Homogeneous(**self.parameters(point))


@dataclass(frozen=True)
class _PowerLawForm(ParametricForm[PoissonProcess]):
    """The coordinates are the logs of the expected count at a reference time, and of the shape."""

    family = "power_law"
    log_reference: float

    def parameters(self, point: Floats) -> dict[str, PerRun]:
        shape = np.exp(point[1])
        return {"scale": np.exp(self.log_reference - point[0] / shape), "shape": shape}

    def build(self, point: Floats) -> PoissonProcess:
        return PowerLaw(**self.parameters(point))


def _fit_hpp(data: RecurrenceData) -> Fit[PoissonProcess]:
    events, watched = len(data.times), data.systems @ (data.ends / data.horizon)
    log_rate = math.log(events / watched) - math.log(data.horizon)
    axes = np.array([[1 / math.sqrt(events)]])
    return Fit(_HomogeneousForm(), np.array([log_rate]), axes, events * (log_rate - 1), events)


def _fit_power_law(data: RecurrenceData) -> Fit[PoissonProcess]:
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
    return Fit(
        _PowerLawForm(log_horizon + reference),
        np.array([log_count + shape * reference, math.log(shape)]),
        np.diag([1, 1 / math.sqrt(1 + shape**2 * variance)]) / math.sqrt(events),
        events * (log_count + math.log(shape) + (shape - 1) * mean_log - log_horizon - 1),
        events,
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
