"""What tilted runs are drawn from: a mixture, each of whose parts draws the axes independently."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.arrays import Floats, Ints
from reldsl.engines.rare.axes import CELLS, Axis, Tilted

Uniforms = Callable[[str], Floats]
"""A uniform for each run, from the stream of that name."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """`chances` has for each axis a row for each part, and `shares` are those of the parts."""

    shares: Floats
    chances: Mapping[Axis, Floats]

    def of_only(self, axes: Sequence[Axis]) -> Proposal:
        if len(axes) == 1:
            # One part is smoother for Sobol points than a choice among several.
            return Proposal(np.ones(1), {axes[0]: self.shares[None] @ self.chances[axes[0]]})
        return Proposal(self.shares, {axis: self.chances[axis] for axis in axes})

    def draw(self, uniforms: Uniforms) -> tuple[dict[Axis, Tilted], Floats]:
        """Each axis's draws, and the log of each run's weight."""
        if not self.chances:
            return {}, np.zeros(1)
        parts: Ints | int = 0
        if len(self.shares) > 1:
            luck = uniforms(f"{next(iter(self.chances)).name} (part)")
            parts = self.shares.cumsum()[:-1].searchsorted(luck)
        draws = {
            axis: _drawn(rows, parts + uniforms(axis.name).clip(1e-12, 1 - 1e-12))
            for axis, rows in self.chances.items()
        }
        cells = [draw.cells for draw in draws.values()]
        sizes = sum(axis.log_sizes[draw.cells] for axis, draw in draws.items())
        return draws, sizes - log_total(self.log_chances(cells))

    def log_chances(self, cells: Sequence[Ints] | Ints) -> Floats:
        """For each part and run, the log of the chance of that part and then those cells."""
        logs = np.tile(np.log(self.shares), (len(cells[0]), 1))
        for rows, row in zip(self.chances.values(), cells, strict=True):
            logs += np.log(rows.T, order="C").take(row, axis=0)
        return np.ascontiguousarray(logs.T)


def log_total(logs: Floats) -> Floats:
    """The log of the sum down each column."""
    top = logs.max(axis=0).clip(min=-1e300)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def _drawn(rows: Floats, places: Floats) -> Tilted:
    """The rows are laid end to end, so the whole part of a place picks a row."""
    possible = np.flatnonzero(rows)
    chances = rows.ravel()[possible]
    starts = np.cumsum(chances) - chances
    picks = starts.searchsorted(places, side="right") - 1
    within = ((places - starts[picks]) / chances[picks]).clip(1e-12, 1 - 1e-12)
    return Tilted((possible % CELLS)[picks], within)
