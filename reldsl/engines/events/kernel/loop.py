"""Runs, event by event. A run can be left after any event, and taken up again."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel import event_queue, handlers
from reldsl.engines.events.kernel.ageing import begin_life
from reldsl.engines.events.kernel.jit import inlined
from reldsl.engines.events.kernel.standby_sharing import review_member
from reldsl.engines.events.kernel.system_state import close_stretch, review_system, works
from reldsl.engines.events.records import (
    CALENDAR,
    DOWN,
    JOURNAL_PAGE,
    LASTING,
    LATER,
    NONE,
    STALLED,
    UP,
    KernelState,
)


@inlined
def advance(world: KernelState, most: int) -> int:
    """Go on with a slot's runs for at most about `most` events, and say how many it was."""
    done = 0
    while world.number < world.stop and not (world.needs_refill or world.trouble):
        if done >= most or world.journal_length[0] >= JOURNAL_PAGE:
            break
        done += 1
        if not world.begun:
            _begin_run(world)
            done += world.unit_count
        elif not _next_event(world):
            _end_run(world)
    return done


@inlined
def _begin_run(world: KernelState) -> None:
    world.begun, world.mirrored = True, world.number >= world.half
    world.pair = world.number - world.half if world.mirrored else world.number
    world.now = world.since = 0.0
    world.events_at_once = world.times_passed = 0
    world.condition, world.sound, world.culprit = UP, True, NONE
    for position in range(world.unit_count):
        begin_life(world, position, world.policies[position].first_life)


@inlined
def _next_event(world: KernelState) -> bool:
    """Let the next event happen, unless the run is over."""
    due = world.timers[world.clocks[CALENDAR].root]
    time, (event, unit) = due.time, event_queue.parts_of(due.tag)
    if time > world.horizon * LATER or time == math.inf or _is_decided(world):
        return False
    world.events += 1
    world.events_at_once = 0 if time > world.now * LATER else world.events_at_once + 1
    if world.events_at_once > world.most_at_once:
        world.trouble = STALLED
    world.now, world.last_unit = min(max(time, world.now), world.horizon), unit
    _handle(world, event, unit)
    member = world.policies[unit].member
    if member != NONE:
        review_member(world, member)
    review_system(world)
    return True


@inlined
def _is_decided(world: KernelState) -> bool:
    """Without a horizon, a run ends when the system fails or no longer can."""
    if world.horizon < math.inf:
        return False
    return world.condition == DOWN or works(world, LASTING, world.root)


@inlined
def _handle(world: KernelState, event: int, unit: int) -> None:
    if event == event_queue.FAILURE:
        handlers.fail(world, unit)
    elif event in (event_queue.REPAIR_ENDS, event_queue.INSTANT_REPAIR):
        handlers.end_repair(world, unit)
    else:
        _handle_maintenance(world, event, unit)


@inlined
def _handle_maintenance(world: KernelState, event: int, unit: int) -> None:
    if event == event_queue.FINDING:
        handlers.find_failure(world, unit)
    elif event == event_queue.PART_ARRIVES:
        handlers.receive_part(world, unit)
    elif event == event_queue.RENEWAL:
        handlers.start_renewal(world, unit)
    else:
        handlers.end_renewal(world, unit)


@inlined
def _end_run(world: KernelState) -> None:
    """Close the books, and make the slot ready for its next run."""
    close_stretch(world, world.horizon, math.inf)
    world.number, world.begun, world.events = world.number + 1, False, 0
    if world.number < world.stop:
        state, fresh = world.state, world.fresh
        for word in range(world.state_words):
            state[word] = fresh[word]
