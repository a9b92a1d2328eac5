"""The distribution of a sum of two independent lives, by adaptive quadrature.

Both tails are integrals of terms that are not negative, so each keeps its digits when it is tiny.
"""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.laws.law import Law
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import cum_hazard_from_tails, floats

_MARKS = floats([1e-24, 1e-12, 1e-6, 1e-3, 0.05, 0.5, 2, 6, 15, 36, 80])
_TOLERANCE, _NEGLIGIBLE = 3e-11, 1e-75
_FINE, _COARSE = 12, 8
_INTERVALS_AT_ONCE, _MOST_INTERVALS = 20_000, 20_000_000
_PARTS = floats([0, 1 / 16, 1 / 2, 15 / 16, 1])


def inaccurate(why: str) -> ReldslError:
    """The error for a convolution that cannot be computed to the promised accuracy."""
    message = f"the lives of this `standby` cannot be added up to six digits: {why}"
    return error("limit", message, "use `simulate`")


class ConvolutionIntegral:
    """P(X + Y <= t) is the mean of F(t - Y), where F is the distribution function of X.

    Y is 0 with probability 1 - `switch`, and else has the law `second`.
    """

    def __init__(self, first: Law, second: Law, switch: float) -> None:
        self._first, self._second, self._switch = first, second, switch
        self._marks = _marks_of(first), _marks_of(second)
        self._atoms = second.atoms
        self._masses = self._mass(np.nextafter(self._atoms, -np.inf), self._atoms)
        self._intervals = 0

    def cum_hazard(self, t: Floats) -> Floats:
        """The cumulative hazard of the sum at each of some times."""
        size = max(_INTERVALS_AT_ONCE // sum(map(len, self._marks)), 1)
        blocks = [self._tails(t[start : start + size]) for start in range(0, len(t), size)]
        failed, surviving = np.minimum(np.hstack(blocks), 1.0)
        return cum_hazard_from_tails(failed, np.log(surviving))

    def _first_tails(self, t: Floats) -> Floats:
        cum_hazard = np.where(t < 0, 0.0, self._first.cumulative_hazard(np.maximum(t, 0.0)))
        return np.stack([-np.expm1(-cum_hazard), np.exp(-cum_hazard)])

    def _mass(self, starts: Floats, ends: Floats) -> Floats:
        before = np.where(starts < 0, 0.0, self._second.cumulative_hazard(np.maximum(starts, 0.0)))
        gained = np.fmax(self._second.cumulative_hazard(ends) - before, 0.0)
        return floats(np.exp(-before) * -np.expm1(-gained))

    def _tails(self, t: Floats) -> Floats:
        column = t[:, None]
        total = np.stack([np.zeros(len(t)), self._second.survival(t)])
        if len(self._atoms):
            reached = self._masses * (self._atoms <= column)
            total += (self._first_tails(column - self._atoms) * reached).sum(axis=2)
        own = np.broadcast_to(self._marks[1], (len(t), len(self._marks[1])))
        edges = np.sort(np.clip(np.hstack([own, column - self._marks[0]]), 0.0, column))
        rows, places = np.nonzero(edges[:, 1:] > edges[:, :-1])
        self._integrate(t, rows, edges[rows, places], edges[rows, places + 1], total)
        return floats(self._switch * total + (1 - self._switch) * self._first_tails(t))

    def _integrate(
        self, t: Floats, rows: Ints, starts: Floats, ends: Floats, total: Floats
    ) -> None:
        """Add the part of Y that has a density. Each interval belongs to the time in `rows`."""

        def by_time(values: Floats, rows: Ints) -> Floats:
            return np.stack([np.bincount(rows, tail, len(t)) for tail in values])

        while len(rows):
            checkpoint()
            self._intervals += len(rows)
            if self._intervals > _MOST_INTERVALS or len(rows) > 25 * _INTERVALS_AT_ONCE:
                raise inaccurate("their laws have too many steps or corners")
            masses = self._mass(starts, np.nextafter(ends, 0))
            kept = masses > 0
            rows, starts, ends, masses = rows[kept], starts[kept], ends[kept], masses[kept]
            values, errors = self._estimates(t[rows], starts, ends, masses)
            whole = total + by_time(values, rows)
            allowed = _TOLERANCE * whole[:, rows] + _NEGLIGIBLE
            again = (errors > allowed).any(axis=0) & (ends - starts > 1e-14 * ends)
            total += by_time(values[:, ~again], rows[~again])
            edges = starts[again, None] + (ends - starts)[again, None] * _PARTS
            edges[:, -1] = ends[again]
            rows = np.repeat(rows[again], len(_PARTS) - 1)
            starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()

    def _estimates(
        self, t: Floats, starts: Floats, ends: Floats, masses: Floats
    ) -> tuple[Floats, Floats]:
        """Each interval's share of both tails, and its error.

        The weights are scaled to the interval's known mass, so a density may be infinite at an end.
        """
        (fine, fine_weights), (coarse, coarse_weights) = gauss_rule(_FINE), gauss_rule(_COARSE)
        widths = ends - starts
        y = starts[:, None] + widths[:, None] * np.concatenate([fine, coarse, [1e-9, 1 - 1e-9]])
        tails = self._first_tails(t[:, None] - y)
        weights = np.nan_to_num(self._second.density(y[:, :-2]) * widths[:, None], posinf=0.0)
        weights *= np.append(fine_weights, coarse_weights)
        means = []
        for nodes in (slice(_FINE), slice(_FINE, _FINE + _COARSE)):
            found = weights[:, nodes].sum(axis=1)
            mean = np.einsum("kij,ij->ki", tails[:, :, nodes], weights[:, nodes]) / found
            means.append(np.where(found > 0, mean, tails[:, :, -1]))
        # The tails of X are monotone, so their change bounds the harm of any misplaced mass.
        change = np.abs(tails[:, :, -1] - tails[:, :, -2])
        misplaced = np.minimum(np.abs(weights[:, :_FINE].sum(axis=1) - masses), masses)
        errors = np.abs(means[0] - means[1]) * masses + misplaced * change
        # The times themselves are rounded, and no splitting can mend what that does.
        return means[0] * masses, errors - 1e-15 * t / widths * masses * change


def _marks_of(law: Law) -> Floats:
    marks = np.concatenate([[0.0], law.support, law.inverse(_MARKS), law.kinks, law.atoms])
    return np.unique(marks[np.isfinite(marks)])
