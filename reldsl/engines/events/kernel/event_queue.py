"""What is due next.

Timers are the leaves of a tournament: each place holds the earlier of the two below it, so
setting a timer costs the logarithm of their number. Each clock has a tournament, whose winner
sets the clock's own timer on its parent. Changing a clock's speed thus moves all its timers at
once, which is how `pause` and `sharing` avoid a pass over their components.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.jit import inlined, jit, outlined
from reldsl.engines.events.records import CALENDAR, LATER, KernelState, Row, Timer

# The events, in the order in which they happen within one instant.
REPAIR_ENDS, RENEWAL_ENDS, PART_ARRIVES, FAILURE, FINDING, INSTANT_REPAIR, RENEWAL = range(7)

# A tag holds an event, a lot, the bit SHARP and a unit. The least goes first within an instant.
LOTS, SHARP = 1 << 32, 1 << 24
"""A sharp event comes from a continuous law. However near another, it is not the same instant."""
_LOT_SHIFT, _EVENT_SHIFT = 25, 57


@jit
def tag_of(event: int, unit: int) -> int:
    return event << _EVENT_SHIFT | unit


@inlined
def lot_of(uniform: float) -> int:
    return int(uniform * LOTS) << _LOT_SHIFT


@inlined
def parts_of(tag: int) -> tuple[int, int]:
    """The event and the unit."""
    return tag >> _EVENT_SHIFT, tag & (SHARP - 1)


@jit
def post(timers: Row[Timer], root: int, timer: int, time: float, tag: int) -> None:
    """Set a timer, and replay its matches. The root is place 1, and place p is above 2p."""
    before = root - 1
    place = timer - before
    while place > 1:
        own, rival = timers[before + place], timers[before + (place ^ 1)]
        own.time, own.tag = time, tag
        slack = 1.0 if (tag | rival.tag) & SHARP else LATER
        loses = (rival.time * slack < time) | ((rival.time <= time * slack) & (rival.tag < tag))
        time = rival.time if loses else time
        tag = rival.tag if loses else tag
        place >>= 1
    timers[root].time, timers[root].tag = time, tag


@jit
def set_timer(world: KernelState, clock: int, timer: int, time: float, tag: int) -> None:
    post(world.timers, world.clocks[clock].root, timer, time, tag)
    if clock != CALENDAR:
        _relay(world, clock)


@jit
def time_on(world: KernelState, position: int) -> float:
    """No clock is more than two steps from the calendar."""
    if position == CALENDAR:
        return world.now
    clock, outer = world.clocks[position], world.now
    if clock.parent != CALENDAR:
        parent = world.clocks[clock.parent]
        outer = parent.reading + (outer - parent.since) * parent.speed
    return clock.reading + (outer - clock.since) * clock.speed


@outlined
def set_speed(world: KernelState, position: int, speed: float) -> None:
    clock = world.clocks[position]
    clock.reading, clock.since = time_on(world, position), time_on(world, clock.parent)
    clock.speed = speed
    _relay(world, position)


@outlined
def _relay(world: KernelState, position: int) -> None:
    """Tell the clocks above this one when its first timer is due."""
    while position != CALENDAR:
        clock = world.clocks[position]
        first = world.timers[clock.root]
        due = math.inf
        if first.time <= clock.reading * LATER:
            due = clock.since
        elif clock.speed > 0:
            due = clock.since + (first.time - clock.reading) / clock.speed
        position = clock.parent
        post(world.timers, world.clocks[position].root, clock.timer, due, first.tag)


@outlined
def next_in_series(first: float, period: float, time: float) -> float:
    """The first of the times `first`, `first + period`, ... that is not before `time`."""
    if time <= first:
        return first
    periods = (time - first) / period
    return max(first + math.ceil(periods) * period, time) if periods < 2.0**52 else time
