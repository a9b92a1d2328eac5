"""Integrals of formulas with random parameters: each run takes steps of its own size."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, Ints, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.random_parameters import for_runs, varies
from reldsl.formulas.stabilize import Spelled, separated, spelled
from reldsl.formulas.tree import Formula
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.adaptive import EARLIEST
from reldsl.laws.integration.integral import Integral
from reldsl.laws.integration.periodic import fixed_integral
from reldsl.numerics.probabilities import floats
from reldsl.numerics.roots import first_reaching_each

_MOST_STEPS = 20_000
_FARTHEST = 1e100


def integral_of(
    formula: Formula, what: str, *, end: float = math.inf, needed: float = math.inf
) -> AnyIntegral:
    """The integral from 0 of any non-negative formula. Call it with times, or use its `inverse`.

    The arguments are those of `Integral`.
    """
    if not varies(formula):
        return _shared(spelled(formula), what, end, needed)
    with np.errstate(all="ignore"):
        factor, shared = separated(formula) or (math.nan, formula)
        if not np.all((factor >= 0) & np.isfinite(factor)):
            return MarchedIntegral(formula, what, end)
    return ScaledIntegral(factor, _shared(spelled(shared), what, end, needed))


@lru_cache(maxsize=64)
def _shared(spelling: Spelled, what: str, end: float, needed: float) -> Integral:
    """Each batch of runs builds its formulas anew, but need not integrate them anew."""
    return fixed_integral(spelling.formula, what, end, needed)


@dataclass(frozen=True, eq=False)
class ScaledIntegral:
    """A random multiple of an integral that all runs share."""

    factor: PerRun
    shared: Integral
    per_run = True

    def __call__(self, t: Floats) -> Floats:
        return np.fmax(self.factor * self.shared(t), 0.0)

    def inverse(self, level: Floats) -> Floats:
        """The time at which each run's integral reaches its level."""
        scaled = np.fmax(level / self.factor, 0.0)
        self.shared.require(float(np.max(scaled, initial=0.0, where=np.isfinite(scaled))))
        return self.shared.inverse(scaled)


@dataclass(frozen=True, eq=False)
class MarchedIntegral:
    """The integral from 0 of a formula with random parameters, found run by run with `march`."""

    formula: Formula
    what: str
    end: float = math.inf
    per_run = True

    def __call__(self, t: Floats) -> Floats:
        return march(self.formula, self.what, 0.0, np.clip(t, 0.0, self.end), math.inf)[1]

    def inverse(self, level: Floats) -> Floats:
        """The time at which each run's integral reaches its level."""
        return march(self.formula, self.what, 0.0, self.end, level)[0]


AnyIntegral: TypeAlias = Integral | ScaledIntegral | MarchedIntegral


def march(
    formula: Formula, what: str, start: PerRun, end: PerRun, level: PerRun
) -> tuple[Floats, Floats]:
    """Integrate from `start` until `end` or until the integral reaches `level`.

    Returns when it reached the level, or infinity, and the integral at the stop.
    """
    given = np.broadcast_arrays(floats(start), floats(end), floats(level), formula(floats(1.0)))
    marcher = _Marcher(formula, what, *(array.flatten() for array in given[:3]))
    going = np.flatnonzero((marcher.t < marcher.end) & (marcher.level > 0))
    for _ in range(_MOST_STEPS):
        if not going.size:
            return marcher.crossings().reshape(given[0].shape), marcher.total.reshape(
                given[0].shape
            )
        cancellation.checkpoint()
        going = marcher.advance(going)
    message = (
        f"{what} swings too often to be integrated run by run past t = {marcher.t[going[0]]:.5g}"
    )
    raise error(
        "limit", message, "let the random value multiply the whole formula, or average the cycle"
    )


