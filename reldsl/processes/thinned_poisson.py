"""Generating a Poisson process by thinning (Lewis and Shedler)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.formulas.tree import Formula, apply
from reldsl.laws.from_hazard import Hazard
from reldsl.laws.integration.adaptive import EARLIEST
from reldsl.laws.law import Law, Stream
from reldsl.laws.variates import majorants, thinning
from reldsl.laws.variates.generator import accepting
from reldsl.laws.variates.local_majorants import thin_locally
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.intensity import INTENSITY, Intensity
from reldsl.processes.poisson import MinimalRepair, PoissonProcess
from reldsl.processes.stepping import Block, Stepper, Walk, cum_hazards


@dataclass(frozen=True, eq=False)
class Thinned(Intensity):
    """A Poisson process by thinning. `bound` is a formula, "decreasing", or None to derive one.

    Under one bound for all the way, the clock counts candidates. Otherwise it is time itself.
    """

    bound: Formula | str | None = None

    @lazy
    def _hazard(self) -> Hazard:
        return super().build_first()

    def build_first(self) -> Law:  # type: ignore[override]
        if self.horizon == math.inf:
            return thinning.Thinned(self._hazard, self.bound)
        return self._hazard

    @property
    def by_inversion(self) -> bool:
        return False

    @property
    def sequential(self) -> bool:
        return isinstance(self.bound, str) or (self.bound is None and self.per_run)

    def scaled(self, factor: PerRun) -> PoissonProcess:
        bound = apply("*", factor, self.bound) if isinstance(self.bound, Formula) else self.bound
        return replace(self, formula=apply("*", factor, self.formula), bound=bound)

    @lazy
    def _bound(self) -> majorants.Bound:
        if isinstance(self.bound, Formula):
            return majorants.GivenBound(self.formula, self.bound, INTENSITY, self.horizon)
        return majorants.derived_bound(self._hazard.fixed, self.horizon)

    @lazy
    def _steps(self) -> Floats:
        """The expected number of steps in a run, found once the bound has passed its checks."""
        horizon = floats([self.horizon])
        expected = super().to_clock(horizon[:, None])[0]
        if isinstance(self.bound, Formula):
            majorants.require_above(self.formula, self.bound, INTENSITY, 0.0, self.horizon)
        elif self.bound and not self.per_run:
            majorants.require_decreasing(self._hazard.fixed, self.horizon)
        if self.sequential:
            if np.any(self.cumulative(floats([EARLIEST])) > 1e-9):
                message = f"no bound can follow {INTENSITY} near t = 0, where it is infinite"
                raise error("bound-too-low", message, "leave out `method` to use inversion")
            return floats(expected)
        candidates = self._bound.level_at(horizon)
        hint = "lower `bound`, or leave it out to have one derived"
        limits.enforce(
            np.max(candidates), limits.EVENTS_IN_A_RUN, "candidate events in a run", hint
        )
        return candidates

    def forecast(self, horizon: float) -> PerRun:
        return self._steps

    def to_clock(self, times: Floats) -> Floats:
        _ = self._steps
        return times if self.sequential else self._bound.level_at(times)

    def from_clock(self, readings: Floats) -> Floats:
        return readings if self.sequential else self._bound.time_at(readings)

    def step(self, walk: Walk[Stepper], rows: int) -> Block:
        if self.sequential:
            return Block(np.array([self._next_events(walk) for _ in range(rows)]))
        levels = walk.elapse(cum_hazards(walk.stream, rows))
        uniforms = walk.side.repeated(rows).uniforms().reshape(rows, -1)
        kept = self._bound.accepts(self._bound.time_at(levels), uniforms)
        return Block(np.where(kept, levels, math.inf))

    def _next_events(self, walk: Walk[Stepper]) -> Floats:
        start = walk.clock.clip(EARLIEST, self.horizon)
        decreasing = self.bound is not None
        reached, unfinished = thin_locally(
            self._hazard.rate,
            INTENSITY,
            start,
            walk.stream,
            decreasing=decreasing,
            end=self.horizon,
        )
        walk.clock = reached.copy()
        reached[unfinished] = math.inf
        return reached

    def first_times(self, stream: Stream, n: int) -> Floats:
        return MinimalRepair(self.first).first_times(stream, n)

    def explain(self) -> str:
        if isinstance(self.bound, str):
            return "thinning under a bound that is lowered to the intensity at each candidate"
        under = "the given bound" if self.bound else "steps derived by interval arithmetic"
        if self.per_run or self.horizon == math.inf:
            return f"thinning under {under}"
        kept = self.cumulative(floats([self.horizon]))[0] / max(self._steps[0], 1e-300)
        return f"thinning under {under}; {accepting(kept)}"

    def __str__(self) -> str:
        return call_text("nhpp", self.formula, method="thinning", bound=self.bound)
