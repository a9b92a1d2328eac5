"""The availability of a component whose failures stay hidden until an inspection.

A "finding" is an inspection that finds a failure. Each starts the component afresh, so the
probabilities of findings obey a renewal equation with one unknown for each date.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.chebyshev import ChebyshevGrid, chebyshev_values
from reldsl.numerics.integration_rules import integrate
from reldsl.numerics.probabilities import Function, cum_hazard_of, floats
from reldsl.numerics.subdivision import Subdivision
from reldsl.processes.availability.periodic_work import Calendar
from reldsl.processes.availability.steady_state import SteadyState
from reldsl.processes.availability.transient import TransientAvailability
from reldsl.processes.renewal_equation.grid_convolution import (
    ROUNDING,
    Atoms,
    down_after_atoms,
    down_after_first,
    landmarks,
)

_AS_GOOD_AS_OVER = floats([25.0])
_SUMMED_PERIODS = 1024
_MOST_PERIODS = 100_000
_LATER = 1 + ROUNDING

_GRID = ChebyshevGrid(10, closed=False)
_TOLERANCE = 3e-8
_MOST_PIECES = 20_000


def _phases(since: Floats, period: float) -> Floats:
    """Times since an inspection, rounded up so that equal ones match and what ends has ended."""
    grain = ROUNDING * period
    return np.where(since > 0, (np.rint(since / grain) + 1) * grain, 0.0)


def repair_corners(repair: Law, period: float) -> Floats:
    """Where in a period repairs end."""
    kinks = repair.kinks[:: 1 + len(repair.kinks) // 8]
    return np.union1d(0.0, kinks % period)


@dataclass(frozen=True, eq=False)
class Inspected(TransientAvailability):
    """A component that is inspected on the `calendar`, and repaired if it is found failed."""

    law: Law
    repair: Law
    calendar: Calendar
    horizon: float

    @lazy
    def _next_failure(self) -> Function:
        return repair_and_life(self.repair, self.law, self.horizon + self.calendar.period)

    def _first_finding(self, dates: Floats) -> Floats:
        """The probability that a failure has been found by each date."""
        return self.first.cdf(dates * _LATER)

    def _next_finding(self, lags: Floats) -> Floats:
        """The probability that another has been found, whole periods after a finding."""
        return self._next_failure(lags * _LATER)

    @lazy
    def _findings(self) -> Floats:
        """The probability that each inspection finds a failure."""
        dates = self.calendar.dates(self.horizon)
        found = np.diff(self._first_finding(dates), prepend=0.0)
        lags = self.calendar.period * np.arange(1, len(dates) + 1)
        steps = np.diff(self._next_finding(floats(lags)), prepend=0.0)
        for date in range(1, len(dates)):
            cancellation.checkpoint()
            found[date:] += found[date - 1] * steps[: len(dates) - date]
        return found

    def _after_findings(self, effect: Function, t: Floats) -> Floats:
        """Sum, over the dates up to t, the probability of a finding times its effect since."""
        passed, period = self.calendar.passed(t).astype(np.intp), self.calendar.period
        passed = np.minimum(passed, len(self._findings))
        phases = _phases(self.calendar.since(t), period)
        sums = np.zeros(len(t))
        order = np.flatnonzero(passed)
        order = order[np.argsort(phases[order])]
        for alike in np.split(order, np.flatnonzero(np.diff(phases[order])) + 1):
            cancellation.checkpoint()
            if most := passed[alike].max(initial=0):
                effects = effect((phases[alike[0]] + period * np.arange(most)[::-1]) * _LATER)
                sums[alike] = [self._findings[:n] @ effects[-n:] for n in passed[alike]]
        return sums

    def failures(self, t: Floats) -> Floats:
        return self.first.cdf(t * _LATER) + self._after_findings(self._next_failure, t)

    def down(self, t: Floats) -> Floats:
        passed = self.calendar.passed(t).astype(np.intp)
        found = np.append(0.0, np.cumsum(self._findings)).take(passed, mode="clip")
        hidden = self.failures(t) - found
        hidden[hidden < 1e-13 * found] = 0.0
        return floats(np.minimum(hidden + self._after_findings(self.repair.survival, t), 1.0))

    def marks(self, horizon: float) -> Floats:
        corners = repair_corners(self.repair, self.calendar.period)
        return np.union1d(self.first.kinks, np.add.outer(self.calendar.dates(horizon), corners))


def inspected_long_run(law: Law, repair: Law, calendar: Calendar) -> SteadyState:
    """The steady-state unavailability under periodic inspection. Both means must be finite.

    In this limit each inspection is as likely as any other to find a failure.
    """
    period = calendar.period
    periods, is_cut_short = _periods_to_sum(law, repair, period)
    lags = period * np.arange(periods + 1)
    next_failure = repair_and_life(repair, law, lags[-1] + period)
    before = np.append(0.0, next_failure(lags[1:] * _LATER))

    def down_for_each_finding(phases: Floats) -> Floats:
        sums = np.empty(len(phases))
        for place, phase in enumerate(phases):
            cancellation.checkpoint()
            t = (lags[:-1] + phase) * _LATER
            sums[place] = (next_failure(t) - before[:-1] + repair.survival(t)).sum()
        # Far out, a failure is as likely in one part of a period as in another.
        rest = 1 - next_failure(lags[-1] + (phases - period) / 2) if is_cut_short else 0.0
        return sums + phases / period * rest

    corners = repair_corners(repair, period)
    edges = np.union1d(np.append(corners, period), landmarks(repair, period)[::4])
    hidden_and_mending = integrate(down_for_each_finding, edges, negligible=1e-8 * period)
    finding = period / (law.mean + hidden_and_mending)

    def down(t: Floats) -> Floats:
        since = np.mod(t - calendar.first, period)
        phases, places = np.unique(_phases(since, period), return_inverse=True)
        return (finding * down_for_each_finding(phases)[places]).clip(0, 1)

    lengths = np.flatnonzero(np.diff(before) > 1e-13) + 1
    is_regular = not is_cut_short and np.gcd.reduce(lengths) > 1
    return SteadyState(down, period, np.mod(corners + calendar.first, period), bool(is_regular))


def _periods_to_sum(law: Law, repair: Law, period: float) -> tuple[int, bool]:
    """How many periods a life can last, or fewer if it is smooth after those, and which it is."""
    in_repair = float(repair.inverse(_AS_GOOD_AS_OVER)[0]) / period + 1
    whole = in_repair + float(law.inverse(_AS_GOOD_AS_OVER)[0]) / period
    enough = in_repair + _SUMMED_PERIODS
    gaps = np.diff(law.inverse(cum_hazard_of(np.linspace(0.01, 0.99, 99))))
    corners = np.append(law.kinks, floats(law.support))
    is_smooth = (
        not ((corners > _SUMMED_PERIODS / 2 * period) & np.isfinite(corners)).any()
        and (gaps[law.quantile(np.linspace(0.02, 0.99, 98)) > enough * period] > 5 * period).all()
    )
    periods = min(whole, enough) if is_smooth else whole
    if not periods < _MOST_PERIODS:
        message = f"`exact` cannot follow a life or repair through {_MOST_PERIODS:,} inspections"
        raise error("not-exact", message, "use `simulate`")
    return math.ceil(periods), periods < whole


def repair_and_life(repair: Law, life: Law, horizon: float) -> Function:
    """The CDF of a repair time plus a life, up to the horizon."""
    shortest, longest = repair.support
    if shortest == longest:
        return lambda t: np.where(t >= shortest, life.cdf(np.maximum(t - shortest, 0.0)), 0.0)
    atoms = Atoms.of(life, horizon)
    marks = [np.array([0.0, horizon]), landmarks(life, horizon), landmarks(repair, horizon)]
    between = _interpolated(
        lambda t: down_after_first(life, repair, t, horizon), np.unique(np.concatenate(marks))
    )
    return lambda t: np.maximum(life.cdf(t) - between(t) - down_after_atoms(atoms, repair, t), 0.0)


def _interpolated(function: Function, edges: Floats) -> Function:
    """Chebyshev pieces for a continuous function that is costly to evaluate."""
    pieces, greatest = Subdivision(edges), 0.0
    for starts, ends in pieces:
        if len(starts) > _MOST_PIECES:
            message = "`exact` cannot add this repair time to this life accurately enough"
            raise error("not-exact", message, "use `simulate`, or a constant repair time")
        t = starts[:, None] + np.outer(ends - starts, _GRID.nodes)
        values = function(t.ravel()).reshape(t.shape)
        coefficients, greatest = values @ _GRID.to_series, max(greatest, values.max())
        again = np.abs(coefficients[:, -2:]).max(axis=1) > _TOLERANCE * greatest
        again &= ends - starts > 1e-9 * ends + 1e-14 * edges[-1]
        pieces.keep(~again, starts, ends, coefficients)
        pieces.split(again, 3)
    starts, ends, series = pieces.kept()

    def at(t: Floats) -> Floats:
        piece = np.searchsorted(ends, t).clip(max=len(ends) - 1)
        x = (t - starts[piece]) / (ends[piece] - starts[piece])
        return chebyshev_values(series, piece, x.clip(0, 1))

    return at
