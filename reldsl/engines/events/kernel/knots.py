"""Reads a clock whose speed follows the calendar, from its knots. See `PiecewiseClock`."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.jit import full_only
from reldsl.engines.events.kernel.numba_types import greater, lesser
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import SOONER, Clock


@full_only
def reading_now(state: KernelState, clock: Clock) -> float:
    """The age that the clock's knots give to the present time."""
    low, high = clock.first_knot, clock.last_knot
    while high - low > 1:
        middle = (low + high) >> 1
        if state.knots[middle].time <= state.now:
            low = middle
        else:
            high = middle
    knot = state.knots[low]
    return knot.reading + (state.now - knot.time) * knot.speed


@full_only
def time_of_reading(state: KernelState, clock: Clock, reading: float) -> float:
    """The first time, from now on, at which the clock's knots give this age."""
    if reading <= 0:
        return state.now
    low, high = clock.first_knot, clock.last_knot
    while high - low > 1:
        middle = (low + high) >> 1
        if state.knots[middle].reading < reading * SOONER:
            low = middle
        else:
            high = middle
    knot = state.knots[low]
    time = knot.time + (reading - knot.reading) / knot.speed if knot.speed > 0 else math.inf
    if high < clock.last_knot:
        time = lesser(time, state.knots[high].time)
    return greater(time, state.now)
