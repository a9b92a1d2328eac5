"""The uniforms that `rare` tilts. Each is an axis, cut into cells that reach far into both tails.

A proposal gives each cell a probability. Within a cell the uniform keeps its own law, so a run's
weight is a plain ratio of two probabilities.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, Ints

DEEPEST = 92
"""The cells resolve tails down to exp(-DEEPEST), which is 1e-40."""

_EDGES = np.concatenate([[-np.inf], np.arange(-DEEPEST, DEEPEST + 0.25, 0.5), [np.inf]])
_BELOW = 1 / (1 + np.exp(-_EDGES))
_LOWER_HALF = _BELOW[: len(_BELOW) // 2 + 1]

NO_START, OUTLASTS = 0, len(_EDGES)
"""The cells at either end are for lives in a group: a failed start, and a life long enough."""
CELLS = OUTLASTS + 1
LOG_ODDS = (np.arange(CELLS) - OUTLASTS / 2) / 2


def _mirrored(lower: Floats) -> Floats:
    """The probabilities of all cells, from those of the lower half of the uniform."""
    probabilities = np.zeros((*lower.shape[:-1], CELLS))
    probabilities[..., 1:-1] = np.concatenate([lower, lower[..., ::-1]], axis=-1)
    return probabilities


UNTILTED = _mirrored(np.diff(_LOWER_HALF))
STARTS = np.concatenate([[0.0], _BELOW])
LOG_SIZES = np.log(np.where(UNTILTED > 0, UNTILTED, 1.0))

TWISTS = np.array([1, 0.5, 0.25, 0.12, 0.05, 0.015])[:, None]
"""Raising all tail probabilities to one power keeps equally likely ways to fail about equal."""


class InitialProposal(NamedTuple):
    """An axis's cell probabilities before any pilot run.

    `safe` is positive in every cell that is possible, and `twisted` has a row for each twist.
    """

    safe: Floats
    twisted: Floats


@dataclass(frozen=True, eq=False)
class Axis:
    """The uniform behind a random value, or behind what coupled components have in common."""

    name: str

    @property
    def subject(self) -> str:
        """The name of what it draws. A random value may have two axes."""
        return self.name

    @property
    def symmetry_key(self) -> Hashable:
        """A key that interchangeable axes share, so that pilot runs pool what they learn."""
        return self

    @property
    def is_life(self) -> bool:
        """Whether a lower cell always brings failure nearer."""
        return False

    @property
    def log_sizes(self) -> Floats:
        """The log of each cell's true probability, as far as the proposal is to weigh it."""
        return LOG_SIZES

    def initial_proposal(self, time: float, depth: float) -> InitialProposal:
        """The starting cell probabilities. Twists reach no deeper than exp(-depth)."""
        twisted = _mirrored(np.diff((2 * _LOWER_HALF) ** TWISTS)) * (np.abs(LOG_ODDS) <= depth)
        return InitialProposal(UNTILTED, twisted / twisted.sum(axis=1, keepdims=True))


class AxisDraws(NamedTuple):
    """A draw for each run: its cell, and how far up that cell it is."""

    cells: Ints
    within: Floats

    @property
    def uniforms(self) -> Floats:
        return np.asarray(STARTS[self.cells] + self.within * UNTILTED[self.cells])

    @property
    def cum_hazards(self) -> Floats:
        """The unit exponentials of `uniforms`, which keep their digits in the upper tail too."""
        above = STARTS[OUTLASTS - self.cells] + (1 - self.within) * UNTILTED[self.cells]
        return np.where(above < 0.5, -np.log(above), -np.log1p(-self.uniforms))
