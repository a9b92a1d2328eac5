"""Laws given by a formula for their cumulative hazard, survival function or CDF.

The formula is taken apart into its slope and its jumps. Integrating the slope again keeps the
digits that `1 - F` loses in a tail, and finds every stretch on which the formula runs backwards.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.derivative import derivative
from reldsl.formulas.interval_arithmetic import BROKEN, enclose, may_jump
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import at_extremes, for_runs, varies
from reldsl.formulas.stabilize import stabilised
from reldsl.formulas.tree import Formula, Operation, apply
from reldsl.laws.discrete import Constant, Discrete
from reldsl.laws.from_hazard import Density, Hazard
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.integral import Integral
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Competing, Mixture
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.laws.transforms import Restated
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD, floats, probability_of
from reldsl.numerics.roots import first_reaching
from reldsl.numerics.subdivision import Subdivision

Kind: TypeAlias = Literal["cumulative_hazard", "survival", "cdf"]

_NAMES = {
    "cumulative_hazard": "the cumulative hazard",
    "survival": "the survival function",
    "cdf": "the CDF",
}
_SMALLEST_JUMP = 1e-9
_MOST_JUMPS = 100_000
_LAST_CUM_HAZARD = 600.0


def stated_law(kind: Kind, formula: Formula) -> Law:
    """Build a law from a formula for its cumulative hazard, survival function or CDF."""
    if varies(formula):
        for extreme in at_extremes(formula, formula):
            stated_law(kind, extreme)
        return _StatedPerRun(kind, formula)
    with np.errstate(all="ignore"):
        return _Stated(_Decomposition(kind, formula).law(), kind, formula)


@dataclass(frozen=True, eq=False)
class _Stated(Restated):
    kind: Kind
    formula: Formula

    def explain(self) -> str:
        return "inverse cumulative hazard, from a table checked to 1e-9"

    def __str__(self) -> str:
        return call_text(self.kind, self.formula)


def _cum_hazard_formula(kind: Kind, formula: Formula) -> Formula:
    if kind == "cumulative_hazard":
        return stabilised(formula)
    survival = formula if kind == "survival" else apply("-", 1.0, formula)
    return stabilised(apply("negative", apply("log", survival)))


def _backwards(kind: Kind, t: float) -> ReldslError:
    moves, never = ("rises", "rise") if kind == "survival" else ("falls", "fall")
    message = f"{_NAMES[kind]} {moves} at {adaptive.place(t)}"
    return error("not-monotone", message, f"it must never {never}; for a failure rate use `hazard`")


def _out_of_range(kind: Kind, formula: Formula, t: float) -> ReldslError:
    value = float(np.ravel(formula(t))[0])
    if not value > 1 or kind == "cumulative_hazard":
        return adaptive.invalid_formula_error(formula, t, _NAMES[kind])
    message = f"{_NAMES[kind]} is above 1 at {adaptive.place(t)}"
    return error("not-a-probability", message, "correct the formula, or cap it with `min(..., 1)`")


class _Decomposition:
    """Splits a formula into its slope and its jumps, and builds the law from them.

    `rising` is a cumulative hazard if one can be read off, and otherwise a CDF.
    """

    def __init__(self, kind: Kind, formula: Formula) -> None:
        self.kind, self.formula = kind, formula
        cum_hazard = _cum_hazard_formula(kind, formula)
        first = cum_hazard.operands[0] if cum_hazard.operands else None
        took_log = isinstance(first, Operation) and first.name in ("log", "log1p")
        self.is_cum_hazard = kind == "cumulative_hazard" or not took_log
        cdf = formula if kind == "cdf" else apply("-", 1.0, formula)
        self.rising = cum_hazard if self.is_cum_hazard else stabilised(cdf)

    def law(self) -> Law:
        first = float(self.rising(adaptive.EARLIEST))
        if not -1e-12 <= first <= (math.inf if self.is_cum_hazard else 1 + 1e-12):
            raise _out_of_range(self.kind, self.formula, adaptive.EARLIEST)
        top = _LAST_CUM_HAZARD if self.is_cum_hazard else 1 + 1e-9
        end = float(first_reaching(self.rising, floats([top]), adaptive.EARLIEST, math.inf)[0])
        slope = derivative(self.rising)
        try:
            return (
                self._from_hazard(slope, end)
                if self.is_cum_hazard
                else self._from_density(slope, end)
            )
        except adaptive.NegativeFormula as negative:
            if self.formula(negative.t) < 0:
                raise
            raise _backwards(self.kind, negative.t) from None

    def _from_hazard(self, slope: Formula, end: float) -> Law:
        times, jumps = self._jumps(end)
        if end < math.inf and np.isnan(self.rising(end)):
            self._require_over(end, self.rising(0.999999 * end) >= RAREST_CUM_HAZARD)
        smooth = Hazard(slope, _NAMES[self.kind])
        times, jumps = self._with_start(times, jumps, smooth.fixed)
        if not times.size:
            return smooth
        before = np.append(0.0, np.cumsum(jumps))
        probabilities = np.exp(-before) * np.append(probability_of(jumps), 1.0)
        return Competing((smooth, Discrete(np.append(times, end), probabilities)))

    def _from_density(self, slope: Formula, end: float) -> Law:
        times, jumps = self._jumps(end)
        integral = Integral(slope, _NAMES[self.kind], end=end)
        times, jumps = self._with_start(times, jumps, integral)
        never = 1 - integral.total - jumps.sum()
        if end < math.inf:
            level = self.rising(end / 2) - self.rising(end / 4) < 1e-15
            overflows = adaptive.overflows(self.rising, floats(end)) & level
            self._require_over(end, np.isnan(self.rising(end)) & (overflows | (never < 1e-9)))
        parts: list[tuple[Law, float]] = []
        if integral.total > 1e-15:
            parts.append((Density(slope, high=end, normalize=True), integral.total))
        if times.size:
            parts.append((Discrete(times, jumps / jumps.sum()), jumps.sum()))
        if never > 1e-12 and self.rising(min(end / 2, 1e300)) < 1 - 1e-13:
            parts.append((Constant(math.inf), never))
        laws, weights = zip(*parts, strict=True)
        return parts[0][0] if len(parts) == 1 else Mixture(laws, weights)

    def _require_over(self, end: float, over: object) -> None:
        if not over:
            raise _out_of_range(self.kind, self.formula, end * (1 + 1e-9))

    def _with_start(self, times: Floats, jumps: Floats, smooth: Integral) -> tuple[Floats, Floats]:
        """The jumps with the one at 0, of components that are dead from the start."""
        at_once = float(self.rising(adaptive.EARLIEST) - smooth(floats(adaptive.EARLIEST)))
        if at_once > 1e-14:
            return np.append(0.0, times), np.append(at_once, jumps)
        return times, jumps

    def _jumps(self, end: float) -> tuple[Floats, Floats]:
        """The times and sizes of the jumps, each pinned down to two neighbouring floats."""
        intervals = Subdivision(np.geomspace(adaptive.EARLIEST, min(end, 1e300), 400))
        for starts, ends in intervals:
            if starts.size > 4 * _MOST_JUMPS:
                message = f"{_NAMES[self.kind]} jumps too often from t = {starts[0]:.5g} on"
                raise error("limit", message, "use a smooth formula, or `discrete`")
            low, high, roughness = enclose(self.rising, starts, ends)
            broken = (
                (roughness == BROKEN)
                & (high - low > _SMALLEST_JUMP)
                & ~np.isnan(self.rising(starts))
            )
            pinned = ends <= np.nextafter(starts, math.inf)
            intervals.keep(broken & pinned, starts, ends)
            intervals.split(broken & ~pinned, 4)
        starts, ends = intervals.kept()
        sizes = self.rising(ends) - self.rising(starts)
        if (sizes < -_SMALLEST_JUMP).any():
            raise _backwards(self.kind, ends[sizes < -_SMALLEST_JUMP][0])
        # `t < 2` and `t <= 2` both mean a jump at 2.
        times = floats(
            [
                min(pair, key=lambda t: len(repr(t)))
                for pair in zip(starts.tolist(), ends.tolist(), strict=True)
            ]
        )
        return times[sizes > _SMALLEST_JUMP], sizes[sizes > _SMALLEST_JUMP]


@dataclass(frozen=True, eq=False)
class _StatedPerRun(TabulatedLaw):
    """A formula with random parameters, used as it stands and checked along each draw."""

    kind: Kind
    formula: Formula

    @lazy
    def _cum_hazard(self) -> Formula:
        return _cum_hazard_formula(self.kind, self.formula)

    @property
    def per_run(self) -> bool:
        return True

    @property
    def has_atoms(self) -> bool:
        return may_jump(self.formula) or bool(np.any(self._cum_hazard(0.0) > 0))

    def cumulative_hazard(self, t: Floats) -> Floats:
        cum_hazard = self._cum_hazard(np.clip(t, 1e-300, 1e100))
        return np.where(t >= 0, np.where(np.isnan(cum_hazard), math.inf, cum_hazard), 0.0)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, np.fmax(derivative(self._cum_hazard)(t), 0.0), 0.0)

    def solve(self, cum_hazard: Floats) -> Floats:
        found = super().solve(cum_hazard)
        reach = np.where(np.isfinite(found), found, 1e6)
        times = np.maximum(
            np.multiply.outer([0, 1e-6, 1e-3, *np.linspace(0.1, 1, 10)], reach), 1e-300
        )
        levels = self._cum_hazard(times)
        falls = np.diff(levels, axis=0, prepend=0.0) < -1e-9 * np.maximum(levels, 1)
        for step, *_, run in np.argwhere(np.isnan(levels) | falls)[:1]:
            t = float(times[(step, *_, run)])
            if step and falls[(step, *_, run)]:
                raise _backwards(self.kind, t)
            raise _out_of_range(self.kind, for_runs(self.formula, np.array([run])), t)
        return found

    def __str__(self) -> str:
        return call_text(self.kind, self.formula)
