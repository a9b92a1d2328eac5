"""The main event loop. A run can be left after any event, and taken up again."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel import event_queue, handlers
from reldsl.engines.events.kernel.ageing import begin_life
from reldsl.engines.events.kernel.alternating import alternate
from reldsl.engines.events.kernel.event_queue import component_of, event_of
from reldsl.engines.events.kernel.jit import full_only, inlined, outlined
from reldsl.engines.events.kernel.linked_groups import settle_groups
from reldsl.engines.events.kernel.losses import add_losses
from reldsl.engines.events.kernel.numba_types import copy_words, greater, lesser
from reldsl.engines.events.kernel.phase_changes import enter_phase, start_next_phase
from reldsl.engines.events.kernel.standby_sharing import review_member
from reldsl.engines.events.kernel.system_state import close_stretch, review_system, works
from reldsl.engines.events.kernel.triggered_failures import next_dependent, review_triggers
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    CALENDAR,
    DOWN,
    JOURNAL_PAGE,
    LATER,
    NEVER_DOWN,
    NONE,
    STALLED,
    UP,
)


@outlined
def advance(state: KernelState, most: int) -> int:
    """Go on with a slot's runs for at most about `most` events, and say how many it was."""
    done = 0
    while state.number < state.stop and not (state.needs_refill or state.abort_reason):
        if done >= most or state.journal_length[0] >= JOURNAL_PAGE:
            break
        done += 1
        if not state.begun:
            _begin_run(state)
            done += state.component_count
        elif not _next_event(state):
            _end_run(state)
            continue
        if state.has_alternating and not (state.abort_reason or _is_decided(state)):
            done += alternate(state, most - done)
    return done


@inlined
def _begin_run(state: KernelState) -> None:
    state.begun, state.mirrored = True, state.number >= state.half
    state.pair = state.number - state.half if state.mirrored else state.number
    state.now = state.since = 0.0
    state.events_at_once = state.times_passed = state.changed_count = 0
    state.gains_are_current = False
    state.condition, state.up_without_renewals, state.cause = UP, True, NONE
    state.phase_end = state.horizon
    if state.phase_count:
        enter_phase(state, 0)
    for position in range(state.component_count):
        begin_life(state, position, state.policies[position].first_life)
    if state.is_dynamic:
        state.step_failed = state.triggers_pending = False
        settle_groups(state)


@inlined
def _next_event(state: KernelState) -> bool:
    """Let the next event happen, unless the run is over."""
    due = state.timers[state.clocks[CALENDAR].root]
    time, event, component = due.time, event_of(due.tag), component_of(due.tag)
    dependent = next_dependent(state) if state.triggers_pending else NONE
    if dependent != NONE:
        time, event, component = state.now, event_queue.FAILURE, dependent
    if time > state.phase_end * LATER or time == math.inf or _is_decided(state):
        if state.phase_end == state.horizon or state.condition == DOWN:
            return False
        start_next_phase(state)
        return True
    state.events += 1
    state.events_at_once = 0 if time > state.now * LATER else state.events_at_once + 1
    if state.events_at_once > state.most_at_once:
        state.abort_reason = STALLED
    now = lesser(greater(time, state.now), state.phase_end)
    add_losses(state, now - state.now)
    state.now, state.last_component = now, component
    _handle(state, event, component)
    member = state.policies[component].member
    if member != NONE:
        review_member(state, member)
    if state.is_dynamic:
        _end_step(state, event, dependent != NONE)
    review_system(state)
    return True


@full_only
def _end_step(state: KernelState, event: int, is_triggered: bool) -> None:
    """Settle linked groups and fire triggers, unless the next failure ties with this one."""
    due = state.timers[state.clocks[CALENDAR].root]
    if event == event_queue.FAILURE:
        state.step_failed = True
        is_tie = due.time <= state.now * LATER and event_of(due.tag) == event
        if is_tie and not is_triggered:
            return
    if state.groups_changed:
        settle_groups(state)
    review_triggers(state)
    state.step_failed = False


@inlined
def _is_decided(state: KernelState) -> bool:
    """Without a horizon, a run ends when the system fails or no longer can. So does a mission."""
    if state.horizon < math.inf:
        return state.phase_count > 0 and state.condition == DOWN
    return state.condition == DOWN or works(state, NEVER_DOWN, state.root)


@inlined
def _handle(state: KernelState, event: int, component: int) -> None:
    if event == event_queue.FAILURE:
        handlers.fail(state, component)
    elif event in (event_queue.REPAIR_ENDS, event_queue.INSTANT_REPAIR):
        handlers.end_repair(state, component)
    else:
        _handle_maintenance(state, event, component)


@inlined
def _handle_maintenance(state: KernelState, event: int, component: int) -> None:
    if event == event_queue.DETECTION:
        handlers.detect_failure(state, component)
    elif event == event_queue.PART_ARRIVES:
        handlers.receive_part(state, component)
    elif event == event_queue.CREW_STARTS:
        handlers.receive_crew(state, component)
    elif event == event_queue.RENEWAL:
        handlers.start_renewal(state, component)
    else:
        handlers.end_renewal(state, component)


@inlined
def _end_run(state: KernelState) -> None:
    """Add the last stretch to the totals, and reset the slot for its next run."""
    add_losses(state, state.horizon - state.now)
    close_stretch(state, state.horizon, math.inf)
    state.number, state.begun, state.events = state.number + 1, False, 0
    if state.number < state.stop:
        copy_words(state.run_arrays, state.fresh, state.state_words)
