"""Newton's method for the maximum of a log-likelihood, which reports when it finds none."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats

Objective = Callable[[Floats], float]
"""A log-likelihood for each failure, so that its curvature is of order 1; -inf where undefined."""

_DIFFERENCE = 3e-4
_LONGEST_AXIS = 30.0
_LONGEST_STEP = 2.0
_SETTLED = 2e-5
_LEAST_CURVATURE = 1e-5
_ROUNDING = 1e-12
_STEPS = 150
_CONCAVE_STEPS = 100
_PATIENCE = 10
_STALLED = 1e-8


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. At a maximum, `axes @ axes.T` inverts the objective's curvature."""

    point: Floats
    value: float
    axes: Floats
    is_maximum: bool


def maximize(objective: Objective, start: Floats, axes: Floats | None = None) -> Optimum:
    """Maximize a function of a few parameters, which need not be concave, from its values alone.

    Derivatives are differences along axes that are rescaled at each step to unit curvature. So a
    ridge a million times longer than it is wide is found, and measured, like a round peak.
    """
    point, value = start, objective(start)
    axes = np.eye(len(start)) if axes is None else axes
    values = [-math.inf] * _PATIENCE
    while len(values) < _STEPS and value > values[-_PATIENCE] + _STALLED:
        values.append(value)
        slope, curvature = _derivatives(objective, point, value, axes)
        if not np.isfinite(curvature).all():
            break
        eigenvalues, directions = np.linalg.eigh(curvature)
        floored = np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE / 10)
        along_axes = directions @ (directions.T @ slope / floored)
        step = axes @ along_axes
        rescaled = axes @ directions / np.sqrt(floored)
        # On a slope that levels off toward a limit, the gain vanishes but the step stays long.
        settled = max(np.abs(step).max(), math.sqrt(abs(slope @ along_axes)))
        if settled < _SETTLED * max(1, np.abs(rescaled).max() / 3) and eigenvalues.max() < 4:
            peaked = bool(eigenvalues.min() > _LEAST_CURVATURE)
            return Optimum(point + step, objective(point + step), rescaled, peaked)
        axes = rescaled / np.maximum(np.linalg.norm(rescaled, axis=0) / _LONGEST_AXIS, 1)
        moved = _line_search(objective, point, value, step)
        if moved is not None:
            point, value = moved
        elif eigenvalues.max() < 4:
            break
    return Optimum(point, value, axes, is_maximum=False)


def maximize_concave(
    objective: Objective, derivatives: Callable[[Floats], tuple[Floats, Floats]], start: Floats
) -> Optimum | None:
    """Maximize a concave function whose `derivatives` are the gradient and minus the Hessian.

    The result is None if the Hessian is nearly singular, or the steps do not converge.
    """
    point = start
    for _ in range(_CONCAVE_STEPS):
        cancellation.checkpoint()
        slope, curvature = derivatives(point)
        eigenvalues, directions = np.linalg.eigh(curvature)
        if eigenvalues.min() < _ROUNDING * eigenvalues.max():
            return None
        axes = directions / np.sqrt(eigenvalues)
        step = axes @ (axes.T @ slope)
        if np.abs(step).max() < 1e-7 * max(1, np.abs(point).max()):
            return Optimum(point + step, objective(point + step), axes, is_maximum=True)
        floor = objective(point) - _ROUNDING
        while not objective(point + step) >= floor:
            step /= 2
        point = point + step
    return None


def _derivatives(
    objective: Objective, point: Floats, value: float, axes: Floats
) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian, along the columns of `axes`."""
    steps = _DIFFERENCE * axes.T
    ahead = np.array([objective(point + step) for step in steps])
    behind = np.array([objective(point - step) for step in steps])
    fall = np.diag((value - ahead) + (value - behind))
    for i, j in itertools.combinations(range(len(point)), 2):
        step = steps[i] + steps[j]
        diagonal = (value - objective(point + step)) + (value - objective(point - step))
        fall[i, j] = fall[j, i] = (diagonal - fall[i, i] - fall[j, j]) / 2
    return (ahead - behind) / (2 * _DIFFERENCE), fall / _DIFFERENCE**2


def _line_search(
    objective: Objective, point: Floats, value: float, step: Floats
) -> tuple[Floats, float] | None:
    """A point along `step` that is no lower, if there is one."""
    reach = max(_LONGEST_STEP, float(np.abs(point).max()) / 4)
    step = step * (reach / max(float(np.abs(step).max()), reach))
    slack = _ROUNDING * max(abs(value), 1)
    for halvings in range(25):
        trial = point + step / 2**halvings
        if (reached := objective(trial)) > value - (0 if halvings else slack):
            return trial, reached
    return None
