"""Acceptance and rejection under an envelope.

An antithetic twin mirrors the uniform of each candidate, and takes the same uniform to accept it.
That is Mahlooji's scheme; mirroring both would lose the gain.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation, limits
from reldsl.array_types import Bools, Floats, Ints, PerRun
from reldsl.formulas.random_parameters import at_extremes, for_runs
from reldsl.formulas.tree import Formula
from reldsl.laws.families import Gamma
from reldsl.laws.from_hazard import Density
from reldsl.laws.law import Stream
from reldsl.laws.variates import majorants
from reldsl.laws.variates.generator import UNSEEN, Generator, accepting, endless
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_of, first_where, floats


@dataclass(frozen=True, eq=False)
class _Rejection(Generator):
    method = "rejection"

    @property
    @abstractmethod
    def acceptance(self) -> PerRun:
        """The fraction of the candidates that is kept."""

    @abstractmethod
    def attempt(self, runs: Ints, uniforms: Floats, tests: Floats) -> tuple[Floats, Bools]:
        """A candidate for each of these runs, and whether it is kept."""

    def draw(self, stream: Stream) -> Floats:
        values, going = np.empty(stream.size), np.arange(stream.size)
        while True:
            cancellation.checkpoint()
            uniforms, tests = stream.uniforms(), stream.uniforms(mirrored=False)
            values[going], kept = self.attempt(going, uniforms, tests)
            left = np.flatnonzero(~kept)
            if not left.size:
                return values
            going, stream = going[left], stream.subset(left)

    def _require_an_end(self, middle: PerRun, remedy: str) -> None:
        slow = ~np.greater_equal(self.acceptance, 1 / limits.CANDIDATES_FOR_A_DRAW)
        if slow.any():
            candidates = 1 / max(first_where(slow, self.acceptance), 1e-300)
            raise endless(self.method, candidates, first_where(slow, middle), remedy)

    def _explained(self, envelope: str) -> str:
        rate = "" if self.per_run else f"; {accepting(float(self.acceptance))}"
        return f"acceptance and rejection under {envelope}{rate}"


@dataclass(frozen=True, eq=False)
class DensityRejection(_Rejection):
    """Acceptance and rejection for a density, under the user's `bound`.

    `bound` lies above the formula as it is written, before any normalising.
    """

    law: Density
    bound: Formula

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            if not self.per_run:
                _require_covered(self.law, self.bound)
            self._require_an_end(self._envelope.quantile(floats([0.5])), "lower `bound`")

    @property
    def settings(self) -> dict[str, object]:
        return {"bound": self.bound}

    @lazy
    def _envelope(self) -> Density:
        return Density(self.bound, self.law.low, self.law.high, normalize=True, what="the bound")

    @property
    def acceptance(self) -> PerRun:
        return self.law.total / self._envelope.total

    def draw(self, stream: Stream) -> Floats:
        law, bound = self.law, self.bound
        for extreme in at_extremes((law, bound), law.formula, bound, law.low, law.high):
            _require_covered(*extreme)
        return super().draw(stream)

    def attempt(self, runs: Ints, uniforms: Floats, tests: Floats) -> tuple[Floats, Bools]:
        envelope, height = for_runs((self._envelope, self.law.height), runs)
        t = envelope.quantile(uniforms)
        return t, majorants.accepted(height, envelope.height(t), t, tests, self.law.what)

    def explain(self) -> str:
        return self._explained("the given bound")


def _require_covered(law: Density, bound: Formula) -> None:
    start, end = law.solve(cum_hazard_of(floats([UNSEEN, 1 - UNSEEN])))
    majorants.require_above(law.height, bound, law.what, start, end)


@dataclass(frozen=True, eq=False)
class GammaRejection(_Rejection):
    """Acceptance and rejection for the gamma law.

    From shape 1 on, the envelope is the exponential of the same mean. Below that the density has a
    pole, and the envelope is t^(shape - 1) up to 1 and exp(-t) after.
    """

    law: Gamma

    def __post_init__(self) -> None:
        self._require_an_end(self.law.shape * self.law.scale / 2, "use a smaller shape")

    @property
    def acceptance(self) -> PerRun:
        from scipy.special import gammaln

        shape = np.minimum(self.law.shape, 1e12)
        with_pole = gammaln(shape + 1) - np.log1p(shape / math.e)
        without = gammaln(shape) + shape - 1 - shape * np.log(shape)
        return floats(np.exp(np.where(shape < 1, with_pole, without)))

    def attempt(self, runs: Ints, uniforms: Floats, tests: Floats) -> tuple[Floats, Bools]:
        shape, scale = for_runs(self.law.shape_and_scale, runs)
        ratio = cum_hazard_of(uniforms)
        x, log_probability = shape * ratio, (shape - 1) * (np.log(ratio) + 1 - ratio)
        if np.any(shape < 1):
            area = 1 + shape / math.e
            is_early = uniforms * area <= 1
            early, late = (uniforms * area) ** (1 / shape), ratio - np.log(area / shape)
            x = np.where(shape < 1, np.where(is_early, early, late), x)
            with_pole = np.where(is_early, -early, (shape - 1) * np.log(late))
            log_probability = np.where(shape < 1, with_pole, log_probability)
        return scale * x, np.log(tests) <= log_probability

    def explain(self) -> str:
        if np.all(self.law.shape >= 1):
            return self._explained("an exponential of the same mean")
        return self._explained("a power of t joined to an exponential")
