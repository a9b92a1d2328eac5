"""Kernels that make the costliest tallies of a large simulation, each in one pass.

`bounds` cut a chunk into stretches that are summed apart. Twins are half a chunk apart.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.numerics.vector_code import (
    Code,
    FloatArray,
    Kernel,
    Lanes,
    Number,
    Variable,
    WordArray,
    brief_kernel,
)

_POWERS = 4
_SUM_WIDTH = 8
_UNROLLED = 8
_BLOCK = 256


def power_sums(values: Floats, centre: float, scale: float, bounds: Ints) -> Floats:
    """For each stretch, the sums of the first four powers of (values - centre) / scale."""
    sums, standard = np.empty((len(bounds) - 1, _POWERS)), np.array([centre, 1 / scale])
    _add_powers(np.ascontiguousarray(values), bounds, len(sums), standard, sums)
    return sums


@brief_kernel
def _add_powers(
    code: Code,
    values: FloatArray,
    bounds: WordArray,
    stretches: Number,
    standard: FloatArray,
    sums: FloatArray,
) -> None:
    centre, factor = standard[0], standard[1]
    for stretch in code.range(0, stretches):
        totals = _Sums(code, _POWERS)
        for index in code.indices(bounds[stretch], bounds[stretch + 1], _SUM_WIDTH):
            reduced = (values[index] - centre) * factor
            square = reduced * reduced
            totals.add(index, [reduced, square, square * reduced, square * square])
        totals.store(sums, stretch * _POWERS)


def pair_products(values: Floats, centre: float, scale: float) -> Floats:
    """The sums of aa, ab and bb. A pair's reduced values add up to a, and their squares to b."""
    sums, standard = np.empty(3), np.array([centre, 1 / scale])
    _add_pair_products(
        *np.ascontiguousarray(values).reshape(2, -1), len(values) // 2, standard, sums
    )
    return sums


@brief_kernel
def _add_pair_products(
    code: Code,
    firsts: FloatArray,
    seconds: FloatArray,
    pairs: Number,
    standard: FloatArray,
    sums: FloatArray,
) -> None:
    centre, factor, totals = standard[0], standard[1], _Sums(code, 3)
    for index in code.indices(code.word(0), pairs, _SUM_WIDTH):
        first, second = ((half[index] - centre) * factor for half in (firsts, seconds))
        a, b = first + second, first * first + second * second
        totals.add(index, [a * a, a * b, b * b])
    totals.store(sums, code.word(0))


class _Sums:
    """Running sums, of vectors and of the scalars that are left over."""

    def __init__(self, code: Code, count: int) -> None:
        zero = code.word(0).reinterpreted()
        self._vectors = [Variable(zero.repeated(_SUM_WIDTH)) for _ in range(count)]
        self._scalars = [Variable(zero) for _ in range(count)]

    def add(self, index: Number | Lanes, terms: Sequence[Number]) -> None:
        totals = self._vectors if isinstance(index, Lanes) else self._scalars
        for total, term in zip(totals, terms, strict=True):
            total.value += term

    def store(self, sums: FloatArray, start: Number) -> None:
        for place, (vector, scalar) in enumerate(zip(self._vectors, self._scalars, strict=True)):
            sums[start + place] = sum(vector.value.lanes(), scalar.value)


def count_on_grid(
    values: Floats, edges: Floats, offset: float, shift: int, first: int, cells: int, start: int
) -> Ints:
    """The number of values at or below each of the rising edges. None may be NaN.

    A value's cell is the bits of `value + offset`, shifted right. The `cells` from `first` on end
    at the edges from `start` on, so only the other values need a search.
    """
    values = np.ascontiguousarray(values)
    counts = np.empty(len(edges) + 1, np.int64)
    grid = np.array([offset]), shift, first, cells, start
    room = np.empty(_BLOCK, np.int64), np.empty(len(values))
    _count_on_grid(values, len(values), edges, len(edges), *grid, *room, counts)
    return counts[:-1]


@Kernel
def _count_on_grid(
    code: Code,
    values: FloatArray,
    count: Number,
    edges: FloatArray,
    edge_count: Number,
    offsets: FloatArray,
    shift: Number,
    first: Number,
    cells: Number,
    start: Number,
    found: WordArray,
    outside: FloatArray,
    counts: WordArray,
) -> None:
    for place in code.range(0, edge_count + 1):
        counts[place] = code.word(0)
    offset, kept = offsets[0], Variable(code.word(0))
    in_cells = WordArray(counts.address + start * 8)
    for block in code.range(0, count, _BLOCK):
        own, size = FloatArray(values.address + block * 8), (count - block).minimum(_BLOCK)
        for index in code.indices(code.word(0), size):
            found[index] = ((own[index] + offset).reinterpreted() >> shift) - first
        for run in code.unrolled(size, _UNROLLED):
            # Words have no sign, so a cell below the first is beyond the last.
            cell = found[run]
            with code.when(cell < cells):
                in_cells[cell] += 1
            with code.when((cell < cells) ^ 1):
                outside[kept.value] = own[run]
                kept.value += 1
    for index in code.indices(code.word(0), kept.value):
        _count_each(counts, _searched(code, edges, edge_count, outside[index]))
    for place in code.range(1, edge_count):
        counts[place] += counts[place - 1]


