"""Turns values after each step of a uniformized chain into values at any times."""

from __future__ import annotations

import math

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint

_CELLS_AT_ONCE, _FEW_CELLS = 1 << 17, 1 << 13
_SMALL_MEAN, _LARGEST_MEAN_FROM_ZERO = 25, 600  # exp(600) is still a float.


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
        self._table = np.zeros((len(values), 1 + 2 * values.shape[1]))
        self._table[:, 0], self._table[:, 1::2] = 1.0, values
        np.cumsum(values[:-1], axis=0, out=self._table[1:, 2::2])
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
        # Each Poisson probability is the one before it, times the mean over the count.
        weights = means[:, None] / self._counts[rows]
        weights[:, 0] = 1.0
        np.multiply.accumulate(weights, axis=1, out=weights)
        if most > _SMALL_MEAN:  # Weights this large could overflow with large values.
            weights /= weights.sum(axis=1, keepdims=True)
        totals = weights @ self._table[rows, : 1 + 2 * columns]
        return np.asarray(totals[:, 1:] / totals[:, :1])
