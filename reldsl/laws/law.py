"""The base class of all laws, and the protocol of the random streams that they draw from.

A law is its cumulative hazard H and the inverse of H. All else follows from those two.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Protocol, TypeAlias

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Bools, Floats, Ints, PerRun
from reldsl.formulas.random_parameters import Deferred, for_runs
from reldsl.laws import moments
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import gauss
from reldsl.numerics.probabilities import EPSILON, cum_hazard_of, cum_hazard_of_draws, floats

# Below these fractions of H so far, a difference of two H or of two times loses digits.
_CANCELS_IN_CUM_HAZARD = 1e-4
_CANCELS_IN_TIME = 0.03


class Law(ABC):
    """The distribution of a lifetime, or of any real random value. Laws are immutable.

    A parameter may be an array with one element for each run; the functions then broadcast along
    the last axis. Callers silence NumPy's floating-point warnings, since zeros and infinities
    are ordinary values here.
    """

    @abstractmethod
    def cumulative_hazard(self, t: Floats) -> Floats:
        """H(t) = -log P(T > t), to full relative accuracy in both tails."""

    @abstractmethod
    def inverse(self, cum_hazard: Floats) -> Floats:
        """The least t with H(t) >= cum_hazard; infinite where H never gets there."""

    @abstractmethod
    def hazard(self, t: Floats) -> Floats:
        """The hazard rate h(t): the slope of H, jumps aside."""

    @abstractmethod
    def __str__(self) -> str:
        """The law as it was read, with its parameters' names: `weibull(scale=1, shape=2)`."""

    @property
    def mean(self) -> float:
        """The mean, which is infinite where `tail_index` is at most 1."""
        return self._integrated_mean

    @property
    def sd(self) -> float:
        """The standard deviation, which is infinite where `tail_index` is at most 2."""
        return self._integrated_sd

    @lazy
    def _integrated_mean(self) -> float:
        return moments.mean(self)

    @lazy
    def _integrated_sd(self) -> float:
        return moments.sd(self)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        """log(inverse(exp(x))), for lifetimes. It may overwrite its argument."""
        return np.log(self.inverse(np.exp(log_cum_hazard, out=log_cum_hazard)))

    def survival(self, t: Floats) -> Floats:
        """The survival function P(T > t)."""
        return np.exp(-self.cumulative_hazard(t))

    def cdf(self, t: Floats) -> Floats:
        """The distribution function P(T <= t)."""
        return -np.expm1(-self.cumulative_hazard(t))

    def density(self, t: Floats) -> Floats:
        """The probability density, atoms aside."""
        survival = self.survival(t)
        return np.where(survival > 0, self.hazard(t) * survival, 0.0)

    def quantile(self, probability: Floats) -> Floats:
        """The least t with P(T <= t) >= probability."""
        return self.inverse(cum_hazard_of(probability))

    def from_uniforms(self, uniforms: Floats) -> Floats:
        """`quantile`, faster, for the uniforms of a stream."""
        return self.inverse(cum_hazard_of_draws(uniforms))

    def accrued(self, age: PerRun, span: Floats) -> Floats:
        """The cumulative hazard H(age + span) - H(age), accurate however short the span."""
        cancellation.checkpoint()
        before = self.cumulative_hazard(floats(age))
        after = self.cumulative_hazard(floats(age + span))
        difference = np.where(after == before, 0.0, after - before)
        short = (difference < _CANCELS_IN_CUM_HAZARD * before) | (span < 1e-6 * np.abs(age))
        if not short.any():
            return difference
        integrated = gauss(self.hazard, age, span, points=4)
        # The hazard knows nothing of atoms, and the rule nothing of kinks: it may only refine.
        rounding = 1e-12 * after + 4 * EPSILON * np.abs(age) * integrated / span
        return np.where(
            short & (np.abs(integrated - difference) <= rounding), integrated, difference
        )

    def remaining(self, age: PerRun, cum_hazard: Floats) -> Floats:
        """The remaining life: the least span with `accrued(age, span) >= cum_hazard`.

        It is accurate however short the span.
        """
        cancellation.checkpoint()
        before = self.cumulative_hazard(floats(age))
        reached = np.maximum(before + cum_hazard, np.nextafter(before, math.inf))
        span = floats(np.maximum(self.inverse(reached) - age, 0.0))
        short = (cum_hazard < _CANCELS_IN_TIME * before) | (span < _CANCELS_IN_TIME * np.abs(age))
        if self.has_atoms:
            short = short & self.clear_of_atoms(age, age + 2 * span + 1e-8 * np.abs(age))
        if not short.any():
            return span
        law = for_runs(self, np.nonzero(np.atleast_1d(short))[-1])
        age, cum_hazard = (np.broadcast_to(given, span.shape)[short] for given in (age, cum_hazard))
        span[short] = law._refined_by_newton(age, cum_hazard, span[short])
        return span

    def clear_of_atoms(self, start: PerRun, end: PerRun) -> Bools | bool:
        """Whether no atom lies in (start, end]. It is False where that is not known."""
        if self.per_run:
            return False
        first, last = (np.searchsorted(self.atoms, t, "right") for t in (start, end))
        return np.asarray(first == last)

    def _refined_by_newton(self, age: Floats, cum_hazard: Floats, span: Floats) -> Floats:
        """Newton's steps on the span, each kept only where it helps."""
        excess = self.accrued(age, span) - cum_hazard
        for _ in range(4):
            better = np.maximum(span - excess / self.hazard(age + span), 0.0)
            better = np.where(np.isfinite(better), better, span)
            if not (np.abs(better - span) > 1e-7 * span).any():
                return better
            new_excess = self.accrued(age, better) - cum_hazard
            helps = np.abs(new_excess) < np.abs(excess)
            span, excess = np.where(helps, better, span), np.where(helps, new_excess, excess)
        return span

    def require_valid(self, cum_hazard: float) -> None:
        """Refuse a formula that is negative or undefined before H reaches `cum_hazard`.

        This is for callers that go further into the tail than a plain draw can.
        """
        for part in self.parts:
            part.require_valid(cum_hazard)

    @property
    def parts(self) -> tuple[Law, ...]:
        """The laws that this one is built from."""
        return ()

    @property
    def per_run(self) -> bool:
        """Whether some parameter has a value for each run. `formulas.runs` picks among them."""
        return any(part.per_run for part in self.parts)

    @property
    def has_atoms(self) -> bool:
        """Whether a finite value may have a probability of its own. Parameters may be random."""
        return any(part.has_atoms for part in self.parts)

    @property
    def approximate(self) -> bool:
        """Whether `draw` only approximates the law."""
        return any(part.approximate for part in self.parts)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        """The least and the greatest value."""
        return 0.0, math.inf

    @property
    def atoms(self) -> Floats:
        """The finite values that have a probability of their own, in order."""
        return np.empty(0)

    @property
    def kinks(self) -> Floats:
        """Times, in order, at which a quadrature must split: jumps, corners and narrow peaks."""
        return self.atoms

    @property
    def never(self) -> float:
        """The probability of never failing."""
        return 0.0

    @property
    def tail_index(self) -> float:
        """The a in P(T > t) ~ t^-a. Only moments of an order below it are finite.

        It is infinite for a lighter tail, and 0 when some components never fail.
        """
        return math.inf

    @property
    def by_inversion(self) -> bool:
        """Whether `draw` is `from_uniforms` of one uniform, which engines may then call."""
        return all(part.by_inversion for part in self.parts)

    def draw(self, stream: Stream) -> Floats:
        """One value for each run of the stream."""
        return self.from_uniforms(stream.uniforms())

    def draw_cum_hazard(self, stream: Stream) -> Floats:
        """A unit exponential for each run, made by this law's own generator.

        A law built on this one inverts these, and so honours a `method=` inside it.
        """
        if self.by_inversion:
            return cum_hazard_of_draws(stream.uniforms())
        values = self.draw(stream)
        reached = self.cumulative_hazard(values)
        endless = np.isinf(values)
        if not (self.has_atoms or endless.any()):
            return reached
        # An atom, like never failing, stands for a whole range of H: spread it over that range.
        before = self.cumulative_hazard(np.nextafter(values, -math.inf))
        width = np.where(endless, math.inf, reached - before)
        return before + cum_hazard_of(stream.uniforms() * -np.expm1(-width))

    def explain(self) -> str:
        """The generator that `draw` uses, with its acceptance rate if it has one."""
        return "inverse cumulative hazard, in closed form"


AnyLaw: TypeAlias = Law | Deferred[Law]


class Stream(Protocol):
    """Uniforms for a batch of runs. The stream alone knows the sampling design."""

    @property
    def size(self) -> int:
        """The number of runs."""

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        """A fresh array with the next uniform of each run, strictly between 0 and 1.

        An antithetic twin gets 1 - U, or the same U where `mirrored` is false.
        """

    def subset(self, runs: Ints) -> Stream:
        """This stream, going on for those runs only. Twins that are both among them stay paired."""

    def repeated(self, times: int) -> Stream:
        """This stream, `times` draws at once: draw j of run r is at `j * size + r`."""

    def branch(self, name: str) -> Stream:
        """An independent stream for the same runs. The same name restarts the same numbers."""
