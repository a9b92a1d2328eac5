"""Bounds above a rate, for thinning a hazard or an intensity.

A `Bound` is a Poisson process of candidates. Add up unit exponentials, turn those levels into times
with `time_at`, and keep the candidates that it `accepts`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.interval_arithmetic import enclose, rounding_error
from reldsl.formulas.periodicity import period_of
from reldsl.formulas.random_parameters import for_runs, varies
from reldsl.formulas.tree import Constant, Formula, apply
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.integral import Integral
from reldsl.laws.integration.per_run import AnyIntegral, integral_of, march
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import first_where, floats
from reldsl.numerics.subdivision import Subdivision

_ROUNDING = 1 + 1e-9  # A bound may touch its function.
_WASTE = 0.1
_MOST_STEPS = 200_000


class Bound(ABC):
    """A majorant: an upper bound on a rate, which gives the candidates for thinning."""

    @abstractmethod
    def level_at(self, t: Floats) -> Floats:
        """The expected number of candidates up to t."""

    @abstractmethod
    def time_at(self, level: Floats) -> Floats:
        """The inverse of `level_at`. It is infinite past the end of the bound."""

    @abstractmethod
    def accepts(self, t: Floats, uniforms: Floats) -> Bools:
        """Which candidates to keep. None is kept at an infinite time."""


@dataclass(frozen=True, eq=False)
class GivenBound(Bound):
    """The user's number or formula above `rate`, up to `end`. Both may have random parameters.

    It checks each candidate. `require_above` finds the violations that lie between candidates.
    """

    rate: Formula
    bound: Formula
    what: str
    end: float = math.inf

    def __post_init__(self) -> None:
        if isinstance(self.bound, Constant) and np.any(np.less(self.bound.value, 0)):
            raise too_low(self.what, 0.0)

    @property
    def per_run(self) -> bool:
        return varies((self.rate, self.bound))

    @lazy
    def _integral(self) -> AnyIntegral:
        needed = math.inf if self.end < math.inf else 1e3
        return integral_of(self.bound, "the bound", end=self.end, needed=needed)

    def level_at(self, t: Floats) -> Floats:
        if isinstance(self.bound, Constant):
            return self.bound.value * np.minimum(t, self.end)
        return self._integral(t)

    def time_at(self, level: Floats) -> Floats:
        if isinstance(self.bound, Constant):
            t = level / self.bound.value
            return np.where(t <= self.end, t, math.inf)
        return self._integral.inverse(level)

    def accepts(self, t: Floats, uniforms: Floats) -> Bools:
        return accepted(self.rate, self.bound(t), t, uniforms, self.what)


@dataclass(frozen=True, eq=False)
class StepBound(Bound):
    """Steps that interval arithmetic proves to lie above a rate with fixed parameters.

    Around a pole no step is high enough. A sliver there gets the rate's own integral and the
    height 0, so that all its candidates are kept.
    """

    rate: Formula
    edges: Floats
    heights: Floats
    levels: Floats

    def level_at(self, t: Floats) -> Floats:
        return floats(np.interp(t, self.edges, self.levels))

    def time_at(self, level: Floats) -> Floats:
        return floats(np.interp(level, self.levels, self.edges, right=math.inf))

    def accepts(self, t: Floats, uniforms: Floats) -> Bools:
        heights = self.heights.take(np.searchsorted(self.edges, t) - 1, mode="clip")
        return np.isfinite(t) & ~(uniforms * heights > self.rate(t))


def derived_bound(integral: Integral, end: float) -> StepBound:
    """Steps above the integral's formula from 0 to a finite `end`, cut until they waste little."""
    with np.errstate(all="ignore"):
        total = float(integral(floats(np.nextafter(end, 0))))
        steps = Subdivision(np.unique(np.append(integral.edges_until(end), end)))
        for starts, ends in steps:
            inside = np.nextafter(starts, ends), np.nextafter(ends, starts)
            heights = np.maximum(enclose(integral.formula, *inside).high, 0.0)
            masses, width = integral(inside[1]) - integral(starts), ends - starts
            loose = ~(heights * width <= (1 + _WASTE) * masses + 1e-4 * min(total, 1.0))
            sliver = loose & (adaptive.is_point(starts, ends) | (ends <= adaptive.EARLIEST))
            again = loose & ~sliver
            if again.sum() > _MOST_STEPS:
                again &= np.isinf(heights)
            masses = np.where(sliver, masses, heights * width)
            steps.keep(~again, ends, np.where(sliver, 0.0, heights), masses)
            steps.split(again, 4)
    ends, heights, masses = steps.kept()
    levels = np.append(0.0, np.cumsum(masses))
    return StepBound(integral.formula, np.append(0.0, ends), heights, levels)


def too_low(what: str, t: float) -> ReldslError:
    """The error for a bound that lies below the rate at t."""
    message = f"the bound lies below {what} at {adaptive.place(t)}"
    hint = f"raise `bound` above {what} there, or leave out `method` and `bound` to use inversion"
    return error("bound-too-low", message, hint)


def checked_values(rate: Formula, t: Floats, what: str) -> Floats:
    """The rate at these times, and 0 at infinity. It must not be negative or undefined."""
    values = np.where(np.isfinite(t), rate(t), 0.0)
    if not (values >= 0).all():
        invalid = ~(values >= -rounding_error(rate, t))
        for place in np.argwhere(invalid)[:1]:
            raise adaptive.invalid_formula_error(
                for_runs(rate, place[-1:]), float(t[tuple(place)]), what
            )
    return np.abs(values)


def accepted(rate: Formula, heights: Floats, t: Floats, uniforms: Floats, what: str) -> Bools:
    """Which candidates under a bound of these heights to keep, after checking each."""
    values = checked_values(rate, t, what)
    above = (values > heights * _ROUNDING) & np.isfinite(t)
    if above.any():
        raise too_low(what, float(t[above].min()))
    return np.isfinite(t) & (uniforms * heights < values)


def require_above(rate: Formula, bound: Formula, what: str, start: PerRun, end: PerRun) -> None:
    """Refuse a bound that lies below the rate between these times, however briefly."""
    room = apply("-", apply("*", bound, _ROUNDING), rate)
    try:
        with np.errstate(all="ignore"):
            if varies((room, start, end)):
                clear = enclose(room, start, end).low >= 0
                march(room, "the bound", start, np.where(clear, start, end), math.inf)
            elif start < end:
                last = min(end, start + (period_of(room) or math.inf))
                Integral(room, "the bound", start=float(start), end=float(last))
    except adaptive.NegativeFormula as negative:
        raise too_low(what, negative.t) from None


def require_decreasing(integral: Integral, end: float) -> None:
    """Refuse a formula that rises before `end`. The integral's panels resolve its every feature."""
    edges = np.unique(np.append(integral.edges_until(end), end))
    times = adaptive.sample_times(edges[:-1], edges[1:]).T.ravel()
    values = integral.formula(times)
    rises = values > np.fmin.accumulate(values) * _ROUNDING + 1e-15 * np.median(values)
    if rises.any():
        where = adaptive.place(first_where(rises, times))
        message = f'{integral.what} rises at {where}, so the bound "decreasing" lies below it'
        raise error("bound-too-low", message, "leave out `bound` to have one derived")
