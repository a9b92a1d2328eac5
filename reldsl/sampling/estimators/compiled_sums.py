"""Kernels that make the costliest tallies of a large simulation, each in one pass."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.numerics.vector_code import (
    WIDTH,
    Code,
    FloatArray,
    Kernel,
    Lanes,
    Number,
    Variable,
    WordArray,
)

_POWERS = 4
_SUM_WIDTH = 8


def power_sums(values: Floats, centre: float, scale: float) -> Floats:
    """The sums of the first four powers of (values - centre) / scale."""
    whole = len(values) - len(values) % _SUM_WIDTH
    by_lane = np.zeros((_POWERS, _SUM_WIDTH))
    _add_powers(np.ascontiguousarray(values), whole, np.array([centre, 1 / scale]), by_lane)
    sums: Floats = by_lane.sum(axis=1)
    if whole < len(values):
        sums += (((values[whole:, None] - centre) / scale) ** np.arange(1, _POWERS + 1)).sum(axis=0)
    return sums


@Kernel
def _add_powers(
    code: Code, values: FloatArray, count: Number, standard: FloatArray, sums: FloatArray
) -> None:
    centre, factor = standard[0], standard[1]
    places = [Lanes(row * _SUM_WIDTH, _SUM_WIDTH) for row in range(_POWERS)]
    totals = [Variable(sums[place]) for place in places]
    for lanes in code.vectors(count, _SUM_WIDTH):
        reduced = (values[lanes] - centre) * factor
        square = reduced * reduced
        powers = reduced, square, square * reduced, square * square
        for total, power in zip(totals, powers, strict=True):
            total.value += power
    for place, total in zip(places, totals, strict=True):
        sums[place] = total.value


def count_cells(
    values: Floats, offset: float, shift: int, first: int, cells: int
) -> tuple[Ints, Floats]:
    """The counts in `cells` cells from `first` on, and the values that fall outside them.

    A value's cell is the bits of `value + offset`, shifted right.
    """
    values = np.ascontiguousarray(values)
    counts, outside = np.zeros(cells, np.int64), np.empty(len(values))
    grid = np.array([offset]), shift, first, cells
    return counts, outside[: _count_cells(values, len(values), *grid, counts, outside)]


@Kernel
def _count_cells(
    code: Code,
    values: FloatArray,
    count: Number,
    offsets: FloatArray,
    shift: Number,
    first: Number,
    cells: Number,
    counts: WordArray,
    outside: FloatArray,
) -> None:
    offset, kept = offsets[0], Variable(code.word(0))
    for run in code.range(0, count):
        value = values[run]
        cell = ((value + offset).reinterpreted() >> shift) - first
        # Words have no sign, so a cell below the first is beyond the last.
        with code.when(cell < cells):
            counts[cell] += 1
        with code.when((cell < cells) ^ 1):
            outside[kept.value] = value
            kept.value += 1
    code.give(kept.value)


def count_picks_below(values: Floats, picks: Ints, choices: int, edges: Floats) -> Ints:
    """For each of the rising edges and each choice, the runs that picked it at or below the edge.

    Every pick must be one of the choices, counted from 0.
    """
    values, picks = np.ascontiguousarray(values), np.ascontiguousarray(picks, np.int64)
    counts = np.zeros((len(edges) + 1, choices), np.int64)
    _count_picks(values, picks, len(values), choices, edges, len(edges), counts)
    return counts[:-1].cumsum(axis=0)


@Kernel
def _count_picks(
    code: Code,
    values: FloatArray,
    picks: WordArray,
    count: Number,
    choices: Number,
    edges: FloatArray,
    edge_count: Number,
    counts: WordArray,
) -> None:
    def add(index: Number | Lanes) -> None:
        value, cell = values[index], Variable(picks[index])
        for edge in code.range(0, edge_count):
            cell.value += choices.where(edges[edge] < value, 0)
        for own in cell.value.lanes():
            counts[own] += 1

    whole = count & -WIDTH
    for lanes in code.vectors(whole):
        add(lanes)
    for run in code.range(whole, count):
        add(run)
