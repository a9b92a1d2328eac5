"""Quadratic approximations of a costly function, each made once and used near its centre."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from reldsl.array_types import Floats

_Centre: TypeAlias = tuple[float, ...]


class Derivatives(NamedTuple):
    """The values (m), gradients (m, p) and Hessians (m, p, p) of m functions at one point."""

    value: Floats
    gradient: Floats
    hessian: Floats


class LocalQuadratics:
    """Gives the derivatives of `function` from the nearest expansion, or else makes a new one.

    `step` is that of the differences. An expansion serves up to `reach` from its centre, or up to
    `relative_reach` times the distance from the origin if that is more. Centres lie on a grid, so
    that searches which each `start_afresh` still share much of their work.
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
        self._centres: list[_Centre] = []
        self._expansions: dict[_Centre, Derivatives] = {}

    def start_afresh(self) -> None:
        """From here on, answer as if nothing had been asked before."""
        self._centres = []

    def use_all(self) -> None:
        """From here on, let every expansion serve. That is cheaper, but depends on the past."""
        self._centres = list(self._expansions)

    def __call__(self, point: Floats, row: int = 0) -> Derivatives:
        """The derivatives of all the functions. `row` is the one that the caller needs."""
        centre = self._nearest(point) or self._new_centre(point, row)
        value, gradient, hessian = self._expansions[centre]
        offset = point - centre
        change = hessian @ offset
        return Derivatives(value + (gradient + change / 2) @ offset, gradient + change, hessian)

    def _nearest(self, point: Floats) -> _Centre | None:
        if not self._centres:
            return None
        distances = np.linalg.norm(np.array(self._centres) - point, axis=1)
        reach = max(self._reach, self._relative_reach * float(np.linalg.norm(point)))
        return self._centres[int(distances.argmin())] if distances.min() <= reach else None

    def _new_centre(self, point: Floats, row: int) -> _Centre:
        """The nearest point of the grid, or the point itself if the function ends between them."""
        spacing = self._reach / math.sqrt(len(point))  # The grid is within half the reach.
        for place in (np.rint(point / spacing) * spacing, point):
            centre = tuple(place.tolist())
            if centre not in self._expansions:
                self._expansions[centre] = self._expanded(place)
            if np.isfinite(self._expansions[centre].hessian[row]).all():
                break
        self._centres.append(centre)
        return centre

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
