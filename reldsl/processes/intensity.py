"""Poisson processes given by a formula for the intensity, or for its integral."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.derivative import derivative
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import varies
from reldsl.formulas.stabilize import Spelled, spelled, stabilised
from reldsl.formulas.tree import Formula, Steps, T, apply
from reldsl.laws.from_cdf import stated_law
from reldsl.laws.from_hazard import Hazard
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.integral import Integral
from reldsl.laws.integration.per_run import MarchedIntegral, ScaledIntegral, integral_of, march
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import first_where, floats
from reldsl.processes.poisson import PoissonProcess

INTENSITY = "the intensity"
_CUMULATIVE = "the cumulative intensity"
_TIMES_AT_ONCE = 4
_CHECKS = 1 << 14
_CHECKS_IN_EACH_RUN = 1 << 7


@dataclass(frozen=True, eq=False)
class _FromFormula(PoissonProcess):
    horizon: float = field(default=math.inf, kw_only=True)

    def up_to(self, horizon: float) -> PoissonProcess:
        return replace(self, horizon=horizon)


@dataclass(frozen=True, eq=False)
class Intensity(_FromFormula):
    """A nonhomogeneous Poisson process given by a formula for its intensity."""

    formula: Formula

    def up_to(self, horizon: float) -> PoissonProcess:
        _require_steps_to_reach(self.formula, horizon, INTENSITY)
        return super().up_to(horizon)

    def build_first(self) -> Hazard:
        return _first_under(self.formula, self.horizon)

    def __str__(self) -> str:
        return call_text("nhpp", self.formula)


@dataclass(frozen=True, eq=False)
class Eptmp(_FromFormula):
    """A Poisson process whose intensity is the exponential of a polynomial plus sine waves.

    EPTMP is "exponential-polynomial-trigonometric with multiple periodicities". Each list may have
    a last axis of runs.
    """

    trend: Floats | tuple[PerRun, ...]
    amplitudes: Floats | tuple[PerRun, ...]
    frequencies: Floats | tuple[PerRun, ...]
    phases: Floats | tuple[PerRun, ...]

    def __post_init__(self) -> None:
        # An array would be taken for one value a run.
        for name in ("trend", "amplitudes", "frequencies", "phases"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def build_first(self) -> Law:
        terms: list[Formula | PerRun] = [0.0, *self.trend[:1]]
        for power, coefficient in enumerate(self.trend[1:], 1):
            terms.append(apply("*", coefficient, apply("^", T, float(power))))
        for amplitude, frequency, phase in zip(
            self.amplitudes, self.frequencies, self.phases, strict=True
        ):
            angle = apply("+", apply("*", frequency, T), phase)
            terms.append(apply("*", amplitude, apply("sin", angle)))
        return _first_under(apply("exp", apply("+", *terms)), self.horizon)

    def __str__(self) -> str:
        waves = {name: getattr(self, name) for name in ("amplitudes", "frequencies", "phases")}
        return call_text("eptmp", trend=self.trend, **(waves if len(self.phases) else {}))


@dataclass(frozen=True, eq=False)
class Cumulative(_FromFormula):
    """A nonhomogeneous Poisson process given by a formula for its cumulative intensity."""

    formula: Formula

    def up_to(self, horizon: float) -> PoissonProcess:
        _require_steps_to_reach(self.formula, horizon, _CUMULATIVE)
        return super().up_to(horizon)

    def build_first(self) -> Law:
        _require_zero_at_start(self.formula)
        if self.horizon == math.inf:
            return stated_law("cumulative_hazard", self.formula)
        formula = stabilised(self.formula)
        if varies(formula):
            _require_rising(formula, np.linspace(0, self.horizon, _CHECKS_IN_EACH_RUN)[:, None])
        else:
            _require_rising_everywhere(spelled(formula), self.horizon)
        return _CumulativeUpTo(formula, self.horizon)

    def __str__(self) -> str:
        return call_text("nhpp", cumulative=self.formula)


def _require_steps_to_reach(formula: Formula, horizon: float, what: str) -> None:
    ends = [node.ends[-1] for node in formula.nodes if isinstance(node, Steps)]
    if min(ends, default=math.inf) < horizon and np.isnan(formula(horizon)).any():
        raise error(
            "past-last-step",
            f"the horizon {horizon:g} lies past the last of the `steps` in {what}, "
            f"which ends at {min(ends):g}",
            f"add a step, or stop by then with `until {min(ends):g}`",
        )


def _first_under(intensity: Formula, horizon: float) -> Hazard:
    if horizon == math.inf:
        return Hazard(intensity, INTENSITY)
    return _IntensityUpTo(intensity, INTENSITY, horizon=horizon)


@dataclass(frozen=True, eq=False)
class _IntensityUpTo(Hazard):
    """A hazard that must be valid all the way to a horizon, however many events come before."""

    horizon: float = field(kw_only=True)

    @lazy
    def integral(self) -> Integral | ScaledIntegral | MarchedIntegral:
        return integral_of(self.rate, self.what, end=self.horizon)

    def cumulative_hazard(self, t: Floats) -> Floats:
        is_column = t.ndim == 2 and t.shape[1] == 1 and (np.diff(t, axis=0) >= 0).all()
        if not (is_column and isinstance(self.integral, MarchedIntegral)):
            return self.integral(t)
        # Each time goes on from the one before, and not from 0.
        stretches = np.stack([np.insert(t[:-1], 0, 0.0, axis=0), t])
        gains = [
            march(self.rate, self.what, starts, ends, math.inf)[1]
            for starts, ends in np.array_split(stretches, 1 + len(t) // _TIMES_AT_ONCE, axis=1)
        ]
        return np.cumsum(np.vstack(gains), axis=0)


@dataclass(frozen=True, eq=False)
class _CumulativeUpTo(TabulatedLaw):
    formula: Formula
    horizon: float

    @property
    def per_run(self) -> bool:
        return varies(self.formula)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return 0.0, self.horizon

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.where(t > 0, np.fmax(self.formula(np.clip(t, 0.0, self.horizon)), 0.0), 0.0)

    def hazard(self, t: Floats) -> Floats:
        return derivative(self.formula)(np.clip(t, 0.0, self.horizon))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.solve(cum_hazard)

    def explain(self) -> str:
        return "solving for the cumulative intensity"

    def __str__(self) -> str:
        return call_text("cumulative_hazard", self.formula)


def _require_zero_at_start(formula: Formula) -> None:
    start = formula(0.0)
    start = np.where(np.isnan(start), formula(1e-300), start)
    if (stray := np.abs(start) > 1e-9).any():
        value = first_where(stray, start)
        hint = "subtract that from it; if the formula is a rate, write `nhpp(formula)`"
        raise error("not-from-zero", f"{_CUMULATIVE} is {value:g} at t = 0, and must be 0", hint)


@lru_cache(maxsize=64)
def _require_rising_everywhere(spelling: Spelled, horizon: float) -> None:
    """Refuse a formula that falls anywhere before the horizon.

    Integrating the slope finds the narrowest dip, and a fine grid the jumps.
    """
    formula = spelling.formula
    times = np.linspace(0, horizon, _CHECKS)
    _require_rising(formula, times)
    try:
        edges = Integral(derivative(formula), _CUMULATIVE, end=horizon).edges
    except adaptive.NegativeFormula as negative:
        raise _falls(negative.t) from None
    around = np.concatenate([times, edges, np.nextafter(edges, 0), np.nextafter(edges, horizon)])
    _require_rising(formula, np.unique(around))


def _require_rising(formula: Formula, times: Floats) -> None:
    """Refuse a formula that falls or is undefined at `times`, which start with 0."""
    times = times[1:]
    levels = formula(times)
    if (undefined := np.isnan(levels)).any():
        raise adaptive.invalid_formula_error(formula, first_where(undefined, times), _CUMULATIVE)
    falls = np.diff(levels, axis=0, prepend=0.0) < -1e-9 * np.maximum(levels, 1)
    if falls.any():
        raise _falls(first_where(falls, floats(np.insert(times[:-1], 0, 0.0, axis=0))))


def _falls(t: float) -> ReldslError:
    return error(
        "not-monotone",
        f"{_CUMULATIVE} falls at t = {0 if t <= adaptive.EARLIEST else t:.4g}",
        "an expected count can never fall; if the formula is a rate, write `nhpp(formula)`",
    )