class _Marcher:
    """The state of every run: where it is, its integral so far, and the step it will try next."""

    def __init__(
        self, formula: Formula, what: str, start: Floats, end: Floats, level: Floats
    ) -> None:
        self.formula, self.what, self.level = formula, what, level
        self.t, self.end = start, np.minimum(end, _FARTHEST)
        self.total = np.zeros_like(start)
        self.goal = np.where(np.isfinite(level), level, 0.0)
        self.step = np.maximum(np.abs(start), 1.0)
        self.reached = np.where(level > 0, math.inf, start)
        self.last_mass = np.zeros_like(start)
        self.head_power = np.zeros_like(start)

    def advance(self, runs: Ints) -> Ints:
        """Try one step in each of these runs. Returns those that must go on."""
        formula, starts = for_runs(self.formula, runs), self.t[runs]
        ends = np.minimum(
            np.maximum(starts + self.step[runs], np.nextafter(starts, math.inf)), self.end[runs]
        )
        estimate = adaptive.assess(formula, starts, ends)
        mass = estimate.mass
        tiny = estimate.error_bound <= adaptive.NEGLIGIBLE * np.maximum(
            self.total[runs], self.goal[runs]
        )
        point = adaptive.is_point(starts, ends)
        accepted = (estimate.settled | tiny | point) & np.isinf(estimate.invalid_at)
        if point.any():
            narrow = for_runs(formula, np.flatnonzero(point))
            scale = np.maximum(self.total[runs[point]], 1.0)
            adaptive.require_resolved(narrow, ends[point], scale, self.what)
        at_zero = (starts == 0) & (ends <= EARLIEST)
        if at_zero.any():
            mass[at_zero], self.head_power[runs[at_zero]] = adaptive.head(
                for_runs(formula, np.flatnonzero(at_zero)), ends[at_zero], self.what
            )
            accepted |= at_zero
        # An invalid value counts only once a run has crept up to it.
        blocked = (
            ~accepted
            & (estimate.invalid_at - starts <= 1e-9 * np.abs(starts))
            & (ends - starts <= 1e-7 * np.abs(starts))
        )
        if blocked.any():
            self._require_harmless(
                for_runs(formula, np.flatnonzero(blocked)),
                estimate.invalid_at[blocked],
                runs[blocked],
            )

        crosses = accepted & (self.total[runs] + mass >= self.level[runs])
        moves = accepted & ~crosses
        self.reached[runs[crosses]], self.last_mass[runs[crosses]] = ends[crosses], mass[crosses]
        self.total[runs[moves]] += mass[moves]
        self.t[runs[moves]] = ends[moves]
        width = ends - starts
        longer = np.where(
            tiny & (mass <= adaptive.NEGLIGIBLE * self.total[runs]),
            256 * width,
            np.minimum(3 * width, 2.9 * np.abs(ends) + width * (starts <= 0)),
        )
        self.step[runs] = np.where(
            accepted, longer, width / np.where(starts == 0, 64 / np.minimum(width, 1) ** 0.5, 4)
        )
        return runs[~crosses & ~blocked & (self.t[runs] < self.end[runs])]

    def _require_harmless(self, formula: Formula, t: Floats, runs: Ints) -> None:
        """Runs may stop where the formula turns infinite or has died away, but not otherwise."""
        infinite = (
            (formula(t) == math.inf) | adaptive.diverges(formula, t) | (self.total[runs] > 745)
        )
        wrong = ~infinite & ~adaptive.died_away(formula, t, self.total[runs])
        if wrong.any():
            first = np.flatnonzero(wrong)[:1]
            raise adaptive.invalid_formula_error(
                for_runs(formula, first), float(t[first[0]]), self.what
            )
        self.total[runs[infinite]], self.reached[runs[infinite]] = math.inf, self.t[runs[infinite]]

    def crossings(self) -> Floats:
        """The time within its last step at which each run reached its level."""
        crossed = np.isfinite(self.reached) & (self.last_mass > 0)
        in_head = crossed & (self.t == 0) & (self.head_power > 0)
        self.reached[in_head] *= ((self.level / self.last_mass) ** (1 / self.head_power))[in_head]
        runs = np.flatnonzero(crossed & ~in_head)
        starts = self.t[runs]
        self.reached[runs] = first_reaching_each(
            lambda t, which: adaptive.masses(for_runs(self.formula, runs[which]), starts[which], t),
            self.level[runs] - self.total[runs],
            starts,
            self.reached[runs],
        )
        return self.reached
