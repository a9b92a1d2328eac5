"""Numerical integration: Gauss-Legendre rules, and adaptive Clenshaw-Curtis quadrature."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.numerics.chebyshev import ChebyshevGrid
from reldsl.numerics.subdivision import Subdivision

TOLERANCE = 1e-12
"""The error that `integrate` allows on each interval, relative to the whole integral."""

_MOST_INTERVALS = 20_000
_FINE, _COARSE = ChebyshevGrid(25), ChebyshevGrid(13)


@cache
def gauss_rule(points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes on (0, 1), and weights that add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def gauss(
    function: Callable[[Floats], Floats], start: PerRun, width: PerRun, points: int
) -> Floats:
    """Integrate a smooth function over each interval, by one Gauss-Legendre rule."""
    nodes = zip(*gauss_rule(points), strict=True)
    mean = sum(weight * function(np.asarray(start + node * width, float)) for node, weight in nodes)
    return np.where(width > 0, mean * width, 0.0)


def integrate(
    function: Callable[[Floats], Floats], edges: Floats, negligible: float = 0.0
) -> float:
    """Integrate a function over the sorted edges, on which it may jump.

    Intervals are split until two Clenshaw-Curtis rules agree. The rules include the ends of each
    interval, so no step of a monotone function goes unseen.
    """
    intervals, total = Subdivision(edges), 0.0
    for starts, ends in intervals:
        widths = ends - starts
        t = starts[:, None] + widths[:, None] * _FINE.nodes
        t[:, 0], t[:, -1] = np.nextafter(starts, ends), np.nextafter(ends, starts)
        values = function(t.ravel()).reshape(t.shape)
        fine, coarse = values @ _FINE.weights * widths, values[:, ::2] @ _COARSE.weights * widths
        allowed = TOLERANCE * (total + fine.sum()) + negligible
        again = (np.abs(fine - coarse) > allowed) & (widths > 1e-14 * np.abs(ends))
        if again.sum() > _MOST_INTERVALS:
            again[:] = False
        total += float(fine[~again].sum())
        intervals.split(again, 4)
    return total
