"""Laws made from several others: mixtures and competing risks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import for_runs, varies
from reldsl.laws.discrete.finite import Constant, require_weights
from reldsl.laws.law import Law, Stream
from reldsl.laws.tabulated import TabulatedLaw, solve
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_from_tails, floats, probability_of

_PEAK_CUM_HAZARDS = floats([1e-12, 1e-3, 0.7, 7, 28])


@dataclass(frozen=True, eq=False)
class _Combined(TabulatedLaw):
    """A law made from several. If any has a `method=`, the whole is drawn part by part."""

    laws: Sequence[Law]

    @property
    def parts(self) -> tuple[Law, ...]:
        return tuple(self.laws)

    @property
    def atoms(self) -> Floats:
        return self._within(part.atoms for part in self.parts)

    @property
    def kinks(self) -> Floats:
        return self._kinks

    @lazy
    def _kinks(self) -> Floats:
        return self._within(times for part in self.parts for times in (part.kinks, _peak(part)))

    def _within(self, times: Iterable[Floats]) -> Floats:
        merged = np.unique(np.concatenate(list(times)))
        return merged[merged <= self.support[1]]

    def _each_explained(self) -> str:
        return "; ".join(dict.fromkeys(part.explain() for part in self.parts))


def _peak(law: Law) -> Floats:
    """Times across a law that is narrow enough to hide among wider ones."""
    with np.errstate(all="ignore"):
        times = law.inverse(_PEAK_CUM_HAZARDS)
        return (
            times
            if times[3] - times[1] < abs(times[2]) / 4 and np.isfinite(times[4])
            else times[:0]
        )


def _least(values: Iterable[PerRun]) -> Floats:
    return floats(reduce(np.minimum, values))[()]


def _greatest(values: Iterable[PerRun]) -> Floats:
    return floats(reduce(np.maximum, values))[()]


def _widened(times: Floats) -> Floats:
    """Room for the error of the tables that gave these ends of a bracket."""
    return np.where(np.isfinite(times), times + 1e-8 * np.abs(times), times)


@dataclass(frozen=True, eq=False)
class Mixture(_Combined):
    """A mixture: the value comes from one of `laws`, picked with the probabilities `weights`."""

    weights: Sequence[PerRun] | Floats
    by_composition: bool = False

    def __post_init__(self) -> None:
        require_weights(tuple(self.weights), len(self.laws), "weights", "laws")
        total = sum(self.weights)
        kept = [i for i, weight in enumerate(self.weights) if np.ndim(weight) or weight > 0]
        object.__setattr__(self, "laws", tuple(self.laws[i] for i in kept))
        object.__setattr__(self, "weights", tuple(self.weights[i] / total for i in kept))

    @property
    def _weighted(self) -> list[tuple[PerRun, Law]]:
        return list(zip(self.weights, self.laws, strict=True))

    @property
    def per_run(self) -> bool:
        return varies((self.laws, self.weights))

    def cumulative_hazard(self, t: Floats) -> Floats:
        failed: PerRun = 0.0
        log_surviving: PerRun = -math.inf
        for weight, law in self._weighted:
            cum_hazard = law.cumulative_hazard(t)
            failed = failed + weight * probability_of(cum_hazard)
            log_surviving = np.logaddexp(log_surviving, np.log(weight) - cum_hazard)
        return cum_hazard_from_tails(failed, log_surviving)

    def hazard(self, t: Floats) -> Floats:
        logs = [np.log(weight) - law.cumulative_hazard(t) for weight, law in self._weighted]
        largest = _greatest(logs)
        shares = [np.exp(log - largest) for log in logs]
        rates = (
            np.where(share > 0, share * law.hazard(t), 0.0)
            for share, law in zip(shares, self.laws, strict=True)
        )
        return np.where(
            np.isinf(largest), _least(law.hazard(t) for law in self.laws), sum(rates) / sum(shares)
        )

    @property
    def _only_failing_part(self) -> tuple[PerRun, Law] | None:
        """The weight and the law of the only part that ever fails, if the other never does."""
        failing = [
            (weight, law)
            for weight, law in self._weighted
            if not (isinstance(law, Constant) and np.all(law.value == math.inf))
        ]
        return failing[0] if len(failing) == 1 else None

    def inverse(self, cum_hazard: Floats) -> Floats:
        if self._only_failing_part is None:
            return super().inverse(cum_hazard)
        weight, law = self._only_failing_part
        failed = probability_of(cum_hazard) / weight
        surviving = np.log(np.fmax(np.exp(-cum_hazard) - (1 - weight), 0.0) / weight)
        own = cum_hazard_from_tails(failed, surviving) if len(self.laws) > 1 else cum_hazard
        return np.where(failed <= 1, law.inverse(own), math.inf)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        if self._only_failing_part is None:
            return super().log_inverse(log_cum_hazard)
        return Law.log_inverse(self, log_cum_hazard)

    def solve(self, cum_hazard: Floats) -> Floats:
        # No quantile lies beyond those of all the parts.
        high = _greatest(law.inverse(cum_hazard * (1 + 1e-6)) for law in self.laws)
        return solve(self, cum_hazard, self.support[0], np.minimum(_widened(high), self.support[1]))

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return _least(lows), _greatest(highs)

    @property
    def mean(self) -> float:
        return sum(float(weight) * law.mean for weight, law in self._weighted)

    @property
    def sd(self) -> float:
        if math.isinf(self.mean):
            return math.inf
        spreads = (
            math.sqrt(w) * math.hypot(law.sd, law.mean - self.mean) for w, law in self._weighted
        )
        return math.hypot(*spreads)

    @property
    def never(self) -> float:
        return sum(float(weight) * law.never for weight, law in self._weighted)

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for law in self.laws)

    @property
    def by_inversion(self) -> bool:
        return not self.by_composition and super().by_inversion

    def draw(self, stream: Stream) -> Floats:
        if self.by_inversion:
            return super().draw(stream)
        uniforms = stream.uniforms()
        picked = np.zeros(stream.size, np.intp)
        for weight in self.weights[:-1]:
            uniforms -= weight
            picked += uniforms > 0
        values = np.empty(stream.size)
        for position, law in enumerate(self.laws):
            runs = np.flatnonzero(picked == position)
            if runs.size:
                values[runs] = for_runs(law, runs).draw(stream.subset(runs))
        return values

    def explain(self) -> str:
        if self.by_inversion:
            return super().explain()
        return (
            f"composition: one uniform picks the part, which is drawn by {self._each_explained()}"
        )

    def __str__(self) -> str:
        method = "composition" if self.by_composition else None
        return call_text("mixture", self.laws, weights=self.weights, method=method)


@dataclass(frozen=True, eq=False)
class Competing(_Combined):
    """Competing risks: the least of independent lifetimes, so that their hazards add up."""

    by_minimum: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "laws", tuple(self.laws))

    def cumulative_hazard(self, t: Floats) -> Floats:
        return floats(sum(law.cumulative_hazard(t) for law in self.laws))

    def hazard(self, t: Floats) -> Floats:
        return floats(sum(law.hazard(t) for law in self.laws))

    def solve(self, cum_hazard: Floats) -> Floats:
        # The sum gets there no later than any one risk would alone.
        high = _least(law.inverse(cum_hazard * (1 + 1e-6)) for law in self.laws)
        return solve(self, cum_hazard, self.support[0], np.minimum(_widened(high), self.support[1]))

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return _least(lows), _least(highs)

    @property
    def never(self) -> float:
        return math.prod(law.never for law in self.laws)

    @property
    def tail_index(self) -> float:
        # A lower tail is no lighter for having rivals.
        below = [law.tail_index for law in self.laws if law.support[0] == -math.inf]
        return min([sum(law.tail_index for law in self.laws), *filter(None, below)])

    @property
    def by_inversion(self) -> bool:
        return not self.by_minimum and super().by_inversion

    def draw(self, stream: Stream) -> Floats:
        if self.by_inversion:
            return super().draw(stream)
        return _least(law.draw(stream) for law in self.laws)

    def explain(self) -> str:
        if self.by_inversion:
            return super().explain()
        return f"the minimum of one draw for each risk, by {self._each_explained()}"

    def __str__(self) -> str:
        return call_text("competing", *self.laws, method="minimum" if self.by_minimum else None)
