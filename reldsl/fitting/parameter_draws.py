"""Draws the parameters of a fit in proportion to how well they explain its data."""

from __future__ import annotations

import math

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError
from reldsl.estimates import FittedLikelihood

_FREEDOM = 3  # Of Student's t. Its tails cover the long side of a likelihood with few failures.
_WIDTH = 1.2
_FEWEST_EFFECTIVE = 100


def drawn_parameters(fit: FittedLikelihood, candidates: Floats, uniforms: Floats) -> Floats | None:
    """A row of working coordinates for each of the `uniforms`, by importance resampling.

    `candidates` are uniforms with a row for each parameter and one more. They make the points from
    which the draws are chosen. The weights are the likelihood times the prior of the confidence
    bounds. None means that too few points have weight, or that there was no failure.
    """
    from scipy import special

    if not fit.failures:
        return None
    steps = special.ndtri(candidates[:-1]).T
    if fit.bounds != "fisher":
        steps /= np.sqrt(special.chdtri(_FREEDOM, candidates[-1]) / _FREEDOM)[:, None]
    # In order of the first parameter, so that even uniforms give even draws of it.
    steps = steps[np.argsort(steps @ fit.axes[0])]
    weights = np.ones(len(steps))
    points: Floats = fit.peak + steps @ fit.axes.T
    if fit.bounds != "fisher":
        points = fit.peak + _WIDTH * steps @ fit.axes.T
        proposal = -(_FREEDOM + len(fit.peak)) / 2 * np.log1p((steps**2).sum(axis=1) / _FREEDOM)
        logs = np.array([_log_density(fit, point) for point in points]) - proposal
        weights = np.exp(logs - logs.max())
    if not weights.sum() ** 2 >= _FEWEST_EFFECTIVE * (weights**2).sum():
        return None
    reached = np.cumsum(weights)
    chosen: Floats = points[np.searchsorted(reached, uniforms * reached[-1])]
    return chosen


def _log_density(fit: FittedLikelihood, point: Floats) -> float:
    checkpoint()
    try:
        found = fit.log_likelihood(point)
        found += fit.log_prior(point) if math.isfinite(found) else 0.0
    except ArithmeticError:  # Far from the estimate, a parameter may overflow.
        return -math.inf
    except ReldslError as caught:
        if caught.diagnostics[0].code == "timeout":
            raise
        return -math.inf
    return found if math.isfinite(found) else -math.inf
