"""The distribution that life data show with no family assumed: Kaplan-Meier and Turnbull."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, Ints
from reldsl.fitting.life_data import LifeData
from reldsl.laws.law import Law

_TURNBULL_ROUNDS = 5_000
_TURNBULL_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class SurvivalSteps:
    """A survival curve that falls to `survival[i]` somewhere from `starts[i]` to `ends[i]`.

    It is conditional on survival to `entry`, the least age at which any unit was seen.
    """

    method: str
    starts: Floats
    ends: Floats
    survival: Floats
    entry: float

    @property
    def before(self) -> Floats:
        """The survival just before each step."""
        return np.concatenate([[1.0], self.survival])[:-1]

    def distance(self, law: Law) -> float:
        """The Kolmogorov distance: the largest gap to `law`, just before or after a step."""
        entry = float(law.cumulative_hazard(np.array([self.entry]))[0])
        known = np.isfinite(self.starts)
        times = np.concatenate([self.starts[known], self.ends])
        observed = np.concatenate([self.before[known], self.survival])
        gaps = np.abs(np.exp(entry - law.cumulative_hazard(times)) - observed)
        return float(gaps.max(initial=0))


def estimate(data: LifeData) -> SurvivalSteps:
    """Turnbull's estimate for interval-censored data, and otherwise Kaplan-Meier's."""
    return turnbull(data.coarsened()) if data.between.any() else kaplan_meier(data)


def kaplan_meier(data: LifeData) -> SurvivalSteps:
    """The Kaplan-Meier product-limit estimate, with late entry.

    A unit is at risk at t if entry < t <= its time, so it outlasts failures that it ties.
    """
    times, which = np.unique(data.lower[data.exact], return_inverse=True)
    failed = np.bincount(which, data.count[data.exact])
    at_risk = _at_least(data.lower, data.count, times) - _at_least(data.entry, data.count, times)
    survival = np.cumprod(1 - failed / at_risk, dtype=float)
    return SurvivalSteps("Kaplan-Meier", times, times, survival, float(data.entry.min()))


def turnbull(data: LifeData) -> SurvivalSteps:
    """Turnbull's self-consistent estimate for interval-censored data.

    Shares each row's units among the innermost intervals, until the shares settle.
    """
    # On this scale a time is odd, and the open gap that follows it is even.
    times = np.unique(np.concatenate([data.lower, data.upper, data.entry]))
    left = 2 * np.searchsorted(times, data.lower) + np.where(data.exact, 1, 2)
    right = 2 * np.searchsorted(times, data.upper) + 1
    entry = 2 * np.searchsorted(times, data.entry) + 1
    starts, ends = _innermost(left, np.concatenate([right, entry[data.late]]))
    first, past = np.searchsorted(starts, left), np.searchsorted(ends, right, side="right")
    mass = _self_consistent(first, past, np.searchsorted(starts, entry, side="right"), data.count)
    survival = np.clip(1 - np.cumsum(mass), 0, 1)
    lower, upper = times[(starts - 1) // 2], times[(ends - 1) // 2]
    seen = np.isfinite(upper)
    return SurvivalSteps(
        "Turnbull", lower[seen], upper[seen], survival[seen], float(data.entry.min())
    )


def _at_least(values: Floats, weights: Floats, thresholds: Floats) -> Floats:
    order = np.argsort(values, kind="stable")
    from_here = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return from_here[np.searchsorted(values[order], thresholds)]


def _innermost(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Each left end that a right end follows with no other left end between them."""
    left, right = np.unique(left), np.unique(right)
    following = right[np.searchsorted(right, left)]
    innermost = following < np.append(left[1:], right[-1] + 1)
    return left[innermost], following[innermost]


def _self_consistent(first: Ints, past: Ints, entered: Ints, count: Floats) -> Floats:
    """The masses of the intervals, where a row may lie in those from `first` up to `past`."""
    size = int(past.max())
    mass = np.full(size, 1 / size)

    def spread(edges: Ints, weights: Floats) -> Floats:
        return np.cumsum(np.bincount(edges, weights, size + 1), dtype=float)[:size]

    for _ in range(_TURNBULL_ROUNDS):
        cancellation.checkpoint()
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        seen = count / np.maximum(beyond[first] - beyond[past], 1e-12)
        # Each unit that entered late stands for others that failed before they could be seen.
        unseen = count / np.maximum(beyond[entered], 1e-12)
        pull = spread(first, seen) - spread(past, seen) + unseen.sum() - spread(entered, unseen)
        updated = mass * np.maximum(pull, 0)
        previous, mass = mass, updated / updated.sum()
        if np.abs(mass - previous).max() < _TURNBULL_TOLERANCE:
            break
    return mass
