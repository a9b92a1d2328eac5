"""A checked table of a cumulative hazard H that is slow to compute.

It holds log H as piecewise Chebyshev series in the log of the time since the law's least value.
The hazard rate is the slope of the table, so the two agree with each other.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.laws.convolution_integral import inaccurate
from reldsl.lazy import lazy
from reldsl.numerics.chebyshev import ChebyshevGrid
from reldsl.numerics.probabilities import Function, floats
from reldsl.numerics.subdivision import Subdivision

_GRID = ChebyshevGrid(17)
_TOLERANCE = 1e-9
_MOST_PANELS = 20_000
# Panels that lie outside these cumulative hazards are straight lines, and are not checked.
_LEAST, _GREATEST = 1e-40, 140.0
_ZERO, _INFINITE = 1e-300, 750.0
_BESIDE_AN_ATOM = 3e-14


@dataclass(frozen=True, eq=False)
class CumHazardTable:
    """H for the times above `low`. `edges` are the ends of the panels, measured from `low`."""

    low: float
    at_low: float
    edges: Floats
    series: Floats
    tail_index: float

    @classmethod
    def of(
        cls,
        cum_hazard: Function,
        low: float,
        reach: tuple[float, float],
        kinks: Floats,
        atoms: Floats,
        tail_index: float,
    ) -> CumHazardTable:
        """Tabulate over `reach`, measured from `low`. Panels are halved until they are accurate."""
        if math.isinf(low):
            return cls(low, 0.0, floats([1, 2]), np.zeros((1, len(_GRID.nodes))), 0.0)
        near, far = reach
        inner = kinks[(kinks - low > near) & (kinks - low < far)] - low
        ladder = far * np.exp(-(2.0 ** np.arange(10)))
        panels = Subdivision(np.unique([near, far, *inner, *ladder[ladder > near]]))
        count, nudge = 0, _BESIDE_AN_ATOM if len(atoms) else 0.0
        for starts, ends in panels:
            if (count := count + len(starts)) > _MOST_PANELS:
                raise inaccurate("their laws have too many steps or corners")
            t = low + starts[:, None] * (ends / starts)[:, None] ** _GRID.nodes
            t[:, 0], t[:, -1] = (low + starts) * (1 + nudge), (low + ends) * (1 - nudge)
            values = np.clip(cum_hazard(t.ravel()).reshape(t.shape), _ZERO, _INFINITE)
            if np.isnan(values).any():
                raise inaccurate("one of their laws is undefined at some time")
            logs = np.log(values)
            rise, width = logs[:, -1] - logs[:, 0], (ends - starts) / (low + ends)
            is_line = (values[:, -1] < _LEAST) | (values[:, 0] > _GREATEST)
            is_line |= (width < 1e-11) | (rise < 1e-12)
            series = logs @ _GRID.to_series
            rise = np.where(rise < 1e-14, 0.0, rise)
            series[is_line] = 0.0
            series[is_line, 0] = (logs[:, 0] + rise / 2)[is_line]
            series[is_line, 1] = rise[is_line] / 2
            # Where H is steep, the rounding of the times limits its accuracy.
            allowed = _TOLERANCE / np.clip(values[:, 0], 1, 10)
            allowed += np.minimum(2e-14 * rise / width, 1e-3)
            passed = np.abs(series[:, -3:]).max(axis=1) <= allowed
            panels.keep(passed, starts, series)
            starts, ends = starts[~passed], ends[~passed]
            middles = np.sqrt(starts) * np.sqrt(ends)
            panels.reopen(np.append(starts, middles), np.append(middles, ends))
        starts, series = panels.kept()
        at_low = float(cum_hazard(floats([low * (1 + nudge)]))[0]) if low in atoms else 0.0
        return cls(low, at_low, np.append(starts, far), series, tail_index)

    def cum_hazard(self, t: Floats) -> Floats:
        """H at each time."""
        return self._evaluated(t, with_slope=False)[0]

    def hazard(self, t: Floats) -> Floats:
        """The slope of H at each time."""
        slope = self._evaluated(t, with_slope=True)[1]
        return np.where(t > self.low, np.fmax(slope / (t - self.low), 0.0), 0.0)

    @lazy
    def _widths(self) -> Floats:
        return np.log(self.edges[1:] / self.edges[:-1])

    @lazy
    def _slopes(self) -> Floats:
        return (
            floats(np.polynomial.chebyshev.chebder(self.series, axis=1) * 2) / self._widths[:, None]
        )

    def _evaluated(self, t: Floats, with_slope: bool) -> tuple[Floats, Floats]:
        """H, and its slope against the log of the time since `low`."""
        since = floats(t - self.low)
        inside = np.clip(since, self.edges[0], self.edges[-1])
        rows = np.searchsorted(self.edges[1:-1], inside, "right")
        x = 2 * np.log(inside / self.edges[rows]) / self._widths[rows] - 1
        value = np.exp(_clenshaw(self.series, rows, x))
        value = np.where(value < 2 * _ZERO, 0.0, value)
        slope = value * _clenshaw(self._slopes, rows, x) if with_slope else value
        # Outside the table H goes on as a power of time, or as the law's own heavy tail.
        first, last = self._end_powers
        beyond, early, late = np.log(since / inside), since < inside, since > inside
        if early.any():
            gained = np.fmax(value - self.at_low, 0.0) * np.exp(first * beyond)
            gained = np.where(since > 0, gained, 0.0)
            value = np.where(early, self.at_low + gained, value)
            slope = np.where(early, first * gained, slope)
        if late.any() and math.isfinite(self.tail_index):
            value = np.where(late, value + np.nan_to_num(self.tail_index * beyond), value)
            slope = np.where(late, self.tail_index, slope)
        elif late.any():
            value = np.where(late, value * np.exp(last * beyond), value)
            slope = np.where(late, last * value, slope)
        return np.where(since >= 0, value, 0.0), slope

    @lazy
    def _end_powers(self) -> tuple[float, float]:
        rows, ends = np.array([0, -1]), floats([-1, 1])
        first, last = _clenshaw(self._slopes, rows, ends).tolist()
        return (1.0 if self.at_low else max(first, 1e-3)), max(last, 1e-3)


def _clenshaw(series: Floats, rows: Ints, x: Floats) -> Floats:
    """Each x in its own row of series, without gathering all the coefficients at once."""
    later, last, twice = np.zeros(np.shape(x)), np.zeros(np.shape(x)), 2 * x
    for column in series.T[:0:-1]:
        later, last = column.take(rows) + twice * later - last, later
    return floats(series[:, 0].take(rows) + x * later - last)
