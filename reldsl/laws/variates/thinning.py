"""Drawing a lifetime by thinning: it is the first accepted candidate under a bound."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation, limits
from reldsl.array_types import Floats, Ints
from reldsl.formulas.random_parameters import at_extremes, for_runs
from reldsl.formulas.tree import Constant, Formula
from reldsl.laws.from_hazard import Hazard
from reldsl.laws.integration.adaptive import EARLIEST
from reldsl.laws.law import Stream
from reldsl.laws.variates import majorants
from reldsl.laws.variates.generator import UNSEEN, Generator, accepting, endless
from reldsl.laws.variates.local_majorants import thin_locally
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_of, cum_hazard_of_draws, floats, probability_of

_PATIENCE = 1000  # The candidates after which a few stragglers no longer hold up a batch.
_REMEDY = 'lower `bound`, make it "decreasing", or leave it out to have one derived'


def _reach(law: Hazard) -> float:
    """The age after which almost no failure occurs."""
    with np.errstate(all="ignore"):
        last = float(law.fixed.solve(cum_hazard_of((1 - law.never) * (1 - UNSEEN))))
    return float(np.clip(np.nextafter(last, 0), EARLIEST, 1e300))


@dataclass(frozen=True, eq=False)
class Thinned(Generator):
    """A hazard drawn by thinning. `bound` is a formula, "decreasing", or None to derive one.

    A run that outlasts very many candidates is finished by inversion from the age that it has
    reached. That is exact, and keeps a heavy tail or an infinite life from looping for ever.
    """

    method = "thinning"
    law: Hazard
    bound: Formula | str | None = None

    def __post_init__(self) -> None:
        if self.per_run:
            return
        if isinstance(self.bound, str):
            majorants.require_decreasing(self.law.fixed, self._reach)
            return
        if self.bound is not None:
            majorants.require_above(self.law.rate, self.bound, self.law.what, 0.0, self._reach)
        candidates, busiest = self._effort
        if candidates > limits.CANDIDATES_FOR_A_DRAW:
            raise endless(self.method, candidates, busiest, _REMEDY)

    @property
    def settings(self) -> dict[str, object]:
        return {"bound": self.bound}

    @lazy
    def _reach(self) -> float:
        return math.inf if self.per_run else _reach(self.law)

    @lazy
    def _shared_bound(self) -> majorants.Bound:
        if isinstance(self.bound, Formula):
            return majorants.GivenBound(self.law.rate, self.bound, self.law.what, self._reach)
        return majorants.derived_bound(self.law.fixed, self._reach)

    @lazy
    def _effort(self) -> tuple[float, float]:
        """The mean number of candidates for a draw, and the age around which most of them fall."""
        edges = np.linspace(0, -math.log(UNSEEN), 20_001)
        with np.errstate(all="ignore"):
            lives = np.minimum(self.law.inverse(edges[1:] / 2 + edges[:-1] / 2), self._reach)
            shares = np.cumsum(np.diff(probability_of(edges)) * self._shared_bound.level_at(lives))
        return float(shares[-1]), float(lives[np.argmax(shares >= shares[-1] / 2)])

    def draw(self, stream: Stream) -> Floats:
        is_local = isinstance(self.bound, str) or (self.bound is None and self.per_run)
        t, unfinished = self._locally(stream) if is_local else self._under_bound(stream)
        if unfinished.size:
            cum_hazards = cum_hazard_of_draws(stream.subset(unfinished).uniforms())
            t[unfinished] += for_runs(self.law, unfinished).remaining(t[unfinished], cum_hazards)
        return t

    def _under_bound(self, stream: Stream) -> tuple[Floats, Ints]:
        """Each run's lifetime or else its age so far, and the runs for which it is the age."""
        if isinstance(self.bound, Formula):
            for law, given in at_extremes((self.law, self.bound), self.law.formula, self.bound):
                majorants.require_above(law.rate, given, law.what, 0.0, _reach(law))
        t, level = np.zeros(stream.size), np.zeros(stream.size)
        unfinished, going = np.ones(stream.size, bool), np.arange(stream.size)
        for step in range(limits.CANDIDATES_FOR_A_DRAW):
            cancellation.checkpoint()
            bound = for_runs(self._shared_bound, going)
            level += cum_hazard_of_draws(stream.uniforms())
            t[going] = candidates = bound.time_at(level)
            kept = bound.accepts(candidates, stream.uniforms())
            unfinished[going[kept]] = False
            left = np.flatnonzero(~kept & np.isfinite(candidates))
            going, level = going[left], level[left]
            if not going.size or (step >= _PATIENCE and self._gives_up(t[going], len(t))):
                break
            stream = stream.subset(left)
        t = np.minimum(t, self._reach)
        return t, np.flatnonzero(unfinished & np.isfinite(t))

    def _gives_up(self, ages: Floats, runs: int) -> bool:
        """Whether inversion should take over the runs that have only got to these ages."""
        # With random parameters, only now does it show that the bound is hopeless.
        if self.per_run and len(ages) > max(0.9 * runs, 10):
            raise endless(self.method, 0, float(np.median(ages)), _REMEDY)
        return self.per_run or 100 * len(ages) <= runs

    def _locally(self, stream: Stream) -> tuple[Floats, Ints]:
        rate, start = self.law.rate, np.zeros(stream.size)
        early = np.empty(0, np.intp)
        if not np.isfinite(rate(0.0)).all():
            # No bound holds from 0, so inversion settles the first instant.
            start += EARLIEST
            cum_hazards = cum_hazard_of_draws(stream.uniforms())
            early = np.flatnonzero(cum_hazards <= self.law.cumulative_hazard(start))
        t, unfinished = thin_locally(
            rate, self.law.what, start, stream, decreasing=self.bound is not None
        )
        if early.size:
            t[early] = for_runs(self.law, early).inverse(cum_hazards[early])
        return t, np.setdiff1d(unfinished, early)

    def _candidates_when_decreasing(self) -> float:
        """The mean number of candidates, from a trial with its own seed: it has no formula."""
        random = np.random.default_rng(0)
        t, alive, candidates = np.full(20_000, EARLIEST), floats(1.0), 0.0
        height = self.law.hazard(t)
        for _ in range(100):
            t = t + random.standard_exponential(len(t)) / height
            alive = np.where(t <= self._reach, alive, 0.0)
            candidates += float(np.mean(alive))
            before, height = height, self.law.hazard(t)
            alive = alive * np.fmax(1 - height / before, 0.0)
        return candidates

    def explain(self) -> str:
        match self.bound:
            case str():
                under = "a bound that is lowered to the hazard after each rejection"
            case Formula():
                under = f"the given {'constant' if isinstance(self.bound, Constant) else 'bound'}"
            case _:
                under = "steps derived by interval arithmetic"
        if self.per_run or self.never == 1:
            return f"thinning under {under}"
        with np.errstate(all="ignore"):
            by_trial = isinstance(self.bound, str)
            candidates = self._candidates_when_decreasing() if by_trial else self._effort[0]
        return f"thinning under {under}; {accepting((1 - self.never) / max(candidates, 1e-300))}"
