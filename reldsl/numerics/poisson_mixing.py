"""Turns values after each step of a uniformized chain into values at any times."""

from __future__ import annotations

import math

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint

_CELLS_AT_ONCE, _FEW_CELLS = 1 << 17, 1 << 16
_FEW_BASES = 3
_LARGEST_MEAN_FROM_ZERO = 300  # The weights grow to the exponential of this.


def window(mean: float) -> tuple[int, int]:
    """The counts outside which a Poisson law has a probability below 1e-40."""
    reach = 14 * math.sqrt(mean)
    return max(int(mean - reach), 0), int(mean + reach) + 70


class StepTable:
    """Values after each number of steps, and their sums over the steps before.

    `depth` more steps than the window's are used where the table has them. A value that takes so
    many steps to arise then keeps its digits, however small it is.
    """

    def __init__(self, values: Floats, depth: int = 0) -> None:
        # Ones come first, which give the weights' total. Each value stands next to its sum.
        # No value is above 1, so that its product with a weight cannot overflow.
        scales = np.maximum(values.max(axis=0), 1.0)
        self._table = np.zeros((1 + 2 * values.shape[1], len(values)))
        self._table[0], self._table[1::2] = 1.0, (values / scales).T
        np.cumsum(self._table[1::2, :-1], axis=1, out=self._table[2::2, 1:])
        self._scales = scales.repeat(2)
        self._counts = np.maximum(np.arange(len(values), dtype=float), 1.0)
        self._depth = depth

    def mixed(self, means: Floats, columns: int) -> tuple[Floats, Floats]:
        """The first columns and their sums, after a Poisson number of steps with each mean."""
        most = float(means.max(initial=0.0))
        if most <= _LARGEST_MEAN_FROM_ZERO and len(means) * window(most)[1] <= _FEW_CELLS:
            both = self._mixed(means, 0.0, most, columns)
            return both[:, ::2], both[:, 1::2]
        # Means within ten standard deviations of each other share a window.
        both, bands = np.empty((len(means), 2 * columns)), np.sqrt(means) // 5
        for band in set(bands.tolist()):
            inside, least = (bands == band).nonzero()[0], (5 * band) ** 2
            most = float(means[inside].max())
            at_once = _CELLS_AT_ONCE // (window(most)[1] - window(least)[0]) + 1
            for start in range(0, len(inside), at_once):
                checkpoint()
                some = inside[start : start + at_once]
                both[some] = self._mixed(means[some], least, most, columns)
        return both[:, ::2], both[:, 1::2]

    def _mixed(self, means: Floats, least: float, most: float, columns: int) -> Floats:
        rows = slice(window(least)[0], window(most)[1] + 1 + self._depth)
        # The Poisson weights of a mean are those of the largest, times the powers of their ratio.
        weights = most / self._counts[rows]
        weights[0] = 1.0
        weighted = self._table[: 1 + 2 * columns, rows] * weights.cumprod()
        totals = weighted @ _powers(means / (most or 1.0), len(weights))
        return np.asarray((totals[1:] / totals[0]).T * self._scales[: 2 * columns])


def _powers(bases: Floats, count: int) -> Floats:
    """The powers from 0 on, a row for each. The number of rows is doubled again and again."""
    if len(bases) <= _FEW_BASES:
        return np.asarray(bases ** np.arange(count, dtype=float)[:, None])
    powers, known = np.empty((count, len(bases))), 2
    powers[0], powers[1] = 1.0, bases
    while known < count:
        more = min(known - 1, count - known)
        np.multiply(powers[1 : 1 + more], powers[known - 1], out=powers[known : known + more])
        known += more
    return powers
