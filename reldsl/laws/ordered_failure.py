"""The life of a priority gate over independent lives, by adaptive quadrature."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.laws.cum_hazard_table import CumHazardTable
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw, solve
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import cum_hazard_from_tails, floats

_MARKS = floats([1e-30, 1e-20, 1e-12, 1e-6, 1e-3, 0.05, 0.5, 2, 6, 15, 36, 80, 140])
_TOLERANCE, _NEGLIGIBLE = 3e-11, 1e-60
_FINE, _COARSE = 12, 8
_MOST_INTERVALS = 200_000
_PARTS = floats([0, 1 / 16, 1 / 2, 15 / 16, 1])


@dataclass(frozen=True, eq=False)
class OrderedFailure(TabulatedLaw):
    """The life `own` if it ends `after` some independent lives and `before` others; else infinite.

    A tie counts as in order. With w(s) the probability that a failure at s is in order, the
    distribution function is the integral of w against `own`, and the survival function that of
    1 - w plus the survival of `own`. Neither subtracts, so both keep their digits.
    """

    own: Law
    after: tuple[Law, ...] = ()
    before: tuple[Law, ...] = ()

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.where(t >= self._edges[-1], self._final, self._table.cum_hazard(t))

    def hazard(self, t: Floats) -> Floats:
        at = np.maximum(t, 0.0)
        rates = self._weights(at)[0] * self.own.hazard(at)
        rates = rates * np.exp(self.cumulative_hazard(at) - self.own.cumulative_hazard(at))
        return np.where((t >= 0) & (rates > 0), rates, 0.0)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return solve(self, cum_hazard, *self.support)

    @property
    def time_scale(self) -> float:
        return float(self._edges[np.searchsorted(self._sums[0], self._sums[0, -1] / 2)])

    @property
    def support(self) -> tuple[float, float]:
        return self._low, math.inf if self.never else float(self.own.support[1])

    @lazy
    def _low(self) -> float:
        return max(0.0, *(float(law.support[0]) for law in (self.own, *self.after)))

    @lazy
    def _never(self) -> float:
        out_of_order = float(self._sums[1, -1])
        return min(self.own.never + out_of_order * (out_of_order > _NEGLIGIBLE), 1.0)

    @property
    def never(self) -> float:
        return self._never

    @lazy
    def _final(self) -> float:
        if not self.never:
            return math.inf
        return float(cum_hazard_from_tails(self._sums[0, -1:], np.log(floats([self.never])))[0])

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else self.own.tail_index

    @lazy
    def _atoms(self) -> Floats:
        atoms = np.unique(np.maximum(self.own.atoms, 0.0))
        return atoms[self._weights(atoms)[0] > 0] if len(atoms) else atoms

    @property
    def atoms(self) -> Floats:
        return self._atoms

    @property
    def has_atoms(self) -> bool:
        return len(self.atoms) > 0

    @lazy
    def _kinks(self) -> Floats:
        laws = self.own, *self.after, *self.before
        times = np.concatenate([x for one in laws for x in (one.kinks, one.atoms, one.support)])
        return np.unique(times[np.isfinite(times) & (times >= self._low)])

    @property
    def kinks(self) -> Floats:
        return self._kinks

    def __str__(self) -> str:
        return "the life of a priority gate"

    @lazy
    def _table(self) -> CumHazardTable:
        """A table keeps gates within gates from multiplying the work."""
        low, far = self._low, float(self._edges[-1]) - self._low
        if not self._sums[0, -1]:
            low = math.inf
        far = far if far > 0 else max(self._low, 1.0)
        begun = np.searchsorted(self._sums[0], self._sums[0, 0] * (1 + 1e-13) + 1e-35, "right")
        near = max(float(self._edges[begun - 1]) - self._low, 1e-11 * self._low) or 1e-30 * far
        reach = min(near, far / 2), far
        try:
            with np.errstate(all="ignore"):
                return CumHazardTable.of(
                    self._integrated, low, reach, self.kinks, self.atoms, self.tail_index
                )
        except ReldslError as problem:
            if problem.diagnostics[0].code != "limit":
                raise
            raise _inaccurate() from None

    def _integrated(self, t: Floats) -> Floats:
        """The cumulative hazard, from the sums up to the last edge and one more interval."""
        last = np.searchsorted(self._edges, t, "right") - 1
        failed, out_of_order = self._sums[:, last] + self._estimates(self._edges[last], t)[0]
        surviving = np.minimum(out_of_order + self.own.survival(t), 1.0)
        return cum_hazard_from_tails(np.minimum(failed, 1.0), np.log(surviving))

    @property
    def _edges(self) -> Floats:
        return self._partition[0]

    @property
    def _sums(self) -> Floats:
        return self._partition[1]

    @lazy
    def _partition(self) -> tuple[Floats, Floats]:
        """Times between which a Gauss rule is accurate, and both integrals up to and with each."""
        with np.errstate(all="ignore"):
            laws = self.own, *self.after, *self.before
            marks = np.concatenate([[0.0, 1.0], self.kinks, *map(_marks_of, laws)])
            edges = np.unique(marks[(marks >= 0) & (marks < 1e290)])
            edges = np.union1d(edges, np.maximum(self.own.atoms, 0.0))
            starts, ends, pieces = self._refined(edges[:-1], edges[1:])
            edges = np.append(0.0, ends[np.argsort(starts)])
            pieces = np.hstack([np.zeros((2, 1)), pieces[:, np.argsort(starts)]])
            if len(atoms := np.unique(np.maximum(self.own.atoms, 0.0))):
                masses = self._mass(np.nextafter(atoms, -np.inf), atoms)
                pieces[:, np.searchsorted(edges, atoms)] += self._weights(atoms) * masses
        return edges, pieces.cumsum(axis=1)

    def _refined(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """Split the intervals until each is accurate, beside what has come before it."""
        values, errors = self._estimates(starts, ends)
        earlier = np.hstack([np.zeros((2, 1)), values.cumsum(axis=1)[:, :-1]])
        earlier[1] += self.own.survival(ends)
        kept, count = [], 0
        while True:
            checkpoint()
            allowed = _TOLERANCE * (earlier + values) + _NEGLIGIBLE
            again = (errors > allowed).any(axis=0) & (ends - starts > 1e-13 * ends + 1e-290)
            kept.append(np.vstack([starts, ends, values])[:, ~again])
            if not again.any():
                table = np.hstack(kept)
                return table[0], table[1], table[2:]
            edges = starts[again, None] + (ends - starts)[again, None] * _PARTS
            edges[:, -1] = ends[again]
            starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
            if (count := count + len(starts)) > _MOST_INTERVALS:
                raise _inaccurate()
            values, errors = self._estimates(starts, ends)
            parts = values.reshape(2, -1, len(_PARTS) - 1)
            ahead = np.concatenate([0 * parts[..., :1], parts.cumsum(axis=2)[..., :-1]], axis=2)
            earlier = (earlier[:, again, None] + ahead).reshape(2, -1)

    def _estimates(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Each interval's share of both integrals, without atoms, and its error.

        The weights are scaled to the interval's known mass, so a density may be infinite at an end.
        """
        (fine, fine_weights), (coarse, coarse_weights) = gauss_rule(_FINE), gauss_rule(_COARSE)
        widths = (ends - starts)[:, None]
        t = starts[:, None] + widths * np.concatenate([fine, coarse, [1e-9, 1 - 1e-9]])
        masses = self._mass(starts, np.maximum(np.nextafter(ends, 0), starts))
        in_order = self._weights(t)
        weights = np.nan_to_num(self.own.density(t[:, :-2]) * widths, posinf=0.0)
        weights *= np.append(fine_weights, coarse_weights)
        means = []
        for nodes in (slice(_FINE), slice(_FINE, _FINE + _COARSE)):
            found = weights[:, nodes].sum(axis=1)
            mean = np.einsum("kij,ij->ki", in_order[:, :, nodes], weights[:, nodes]) / found
            means.append(np.where(found > 0, mean, in_order[:, :, -1]))
        # w is monotone, so its change bounds the harm of any misplaced mass.
        change = np.abs(in_order[:, :, -1] - in_order[:, :, -2])
        misplaced = np.minimum(np.abs(weights[:, :_FINE].sum(axis=1) - masses), masses)
        return means[0] * masses, np.abs(means[0] - means[1]) * masses + misplaced * change

    def _mass(self, starts: Floats, ends: Floats) -> Floats:
        before = _cum_hazard(self.own, starts)
        gained = np.fmax(self.own.cumulative_hazard(ends) - before, 0.0)
        return floats(np.exp(-before) * -np.expm1(-gained))

    def _weights(self, t: Floats) -> Floats:
        """The probabilities that a failure at each time is in order, and that it is not."""
        log = np.zeros(np.shape(t))
        with np.errstate(all="ignore"):
            for law in self.after:
                own = law.cumulative_hazard(t)
                log = log + np.where(own > 1, np.log1p(-np.exp(-own)), np.log(-np.expm1(-own)))
            for law in self.before:
                log = log - _cum_hazard(law, np.nextafter(t, -np.inf))
        return np.stack([np.exp(log), np.abs(np.expm1(log))])


def _cum_hazard(law: Law, t: Floats) -> Floats:
    return np.where(t < 0, 0.0, law.cumulative_hazard(np.maximum(t, 0.0)))


def _marks_of(law: Law) -> Floats:
    """Times that span the law's failures, from the first to the last that can count."""
    if isinstance(law, OrderedFailure):
        return np.concatenate([_marks_of(one) for one in (law.own, *law.after, *law.before)])
    inverse = law.solve if isinstance(law, TabulatedLaw) else law.inverse
    if not law.never:
        return inverse(_MARKS)
    final = float(law.cumulative_hazard(floats([1e290]))[0])
    wanted = np.append(_MARKS[final / 2 > _MARKS], final * (1 - floats([0.5, 1e-2, 1e-5, 1e-9])))
    times = inverse(wanted) if final else np.empty(0)
    return np.append(times, times[-1:] * floats([2, 4])) if final else times


def _inaccurate() -> ReldslError:
    message = "this priority gate cannot be integrated: its laws have too many steps or corners"
    return error("limit", message, "use `simulate`")
