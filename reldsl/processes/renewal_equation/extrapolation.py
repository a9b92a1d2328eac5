"""The renewal equation on one grid, and Richardson extrapolation over ever finer grids."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.processes.renewal_equation.grid_convolution import Atoms, Cycles, Lattice, landmarks

Measure: TypeAlias = Literal["failures", "squares", "down"]

COARSEST = 1 << 8
FINEST = 1 << 19
PRODUCTS = 3e8
_NOISE = 1e-11
_COSTLY = 1 << 14  # Each finer grid is asked for less, down to a thirty-second.


class Approximation(NamedTuple):
    """Values, each with an estimate of its error."""

    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """The solution on one grid, without the first failure and the failures at atoms."""

    lives: Sequence[Law]
    down: Law
    horizon: float
    cells: int
    has_jumps: bool

    @lazy
    def _lattice(self) -> Lattice:
        return Lattice(self.horizon / self.cells, self.cells)

    def _cycles(self) -> tuple[list[Cycles], Floats]:
        """The cycles, then those of atoms alone if any; and the weights of an unfinished repair."""
        laws, lattice = (*self.lives, self.down), self._lattice
        found = {}
        for law in dict.fromkeys(laws):
            cancellation.checkpoint()
            found[law] = lattice.of_law(law, landmarks(law, self.horizon))
        transforms = [[found[law][0] for law in laws]]
        if self.has_jumps:
            transforms.append([lattice.of_atoms(Atoms.of(law, self.horizon)) for law in laws])
        return [Cycles(each[:-1], each[-1]) for each in transforms], found[self.down][1]

    @lazy
    def _series(self) -> dict[Measure, Floats]:
        """For each measure, a row for all failures and perhaps one for those at atoms."""
        lattice = self._lattice
        cycles, unfinished = self._cycles()
        failures, repair = [each.failures() for each in cycles], lattice.spectrum(unfinished)
        return {
            "failures": np.cumsum([lattice.series(each) for each in failures], axis=1),
            "squares": np.cumsum([lattice.series(each.squares()) for each in cycles], axis=1),
            "down": floats([lattice.series(each * repair) for each in failures]),
        }

    def scale(self, measure: Measure) -> float:
        """The greatest value of the measure on the grid."""
        return float(self._series[measure][0].max())

    def read(self, measure: Measure, t: Floats) -> Floats:
        """Interpolate the measure at each t."""
        # A sum up to a node holds all that lies below the middle of the next cell.
        nodes, weights = self._lattice.stencil(t, 0.0 if measure == "down" else 0.5)
        whole, *jumps = (self._series[measure][:, nodes] * weights).sum(axis=1)
        values = whole - sum(jumps)
        return np.where(np.abs(values) > _NOISE * self.scale(measure), values, 0.0)

    def tails(self) -> Floats:
        """The probabilities of at least 2, 3, ... failures by the horizon; NaN if too costly."""
        nodes, weights = self._lattice.stencil(floats([self.horizon]), 0.5)
        reader = self._lattice.reader(((np.arange(self.cells) <= nodes) * weights).sum(axis=0))
        whole, *jumps = (each.tails(reader, PRODUCTS) for each in self._cycles()[0])
        known = [tails for tails in jumps if tails is not None]
        if whole is None or len(known) < len(jumps):
            return floats([np.nan])
        whole, *known = padded(whole, *known)
        return whole - sum(known)


def padded(*rows: Floats) -> list[Floats]:
    """Pad the rows with zeros to the same length."""
    longest = max(map(len, rows))
    return [np.pad(row, (0, longest - len(row))) for row in rows]


def refined(
    on_grid: Callable[[int], Floats], cells: int, allowed: Callable[[Floats], Floats | float]
) -> Approximation:
    """Richardson extrapolation: double `cells` until two results differ by what is allowed."""
    coarse, middle = on_grid(cells), on_grid(2 * cells)
    cells *= 4
    while True:
        coarse, middle, fine = padded(coarse, middle, on_grid(cells))
        best = fine + (fine - middle) / 3
        errors = np.abs(best - middle - (middle - coarse) / 3)
        if cells >= FINEST or not (errors > allowed(best) * max(1, cells / _COSTLY)).any():
            return Approximation(best, errors)
        coarse, middle, cells = middle, fine, 2 * cells
