"""Chebyshev interpolation on (0, 1), and the Clenshaw-Curtis rule that follows from it."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.lazy import lazy


class ChebyshevGrid:
    """Chebyshev points on (0, 1), with the matrices that act on a function's values there.

    With `closed`, they are the points of the second kind, which include both ends. Otherwise they
    are those of the first kind. Arrays of values have the points on their last axis.
    """

    def __init__(self, points: int, closed: bool = True) -> None:
        steps = np.arange(points)
        self._angles = np.pi * (steps / (points - 1) if closed else (steps + 0.5) / points)
        self.nodes: Floats = (1 - np.cos(self._angles)) / 2

    @lazy
    def to_series(self) -> Floats:
        """`values @ to_series` are the coefficients of the polynomial through the values."""
        degrees = np.arange(len(self.nodes))
        return np.asarray(np.linalg.inv(np.cos(np.outer(degrees, np.pi - self._angles))), float)

    @lazy
    def weights(self) -> Floats:
        """`values @ weights` is that polynomial's integral: Clenshaw-Curtis on a closed grid."""
        even_degrees = np.arange(0.0, len(self.nodes), 2)
        return np.asarray(self.to_series[:, ::2] @ (1 / (1 - even_degrees**2)), float)

    @lazy
    def to_slopes(self) -> Floats:
        """`values @ to_slopes` is that polynomial's derivative at the nodes."""
        derivatives = np.asarray(np.polynomial.chebyshev.chebder(self.to_series, axis=1), float)
        return 2 * chebyshev_values(derivatives, np.arange(len(self.nodes))[:, None], self.nodes)


def chebyshev_values(series: Floats, rows: Ints, x: Floats) -> Floats:
    """Evaluate a piecewise series: at each x in (0, 1), the row of `series` that `rows` gives."""
    return np.asarray(np.polynomial.chebyshev.chebval(2 * x - 1, series.T[:, rows], tensor=False))
