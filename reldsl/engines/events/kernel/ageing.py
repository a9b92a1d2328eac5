"""Starts a component's life, tracks its ageing, and takes it down when it fails."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.event_queue import (
    CONTINUOUS,
    DETECTION,
    FAILURE,
    RENEWAL,
    next_in_series,
    set_timer,
    tag_of,
    tie_breaker_of,
    time_on,
)
from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.numba_types import greater, lesser
from reldsl.engines.events.kernel.phase_changes import note_failure
from reldsl.engines.events.kernel.system_state import add_to_total, log_condition, propagate, works
from reldsl.engines.events.kernel.variates import draw, uniform
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    ACTUAL,
    CALENDAR,
    DOWN,
    HIDDEN,
    LATER,
    NEVER_DOWN,
    NONE,
    PREDRAWN,
    REPAIR_COST,
    RUNS,
    SOONER,
    STANDBY,
    UP,
    ComponentState,
    Policy,
)


@inlined
def begin_life(state: KernelState, position: int, source: int) -> None:
    """Draw a life for a component at its virtual age, and set its timers."""
    component = state.components[position]
    policy = state.policies[position]
    component.life = life = draw(state, source, component.age)
    if component.age + life <= policy.replace_at_age * LATER:
        _end_by_failure(state, component, policy, position)
    else:
        _end_by_age(component, policy, position)
    component.condition, component.used, component.since = UP, 0.0, time_on(state, policy.clock)
    component.next_age = age_after_repair(policy, component, life)
    _set_wear_timer(state, component, policy)
    if policy.work_timer != policy.wear_timer:
        await_replacement(state, position)
    if policy.member != NONE or component.span == math.inf:
        update_role(state, position)
    else:
        log_condition(state, position, UP, state.now)


@inlined
def _end_by_failure(
    state: KernelState, component: ComponentState, policy: Policy, position: int
) -> None:
    tie_breaker = (
        CONTINUOUS
        if policy.tie_breaker == NONE
        else tie_breaker_of(uniform(state, policy.tie_breaker))
    )
    component.span, component.ending = component.life, tag_of(FAILURE, position) | tie_breaker


@inlined
def postpone_renewal(state: KernelState, position: int) -> None:
    """Let a component go on as if it had no renewals, while the one that is due waits."""
    component = state.components[position]
    policy = state.policies[position]
    component.renewal_waits = True
    if component.condition == HIDDEN:
        stop_ageing(state, policy)
        await_detection(state, position)
        return
    await_replacement(state, position)
    if component.condition == UP:
        if component.ending == tag_of(RENEWAL, position):
            _end_by_failure(state, component, policy, position)
        _set_wear_timer(state, component, policy)


@inlined
def _end_by_age(component: ComponentState, policy: Policy, position: int) -> None:
    component.span = greater(policy.replace_at_age - component.age, 0.0)
    component.ending = tag_of(RENEWAL, position)


@inlined
def age_after_repair(policy: Policy, component: ComponentState, used: float) -> float:
    """The virtual age after a repair, by Kijima's model I or II."""
    if policy.wear_kept == 0:
        return 0.0
    if policy.kijima == 1:
        return component.age + policy.wear_kept * used
    return policy.wear_kept * (component.age + used)


@inlined
def _set_wear_timer(state: KernelState, component: ComponentState, policy: Policy) -> None:
    left = component.span - component.used
    due = component.since + left / component.speed
    if component.speed == 0 and component.since + left <= component.since * LATER:
        due = component.since  # Coming to rest does not save a component whose life is over.
    set_timer(state, policy.clock, policy.wear_timer, due, component.ending)


@inlined
def _next_replacement(state: KernelState, component: ComponentState, policy: Policy) -> float:
    if component.renewal_waits:
        return math.inf
    soonest = greater(component.next_replacement, state.now * SOONER)
    due = next_in_series(policy.first_replacement, policy.replace_every, soonest)
    for more in range(policy.more_replacements, policy.calendars_end):
        due = lesser(due, next_in_series(state.first_dates[more], policy.replace_every, soonest))
    return due


@inlined
def await_replacement(state: KernelState, position: int) -> None:
    """Set the component's work timer to the next date of `replace_every`, if it has one."""
    policy = state.policies[position]
    due = _next_replacement(state, state.components[position], policy)
    set_timer(state, CALENDAR, policy.work_timer, due, tag_of(RENEWAL, position))


