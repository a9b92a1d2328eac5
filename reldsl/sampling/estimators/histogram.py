"""Histograms that merge by adding, from which quantiles and curves are read.

The first chunk places the edges, so they suit any scale, location and sign. They are close together
around each wanted quantile, and stand on both sides of each atom. Counting below such edges takes a
sort, so a smooth bulk of values is counted on a logarithmic grid instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.numerics.probabilities import LARGEST, distinct
from reldsl.numerics.subdivision import subdivided
from reldsl.sampling.estimators.estimator import Scheme
from reldsl.sampling.sampler import Distribution

_COARSE_FRACTIONS = 1 / (1 + np.exp(-np.linspace(-8, 8, 161)))
_COARSE_LADDER = 2.0 ** np.arange(-6, 40, 0.5)
_FINE_LADDER = 2.0 ** np.arange(-8, 64, 1 / 32)
_WINDOW_IN_STANDARD_ERRORS = 5
_SPARSE_VALUES = 16
_MOST_PARTS = 8
_GRID_CELLS = 2048
_CROWDED_CELL = 16

_SPIKE = 10


@dataclass(frozen=True)
class _Grid:
    """A value's cell is the leading bits of `value + offset`. The outer cells hold the tails."""

    offset: float
    shift: int
    first: int
    last: int

    @classmethod
    def between(cls, low: float, high: float, cells: int) -> _Grid:
        offset = 0.0 if low > 0 else high - 2 * low
        start, end = (np.array([low, high]) + offset).view(np.int64).tolist()
        shift = ((end - start) // cells).bit_length()
        return cls(offset, shift, start >> shift, (end >> shift) + 1)

    @property
    def edges(self) -> Floats:
        starts: Floats = (np.arange(self.first + 1, self.last + 1) << self.shift).view(float)
        return np.nextafter(starts - self.offset, -math.inf)

    def cells_of(self, values: Floats) -> Ints:
        cells = (values + self.offset if self.offset else values).view(np.int64) >> self.shift
        cells.clip(self.first, self.last, out=cells)
        cells -= self.first
        return cells


class BinEdges:
    """The edges of a histogram's bins, placed to suit the values of the first chunk."""

    def __init__(self, first: Distribution, scheme: Scheme) -> None:
        ordered = np.sort(first.values)
        finite = ordered[np.isfinite(ordered)] if np.isfinite(ordered).any() else np.ones(1)
        # Interpolation errs with the square of a cell's width, and must not outdo sampling.
        fineness = (
            math.sqrt(scheme.most_runs) / len(ordered) * (5 if scheme.design.scrambled else 1)
        )
        parts = min(math.ceil(fineness), _MOST_PARTS)
        self._grid = _grid_for(finite, _GRID_CELLS * parts, first.whole)
        near = _near_quantiles(first, len(finite))
        self.edges = _free_edges(finite, near, 1 if self._grid else parts, first.least)
        if self._grid:
            inner = self._grid.edges
            self._lower = self.edges[self.edges < inner[0]]
            self._upper = self.edges[self.edges > inner[-1]]
            self.edges = np.concatenate([self._lower, inner, self._upper])

    def count_below(self, values: Floats, *, compiled: bool = False) -> Ints:
        """The number of values at or below each edge."""
        if not self._grid:
            return np.sort(values).searchsorted(self.edges, "right")
        if compiled:
            return self._count_by_kernel(self._grid, values)
        cells, top = self._grid.cells_of(values), self._grid.last - self._grid.first
        inner = np.bincount(cells, minlength=top + 1)[:-1].cumsum()
        lower = np.sort(values[cells == 0]).searchsorted(self._lower, "right")
        upper = np.sort(values[cells == top]).searchsorted(self._upper, "right")
        return np.concatenate([lower, inner, inner[-1] + upper])

    def _count_by_kernel(self, grid: _Grid, values: Floats) -> Ints:
        from reldsl.sampling.estimators.compiled_sums import count_on_grid

        cells = grid.first + 1, grid.last - grid.first - 1, len(self._lower) + 1
        return count_on_grid(values, self.edges, grid.offset, grid.shift, *cells)


def _bulk(finite: Floats) -> Floats:
    inward = min(_SPARSE_VALUES, len(finite) // 8)
    return finite[inward : len(finite) - inward]


def _grid_for(finite: Floats, cells: int, whole: bool) -> _Grid | None:
    """A logarithmic grid for the bulk, or None where it would blur an atom or a peak."""
    bulk = _bulk(finite)
    if not -1e300 < bulk[0] < bulk[-1] < 1e300:
        return None
    grid = _Grid.between(float(bulk[0]), float(bulk[-1]), cells)
    blurred = np.unique(bulk) if whole else bulk
    has_atoms = not whole and (bulk[1:] == bulk[:-1]).any()
    return None if has_atoms or np.bincount(grid.cells_of(blurred)).max() > _CROWDED_CELL else grid


def _near_quantiles(first: Distribution, finite: int) -> Ints:
    """The ranks, among the first chunk's finite values, between which the quantiles will fall."""
    runs, p = len(first.values), np.array(list(first.quantiles), dtype=float)
    ranks = p * runs - np.count_nonzero(first.values == -math.inf)
    reach = _WINDOW_IN_STANDARD_ERRORS * (1 + np.sqrt(runs * p * (1 - p)))
    near = np.zeros(finite, bool)
    for start, end in np.maximum([ranks - reach, ranks + reach], 0).astype(np.intp).T:
        near[start:end] = True
    return np.flatnonzero(near)


def _free_edges(finite: Floats, near: Ints, parts: int, least: float) -> Floats:
    cells = near[near < len(finite) - 1]
    atoms = np.append(finite[1:][finite[1:] == finite[:-1]], least)
    fine_below = bool((near < _SPARSE_VALUES).any())
    fine_above = bool((near >= len(finite) - _SPARSE_VALUES).any())
    edges = [
        finite[(_COARSE_FRACTIONS * len(finite)).astype(np.intp)],
        subdivided(finite[cells], finite[cells + 1], parts)[0],
        atoms,
        np.nextafter(atoms, -math.inf),
        *_ladders(finite, least, fine_below, fine_above),
    ]
    return distinct(np.concatenate(edges).clip(-LARGEST, LARGEST))


def _ladders(finite: Floats, least: float, fine_below: bool, fine_above: bool) -> list[Floats]:
    """Edges in the two tails, where the values of the first chunk are far apart or missing."""
    bulk = _bulk(finite)
    low, middle, high = bulk[0], bulk[len(bulk) // 2], bulk[-1]
    otherwise = (finite[-1] - finite[0]) or abs(middle) or 1.0
    down, up = (_FINE_LADDER if fine else _COARSE_LADDER for fine in (fine_below, fine_above))
    return [
        np.array([-LARGEST, finite[0], finite[-1], LARGEST]),
        np.maximum(low - ((middle - low) or otherwise) * down, least),
        least + (low - least) / (1 + down) if least > -math.inf else finite[:0],
        high + ((high - middle) or otherwise) * up,
    ]


@dataclass(frozen=True, eq=False)
class Histogram:
    """A cumulative histogram: `below[i]` of the `runs` values are at or below `edges[i]`."""

    edges: Floats
    below: Ints
    runs: int
    whole: bool = False

    def fraction_below(self, x: Floats) -> Floats:
        """The empirical distribution function, linear between edges."""
        return np.interp(x, self.edges, self.below / self.runs)

    def quantile(self, probability: Floats) -> Floats:
        """The least value with that fraction at or below it. It may be infinite."""
        rank, cell = self._cell_of(probability)
        start, end = self.edges[cell - 1], self.edges[cell]
        share = (rank - self.below[cell - 1]) / (self.below[cell] - self.below[cell - 1])
        is_atom = np.nextafter(start, math.inf) == end
        inside = np.where(is_atom, end, np.clip(start + (end - start) * share, start, end))
        if self.whole:
            inside = np.minimum(np.ceil(inside), np.floor(end))
        inside = np.where(rank > self.below[-1], np.inf, inside)
        return np.where(rank <= self.below[0], -np.inf, inside)

    def spike_around(self, probability: Floats) -> tuple[Floats, Floats]:
        """The cell of each quantile, where it hides an atom or a peak, and else NaN."""
        cell = self._cell_of(probability)[1].clip(2, len(self.edges) - 2)
        around = cell + np.arange(-2, 2)[:, None]
        edges, counts = self.edges[around], np.diff(self.below[around], axis=0)
        before, own, after = (counts + 1) / np.diff(edges, axis=0)
        wide = (np.nextafter(edges[1], math.inf) < edges[2]) & (not self.whole)
        hidden = wide & (counts[1] > _SPIKE) & (own > _SPIKE * np.maximum(before, after))
        start, end = np.where(hidden, edges[1:3], np.nan)
        return start, end

    def _cell_of(self, probability: Floats) -> tuple[Floats, Ints]:
        rank = probability * self.runs * (1 - 1e-15)
        return rank, np.searchsorted(self.below, rank).clip(1, len(self.edges) - 1)

    def tail_index(self, exceedances: int) -> float:
        """Hill's estimate of the tail index, from about so many of the greatest values."""
        above = self.below[-1] - self.below
        tail = (above <= exceedances) & (self.edges > 0)
        counts, logs = above[tail], np.log(self.edges[tail])
        if not counts.size or counts[0] < exceedances / 2:
            return math.inf
        return float(counts[0] / ((counts[1:] + counts[:-1]) / 2 * np.diff(logs)).sum())
