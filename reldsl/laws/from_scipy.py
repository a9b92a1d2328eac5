"""SciPy's distributions as laws: frozen or new-style, continuous or discrete."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.interval_arithmetic import Enclosing, Enclosure
from reldsl.formulas.printing import call_text
from reldsl.laws import heavy_tails
from reldsl.laws.discrete import Discrete
from reldsl.laws.discrete.integer import IntegerLaw
from reldsl.laws.from_hazard import Density
from reldsl.laws.integration import adaptive
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.laws.transforms import Restated, Shifted
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import EPSILON, UNDERFLOW, cum_hazard_of, floats, probability_of

_MOST_VALUES = 1_000_000
# These have a CDF of their own, which integrates the density anew for each number in a tail.
_CDF_BY_QUADRATURE = ("genhyperbolic", "geninvgauss", "norminvgauss", "skewnorm")
_NEW_NAMES = {
    "sf": "ccdf",
    "logsf": "logccdf",
    "ppf": "icdf",
    "isf": "iccdf",
    "std": "standard_deviation",
}


def from_scipy(thing: object) -> Law | None:
    """The law of a SciPy distribution of one variable, and None for anything else."""
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return None
    families = stats.rv_continuous, stats.rv_discrete
    if isinstance(thing, families) and not thing.numargs:
        thing = thing.freeze()
    is_new = all(hasattr(thing, name) for name in ("icdf", "logccdf", "support"))
    if isinstance(thing, type) or not (is_new or isinstance(getattr(thing, "dist", 0), families)):
        return None
    source = _Source(thing, is_new)
    with np.errstate(all="ignore"):
        ends = floats(source.ask("support"))
        if ends.shape != (2,):
            raise source.refusal("has a list of parameters", "pass a list of distributions instead")
        if np.isnan(ends).any():
            raise source.refusal("has parameters outside their range", "correct them")
        return (_discrete if source.is_discrete else _continuous)(source, *ends.tolist())


@dataclass(frozen=True, eq=False)
class _Source:
    """A frozen or new-style SciPy distribution, called by the frozen kind's method names."""

    distribution: Any
    is_new: bool

    def ask(self, method: str, *arguments: PerRun) -> Floats:
        name = _NEW_NAMES.get(method, method) if self.is_new else method
        try:
            return floats(getattr(self.distribution, name)(*arguments))
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as cause:
            raise self.refusal(f"fails in `{name}`: {cause}", "check its parameters") from cause

    def defines(self, method: str) -> bool:
        """Whether it has a formula of its own. SciPy's stand-ins take milliseconds a number."""
        if self.is_new:
            return True
        if self.distribution.dist.name in _CDF_BY_QUADRATURE:
            return False
        owner = next(c for c in type(self.distribution.dist).__mro__ if f"_{method}" in vars(c))
        return owner.__name__ not in ("rv_generic", "rv_continuous", "rv_discrete")

    @property
    def is_discrete(self) -> bool:
        family = type(self.distribution if self.is_new else self.distribution.dist)
        return any(c.__name__ in ("rv_discrete", "DiscreteDistribution") for c in family.__mro__)

    def cum_hazard(self, t: Floats) -> Floats:
        flat = floats(t).ravel()
        cum_hazard = cum_hazard_of(np.maximum(self.ask("cdf", flat), 0.0))
        late = np.flatnonzero(~(cum_hazard < 1))
        cum_hazard[late] = -np.log(np.maximum(self.ask("sf", flat[late]), 0.0))
        far = late[cum_hazard[late] > -math.log(UNDERFLOW)]
        if far.size and not self.is_new:
            cum_hazard[far] = -self.ask("logsf", flat[far])
        # Formulas overflow at the far ends of the floats.
        lost = np.isnan(cum_hazard)
        if lost.any():
            cum_hazard[lost] = np.where(flat[lost] > self.median, math.inf, 0.0)
        return cum_hazard.reshape(np.shape(t))

    @lazy
    def median(self) -> float:
        return float(self.ask("ppf", 0.5))

    def refusal(self, problem: str, hint: str) -> ReldslError:
        return error("bad-distribution", f"`{self}` {problem}", hint)

    def __str__(self) -> str:
        if self.is_new:
            return "scipy.stats." + " ".join(str(self.distribution).split())
        frozen = self.distribution
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        named = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        return call_text(f"scipy.stats.{frozen.dist.name}", **named)


