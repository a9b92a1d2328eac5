"""Laws given by a formula for their hazard or their density."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import for_runs, varies
from reldsl.formulas.stabilize import stabilised
from reldsl.formulas.tree import Constant, Formula
from reldsl.laws import heavy_tails
from reldsl.laws.families.bounded import require_increasing
from reldsl.laws.integration.integral import Integral
from reldsl.laws.integration.per_run import AnyIntegral, integral_of, march
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw, solve
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import (
    RAREST_CUM_HAZARD,
    cum_hazard_from_tails,
    first_where,
    floats,
    probability_of,
)

_FAR_CUM_HAZARD = 14.0
_FEW_RUNS = 100
_VISIBLE_ATOM = 1e-7  # A pole leaves less than this to the last float before it.


@dataclass(frozen=True, eq=False)
class Hazard(Law):
    """A law given by a formula for its hazard, which messages call `what`.

    Where the hazard turns infinite, failure is certain.
    """

    formula: Formula
    what: str = "the hazard"

    def __post_init__(self) -> None:
        if not self.per_run:
            _ = self.integral

    @lazy
    def rate(self) -> Formula:
        """The formula in the form that is evaluated."""
        return stabilised(self.formula)

    @lazy
    def integral(self) -> AnyIntegral:
        """The cumulative hazard."""
        return integral_of(self.rate, self.what, needed=RAREST_CUM_HAZARD)

    @property
    def fixed(self) -> Integral:
        """The integral of a law whose parameters are not random."""
        assert isinstance(self.integral, Integral)
        return self.integral

    @property
    def per_run(self) -> bool:
        return varies(self.formula)

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.integral(t)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.integral.inverse(cum_hazard)

    def hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, np.fmax(self.rate(t), 0.0), 0.0)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return 0.0, math.inf if self.per_run else self.fixed.infinite_from

    @property
    def has_atoms(self) -> bool:
        if self.per_run:
            constants = (node for node in self.formula.nodes if isinstance(node, Constant))
            return any(np.isinf(constant.value).any() for constant in constants)
        return bool(self.atoms.size)

    @property
    def atoms(self) -> Floats:
        infinite_from = floats([self.fixed.infinite_from])
        if np.isinf(infinite_from[0]):
            return infinite_from[:0]
        with np.errstate(all="ignore"):
            return infinite_from[self.survival(np.nextafter(infinite_from, 0)) > _VISIBLE_ATOM]

    @property
    def kinks(self) -> Floats:
        return self.fixed.kinks

    @property
    def never(self) -> float:
        return math.exp(-self.fixed.total) if self.tail_index == 0 else 0.0

    @property
    def tail_index(self) -> float:
        return self._tail_index

    @lazy
    def _tail_index(self) -> float:
        if self.fixed.infinite_from < math.inf:
            return math.inf
        with np.errstate(all="ignore"):
            index = heavy_tails.index_of_hazard(self.rate)
            # A pole after the rarest draw still ends the tail that the formula has beyond it.
            return math.inf if index <= 2 and np.isinf(self.fixed(floats(1e60))) else index

    def require_valid(self, cum_hazard: float) -> None:
        if not self.per_run:
            self.fixed.require(cum_hazard)

    def explain(self) -> str:
        return "inverse cumulative hazard, by quadrature and a table checked to 1e-9"

    def __str__(self) -> str:
        return call_text("hazard", self.formula)


@dataclass(frozen=True, eq=False)
class Density(TabulatedLaw):
    """A law given by a formula for its density, between `low` and `high`."""

    formula: Formula
    low: PerRun = 0.0
    high: PerRun = math.inf
    normalize: bool = False
    what: str = "the density"
    total: PerRun = math.nan
    """The formula's integral. It is a field so that a choice of runs need not find it again."""

    def __post_init__(self) -> None:
        require_increasing(self.low, self.high)
        if np.isnan(self.total).any():
            object.__setattr__(self, "total", self._integrated())
        total = floats(self.total)
        impossible = ~((total > 0) & np.isfinite(total))
        if impossible.any():
            message = f"{self.what} integrates to {first_where(impossible, total):g}"
            hint = "it needs a finite, positive integral: correct it, or give `low` and `high`"
            raise error("not-a-density", message, hint)
        wrong = np.abs(total - 1) > 1e-6
        if wrong.any() and not self.normalize:
            message = f"{self.what} integrates to {first_where(wrong, total):.7g}, not to 1"
            hint = "correct it or its `low` and `high`, or add `normalize = true`"
            raise error("not-a-density", message, hint)

    @lazy
    def height(self) -> Formula:
        """The formula in the form that is evaluated."""
        return stabilised(self.formula)

    @lazy
    def integral(self) -> Integral:
        """The formula's integral from `start`, for parameters that are not random."""
        start, end = float(self.start), float(self.high)
        return Integral(self.height, self.what, start=start, end=end, both_tails=True)

    @lazy
    def start(self) -> Floats:
        """`low`, or in place of -inf the farthest time at which the formula can be evaluated."""
        if np.isfinite(self.low).all():
            return floats(self.low)
        start = np.minimum(self.high, 0.0) - 1.0
        for t in -(2.0 ** np.arange(1, 100)):
            start = np.where(np.isfinite(self.height(t)), np.minimum(t, start), start)
        return np.where(np.isfinite(self.low), self.low, start)

    def _integrated(self) -> Floats:
        with np.errstate(all="ignore"):
            if self.per_run:
                return self._between(self.start, self.high)
            return floats(_converged_total(self.integral))

    def _between(self, start: PerRun, end: PerRun) -> Floats:
        return march(self.height, self.what, start, end, math.inf)[1]

    @property
    def per_run(self) -> bool:
        return varies((self.formula, self.low, self.high))

    def cumulative_hazard(self, t: Floats) -> Floats:
        if self.per_run:
            t = np.clip(t, self.start, self.high)
            before, after = self._between(self.start, t), self._between(t, self.high)
        else:
            before, after = self.integral(t), self.integral.beyond(t)
        return cum_hazard_from_tails(before / self.total, np.log(after / self.total))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self.density(t) / self.survival(t), 0.0)

    def density(self, t: Floats) -> Floats:
        inside = (t >= self.low) & (t <= self.high)
        return np.where(inside, np.fmax(self.height(t), 0.0) / self.total, 0.0)

    def solve(self, cum_hazard: Floats) -> Floats:
        if not self.per_run:
            return super().solve(cum_hazard)
        level = np.minimum(probability_of(cum_hazard), 1 - 1e-12) * self.total
        values = march(self.height, self.what, self.start, self.high, level)[0]
        far = np.broadcast_to(cum_hazard > _FAR_CUM_HAZARD, values.shape)
        if far.any():
            # The integral from the start has lost the digits of so small a tail.
            cum_hazards = np.broadcast_to(cum_hazard, far.shape)[far]
            values[far] = self._solve_far(np.nonzero(far)[-1], cum_hazards)
        return values

    def _solve_far(self, runs: Ints, cum_hazards: Floats) -> Floats:
        if len(runs) > _FEW_RUNS:
            law = for_runs(self, runs)
            return solve(law, cum_hazards, *law.support)
        fixed = (for_runs(self, np.array(run)) for run in runs)
        return floats([law.solve(one) for law, one in zip(fixed, cum_hazards, strict=True)])

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.low, self.high

    @property
    def kinks(self) -> Floats:
        ends = floats(self.support)
        return np.union1d(self.integral.kinks, ends[np.isfinite(ends)])

    @property
    def tail_index(self) -> float:
        return self._tail_index

    @lazy
    def _tail_index(self) -> float:
        return heavy_tails.index_of_density(lambda t: np.log(self.density(t)), self)

    def explain(self) -> str:
        return "inverse CDF, by quadrature and a table checked to 1e-9"

    def __str__(self) -> str:
        low = self.low if np.any(self.low != 0) else None
        high = self.high if np.isfinite(self.high).any() else None
        return call_text(
            "density", self.formula, low=low, high=high, normalize=self.normalize or None
        )


def _converged_total(integral: Integral) -> float:
    """The whole integral; infinite if it is still growing where the floats run out."""
    total = integral.total
    growing = integral.end == math.inf and total - integral(floats(1e280)) > 1e-3 * total
    return math.inf if growing else total
