"""Draws random times. Each depends only on its source's key, the run and the draw's number."""

from __future__ import annotations

import math

import numpy as np

from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.numba_types import bits_of, float_of, greater, lesser, philox
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    AGEING_TABLE,
    CELL_SHIFT,
    CONSTANT,
    DRAWS_AT_ONCE,
    FIRST_CELL,
    NONE,
    PREDRAWN,
    WEIBULL,
    Draw,
    Source,
)

_NEWTON_STEPS = 8
_ONE, _MANTISSA = 0x3FF << 52, (1 << 52) - 1
_IN_A_CELL, _CELL_STEP = (1 << CELL_SHIFT) - 1, 2.0**-CELL_SHIFT


@inlined
def uniform_at(key: np.uint64, pair: int, draw: int, mirrored: bool) -> float:
    """The uniform of one key, antithetic pair and draw number.

    The middle of one of 2^52 equal cells, so that 1 - U is exact and neither is ever 0.
    """
    cell = (philox(key, pair, draw) ^ -int(mirrored)) >> 12 & _MANTISSA
    return float_of(_ONE | cell) - (1 - 2.0**-53)


@inlined
def uniform(state: KernelState, position: int) -> float:
    """The next uniform of a source in the current run."""
    return _next_draw(state, position).uniform


@inlined
def draw(state: KernelState, position: int, age: float) -> float:
    """The next time of a source. One that can age is given that `age` has been survived."""
    made = _next_draw(state, position)
    if age > 0 or math.isnan(made.time):
        return _completed(state, state.sources[position], made, age)
    return made.time


@inlined
def _next_draw(state: KernelState, position: int) -> Draw:
    source = state.sources[position]
    if source.drawn >= source.ready:
        _draw_ahead(state, position)
    source.drawn += 1
    return state.draws[(position + 1) * DRAWS_AT_ONCE + source.drawn - 1 - source.ready]


@outlined
def _draw_ahead(state: KernelState, position: int) -> None:
    """Make the next draws of a source together, which takes little longer than one."""
    source, draws, first = state.sources[position], state.draws, position * DRAWS_AT_ONCE
    source.ready = source.drawn + DRAWS_AT_ONCE
    if source.kind == CONSTANT or source.kind == PREDRAWN:
        for place in range(first, first + DRAWS_AT_ONCE):
            draws[place].time = source.location if source.kind == CONSTANT else math.nan
        return
    key, number = source.key, source.drawn
    draws[first].uniform = uniform_at(key, state.pair, number, state.mirrored)
    draws[first + 1].uniform = uniform_at(key, state.pair, number + 1, state.mirrored)
    draws[first + 2].uniform = uniform_at(key, state.pair, number + 2, state.mirrored)
    draws[first + 3].uniform = uniform_at(key, state.pair, number + 3, state.mirrored)
    location, scale, first_cell = source.location, source.scale, source.first_cell
    for place in range(first, first + DRAWS_AT_ONCE):
        draws[place].time = location + scale * _from_cell(state, first_cell, draws[place].uniform)


@outlined
def _completed(state: KernelState, source: Source, made: Draw, age: float) -> float:
    """The time of a draw that needs more than a cell, or that may depend on the age."""
    if source.kind == PREDRAWN:
        source.at += 1
        state.needs_refill |= source.at == source.until
        return state.supply[source.at - 1]
    if age > source.location and source.kind == WEIBULL:
        return _weibull_remaining(source, age - source.location, -math.log1p(-made.uniform))
    if age > source.location and source.kind == AGEING_TABLE:
        return _tabled_remaining(state, source, age - source.location, -math.log1p(-made.uniform))
    time = made.time
    if math.isnan(time):
        time = source.location + source.scale * _inverted(state, source, -math.log1p(-made.uniform))
    return time - age if source.kind == WEIBULL or source.kind == AGEING_TABLE else time


@inlined
def _from_cell(state: KernelState, first_cell: int, u: float) -> float:
    bits = bits_of(lesser(u, 1 - u))
    pair = (bits >> CELL_SHIFT) - FIRST_CELL
    if pair < 0 or first_cell == NONE:
        return math.nan
    cell = state.cells[first_cell + 2 * pair + (u > 0.5)]
    x = (bits & _IN_A_CELL) * _CELL_STEP
    return cell.start + x * cell.a + x * x * (cell.b + x * cell.c)


@outlined
def _inverted(state: KernelState, source: Source, cum_hazard: float) -> float:
    if source.kind == WEIBULL:
        return math.pow(cum_hazard, source.power)
    x, first, last = math.log(cum_hazard), source.first_piece, source.last_piece
    while first < last:
        middle = (first + last + 1) >> 1
        if state.pieces[middle].edge < x:
            first = middle
        else:
            last = middle - 1
    piece = state.pieces[first]
    u = x - piece.edge
    return piece.start * math.exp(u * (piece.a + u * (piece.b + u * piece.c)))


@outlined
def _tabled_remaining(state: KernelState, source: Source, age: float, cum_hazard: float) -> float:
    """The cumulative hazard at `age` is read backward from the table that inverts it.

    So the table's error is the same at both ends of a life, and a short life keeps its digits.
    """
    standard_age, first, last = age / source.scale, source.first_piece, source.last_piece - 1
    while first < last:
        middle = (first + last + 1) >> 1
        if state.pieces[middle].start <= standard_age:
            first = middle
        else:
            last = middle - 1
    piece = state.pieces[first]
    rise, width = math.log(standard_age / piece.start), state.pieces[first + 1].edge - piece.edge
    u = 0.0
    for _ in range(_NEWTON_STEPS):
        slope = piece.a + u * (2 * piece.b + 3 * u * piece.c)
        step = (rise - u * (piece.a + u * (piece.b + u * piece.c))) / slope
        u = lesser(u + step, width) if u + step > 0 else 0.0
        if abs(step) < 1e-9 * width:
            break
    end = _inverted(state, source, math.exp(piece.edge + u) + cum_hazard)
    return greater(source.scale * end - age, 0.0)


@outlined
def _weibull_remaining(source: Source, age: float, cum_hazard: float) -> float:
    before = math.pow(age / source.scale, 1 / source.power)
    if cum_hazard < before:
        return age * math.expm1(math.log1p(cum_hazard / before) * source.power)
    return greater(source.scale * math.pow(before + cum_hazard, source.power) - age, 0.0)
