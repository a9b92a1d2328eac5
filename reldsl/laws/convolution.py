"""The sum of two independent lives, which is the life of a cold standby pair."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.laws.convolution_integral import ConvolutionIntegral, inaccurate
from reldsl.laws.cum_hazard_table import CumHazardTable
from reldsl.laws.law import Law
from reldsl.laws.tabulated import solve
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats

_MOST_ATOMS, _MOST_KINKS = 5_000, 400
# The table spans the cumulative hazards between these, so about 1e-30 < F and 1e-60 < R.
_LEAST, _GREATEST = 1e-30, 140.0


@dataclass(frozen=True, eq=False)
class Convolution(Law):
    """The law of X + Y with probability `switch`, and else of X, for independent X and Y."""

    first: Law
    second: Law
    switch: float = 1.0

    def cumulative_hazard(self, t: Floats) -> Floats:
        inside = self._table.cum_hazard(t)
        final = -math.log(self.never) if self.never else math.inf
        return np.where(t >= self.support[1], final, inside)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= self.support[1], 0.0, self._table.hazard(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return solve(self, cum_hazard, *self.support)

    @lazy
    def _table(self) -> CumHazardTable:
        low, high = self.support
        with np.errstate(all="ignore"):
            near, far = _reach(self.first) + _reach(self.second)
            if self.switch < 1:
                near = _reach(self.first)[0]
            far = min(far + float(self.second.support[0]) * (self.switch < 1), high - low, 1e290)
            far = far if math.isfinite(high) else 2 * far
            near = max(near, 1e-11 * low, 1e-290) if near else max(1e-11 * low, 1e-15 * far, 1e-290)
            integral = ConvolutionIntegral(self.first, self.second, self.switch)
            return CumHazardTable.of(
                integral.cum_hazard,
                low,
                (near, max(far, 2 * near)),
                self._corners,
                self.atoms,
                self.tail_index,
            )

    @lazy
    def _support(self) -> tuple[float, float]:
        (a, b), (c, d) = (map(float, law.support) for law in (self.first, self.second))
        low, high = _rounded(floats([a + c if self.switch == 1 else a, b + d])).tolist()
        return low, math.inf if self.never else high

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @lazy
    def _atoms(self) -> Floats:
        first, second = self.first.atoms, self.second.atoms
        sums = self._sums(first, second) if len(first) * len(second) < 1e6 else None
        if sums is None or len(sums) > _MOST_ATOMS:
            raise inaccurate("they take too many separate values")
        return sums

    @property
    def atoms(self) -> Floats:
        return self._atoms

    @property
    def has_atoms(self) -> bool:
        return len(self.atoms) > 0

    @lazy
    def _corners(self) -> Floats:
        """Where the sum may not be smooth. If there are too many, the table finds its own."""
        first, second = (
            np.append(law.kinks, floats(law.support)) for law in (self.first, self.second)
        )
        sums = self._sums(first, second) if len(first) * len(second) < 1e5 else None
        few = sums is not None and len(sums) <= _MOST_KINKS
        return np.union1d(self.atoms, sums if sums is not None and few else [])

    @property
    def kinks(self) -> Floats:
        return self._corners

    def _sums(self, first: Floats, second: Floats) -> Floats:
        sums = np.unique(first[:, None] + (np.append(second, 0.0) if self.switch < 1 else second))
        return np.unique(_rounded(sums[np.isfinite(sums)]))

    @property
    def mean(self) -> float:
        return self.first.mean + self.switch * self.second.mean

    @property
    def never(self) -> float:
        return self.first.never + (1 - self.first.never) * self.switch * self.second.never

    @property
    def tail_index(self) -> float:
        return min(self.first.tail_index, self.second.tail_index)

    def __str__(self) -> str:
        return "a sum of lives"


def _rounded(times: Floats) -> Floats:
    """To 15 digits, so that 0.1 + 0.2 is the 0.3 that a user would ask about."""
    return floats([float(f"{time:.15g}") for time in times.tolist()])


def _reach(law: Law) -> Floats:
    """How far above its least value a law's failures begin, and by when they are over."""
    greatest = -math.log(law.never) * (1 - 1e-13) if law.never else _GREATEST
    low = float(law.support[0])
    if not (greatest > 0 and math.isfinite(low)):
        return np.zeros(2)
    times = law.inverse(floats([min(_LEAST, greatest), greatest]))
    return np.clip(times - low, 0.0, 1e290)
