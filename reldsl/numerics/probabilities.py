"""Accurate conversions between probabilities and cumulative hazards, and small array helpers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from reldsl.array_types import Bools, Floats, PerRun

Function: TypeAlias = Callable[[Floats], Floats]

EPSILON = 2.0**-52
LARGEST = float(np.finfo(float).max)
UNDERFLOW = 1e-280
"""Probabilities below this are about to lose digits, so their logarithms need another route."""

RAREST_CUM_HAZARD = 37.0
"""No uniform in double precision gives a unit exponential above this."""


def floats(value: object) -> Floats:
    """The value as an array of floats, without a copy if it is one already."""
    return np.asarray(value, dtype=float)


def distinct(values: Floats) -> Floats:
    """The values in order, each once. Without the counts, NumPy would load its masked arrays."""
    return np.unique(values, return_counts=True)[0]


def cum_hazard_of(probability: PerRun) -> Floats:
    """The cumulative hazard at which this fraction has failed."""
    return floats(-np.log1p(-probability))


def cum_hazard_of_draws(uniforms: Floats, out: Floats | None = None) -> Floats:
    """`cum_hazard_of` in half the time. Uniforms come in steps of 2^-53, so 1 - U loses nothing."""
    survivals: Floats = np.subtract(1.0, uniforms, out=out)
    return np.negative(np.log(survivals, out=survivals), out=survivals)


def probability_of(cum_hazard: PerRun) -> Floats:
    """The fraction that has failed at this cumulative hazard."""
    return floats(-np.expm1(-cum_hazard))


def log_probability_of(cum_hazard: PerRun) -> Floats:
    """log(1 - exp(-cum_hazard)), accurate at both ends."""
    return np.where(
        cum_hazard < 1, np.log(probability_of(cum_hazard)), np.log1p(-np.exp(-cum_hazard))
    )


def cum_hazard_from_tails(failed: PerRun, log_surviving: PerRun) -> Floats:
    """The cumulative hazard, from whichever tail is the smaller and so the more accurate."""
    return np.where(failed < 0.5, cum_hazard_of(failed), -log_surviving)


def exp_or_inf(x: float) -> float:
    """exp(x), or infinity where `math.exp` would overflow."""
    return math.exp(x) if x < math.log(LARGEST) else math.inf


def first_where(invalid: Bools | np.bool_ | bool, value: PerRun) -> float:
    """The value in the first run where `faulty` is true, for an error message."""
    flags, values = np.broadcast_arrays(invalid, value)
    return float(values[flags][0])
