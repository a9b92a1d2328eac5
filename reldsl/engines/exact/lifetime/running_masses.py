"""Each event's probability of having ended the system by each time, from quadrature panels."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from reldsl.array_types import Bools, Floats
from reldsl.numerics.integration_rules import gauss_rule

# An integral's error is relative to all the failures that it covers.
LEAST_SHARE_OF_INTEGRAL = 1e-4
LEAST_PROBABILITY = 1e-280
_TOLERANCE = 1e-10


class RunningMasses:
    """Adds up the masses of some events up to each of the sorted `times`.

    A time inside a panel gets the integral of the polynomial through the panel's points. That is
    less accurate than the panel's own sum, so `accurate` says at which times it can be trusted.
    """

    def __init__(self, events: int, times: Floats) -> None:
        self._times = times
        self._between = np.zeros((events, len(times) + 1))
        self._errors = np.zeros(len(times) + 1)
        self._inside, self._inside_errors = np.zeros((2, events, len(times)))

    def add(self, masses: Floats, moments: Floats) -> None:
        """Add a column of masses to each time that is not before the column's moment."""
        np.add.at(self._between.T, np.searchsorted(self._times, moments), masses.T)

    def add_errors(self, errors: Floats, moments: Floats) -> None:
        """Note that this much probability may be missed or misplaced from each moment on."""
        np.add.at(self._errors, np.searchsorted(self._times, moments), errors)

    def add_panels(self, masses: Floats, ends: Floats, errors: Floats) -> None:
        """Add the masses at the points of Gauss rules. The axes are event, panel and point."""
        self.add(masses.sum(axis=2), ends[:, 1])
        firsts = np.searchsorted(self._times, ends[:, 0], "right")
        lasts = np.searchsorted(self._times, ends[:, 1])
        np.add.at(self._errors, firsts, errors)
        counts = lasts - firsts
        if not counts.any():
            return
        panels = np.arange(len(ends)).repeat(counts)
        offsets = np.cumsum(counts) - counts
        inside = self._times[(firsts - offsets)[panels] + np.arange(len(panels))]
        shares = (inside - ends[panels, 0]) / np.diff(ends)[panels, 0]
        integrals = _legendre_integrals(shares, masses.shape[2])
        for panel in np.flatnonzero(counts):
            some = slice(firsts[panel], lasts[panel])
            series = masses[:, panel] @ _legendre_at_points(masses.shape[2])
            self._inside[:, some] = series @ integrals[:, panels == panel]
            # The terms that are left out are smaller than the last ones kept.
            self._inside_errors[:, some] = np.abs(series[:, -2:]).sum(axis=1, keepdims=True)

    def masses(self) -> Floats:
        """A row for each event and a column for each time."""
        return np.cumsum(self._between[:, :-1], axis=1) + self._inside

    def accurate(self, covered: float) -> Bools:
        """The times whose masses keep their digits, given the sum of all the integral's masses."""
        masses = self.masses()
        totals = masses.sum(axis=0)
        sound = np.cumsum(self._errors[:-1]) <= _TOLERANCE * totals
        sound |= totals >= LEAST_SHARE_OF_INTEGRAL * covered
        sound &= (self._inside_errors <= _TOLERANCE * masses).all(axis=0)
        return np.asarray(sound & (totals >= LEAST_PROBABILITY))


@cache
def _legendre_at_points(points: int) -> Floats:
    """The Legendre polynomials, a column for each, at the points of a Gauss rule."""
    return np.asarray(legvander(2 * gauss_rule(points)[0] - 1, points - 1), float)


def _legendre_integrals(shares: Floats, terms: int) -> Floats:
    """Row n is 2n + 1 times the integral of the nth polynomial over these shares of (0, 1)."""
    values = legvander(2 * shares - 1, terms).T
    return np.vstack([shares, (values[2:] - values[:-2]) / 2])
