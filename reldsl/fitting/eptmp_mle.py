"""Fits an exponential-polynomial-trigonometric intensity whose frequencies are known.

The log intensity is linear in a polynomial's coefficients and in those of a sine and a cosine of
each frequency. So the log-likelihood is concave, and Newton's method finds its maximum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from reldsl import limits
from reldsl.array_types import Floats, PerRun
from reldsl.fitting.fit import no_estimate
from reldsl.fitting.process_fit import EventData, ProcessFit, ProcessForm
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.newton import Optimum, maximize_concave
from reldsl.processes.poisson import PoissonProcess

_PANELS = 64
_PANELS_A_CYCLE = 4
_NODES = 12
_CHUNK = 50_000


@dataclass(frozen=True)
class _EptmpForm(ProcessForm):
    """Coordinates: Legendre coefficients on (0, horizon), then the sines', then the cosines'."""

    family = "eptmp"
    horizon: float
    degree: int
    frequencies: tuple[float, ...]

    def terms(self, times: Floats) -> Floats:
        """A row for each time, which gives the log of `horizon` times the intensity there."""
        angles = np.outer(times, self.frequencies)
        trend = legendre.legvander(2 * (times / self.horizon) - 1, self.degree)
        return np.hstack([trend, np.sin(angles), np.cos(angles)])

    def parameters(self, point: Floats) -> dict[str, PerRun]:
        groups = zip(("trend", "amplitudes", "phases"), self._groups(point), strict=True)
        return {f"{name}[{i}]": row for name, rows in groups for i, row in enumerate(rows, 1)}

    def build(self, point: Floats) -> PoissonProcess:
        from reldsl.processes.intensity import Eptmp

        trend, amplitudes, phases = self._groups(point)
        return Eptmp(trend, amplitudes, np.array(self.frequencies), phases)

    def likelihood_of(self, data: EventData) -> Callable[[Floats], float]:
        assert isinstance(data, RecurrenceData)
        terms, weights = _quadrature(self, data, self.panels)
        observed, constant = self.mean_terms(data.times), math.log(self.horizon)
        return lambda point: (
            data.events * float(point @ observed - weights @ np.exp(terms @ point) - constant)
        )

    def mean_terms(self, times: Floats) -> Floats:
        """The mean of the terms over the times."""
        chunks = np.split(times, range(_CHUNK, len(times), _CHUNK))
        sums: Floats = np.sum([self.terms(chunk).sum(axis=0) for chunk in chunks], axis=0)
        return sums / len(times)

    @property
    def cycles(self) -> float:
        """How often the fastest cycle repeats up to the horizon."""
        return max(self.frequencies, default=0) * self.horizon / (2 * math.pi)

    @property
    def panels(self) -> int:
        """The panels that the integral of the intensity needs."""
        return _PANELS + math.ceil(_PANELS_A_CYCLE * self.cycles)

    def is_positive(self, parameter: str) -> bool:
        return False

    def _groups(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        trend = self._to_powers @ point[: self.degree + 1]
        trend[0] -= math.log(self.horizon)
        sines, cosines = np.split(point[self.degree + 1 :], 2)
        return trend, np.hypot(sines, cosines), np.arctan2(cosines, sines)

    @lazy
    def _to_powers(self) -> Floats:
        size = self.degree + 1
        matrix = np.zeros((size, size))
        for order in range(size):
            matrix[: order + 1, order] = Legendre.basis(order, (0, 1)).convert(kind=Polynomial).coef
        return matrix / self.horizon ** np.arange(size)[:, None]


def fit_eptmp(data: RecurrenceData, degree: int, frequencies: Sequence[float]) -> ProcessFit:
    """Fit a polynomial trend of `degree` and cycles of `frequencies` by maximum likelihood."""
    form, events = _EptmpForm(data.horizon, degree, tuple(frequencies)), len(data.times)
    hint = "a frequency is 2 pi over the period, in the unit of the event times"
    limits.enforce(form.cycles, limits.FITTED_CYCLES, "cycles in the time observed", hint)
    if not 1e-250 < np.power(data.horizon, degree) < 1e250:
        raise no_estimate("eptmp", "the times are too extreme to compute with", "use another unit")
    observed, panels = form.mean_terms(data.times), form.panels
    # The maximum counts only if a rule twice as fine finds the same one.
    optima = [_maximize(observed, *_quadrature(form, data, n)) for n in (panels, 2 * panels)]
    rough, fine = optima
    if rough is None or fine is None or np.abs(rough.point - fine.point).max() > 1e-5:
        raise no_estimate(
            "eptmp",
            "the events are too few or too bunched, or the terms too alike, to settle every term",
            "lower `degree`, or give fewer `frequencies`, distinct and spanned by the data",
        )
    point, axes = fine.point, fine.axes
    loglik = events * (float(point @ observed) - math.log(data.horizon) - 1)
    return ProcessFit(form, point, axes / math.sqrt(events), loglik, events, data=data)


def _quadrature(form: _EptmpForm, data: RecurrenceData, panels: int) -> tuple[Floats, Floats]:
    """The terms at Gauss nodes, and weights that integrate over the time at risk, per event."""
    edges = np.union1d(np.linspace(0, data.horizon, panels + 1), data.ends)
    size = len(edges) * _NODES * (form.degree + 1 + 2 * len(form.frequencies))
    hint = "use fewer terms, or round the ends of observation so that more of them are equal"
    limits.enforce(size, limits.DATA_CELLS, "values in the integral of an `eptmp`", hint)
    nodes, weights = gauss_rule(_NODES)
    widths = np.diff(edges)
    shares = widths / data.horizon * data.at_risk(edges[1:]) / len(data.times)
    times = edges[:-1, None] + np.outer(widths, nodes)
    return form.terms(times.ravel()), np.outer(shares, weights).ravel()


def _maximize(observed: Floats, terms: Floats, weights: Floats) -> Optimum | None:
    def log_likelihood(point: Floats) -> float:
        return float(point @ observed - weights @ np.exp(terms @ point))

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        expected = weights * np.exp(terms @ point)
        return observed - expected @ terms, (terms.T * expected) @ terms

    start = np.zeros(len(observed))
    start[0] = -math.log(weights.sum())
    return maximize_concave(log_likelihood, derivatives, start)
