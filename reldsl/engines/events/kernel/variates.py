"""Draws random times. Each depends only on its source's key, the run and the draw's number."""

from __future__ import annotations

import math

import numpy as np

from reldsl.engines.events.kernel.jit import high_word, inlined, jit, outlined
from reldsl.engines.events.records import (
    AGEING_TABLE,
    CELL_SHIFT,
    CONSTANT,
    FIRST_CELL,
    NONE,
    PREDRAWN,
    WEIBULL,
    KernelState,
    Source,
)

_MULTIPLIER = np.uint64(0xD2B74407B1CE6E93)
_KEY_STEP = np.uint64(0x9E3779B97F4A7C15)
_NEWTON_STEPS = 8


@inlined
def philox(key: np.uint64, left: np.uint64, right: np.uint64) -> np.uint64:
    """The first word of Philox2x64-10 (Salmon and others, "Parallel random numbers")."""
    for _ in range(10):
        left, right = high_word(_MULTIPLIER, left) ^ key ^ right, _MULTIPLIER * left
        key += _KEY_STEP
    return left


@jit
def uniform_at(key: np.uint64, pair: int, draw: int, mirrored: bool) -> float:
    """The uniform of one key, antithetic pair and draw number.

    The middle of one of 2^52 equal cells, so that 1 - U is exact and neither is ever 0.
    """
    cell = np.int64(philox(key, np.uint64(pair), np.uint64(draw)) >> np.uint64(12))
    value = (cell + 0.5) * 2.0**-52
    return 1 - value if mirrored else value


@jit
def uniform(state: KernelState, source: Source) -> float:
    """The next uniform of a source in the current run."""
    source.drawn += 1
    return uniform_at(source.key, state.pair, source.drawn - 1, state.mirrored)


@jit
def draw(state: KernelState, position: int, age: float) -> float:
    """The next time of a source. One that can age is given that `age` has been survived."""
    source = state.sources[position]
    if source.kind == CONSTANT:
        return source.location
    if source.kind == PREDRAWN:
        source.drawn += 1
        source.at += 1
        state.needs_refill |= source.at == source.until
        return state.supply[source.at - 1]
    if source.next_uniform == 0:
        _draw_ahead(state, source)
    u, standard = source.next_uniform, source.standard
    _draw_ahead(state, source)
    if age > source.location and source.kind == WEIBULL:
        return _weibull_remaining(source, age - source.location, -math.log1p(-u))
    if age > source.location and source.kind == AGEING_TABLE:
        return _tabled_remaining(state, source, age - source.location, -math.log1p(-u))
    if math.isnan(standard):
        standard = _inverted(state, source, -math.log1p(-u))
    can_age = (source.kind == WEIBULL) | (source.kind == AGEING_TABLE)
    return source.location - (age if can_age else 0.0) + source.scale * standard


@jit
def _draw_ahead(state: KernelState, source: Source) -> None:
    """Prepare the next draw early, so the processor overlaps it with the events before it."""
    source.next_uniform = uniform(state, source)
    source.standard = _from_cell(state, source, source.next_uniform)


@inlined
def _from_cell(state: KernelState, source: Source, u: float) -> float:
    bits = int(np.float64(min(u, 1 - u)).view(np.int64))
    pair = (bits >> CELL_SHIFT) - FIRST_CELL
    if pair < 0 or source.first_cell == NONE:
        return math.nan
    cell = state.cells[source.first_cell + 2 * pair + (u > 0.5)]
    x = float(bits & ((1 << CELL_SHIFT) - 1)) * 2.0**-CELL_SHIFT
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
        u = min(u + step, width) if u + step > 0 else 0.0
        if abs(step) < 1e-9 * width:
            break
    end = _inverted(state, source, math.exp(piece.edge + u) + cum_hazard)
    return max(source.scale * end - age, 0.0)


@outlined
def _weibull_remaining(source: Source, age: float, cum_hazard: float) -> float:
    before = math.pow(age / source.scale, 1 / source.power)
    if cum_hazard < before:
        return age * math.expm1(math.log1p(cum_hazard / before) * source.power)
    return max(source.scale * math.pow(before + cum_hazard, source.power) - age, 0.0)
