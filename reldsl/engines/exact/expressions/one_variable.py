"""Probabilities, moments and quantiles of a formula of one random value.

Interval arithmetic cuts the value's range until the formula is settled on each piece, so that no
narrow feature goes unseen.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.diagnostics import error
from reldsl.engines.exact.lifetime.system_distribution import JUST_BELOW, probabilities_from
from reldsl.formulas.interval_arithmetic import SMOOTH, Enclosure, enclose
from reldsl.formulas.tree import Formula, T, Variable
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import integrate
from reldsl.numerics.probabilities import EPSILON, LARGEST, Function, cum_hazard_of, floats
from reldsl.numerics.subdivision import Subdivision
from reldsl.structure.module_rule import Probabilities, rise

_CUM_HAZARDS = np.concatenate(
    [np.geomspace(1e-250, 1e-30, 12), np.geomspace(1e-24, 0.1, 24), np.geomspace(0.3, 600, 16)]
)
_MOST_PIECES = 20_000
_PARTS = 8
_NEGLIGIBLE = 1e-12
_RARELY_UNDEFINED = 1e-9  # As for the logarithm of a normal value whose mean is 6 sd above 0.


class NotExact(Exception):
    """Says what keeps a measure from being worked out."""


@dataclass(frozen=True, eq=False)
class UnivariateFormula:
    """The distribution of a `formula` whose only variable follows `law`."""

    formula: Formula
    law: Law

    def truth(self) -> Probabilities:
        """The probabilities that a condition holds, and that it does not."""
        starts, ends, unsettled = self._pieces(lambda bounds: np.equal(bounds.low, bounds.high))
        probabilities = self._probabilities(starts, ends)
        values = self._checked(ends, probabilities)
        found = probabilities[np.abs(values) > 0].sum(), probabilities[values == 0].sum()
        if probabilities[unsettled].sum() > 1e-9 * min(found):
            raise NotExact("the condition is too intricate to solve")
        return Probabilities(*np.minimum(found, 1.0))

    def mean_of(self, function: Function) -> float:
        """The expected value of a function of the formula. The function is never negative."""
        marks = cum_hazard_up_to(self.law, self._smooth_ends)
        edges = np.union1d(
            _CUM_HAZARDS, marks[(marks > _CUM_HAZARDS[0]) & (marks < _CUM_HAZARDS[-1])]
        )

        def integrand(cum_hazard: Floats) -> Floats:
            values = function(self._of_t(self.law.inverse(cum_hazard))) * np.exp(-cum_hazard)
            return np.where(np.isnan(values), 0.0, values)

        total = integrate(integrand, edges)
        # It diverges if the far ends of the range, or the floats next to a pole, still matter.
        stakes = integrand(edges) * edges
        unseen = max(stakes[0], stakes[-1], 1e-4 * EPSILON * stakes.max())
        if not math.isfinite(total) or unseen > max(_NEGLIGIBLE * total, 1e-240):
            raise NotExact("it may be infinite")
        return total

    def mean(self) -> float:
        """The formula's expected value."""
        above = self.mean_of(lambda y: np.maximum(y, 0.0))
        return above - self.mean_of(lambda y: np.maximum(-y, 0.0))

    def sd(self) -> float:
        """The formula's standard deviation."""
        mean = self.mean()
        return math.sqrt(self.mean_of(lambda y: (y - mean) ** 2))

    def quantiles(self, fractions: Floats) -> Floats:
        """The formula's quantiles. Raises NotExact unless it is monotone."""
        ends = self._smooth_ends
        inside = np.isfinite(ends[:-1] - ends[1:]) & (self._probabilities(ends[:-1], ends[1:]) > 0)
        between = np.linspace(ends[:-1][inside], ends[1:][inside], 33)[1:].ravel()
        low, high = self.law.inverse(_CUM_HAZARDS[[0, -1]])
        values = self._of_t(np.unique(np.clip([low, *between, high], low, high)))
        values = values[~np.isnan(values)]
        # Just to one side of a step, so that a quantile which falls right on it is the lower.
        if (values[1:] >= values[:-1]).all():
            return self._of_t(self.law.inverse(cum_hazard_of(fractions) * JUST_BELOW))
        if (values[1:] <= values[:-1]).all():
            return self._of_t(self.law.inverse(-np.log(fractions) / JUST_BELOW**2))
        raise NotExact("the formula both rises and falls")

    @lazy
    def _of_t(self) -> Formula:
        return in_terms_of_t(self.formula)

    @lazy
    def _smooth_ends(self) -> Floats:
        starts, ends, unsettled = self._pieces(lambda bounds: np.equal(bounds.roughness, SMOOTH))
        probabilities = self._probabilities(starts, ends)
        self._checked(ends, probabilities)
        if probabilities[unsettled].sum() > _NEGLIGIBLE:
            raise NotExact("the formula is too intricate to integrate")
        return np.sort(ends)

    def _pieces(self, settled: Callable[[Enclosure], Bools]) -> tuple[Floats, Floats, Bools]:
        """Pieces start < value <= end that cover all values, and which of them are unsettled."""
        marks = np.concatenate([self.law.inverse(_CUM_HAZARDS), self.law.kinks, [0.0]])
        marks = np.append(marks, np.nextafter(self.law.atoms, -math.inf)).clip(-LARGEST, LARGEST)
        pieces = Subdivision(np.union1d(marks, [-math.inf, LARGEST, math.inf]))
        for starts, ends in pieces:
            first = np.nextafter(starts, ends)
            again = ~settled(enclose(self._of_t, first, ends)) & (first < ends)
            again &= self._probabilities(starts, ends) > 1e-240
            split = again & (again.sum() * _PARTS <= _MOST_PIECES)
            pieces.keep(~split, starts, ends, again)
            pieces.reopen(*cut_evenly(starts[split], ends[split]))
        starts, ends, unsettled = pieces.kept()
        return starts, ends, unsettled

    def _probabilities(self, starts: Floats, ends: Floats) -> Floats:
        probabilities = rise(
            *(probabilities_from(cum_hazard_up_to(self.law, x)) for x in (starts, ends))
        )
        is_point = (np.nextafter(starts, ends) == ends) & np.isfinite(ends)
        return np.where(is_point & ~np.isin(ends, self.law.atoms), 0.0, probabilities)

    def _checked(self, ends: Floats, probabilities: Floats) -> Floats:
        values = self._of_t(ends)
        if probabilities[np.isnan(values)].sum() > _RARELY_UNDEFINED:
            hint = "look for 0 / 0, inf - inf, or the root or logarithm of a negative number"
            raise error("undefined-value", "the expression is undefined for some values", hint)
        return values


