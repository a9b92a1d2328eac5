"""Quadratic approximations of a costly function, each made once and used near its centre."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats


class Derivatives(NamedTuple):
    """The values (m), gradients (m, p) and Hessians (m, p, p) of m functions at one point."""

    value: Floats
    gradient: Floats
    hessian: Floats


class LocalQuadratics:
    """Gives the derivatives of `function` from the nearest expansion, or else makes a new one.

    `step` is that of the differences. An expansion serves up to `reach` from its centre, or up to
    `relative_reach` times the distance from the origin if that is more.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        step: float,
        reach: float,
        relative_reach: float = 0.0,
    ) -> None:
        self._function, self._step = function, step
        self._reach, self._relative_reach = reach, relative_reach
        self._centres: list[Floats] = []
        self._expansions: list[Derivatives] = []

    def __call__(self, point: Floats) -> Derivatives:
        if self._centres:
            distances = np.linalg.norm(np.array(self._centres) - point, axis=1)
            nearest = int(distances.argmin())
            reach = max(self._reach, self._relative_reach * float(np.linalg.norm(point)))
            if distances[nearest] <= reach:
                value, gradient, hessian = self._expansions[nearest]
                offset = point - self._centres[nearest]
                change = hessian @ offset
                value = value + (gradient + change / 2) @ offset
                return Derivatives(value, gradient + change, hessian)
        self._centres.append(point)
        self._expansions.append(self._expanded(point))
        return self._expansions[-1]

    def _expanded(self, point: Floats) -> Derivatives:
        steps, value = self._step * np.eye(len(point)), self._function(point)
        ahead = np.array([self._function(point + step) - value for step in steps])
        behind = np.array([self._function(point - step) - value for step in steps])
        second = np.zeros((len(value), len(point), len(point)))
        for i, j in itertools.combinations_with_replacement(range(len(point)), 2):
            if i == j:
                second[:, i, i] = ahead[i] + behind[i]
            else:
                both = self._function(point + steps[i] + steps[j]) - value
                second[:, i, j] = second[:, j, i] = both - ahead[i] - ahead[j]
        return Derivatives(value, (ahead - behind).T / (2 * self._step), second / self._step**2)