def _searched(code: Code, edges: FloatArray, count: Number, value: Number) -> Number:
    """The number of edges below the value, by bisection."""
    low, left = Variable(value.reinterpreted() & 0), Variable(count)
    for _ in code.repeat_while(lambda: code.word(1) < left.value):
        half = left.value >> 1
        low.value += half.where(edges.gathered(low.value + half) < value, 0)
        left.value -= half
    return low.value + code.word(1).where(edges.gathered(low.value) < value, 0)


def count_picks(values: Floats, picks: Ints, choices: int, edges: Floats, bounds: Ints) -> Ints:
    """The runs by stretch, by the number of the rising edges below their value, and by pick.

    Picks count from 0. Any other than the choices counts as the last.
    """
    values, picks = np.ascontiguousarray(values), np.ascontiguousarray(picks, np.int64)
    counts = np.zeros((len(bounds) - 1, len(edges) + 1, choices), np.int64)
    _count_picks(values, picks, bounds, len(counts), choices, edges, len(edges), counts)
    return counts


@Kernel
def _count_picks(
    code: Code,
    values: FloatArray,
    picks: WordArray,
    bounds: WordArray,
    stretches: Number,
    choices: Number,
    edges: FloatArray,
    edge_count: Number,
    counts: WordArray,
) -> None:
    for stretch in code.range(0, stretches):
        own = WordArray(counts.address + stretch * (edge_count + 1) * choices * 8)
        for index in code.indices(bounds[stretch], bounds[stretch + 1]):
            row = _passed(code, values[index], edges, edge_count, choices)
            _count_each(own, row + picks[index].minimum(choices - 1))


def count_pair_picks(values: Floats, picks: Ints, choices: int, edges: Floats) -> Ints:
    """The runs by whether their twin picked the same, and then as in `count_picks`.

    Both twins count at the greater of their values.
    """
    values, picks = np.ascontiguousarray(values), np.ascontiguousarray(picks, np.int64)
    counts = np.zeros((2, len(edges) + 1, choices), np.int64)
    halves = *values.reshape(2, -1), *picks.reshape(2, -1)
    _count_pair_picks(*halves, len(values) // 2, choices, edges, len(edges), counts)
    return counts


@Kernel
def _count_pair_picks(
    code: Code,
    values: FloatArray,
    twin_values: FloatArray,
    picks: WordArray,
    twin_picks: WordArray,
    pairs: Number,
    choices: Number,
    edges: FloatArray,
    edge_count: Number,
    counts: WordArray,
) -> None:
    if_same = (edge_count + 1) * choices
    for index in code.indices(code.word(0), pairs):
        first, second = (half[index].minimum(choices - 1) for half in (picks, twin_picks))
        row = _passed(code, values[index].maximum(twin_values[index]), edges, edge_count, choices)
        row += if_same.where((first ^ second) < 1, 0)
        _count_each(counts, row + first)
        _count_each(counts, row + second)


def count_below(values: Floats, edges: Floats, bounds: Ints, *, of_pairs: bool = False) -> Ints:
    """For each stretch and edge, the runs at or below it, or else the pairs that are wholly so."""
    values = np.ascontiguousarray(values)
    twins = values[len(values) // 2 :] if of_pairs else values
    counts = np.empty((len(bounds) - 1, len(edges)))
    _count_below(values, twins, bounds, len(counts), edges, len(edges), counts)
    return counts.astype(np.int64)


@Kernel
def _count_below(
    code: Code,
    values: FloatArray,
    twins: FloatArray,
    bounds: WordArray,
    stretches: Number,
    edges: FloatArray,
    edge_count: Number,
    counts: FloatArray,
) -> None:
    one = code.word(1).converted()
    for stretch in code.range(0, stretches):
        for place in code.range(0, edge_count):
            edge, total = edges[place], _Sums(code, 1)
            for index in code.indices(bounds[stretch], bounds[stretch + 1], _SUM_WIDTH):
                is_above = edge < values[index].maximum(twins[index])
                total.add(index, [one.where(is_above ^ 1, 0.0)])
            total.store(counts, stretch * edge_count + place)


def _passed(code: Code, value: Number, edges: FloatArray, count: Number, step: Number) -> Number:
    """`step` times the number of edges below the value."""
    total = Variable(value.reinterpreted() & 0)
    for edge in code.range(0, count):
        total.value += step.where(edges[edge] < value, 0)
    return total.value


def _count_each(counts: WordArray, cells: Number) -> None:
    for cell in cells.lanes():
        counts[cell] += 1
