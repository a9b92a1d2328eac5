"""Profiles the joint likelihood of some fits: the point at which a figure reaches its bound.

The coordinates are standard: 0 is the peak, and the curvature there is the identity. A bound is
the figure's extreme on a contour of the likelihood. docs/methods/bounds.md gives the method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.estimates import FittedLikelihood
from reldsl.numerics.local_quadratics import LocalQuadratics

Figure = Callable[[Floats], tuple[float, Floats, Floats]]
"""The value, gradient and Hessian at a point of the figure that is to be made greatest."""

# Past this many standard errors a penalty closes the contours that the data leave open.
_FAR = 20.0
# Nearer to the peak the correction is 0 / 0. It hardly varies there.
_LEAST_RADIUS = 0.5
_MOST_CORRECTION = 2.0
_STEPS = 40
# With this many failures, quadratic expansions stand in for a likelihood of many rows.
_MANY_FAILURES = 1_000


class Outcome(Enum):
    """How the search for a bound ended."""

    FOUND = "on the contour"
    OPEN = "the data set no bound on this side"
    UNSETTLED = "the figure has no clear extreme on the contour"


class Extreme(NamedTuple):
    """Where the search for one bound ended."""

    point: Floats
    outcome: Outcome


class JointLikelihood:
    """The likelihood of independent fits together, in standard coordinates."""

    def __init__(self, fits: Sequence[FittedLikelihood]) -> None:
        self.fits = fits
        ends = np.cumsum([len(fit.peak) for fit in fits]).tolist()
        self._parts = [slice(end - len(f.peak), end) for f, end in zip(fits, ends, strict=True)]
        self.size: int = ends[-1]
        self._peaks = [fit.log_likelihood(fit.peak) for fit in fits]
        # The more failures, the further a quadratic holds.
        self._expansions = [
            LocalQuadratics(partial(self._own, n), 3e-3, min(0.015 * fit.failures**0.5, 1.0))
            for n, fit in enumerate(fits)
        ]
        self._has_many = [fit.failures >= _MANY_FAILURES for fit in fits]
        self._priors = [
            LocalQuadratics(partial(self._own_prior, n), 0.1, 4.0) for n in range(len(fits))
        ]
        self._prior_at_peak = self._log_prior(np.zeros(self.size))

    def thetas(self, point: Floats) -> list[Floats]:
        """The working coordinates of each fit."""
        pairs = zip(self.fits, self._parts, strict=True)
        return [fit.peak + fit.axes @ point[part] for fit, part in pairs]

    @property
    def has_many_failures(self) -> bool:
        """Whether every fit has so many that the likelihood and all figures are near quadratics."""
        return all(self._has_many)

    def start_afresh(self) -> None:
        """Let no earlier search bear on the next. With many failures none does visibly."""
        for expansions, has_many in zip(self._expansions, self._has_many, strict=True):
            if not has_many:
                expansions.start_afresh()

    def extreme(self, figure: Figure, start: Floats, z: float, corrected: bool) -> Extreme:
        """Where `figure` is greatest while the signed root r, or if `corrected` r*, is `z`.

        Newton's method moves along the contour from the direction `start`.
        """
        radius, longest, previous = z, 0.5, np.zeros(self.size)
        point = self._on_contour(start * max(z, _LEAST_RADIUS), max(z, _LEAST_RADIUS))
        for _ in range(_STEPS):
            cancellation.checkpoint()
            _, gradient, hessian = figure(point)
            slope, curvature = self._derivatives(point)
            if not np.isfinite(gradient.sum() + hessian.sum() + curvature.sum()):
                return Extreme(point, Outcome.OPEN)
            if not gradient.any():
                return Extreme(point, Outcome.UNSETTLED)
            step, gain, log_q = _newton_step(point, gradient, hessian, slope, curvature)
            before, distance = radius, float(np.linalg.norm(point))
            if corrected and gain < 0.1:
                radius = z - self._correction(point, max(radius, _LEAST_RADIUS), log_q)
            if step @ previous < 0:
                longest = min(longest, float(np.linalg.norm(previous)) / distance) * 0.7
            previous = step / max(float(np.linalg.norm(step)) / (longest * distance), 1)
            point = self._on_contour(point + previous, max(radius, _LEAST_RADIUS))
            if (gain < 2e-4 or longest < 1e-3) and abs(radius - before) < 0.01:
                if gradient @ slope > 0:
                    break
                outcome = Outcome.OPEN if distance > _FAR else Outcome.FOUND
                return Extreme(point * min(radius / _LEAST_RADIUS, 1), outcome)
        is_far = np.linalg.norm(point) > _FAR
        return Extreme(point, Outcome.OPEN if is_far else Outcome.UNSETTLED)

    def _correction(self, point: Floats, radius: float, log_q: float) -> float:
        """r* - r, in the form of DiCiccio and Martin, which takes a matching prior."""
        if np.linalg.norm(point) > _FAR:
            return -_MOST_CORRECTION
        shift = (log_q + self._prior_at_peak - self._log_prior(point) - math.log(radius)) / radius
        return min(max(shift, -_MOST_CORRECTION), _MOST_CORRECTION) if math.isfinite(shift) else 0.0

    def _log_prior(self, point: Floats) -> float:
        return self._total(self._own_prior, self._priors, point)

    def _own_prior(self, number: int, point: Floats) -> Floats:
        fit = self.fits[number]
        return np.array([fit.log_prior(fit.peak + fit.axes @ point)])

    def _total(
        self, own: Callable[[int, Floats], Floats], near: Sequence[LocalQuadratics], point: Floats
    ) -> float:
        """The sum over the fits of `own`, or of its expansion where that is as good."""
        return sum(
            float((near[n](point[part]).value if self._has_many[n] else own(n, point[part]))[0])
            for n, part in enumerate(self._parts)
        )

    def _own(self, number: int, point: Floats) -> Floats:
        """One fit's log-likelihood below its peak, with the penalty."""
        fit, beyond = self.fits[number], max(math.sqrt(point @ point) - _FAR, 0.0)
        value = fit.log_likelihood(fit.peak + fit.axes @ point) - self._peaks[number]
        return np.array([value - (beyond / 4) ** 3])

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood, and minus its Hessian."""
        slope, curvature = np.zeros(self.size), np.zeros((self.size, self.size))
        for part, expansions in zip(self._parts, self._expansions, strict=True):
            _, gradient, hessian = expansions(point[part])
            slope[part], curvature[part, part] = gradient[0], -hessian[0]
        return slope, curvature

    def _root(self, point: Floats) -> float:
        """The square root of the likelihood-ratio statistic."""
        fall = -self._total(self._own, self._expansions, point)
        return math.inf if math.isnan(fall) else math.sqrt(2 * max(fall, 0.0))

    def _on_contour(self, point: Floats, radius: float) -> Floats:
        """The multiple of `point` at which the root is `radius`, by a bracketed secant method."""
        inside, outside, last, last_root, factor = 0.0, math.inf, 0.0, 0.0, 1.0
        for _ in range(60):
            root = self._root(factor * point)
            inside, outside = (factor, outside) if root < radius else (inside, factor)
            rise = (root - last_root) / (factor - last)
            guess = factor + (radius - root) / rise if 0 < rise < math.inf else math.inf
            if abs(root - radius) < 3e-4 and abs(guess - factor) < 0.01 * factor:
                return guess * point
            if outside - inside < 1e-9:
                break
            if not inside < guess < min(outside, 3 * factor):
                guess = min((inside + outside) / 2, 3 * factor)
            last, last_root, factor = factor, root, guess
        return inside * point


def _newton_step(
    point: Floats, gradient: Floats, hessian: Floats, slope: Floats, curvature: Floats
) -> tuple[Floats, float, float]:
    """A step along the contour, its gain in log-likelihood, and log q without the prior."""
    steepness = max(float(np.linalg.norm(slope)), 1e-12)
    multiplier = steepness / float(np.linalg.norm(gradient))
    tangents = np.linalg.svd(slope[None, :])[2][1:]
    values, vectors = np.linalg.eigh(tangents @ (curvature - multiplier * hessian) @ tangents.T)
    values = np.maximum(np.abs(values), 0.05 * steepness / max(float(np.linalg.norm(point)), 1e-9))
    directions = vectors.T @ tangents
    pull = directions @ gradient * multiplier
    log_q = math.log(steepness) + float(np.log(values).sum()) / 2
    return (pull / values) @ directions, float(pull @ (pull / values)) / 2, log_q
