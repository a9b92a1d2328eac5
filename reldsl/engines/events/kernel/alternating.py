"""A short loop for the events of components that only alternate between life and repair.

Such a component needs no record of its age, and no other looks at its state. The loop leaves to the
main one every other event, and every event that ties with the one before. The two give equal runs.
"""

from __future__ import annotations

import math
import sys

from reldsl.engines.events.kernel.ageing import update_role
from reldsl.engines.events.kernel.event_queue import (
    CONTINUOUS,
    FAILURE,
    component_of,
    event_of,
    post,
    tag_of,
)
from reldsl.engines.events.kernel.handlers import book_repair
from reldsl.engines.events.kernel.jit import outlined
from reldsl.engines.events.kernel.losses import add_losses
from reldsl.engines.events.kernel.numba_types import lesser
from reldsl.engines.events.kernel.system_state import add_to_total, propagate, review_system, works
from reldsl.engines.events.kernel.variates import draw
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import ACTUAL, CALENDAR, LATER, REPAIR_COST, UP

_LATEST = sys.float_info.max


@outlined
def alternate(state: KernelState, most: int) -> int:
    """Let up to `most` such events happen, and say how many it was."""
    root = state.clocks[CALENDAR].root
    due, done = state.timers[root], 0
    end = lesser(state.horizon, _LATEST)
    while done < most and state.now * LATER < due.time <= end:
        position = component_of(due.tag)
        policy = state.policies[position]
        if not policy.alternates:
            break
        done += 1
        add_losses(state, due.time - state.now)
        state.now, state.last_component = due.time, position
        if event_of(due.tag) == FAILURE:
            add_to_total(state, REPAIR_COST, policy.repair_cost)
            propagate(state, ACTUAL, position, False)
            book_repair(state, position)
        else:
            add_to_total(state, policy.repairs_column, 1.0)
            propagate(state, ACTUAL, position, True)
            life = draw(state, policy.repaired_life, 0.0)
            tag = tag_of(FAILURE, position) | CONTINUOUS
            post(state.timers, root, policy.wear_timer, state.now + life, tag)
            if life == math.inf:
                state.components[position].span, most = life, done
                update_role(state, position)
        if works(state, ACTUAL, state.root) != (state.condition == UP):
            state.cause = position
            review_system(state)
            if state.horizon == math.inf:
                break
    if done:
        state.events, state.events_at_once = state.events + done, 0
    return done
