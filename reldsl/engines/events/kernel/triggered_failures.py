"""Fires triggers when their sources fail, and picks the dependents that fail next."""

from __future__ import annotations

from reldsl.engines.events.kernel.ageing import cut_life_short
from reldsl.engines.events.kernel.jit import full_only, outlined
from reldsl.engines.events.kernel.system_state import works
from reldsl.engines.events.kernel.variates import uniform
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import ACTUAL, NONE, UP


@outlined
def review_triggers(state: KernelState) -> None:
    """After a step, fire each trigger whose source has just failed. Planned stops fire none."""
    for position in range(state.trigger_count):
        trigger = state.triggers[position]
        up = works(state, ACTUAL, trigger.node)
        if up:
            trigger.has_fired = False
        elif not trigger.has_fired and (
            (trigger.was_up and state.step_failed)
            or not works(state, state.failures_view, trigger.node)
        ):
            trigger.has_fired, trigger.next = True, trigger.first
            state.triggers_pending = True
        trigger.was_up = up


@full_only
def next_dependent(state: KernelState) -> int:
    """The component that a trigger fails next, with its life ended; or NONE."""
    for position in range(state.trigger_count):
        trigger = state.triggers[position]
        while trigger.next < trigger.last:
            dependent = state.dependents[trigger.next]
            trigger.next += 1
            is_hit = uniform(state, trigger.toss) < trigger.probability
            if is_hit and state.components[dependent].condition == UP:
                cut_life_short(state, dependent)
                return dependent
    state.triggers_pending = False
    return NONE
