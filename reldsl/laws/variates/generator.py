"""The base class of variate generators, and the "polygon" and "special" methods."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from reldsl import cancellation, limits
from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, conflict, error
from reldsl.laws.discrete import Binomial
from reldsl.laws.families import Beta, Erlang, Gamma, Lognormal, Normal
from reldsl.laws.law import Law, Stream
from reldsl.laws.transforms import Restated, with_arguments
from reldsl.numerics.probabilities import cum_hazard_of, floats

UNSEEN = 1e-9
"""Bounds are checked beforehand on all but this fraction of a law, and there when a draw comes."""

# An endless tail is cut where this fraction of the last gap is left. That keeps the mean of the gap
# if the tail is exponential.
_LEFT_IN_A_TAIL = math.exp(-2)
_LEFT_AT_AN_END = 1e-15


@dataclass(frozen=True, eq=False)
class Generator(Restated):
    """`law` drawn by a method other than plain inversion."""

    method: ClassVar[str]

    @property
    def by_inversion(self) -> bool:
        return False

    @property
    def settings(self) -> dict[str, object]:
        """The arguments that go with `method=`."""
        return {}

    def __str__(self) -> str:
        return with_arguments(self.law, method=self.method, **self.settings)


def endless(method: str, candidates: float, t: float, remedy: str) -> ReldslError:
    """The error for a loop that would practically never end."""
    count = max(candidates, limits.CANDIDATES_FOR_A_DRAW)
    message = (
        f"{method} would practically never end: it needs {count:.2g} candidates or more "
        f"for each draw, as the bound is far too high around t = {t:.5g}"
    )
    return error("endless-rejection", message, f"{remedy}, or leave out `method` to use inversion")


def accepting(rate: float) -> str:
    """The words in which `explain` gives an acceptance rate."""
    return f"acceptance rate {100 * min(rate, 1.0):.3g}%"


@dataclass(frozen=True, eq=False)
class Polygon(Generator):
    """Approximate inversion, by straight lines between equally likely points of the CDF."""

    method = "polygon"
    points: int = 500

    def __post_init__(self) -> None:
        if not self.law.by_inversion:
            raise _refusal("another `method` inside the law", "keep one of the two")
        if self.law.has_atoms:
            raise _refusal("a law that has discrete values")
        if not self.per_run and self.law.never:
            raise _refusal("a law under which some units never fail")

    @property
    def settings(self) -> dict[str, object]:
        return {"points": self.points}

    @property
    def approximate(self) -> bool:
        return True

    def draw(self, stream: Stream) -> Floats:
        position = stream.uniforms() * (self.points - 1)
        gap = np.minimum(np.floor(position), self.points - 2)
        left, right = self._node(gap), self._node(gap + 1)
        if np.isinf(right).any():
            raise _refusal("a law under which some units never fail")
        return left + (right - left) * (position - gap)

    def _node(self, number: Floats) -> Floats:
        gaps = self.points - 1
        below, above = (
            np.where(np.isinf(end), _LEFT_IN_A_TAIL / gaps, _LEFT_AT_AN_END) for end in self.support
        )
        return self.law.quantile(floats(np.clip(number / gaps, below, 1 - above)))

    def explain(self) -> str:
        return f"approximate: a polygon through {self.points:,} equally likely points of the CDF"


def _refusal(other: str, hint: str = "leave out `method` to use inversion") -> ReldslError:
    return conflict('`method = "polygon"`', other, hint)


def by_special_property(law: Law) -> Law:
    """Draw an Erlang, binomial, lognormal or gamma law from simpler variates."""
    match law:
        case Erlang():
            return _SumOfExponentials(law)
        case Binomial():
            return _SumOfBernoullis(law)
        case Lognormal():
            return _ExpOfNormal(law)
    assert isinstance(law, Gamma)
    return _BetaTimesGamma(law)


def _require_few(terms: PerRun) -> None:
    hint = "leave out `method`: inversion takes one uniform whatever the size"
    limits.enforce(float(np.max(terms)), limits.CANDIDATES_FOR_A_DRAW, "terms in a sum", hint)


def _sum(term: Callable[[Floats], Floats], count: PerRun, stream: Stream) -> Floats:
    total = np.zeros(stream.size)
    for done in range(int(np.max(count))):
        cancellation.checkpoint()
        total += term(stream.uniforms()) * (done < count)
    return total


@dataclass(frozen=True, eq=False)
class _SumOfExponentials(Generator):
    method = "special"
    law: Erlang

    def __post_init__(self) -> None:
        _require_few(self.law.stages)

    def draw(self, stream: Stream) -> Floats:
        return _sum(cum_hazard_of, self.law.stages, stream) / self.law.rate

    def explain(self) -> str:
        return "special property: a sum of exponentials"


@dataclass(frozen=True, eq=False)
class _SumOfBernoullis(Generator):
    method = "special"
    law: Binomial

    def __post_init__(self) -> None:
        _require_few(self.law.n)

    def draw(self, stream: Stream) -> Floats:
        return _sum(lambda uniforms: floats(uniforms > 1 - self.law.p), self.law.n, stream)

    def explain(self) -> str:
        return "special property: a sum of Bernoulli trials"


@dataclass(frozen=True, eq=False)
class _ExpOfNormal(Generator):
    method = "special"
    law: Lognormal

    def draw(self, stream: Stream) -> Floats:
        return np.exp(Normal(self.law.mu, self.law.sigma).draw(stream))

    def explain(self) -> str:
        return "special property: the exponential of a normal variate"


@dataclass(frozen=True, eq=False)
class _BetaTimesGamma(Generator):
    """gamma(a) is beta(a, n - a) times gamma(n), for any n above a."""

    method = "special"
    law: Gamma

    def draw(self, stream: Stream) -> Floats:
        shape = self.law.shape
        whole = np.ceil(shape) + 1
        fraction = Beta(shape, np.maximum(whole - shape, 1.0)).draw(stream)
        return fraction * Gamma(whole, self.law.scale).draw(stream)

    def explain(self) -> str:
        return "special property: a beta variate times a gamma variate of whole shape"
