"""Adaptive Gauss quadrature of a formula: time is cut into panels until each is accurate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Bools, Floats, Ints, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.interval_arithmetic import SMOOTH, enclose, rounding_error
from reldsl.formulas.random_parameters import for_runs
from reldsl.formulas.tree import Formula, Steps
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import EPSILON, first_where, floats
from reldsl.numerics.subdivision import Subdivision, subdivided

NODES, WEIGHTS = gauss_rule(16)
NEGLIGIBLE = 1e-14

# The two highest Legendre coefficients of the samples. The rule errs by about their square.
_TO_TOP_COEFFICIENTS = 30 * WEIGHTS * np.polynomial.legendre.legvander(2 * NODES - 1, 15).T[14:]
_CONVERGED = 1e-7

EARLIEST = 2.0**-100
"""Before this time a formula is taken to be a power of t, which may be infinite at 0."""


class PanelEstimate(NamedTuple):
    """The integral (`mass`) of each panel, and whether it is accurate (`settled`)."""

    mass: Floats
    settled: Bools
    least: Floats
    """A sure lower bound on the mass."""
    error_bound: Floats
    """The most by which the mass can be wrong."""
    invalid_at: Floats
    """The first sample that is negative, undefined or infinite throughout, or else infinity."""


def sample_times(starts: PerRun, ends: PerRun) -> Floats:
    """The nodes of the Gauss rule in each interval, along a new first axis."""
    return floats(starts + np.multiply.outer(NODES, np.subtract(ends, starts)))


def masses(formula: Formula, starts: PerRun, ends: PerRun) -> Floats:
    """Integrate by one Gauss rule over intervals that lie within settled panels."""
    values = formula(sample_times(starts, ends))
    mean = np.tensordot(WEIGHTS, values, 1)
    if not np.isfinite(mean).all():
        mean = np.tensordot(WEIGHTS, np.where(np.isfinite(values), values, 0.0), 1)
    return np.fmax(mean * np.subtract(ends, starts), 0.0)


def assess(formula: Formula, starts: Floats, ends: Floats) -> PanelEstimate:
    """Integrate each panel, and check the result by interval arithmetic.

    A formula with a value for each run has one panel for each run.
    """
    width, times = ends - starts, sample_times(starts, ends)
    values = formula(times)
    low, high, roughness = enclose(formula, np.nextafter(starts, ends), np.nextafter(ends, starts))
    finite = np.isfinite(values)
    usable = np.where(finite, values, 0.0)
    mean, top = WEIGHTS @ usable, np.abs(_TO_TOP_COEFFICIENTS @ usable).sum(axis=0)
    unsure = np.flatnonzero((top > _CONVERGED * mean) | (usable.min(axis=0) < 0))
    noise = np.zeros_like(width)
    if unsure.size:
        noise[unsure] = _noise(formula, times, unsure)
    is_noise = np.abs(usable).max(axis=0) <= noise
    # A shallow dip below zero can hide between samples, so a formula that may have one gets more.
    clear = (low >= -noise) | (width <= np.abs(ends) / 256) | is_noise
    settled = (
        (roughness == SMOOTH) & finite.all(axis=0) & (top <= _CONVERGED * mean + 30 * noise) & clear
    )
    invalid = np.isnan(values) | (values < -noise) | np.isinf(values).all(axis=0)
    invalid &= ~is_point(starts, ends)
    mass = np.where(is_noise, 0.0, np.maximum(mean, 0.0) * width)
    least = np.where(settled, mass, np.minimum(np.maximum(low, 0.0) * width, mass))
    invalid_at = np.where(invalid, times, math.inf).min(axis=0)
    return PanelEstimate(mass, settled, least, floats((high - low) * width), invalid_at)


def _noise(formula: Formula, times: Floats, panels: Ints) -> Floats:
    errors = rounding_error(for_runs(formula, panels), times[::5, panels])
    return floats(errors.max(axis=0) + 1e-300)


def is_point(starts: Floats, ends: Floats) -> Bools:
    """Whether a panel is too narrow to cut."""
    return ends - starts <= np.maximum(4 * EPSILON * np.abs(ends), 1e-40)


@dataclass(frozen=True)
class Panels:
    """Consecutive panels, from the first edge that was asked for to wherever they stop."""

    ends: Floats
    masses: Floats
    unsettled: Bools
    """Panels that were accepted for being tiny: they hold a jump, a corner or a pole."""
    invalid: bool
    """Whether they stop at a time at which the formula is invalid."""


def resolve(formula: Formula, edges: Floats, before: float, most: int, both_tails: bool) -> Panels:
    """Cut the range of `edges` into panels that can be integrated accurately.

    The panels stop early where the formula is invalid, or to keep at most `most` open at once.
    Errors are judged against the integral so far, which starts at `before`, and with `both_tails`
    also against what is still to come.
    """
    panels, done = Subdivision(edges), np.empty((3, 0))
    stop, invalid = edges[-1], False
    for starts, ends in panels:
        estimate = assess(formula, starts, ends)
        scale = _scale(
            np.append(done[0], ends), np.append(done[1], estimate.least), before, both_tails
        )
        tiny = (estimate.error_bound <= NEGLIGIBLE * scale[done.shape[1] :]) | is_point(
            starts, ends
        )
        accepted = (estimate.settled | tiny) & np.isinf(estimate.invalid_at)
        if estimate.invalid_at.min() < stop:
            stop, invalid = estimate.invalid_at.min(), True
        done = np.hstack([done, floats([ends, estimate.mass, ~estimate.settled])[:, accepted]])
        again = ~accepted & (starts < stop)
        parts = 2 if again.sum() > 64 else 4
        starts, ends = subdivided(starts[again], np.minimum(ends[again], stop), parts)
        if starts.size > most:
            stop, invalid = starts[most], False
        panels.reopen(starts[:most], ends[:most])
        done = done[:, done[0] <= stop]
    done = done[:, np.argsort(done[0])]
    return Panels(done[0], done[1], done[2] > 0, invalid)


def _scale(ends: Floats, masses: Floats, before: float, both_tails: bool) -> Floats:
    order = np.argsort(ends, kind="stable")
    so_far = before + np.cumsum(masses[order])
    if both_tails:
        so_far = np.minimum(so_far, np.cumsum(masses[order][::-1])[::-1] + 1e-280 * so_far)
    scale = np.empty_like(so_far)
    scale[order] = so_far
    return scale


class NegativeFormula(ReldslError):
    """The error for a formula that is negative at the time `t`.

    Keeps the time, so that a caller which integrates a slope can say what falls there.
    """

    t = math.nan


def place(t: float) -> str:
    """A time as messages show it, such as "t = 2.5". A tiny time is shown as 0."""
    return f"t = {0 if abs(t) <= 16 * EARLIEST else t:.5g}"


def invalid_formula_error(formula: Formula, t: float, what: str) -> ReldslError:
    """The error for a formula that is negative or undefined at t. `what` is "the hazard", say."""
    where = place(t)
    if np.any(formula(t) < 0):
        hint = "correct the formula, or keep it from going below 0 with `max(..., 0)`"
        negative = NegativeFormula(
            error("negative-formula", f"{what} is negative at {where}", hint).diagnostics
        )
        negative.t = t
        return negative
    if any(isinstance(node, Steps) and t > node.ends[-1] for node in formula.nodes):
        message = f"{what} is undefined past {where}, where its `steps` end"
        return error("undefined-formula", message, "add a step, or make the last end `inf`")
    hint = "look for a division by 0, an overflow, or the log or root of a negative number"
    return error("undefined-formula", f"{what} is undefined at {where}", hint)


def head(formula: Formula, end: PerRun, what: str) -> tuple[Floats, Floats]:
    """The integral from 0 to a tiny `end`, and the power of t with which it grows."""
    height, earlier = formula(end), formula(end / 16)
    if not np.all((height >= 0) & (earlier >= 0)):
        raise invalid_formula_error(
            formula, first_where(~((height >= 0) & (earlier >= 0)), end), what
        )
    power = np.where((earlier > 0) & (height > 0), 1 + np.log2(height / earlier) / 4, 1.0)
    if not np.all(power > 1e-9):
        message = f"{what} has no finite integral from t = 0"
        raise error("infinite-integral", message, "near 0 it must grow more slowly than `1 / t`")
    return height * end / power, power


def diverges(formula: Formula, t: Floats) -> Bools:
    """Whether the formula has a pole at t as strong as 1 / distance, and so no finite integral."""
    farthest, far, near = (formula(t - np.abs(t) * gap) for gap in (1e-4, 1e-7, 1e-10))
    return (farthest > 0) & (far >= 500 * farthest) & (near >= 900 * far)


def require_resolved(formula: Formula, t: Floats, total: PerRun, what: str) -> None:
    """Refuse a pole at t that keeps a visible share of the integral between two floats."""
    for side in (-1, 1):
        far, near, nearest = (formula(t + side * np.abs(t) * gap) for gap in (1e-7, 1e-10, 1e-13))
        power = 1 - np.log10(near / far) / 3
        is_here = np.abs(np.log10(nearest * far / near**2)) < 0.05
        hidden = near * np.abs(t) * 1e-10 * 1e-6**power / power
        sharp = is_here & (power > 0.015) & (power < 0.5) & (hidden > 1e-6 * total)
        if sharp.any():
            message = f"{what} has too sharp a pole at {place(first_where(sharp, t))} to integrate"
            hint = "such a pole is sound only at t = 0; use a family such as `weibull(location=)`"
            raise error("sharp-pole", message, hint)


def overflows(formula: Formula, t: Floats) -> Bools:
    """Whether some part of the formula is infinite at each t."""
    parts = np.broadcast_arrays(*(np.isinf(node(t)) for node in formula.nodes))
    return np.asarray(np.any(parts, axis=0))


def died_away(formula: Formula, t: Floats, total: PerRun) -> Bools:
    """Whether the formula is undefined only because a part overflows long after it has vanished."""
    earlier = floats(0.9 * t)
    left = (np.abs(formula(earlier)) - rounding_error(formula, earlier)) * t
    return np.asarray(overflows(formula, t) & (left <= 1e-17 * total))


def far_power(formula: Formula) -> float:
    """The p in formula ~ t^p for huge t: -inf where it vanishes, inf where that is unknown."""
    for t in (1e60, 1e30, 1e15, 1e6):
        # The greatest of many samples follows the crests of a formula that oscillates.
        heights = formula(np.multiply.outer([t / 100, t], np.linspace(1, 1 + 1e-9, 2001))).max(
            axis=1
        )
        if heights[0] > 0 and np.isfinite(heights).all() and heights[1] > 0:
            return round(float(np.log10(heights[1] / heights[0]) / 2), 4)
        if np.isinf(heights[1]):
            break
    return -math.inf if np.any(formula(floats([1e6, 1e15, 1e30, 1e60])) == 0) else math.inf