def cum_hazard_up_to(law: Law, x: Floats) -> Floats:
    """-log P(value > x), where x may be as far out as it likes."""
    low, high = np.clip(law.inverse(floats([1e-300, 700.0])), -LARGEST, LARGEST)
    far = -math.log(law.never) if law.never else math.inf
    inside = law.cumulative_hazard(np.clip(x, low, high))
    return np.select([x == math.inf, x > high, x < low], [math.inf, far, 0.0], inside)


def in_terms_of_t(formula: Formula) -> Formula:
    """A formula of one variable, with `t` in that variable's place."""
    done: dict[Formula, Formula] = {}
    for node in formula.nodes:
        operands = tuple(done[operand] for operand in node.operands)
        done[node] = T if isinstance(node, Variable) else replace(node, operands=operands)
    return done[formula]


def cut_evenly(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Each piece in parts with equally many floats. No piece has 0 inside it."""
    near, far = np.abs([starts, ends]).view(np.int64)
    ranks = near + (far - near) // _PARTS * np.arange(_PARTS)[:, None]
    few = np.abs(far - near) < _PARTS**2
    ranks[:, few] = near[few] + (far - near)[few] * np.arange(_PARTS)[:, None] // _PARTS
    edges = np.copysign(np.vstack([ranks, far]).view(np.float64), starts + ends)
    starts, ends = edges[:-1].ravel(), edges[1:].ravel()
    return starts[starts < ends], ends[starts < ends]
