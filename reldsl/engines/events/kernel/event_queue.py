"""The event queue: timers on clocks whose speeds can change.

Timers are the leaves of a tournament: each place holds the earlier of the two below it, so
setting a timer costs the logarithm of their number. Each clock has a tournament, whose winner
sets the clock's own timer on its parent. Changing a clock's speed thus moves all its timers at
once, which is how `pause` and `sharing` avoid a pass over their components.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.knots import reading_now, time_of_reading
from reldsl.engines.events.kernel.numba_types import bits_of, chosen, float_of, greater
from reldsl.engines.events.kernel_state import KernelState, Row
from reldsl.engines.events.records import CALENDAR, LATER, Clock, Timer

# The events, in the order in which they happen within one instant.
REPAIR_ENDS, RENEWAL_ENDS, PART_ARRIVES, FAILURE, DETECTION = range(5)
CREW_STARTS, INSTANT_REPAIR, RENEWAL = range(5, 8)

# A tag holds an event, a tie breaker, the bit CONTINUOUS and a component. The least goes first
# within an instant.
TIE_BREAKERS, CONTINUOUS = 1 << 32, 1 << 24
"""An event from a continuous law is never at the same instant as another, however near."""
_TIE_BREAKER_SHIFT, _EVENT_SHIFT = 25, 57

# Times are compared by their bits, which is quicker. Those of one instant differ by less than this.
_NEAR = 1 << 14


@inlined
def tag_of(event: int, component: int) -> int:
    """Pack an event and a component's position into a timer's tag."""
    return event << _EVENT_SHIFT | component


@inlined
def tie_breaker_of(uniform: float) -> int:
    """The bits of a tag that put simultaneous failures in a random order."""
    return int(uniform * TIE_BREAKERS) << _TIE_BREAKER_SHIFT


@inlined
def event_of(tag: int) -> int:
    """The event in a tag."""
    return tag >> _EVENT_SHIFT


@inlined
def component_of(tag: int) -> int:
    """The component in a tag."""
    return tag & (CONTINUOUS - 1)


@inlined
def post(timers: Row[Timer], root: int, timer: int, time: float, tag: int) -> None:
    """Set a timer and update its tournament tree. The root is place 1, and p is above 2p."""
    before = root - 1
    place, bits = timer - before, bits_of(time)
    while place > 1:
        own, rival = timers[before + place], timers[before + (place ^ 1)]
        own.time, own.tag = float_of(bits), tag
        rival_bits = bits_of(rival.time)
        loses = rival_bits < bits
        if -_NEAR < rival_bits - bits < _NEAR:
            loses = _goes_before(rival, float_of(bits), tag)
        bits, tag = chosen(loses, rival_bits, bits), chosen(loses, rival.tag, tag)
        place >>= 1
    timers[root].time, timers[root].tag = float_of(bits), tag


@inlined
def _goes_before(timer: Timer, time: float, tag: int) -> bool:
    slack = 1.0 if (tag | timer.tag) & CONTINUOUS else LATER
    return (timer.time * slack < time) | ((timer.time <= time * slack) & (timer.tag < tag))


@inlined
def set_timer(state: KernelState, clock: int, timer: int, time: float, tag: int) -> None:
    """Schedule an event for when the clock shows `time`. Infinity cancels it."""
    post(state.timers, state.clocks[clock].root, timer, time, tag)
    if clock != CALENDAR:
        _relay(state, clock)


@inlined
def time_on(state: KernelState, position: int) -> float:
    """What a clock shows now. No clock is more than two steps from the calendar."""
    if position == CALENDAR:
        return state.now
    clock = state.clocks[position]
    return clock.reading + (_parent_time(state, clock) - clock.since) * clock.speed


@inlined
def _parent_time(state: KernelState, clock: Clock) -> float:
    """The time that a clock runs off: its parent's, or the calendar read through its knots."""
    outermost = clock if clock.parent == CALENDAR else state.clocks[clock.parent]
    time = reading_now(state, outermost) if outermost.last_knot else state.now
    if clock.parent == CALENDAR:
        return time
    return outermost.reading + (time - outermost.since) * outermost.speed


@outlined
def set_speed(state: KernelState, position: int, speed: float) -> None:
    """Change a clock's speed from now on, which moves all its timers."""
    clock = state.clocks[position]
    clock.reading, clock.since = time_on(state, position), _parent_time(state, clock)
    clock.speed = speed
    _relay(state, position)


@outlined
def _relay(state: KernelState, position: int) -> None:
    """Tell the clocks above this one when its first timer is due."""
    while position != CALENDAR:
        clock = state.clocks[position]
        first = state.timers[clock.root]
        due = math.inf
        if first.time <= clock.reading * LATER:
            due = clock.since
        elif clock.speed > 0:
            due = clock.since + (first.time - clock.reading) / clock.speed
        if clock.last_knot and due < math.inf:
            due = time_of_reading(state, clock, due)
        position = clock.parent
        post(state.timers, state.clocks[position].root, clock.timer, due, first.tag)


@outlined
def next_in_series(first: float, period: float, time: float) -> float:
    """The first of the times `first`, `first + period`, ... that is not before `time`."""
    if time <= first:
        return first
    periods = (time - first) / period
    return greater(first + math.ceil(periods) * period, time) if periods < 2.0**52 else time
