"""Accelerated life and proportional hazards, with a factor that may change with age."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import conflict
from reldsl.formulas.interval_arithmetic import ROUGH, SMOOTH, Enclosing, Enclosure
from reldsl.formulas.printing import call_text
from reldsl.formulas.stabilize import stabilised
from reldsl.formulas.tree import Formula, apply
from reldsl.laws.as_lifetime import as_lifetime
from reldsl.laws.from_hazard import Hazard
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.integral import Integral
from reldsl.laws.integration.per_run import AnyIntegral, integral_of
from reldsl.laws.law import Law
from reldsl.laws.transforms import Accelerated, Derived, Proportional, Retimed
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import EPSILON, RAREST_CUM_HAZARD, floats


def accelerated(law: Law, factor: PerRun | Formula) -> Law:
    """The accelerated life model: `law` ages `factor` times as fast."""
    if isinstance(factor, Formula):
        return VaryingAcceleration(as_lifetime(law)[0], factor)
    return Accelerated(law, factor)


def proportional(law: Law, factor: PerRun | Formula) -> Law:
    """The proportional hazards model: the hazard of `law` times `factor`."""
    if isinstance(factor, Formula):
        return VaryingProportion(as_lifetime(law)[0], factor)
    return Proportional(law, factor)


@dataclass(frozen=True, eq=False)
class VaryingAcceleration(Retimed):
    """Accelerated life with a varying factor, whose integral is the effective age."""

    factor: Formula

    def __post_init__(self) -> None:
        if not self.per_run:
            _ = self._used

    @lazy
    def _used(self) -> AnyIntegral:
        with np.errstate(all="ignore"):
            lives = self.law.inverse(floats(np.linspace(0, RAREST_CUM_HAZARD, 38)[:, None]))
        # A power of two lets batches of runs share the integral.
        longest = np.max(lives, where=np.isfinite(lives), initial=1e-300)
        needed = 2.0 ** math.ceil(math.log2(min(longest, 1e300))) if self.law.per_run else longest
        return integral_of(stabilised(self.factor), "the factor", needed=float(needed))

    def clock(self, t: Floats) -> Floats:
        return np.where(t < 0, t, self._used(t))

    def inverse_clock(self, own: Floats) -> Floats:
        return np.where(np.isinf(own), math.inf, self._used.inverse(own))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self.factor(t) * self.law.hazard(self.clock(t)), 0.0)

    @property
    def kinks(self) -> Floats:
        assert isinstance(self._used, Integral)
        return np.union1d(super().kinks, self._used.kinks)

    @property
    def tail_index(self) -> float:
        growth = adaptive.far_power(self.factor) + 1
        if growth > 0:
            return self.law.tail_index * growth if self.law.tail_index else 0.0
        with np.errstate(all="ignore"):
            # The clock all but stops, so what matters is whether anything is left by then.
            earlier, later = self.cumulative_hazard(floats([1e100, 1e200]))
        return math.inf if math.isinf(later) else round(float(later - earlier) / math.log(1e100), 9)

    def __str__(self) -> str:
        return call_text("accelerated", self.law, factor=self.factor)


@dataclass(frozen=True, eq=False)
class _HazardOf(Enclosing):
    """The hazard of a law, as a leaf of a formula."""

    law: Law

    @property
    def per_run(self) -> bool:
        return self.law.per_run

    @property
    def uses_time(self) -> bool:
        return True

    def compute(self, operands: list[PerRun], t: PerRun, values: object) -> PerRun:
        return self.law.hazard(floats(t))

    def enclose(self, start: PerRun, end: PerRun) -> Enclosure:
        """Bound the hazard by samples, where they add up to the rise of the cumulative hazard."""
        # Near the end of a bounded law, the rounding of t must not be taken for a feature.
        blur = 4 * EPSILON * np.abs(end)
        samples = self.law.hazard(adaptive.sample_times(start - blur, end + blur))
        before, after = (self.law.cumulative_hazard(floats(t)) for t in (start, end))
        mean, true = np.tensordot(adaptive.WEIGHTS, samples, 1), (after - before) / (end - start)
        allowed = 1e-11 * after + 4 * blur * mean + 1e-300
        differs = np.abs(mean - true) * (end - start) > allowed
        agree = ~differs & (np.isinf(after) == np.isinf(before))
        low, high = samples.min(axis=0), np.fmax(samples.max(axis=0), true)
        return Enclosure(np.where(agree, low, 0.0), high, np.where(agree, SMOOTH, ROUGH))


@dataclass(frozen=True, eq=False)
class VaryingProportion(Derived):
    """Proportional hazards with a factor that is a formula in `t`."""

    factor: Formula

    def __post_init__(self) -> None:
        if self.law.has_atoms:
            hint = "give the law a hazard, or use a constant factor or `accelerated`"
            raise conflict("`proportional` with a formula", "a law that has discrete values", hint)
        if not self.per_run:
            _ = self._product

    @lazy
    def _product(self) -> Hazard:
        return Hazard(apply("*", self.factor, _HazardOf(self.law)), "the factor times the hazard")

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self._product.cumulative_hazard(t)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return np.clip(self._product.inverse(cum_hazard), *self.support)

    def hazard(self, t: Floats) -> Floats:
        return self._product.hazard(t)

    @property
    def kinks(self) -> Floats:
        return np.union1d(self.law.kinks, self._product.kinks)

    @property
    def tail_index(self) -> float:
        return self._product.tail_index

    def explain(self) -> str:
        return self._product.explain() if self.by_inversion else self.law.explain()

    def __str__(self) -> str:
        return call_text("proportional", self.law, factor=self.factor)