@dataclass(frozen=True, eq=False)
class _ScipyLaw(Law):
    """The base of the laws that call a SciPy distribution."""

    source: _Source
    low: float
    high: float

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.low, self.high

    def log_density(self, t: Floats) -> Floats:
        return self.source.ask("logpdf", t)

    @property
    def tail_index(self) -> float:
        return self._tail_index

    @lazy
    def _tail_index(self) -> float:
        return heavy_tails.index_of_density(self.log_density, self)

    def __str__(self) -> str:
        return str(self.source)


@dataclass(frozen=True, eq=False)
class _ScipyContinuous(_ScipyLaw, TabulatedLaw):
    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.source.cum_hazard(t)

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(np.exp(self.log_density(t) + self.cumulative_hazard(t)), 0.0)

    def solve(self, cum_hazard: Floats) -> Floats:
        if not self.source.defines("ppf"):
            return super().solve(cum_hazard)
        values, early = np.empty(np.shape(cum_hazard)), cum_hazard < 1
        values[early] = self.source.ask("ppf", probability_of(cum_hazard[early]))
        values[~early] = self.source.ask("isf", np.exp(-cum_hazard[~early]))
        # Many quantile functions lose the tails that the CDF and the survival function keep.
        wrong = ~(np.abs(self.cumulative_hazard(values) - cum_hazard) <= 1e-11 * cum_hazard)
        values[wrong] = super().solve(cum_hazard[wrong])
        return values

    @property
    def kinks(self) -> Floats:
        ends = floats(self.support)
        return ends[np.isfinite(ends)]


@dataclass(frozen=True, eq=False)
class _ScipyInteger(_ScipyLaw, IntegerLaw):
    """A discrete SciPy distribution, less the `offset` that makes its values whole numbers."""

    offset: float = 0.0

    def cum_hazard_at(self, count: Floats) -> Floats:
        # The nudge keeps rounding in a fractional `loc` from moving a value to the step before.
        return self.source.cum_hazard(count + self.offset * (1 + 1e-9))

    def log_density(self, t: Floats) -> Floats:
        return self.source.ask("logpmf", np.floor(t) + self.offset)

    @property
    def mean(self) -> float:
        return float(self.source.ask("mean")) - self.offset if self.tail_index > 1 else math.inf

    @property
    def sd(self) -> float:
        return float(self.source.ask("std")) if self.tail_index > 2 else math.inf


@dataclass(frozen=True, eq=False)
class _Rebuilt(Restated):
    """One of our own laws that stands in for the source, under its name."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class _DensityOf(Enclosing):
    """The density of a source, as a leaf of a formula. Only samples say what it does."""

    source: _Source

    def compute(self, operands: list[PerRun], t: PerRun, values: object) -> PerRun:
        return np.nan_to_num(self.source.ask("pdf", t), posinf=0.0)

    def enclose(self, start: PerRun, end: PerRun) -> Enclosure:
        # The margins stand for rounding, so that noise is not taken for a feature.
        blur = 4 * EPSILON * np.abs(end)
        samples = self(adaptive.sample_times(start - blur, end + blur))
        return Enclosure(samples.min(axis=0), samples.max(axis=0) * (1 + 1e-12) + 1e-200)


def _continuous(source: _Source, low: float, high: float) -> Law:
    # The density serves better than a CDF that is slow, or a tail that is only 1 - CDF.
    if not all(map(source.defines, ["cdf", "ppf"] + ["sf"] * (high == math.inf))):
        try:
            what = f"the density of `{source}`"
            return _Rebuilt(Density(_DensityOf(source), low, high, what=what), str(source))
        except ReldslError:
            if not source.defines("cdf"):
                raise
    return _ScipyContinuous(source, low, high)


def _discrete(source: _Source, low: float, high: float) -> Law:
    family = None if source.is_new else source.distribution.dist
    if family is not None and hasattr(family, "xk"):
        return _Rebuilt(Discrete(family.xk + (low - family.xk[0]), family.pk), str(source))
    if source.defines("cdf") or low == -math.inf:
        offset = source.median % 1
        whole = _ScipyInteger(
            source, float(np.round(low - offset)), float(np.round(high - offset)), offset
        )
        return _Rebuilt(Shifted(whole, offset), str(source)) if offset else whole
    for count in (1000, _MOST_VALUES):
        values = low + np.arange(min(high - low + 1, count))
        probabilities = np.nan_to_num(source.ask("pmf", values))
        if values[-1] == high or (probabilities[-1] * count < 1e-15 and probabilities.sum() > 0.5):
            return _Rebuilt(Discrete(values, probabilities), str(source))
    problem = f"has no formula for its CDF, and more than {_MOST_VALUES:,} likely values"
    raise source.refusal(problem, "pass a continuous distribution in its place")