@outlined
def update_role(state: KernelState, position: int) -> None:
    """Log whether a working component runs or waits, and mark it if it can never go down."""
    component = state.components[position]
    policy = state.policies[position]
    waits = may_fail_to_start = False
    if policy.member != NONE:
        member = state.members[policy.member]
        group = state.groups[member.group]
        waits = member.level != RUNS if group.is_linked else not member.running
        may_fail_to_start = group.success < 1 and (waits or member.node != position)
    log_condition(state, position, STANDBY if waits else UP, state.now)
    endless = component.span == math.inf and policy.first_replacement == math.inf
    may_fail = may_fail_to_start or policy.can_be_struck
    if endless and not (may_fail or component.renewal_waits or component.never_down):
        component.never_down = True
        propagate(state, NEVER_DOWN, position, True)


@inlined
def life_used(state: KernelState, component: ComponentState, policy: Policy) -> float:
    """How much of its present life the component has used by now."""
    return component.used + (time_on(state, policy.clock) - component.since) * component.speed


@outlined
def change_speed(state: KernelState, position: int, speed: float) -> None:
    """Change the speed at which a component ages, and reschedule the end of its life."""
    component = state.components[position]
    policy = state.policies[position]
    ages = component.condition == UP or (
        component.condition == HIDDEN and _ages_unseen(component, policy)
    )
    if ages:
        component.used, component.since = (
            life_used(state, component, policy),
            time_on(state, policy.clock),
        )
    component.speed = speed
    if ages:
        _set_wear_timer(state, component, policy)
    if component.condition == UP:
        update_role(state, position)


@inlined
def stop_ageing(state: KernelState, policy: Policy) -> None:
    """Cancel the wear timer, unless it is also the work timer, which the caller sets."""
    if policy.work_timer != policy.wear_timer:
        set_timer(state, policy.clock, policy.wear_timer, math.inf, 0)


@inlined
def go_down_failed(state: KernelState, position: int) -> None:
    """Mark a component as failed, and as the cause if the system goes down with it."""
    policy = state.policies[position]
    state.components[position].condition = DOWN
    add_to_total(state, REPAIR_COST, policy.repair_cost)
    stop_ageing(state, policy)
    if state.phase_count:
        note_failure(state, position)
    for view in range(ACTUAL, state.failures_view + 1):
        worked = works(state, view, state.root)
        propagate(state, view, position, False)
        if worked and not works(state, view, state.root) and state.cause == NONE:
            state.cause = position
    lives = state.sources[policy.repaired_life]
    state.needs_refill |= lives.kind == PREDRAWN and lives.at == lives.until


@inlined
def forget_worn_lives(state: KernelState, policy: Policy) -> None:
    """Discard the lives predrawn for later virtual ages, as the history has changed."""
    if policy.wear_kept > 0:
        lives = state.sources[policy.repaired_life]
        lives.until = lives.at


@outlined
def cut_life_short(state: KernelState, position: int) -> None:
    """Prepare a working component to fail now, before its own time."""
    component, policy = state.components[position], state.policies[position]
    component.next_age = age_after_repair(policy, component, life_used(state, component, policy))
    forget_worn_lives(state, policy)


@inlined
def _ages_unseen(component: ComponentState, policy: Policy) -> bool:
    """Whether a hidden failure may be ended by `replace_at_age`."""
    return (
        policy.inspect_every > 0
        and policy.replace_at_age < math.inf
        and not component.renewal_waits
    )


@outlined
def await_detection(state: KernelState, position: int) -> None:
    """Make a failure hidden, and schedule its detection or an earlier renewal."""
    component = state.components[position]
    policy = state.policies[position]
    component.condition = HIDDEN
    log_condition(state, position, HIDDEN, state.now)
    if _ages_unseen(component, policy):
        _end_by_age(component, policy, position)
        _set_wear_timer(state, component, policy)
    found = _time_of_detection(state, component, policy)
    if _next_replacement(state, component, policy) * LATER < found:
        await_replacement(state, position)
    else:
        set_timer(state, CALENDAR, policy.work_timer, found, tag_of(DETECTION, position))


@inlined
def _time_of_detection(state: KernelState, component: ComponentState, policy: Policy) -> float:
    """When a failure at this instant comes to light. An inspection finds only one."""
    if policy.inspect_every == 0:
        return state.now
    soonest = greater(component.next_inspection, state.now * SOONER)
    found = next_in_series(policy.first_inspection, policy.inspect_every, soonest)
    for more in range(policy.more_inspections, policy.more_replacements):
        found = lesser(
            found, next_in_series(state.first_dates[more], policy.inspect_every, soonest)
        )
    return found
