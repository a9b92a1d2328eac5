"""The integral of a formula that repeats itself, from that of one period."""

from __future__ import annotations

import math

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.formulas.periodicity import period_of
from reldsl.formulas.tree import Formula
from reldsl.laws.integration.integral import Integral
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import Function, floats

_MOST_KINKS = 20_000


def fixed_integral(formula: Formula, what: str, end: float, needed: float) -> Integral:
    """The integral from 0 of a formula with fixed parameters, by its cycle if it has one."""
    period = period_of(formula)
    if period is not None and period < end:
        cycle = Integral(formula, what, end=period, needed=needed)
        if 0 < cycle.total < math.inf:
            return _Periodic(cycle, end, needed)
    return Integral(formula, what, end=end, needed=needed)


class _Periodic(Integral):
    """The integral of a periodic formula. A million cycles cost no more than one."""

    def __init__(self, cycle: Integral, end: float, needed: float) -> None:
        self.formula, self.what, self.start = cycle.formula, cycle.what, 0.0
        self.end, self.needed = end, needed
        self._cycle = cycle

    def __call__(self, t: Floats) -> Floats:
        t = np.clip(t, 0.0, self.end)
        turns, rest = np.divmod(np.where(np.isinf(t), 0.0, t), self._cycle.end)
        return np.where(np.isinf(t), math.inf, turns * self._cycle.total + self._cycle(rest))

    def inverse(self, level: Floats) -> Floats:
        return self._by_turns(self._cycle.inverse, level)

    def solve(self, level: Floats) -> Floats:
        return self._by_turns(self._cycle.solve, level)

    def _by_turns(self, within_cycle: Function, level: Floats) -> Floats:
        each = self._cycle.total
        turns = np.maximum(np.ceil(level / each) - 1, 0.0)
        rest = floats(np.fmin(np.fmax(level - turns * each, 0.0), each))
        t = turns * self._cycle.end + np.minimum(within_cycle(rest), self._cycle.end)
        return np.where(level <= self.total, np.minimum(t, self.end), math.inf)

    def require(self, level: float) -> None:
        """Do nothing: the first cycle has been checked, and the others are the same."""

    @property
    def total(self) -> float:
        return float(self(floats(self.end)))

    @property
    def infinite_from(self) -> float:
        return math.inf

    def edges_until(self, end: float) -> Floats:
        hint = "give a `bound`, or replace a fast cycle by its average over the cycle"
        turns = end / self._cycle.end
        limits.enforce(turns, limits.QUADRATURE_PANELS // 10, f"cycles of {self.what}", hint)
        first = self._cycle.edges_until(self._cycle.end)
        # The panels that close in on 0 are needed only once.
        later = first[(first == 0) | (first > self._cycle.end / 8)]
        edges = np.union1d(first, self._repeated(later, math.ceil(turns)))
        return edges[edges < end]

    @lazy
    def kinks(self) -> Floats:
        first = self._cycle.kinks
        if first.size:
            first = np.union1d(first, self._cycle.end)
        turns = min(self.needed / self._cycle.total, self.end / self._cycle.end)
        times = self._repeated(first, math.ceil(min(turns, _MOST_KINKS / max(len(first), 1))))
        return np.unique(times[times <= self.end])

    def _repeated(self, times: Floats, turns: int) -> Floats:
        return floats(np.add.outer(self._cycle.end * np.arange(turns), times)).ravel()
