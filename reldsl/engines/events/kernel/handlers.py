"""The handlers of failures, repairs, deliveries and renewals. Each schedules the next event."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.ageing import (
    await_detection,
    await_replacement,
    begin_life,
    forget_worn_lives,
    go_down_failed,
    postpone_renewal,
    stop_ageing,
)
from reldsl.engines.events.kernel.event_queue import (
    INSTANT_REPAIR,
    PART_ARRIVES,
    RENEWAL_ENDS,
    REPAIR_ENDS,
    set_timer,
    tag_of,
)
from reldsl.engines.events.kernel.jit import full_only, inlined, outlined
from reldsl.engines.events.kernel.numba_types import lesser
from reldsl.engines.events.kernel.queues import (
    FOR_RENEWAL,
    FOR_REPAIR,
    demand_part,
    give_back,
    join_queue,
    leave_queue,
    take,
    take_part,
)
from reldsl.engines.events.kernel.system_state import add_to_total, log_condition, propagate
from reldsl.engines.events.kernel.variates import draw
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    ACTUAL,
    CALENDAR,
    DOWN,
    LATER,
    MAINTENANCE_COST,
    NONE,
    PLANNED,
    UP,
    WAITING,
    Resource,
)


@inlined
def fail(state: KernelState, position: int) -> None:
    """Handle a failure: start the repair, ask for a part, or wait for an inspection."""
    policy = state.policies[position]
    go_down_failed(state, position)
    if policy.inspect_every == 0 and policy.stock == NONE and policy.planned_stock == NONE:
        start_repair(state, position)
    elif policy.inspect_every == 0:
        detect_failure(state, position)
    else:
        await_detection(state, position)


@outlined
def detect_failure(state: KernelState, position: int) -> None:
    """Handle the detection of a failure: ask for a part, and repair once it is there."""
    component = state.components[position]
    policy = state.policies[position]
    component.condition, component.next_inspection = DOWN, state.now * LATER
    stop_ageing(state, policy)
    if component.renewal_waits and (policy.repair != NONE or policy.replace_every == math.inf):
        _call_off_renewal(state, position)
    if policy.stock == NONE or policy.repair == NONE or _demand_part(state, position):
        start_repair(state, position)
    else:
        log_condition(state, position, WAITING, state.now)


@full_only
def _call_off_renewal(state: KernelState, position: int) -> None:
    stock = state.resources[state.policies[position].planned_stock]
    state.components[position].renewal_waits = False
    stock.cancelled += 1
    leave_queue(state, stock, position)


@full_only
def _demand_part(state: KernelState, position: int) -> bool:
    """Order a part, and take one or begin to wait. Say whether the repair has its part."""
    now = state.now
    stock = state.resources[state.policies[position].stock]
    if stock.on_demand:
        delivery = now + draw(state, stock.lead, 0.0)
        at_once = delivery <= now * LATER
        add_to_total(state, stock.demands_column, 1.0)
        add_to_total(state, stock.filled_column, 1.0 if at_once else 0.0)
        add_to_total(state, stock.wait_column, lesser(delivery, state.horizon) - now)
        _await(state, position, PART_ARRIVES, delivery)
        return at_once
    if demand_part(state, stock, FOR_REPAIR):
        return True
    _queue_repair(state, stock, position, FOR_REPAIR)
    return False


@full_only
def _queue_repair(state: KernelState, resource: Resource, position: int, rank: float) -> None:
    """The wait is booked up to the horizon, and the rest is taken back when the turn comes."""
    add_to_total(state, resource.wait_column, state.horizon - state.now)
    _await(state, position, PART_ARRIVES, math.inf)
    join_queue(state, resource, position, rank)


@full_only
def receive_part(state: KernelState, position: int) -> None:
    """Handle a delivery: the repair that has waited longest takes the part."""
    stock = state.resources[state.policies[position].stock]
    if not stock.on_demand:
        take_part(state, stock)
        add_to_total(state, stock.wait_column, state.now - state.horizon)
        leave_queue(state, stock, position)
    start_repair(state, position)


@full_only
def receive_crew(state: KernelState, position: int) -> None:
    """Start the first repair in the queue of a crew with priorities."""
    policy = state.policies[position]
    crew = state.resources[policy.crew]
    end = state.now + draw(state, policy.repair, 0.0)
    take(crew, state.returns, state.now)
    give_back(crew, state.returns, end)
    add_to_total(state, crew.wait_column, state.now - state.horizon)
    leave_queue(state, crew, position)
    _schedule_repair(state, position, state.now, end)


@inlined
def start_repair(state: KernelState, position: int) -> None:
    """Book a crew and schedule the end of the repair, once any part is at hand.

    A component without a repair stays down until its next `replace_every` date, if it has one.
    """
    now = state.now
    policy = state.policies[position]
    if policy.repair == NONE:
        log_condition(state, position, DOWN, now)
        await_replacement(state, position)
    elif policy.crew != NONE and state.resources[policy.crew].timer != NONE:
        log_condition(state, position, WAITING, now)
        _queue_repair(state, state.resources[policy.crew], position, policy.priority)
    else:
        book_repair(state, position)


@inlined
def book_repair(state: KernelState, position: int) -> None:
    """Schedule a repair that needs no crew, or one that serves in the order of asking."""
    policy = state.policies[position]
    start, duration = state.now, draw(state, policy.repair, 0.0)
    if policy.crew != NONE:
        start = _book_crew(state, position, duration)
    _schedule_repair(state, position, start, start + duration)


@inlined
def _schedule_repair(state: KernelState, position: int, start: float, end: float) -> None:
    log_condition(state, position, DOWN, start)
    _await(state, position, REPAIR_ENDS if end > state.now * LATER else INSTANT_REPAIR, end)


@inlined
def _book_crew(state: KernelState, position: int, duration: float) -> float:
    now = state.now
    crew = state.resources[state.policies[position].crew]
    start = take(crew, state.returns, now)
    give_back(crew, state.returns, start + duration)
    if start > now:
        log_condition(state, position, WAITING, now)
        add_to_total(state, crew.wait_column, lesser(start, state.horizon) - now)
    return start


@inlined
def end_repair(state: KernelState, position: int) -> None:
    """Bring a repaired component up, at its new virtual age."""
    component = state.components[position]
    policy = state.policies[position]
    add_to_total(state, policy.repairs_column, 1.0)
    component.age = component.next_age
    for view in range(ACTUAL, state.failures_view + 1):
        propagate(state, view, position, True)
    begin_life(state, position, policy.repaired_life)


@inlined
def start_renewal(state: KernelState, position: int) -> None:
    """Start a preventive renewal. One that takes no time never takes the component down."""
    now = state.now
    component = state.components[position]
    policy = state.policies[position]
    component.next_replacement = now * LATER
    if policy.planned_stock != NONE and not _take_planned_part(state, position):
        return
    add_to_total(state, MAINTENANCE_COST, policy.maintenance_cost)
    log_condition(state, position, PLANNED, now)
    if component.condition != UP:
        # The failure ends here, and any time that the renewal takes is planned.
        for view in range(ACTUAL, state.failures_view + 1):
            propagate(state, view, position, True)
    end = now if policy.maintenance == NONE else now + draw(state, policy.maintenance, 0.0)
    if end > now * LATER:
        component.condition = PLANNED
        stop_ageing(state, policy)
        propagate(state, ACTUAL, position, False)
        _await(state, position, RENEWAL_ENDS, end)
    else:
        end_renewal(state, position)


@full_only
def _take_planned_part(state: KernelState, position: int) -> bool:
    """Take the part for a renewal, or begin to wait for it. Say whether the renewal can start."""
    component = state.components[position]
    stock = state.resources[state.policies[position].planned_stock]
    if component.renewal_waits:  # Only the stock's timer can bring this event.
        component.renewal_waits = False
        take_part(state, stock)
        leave_queue(state, stock, position)
        return True
    if demand_part(state, stock, FOR_RENEWAL):
        return True
    postpone_renewal(state, position)
    join_queue(state, stock, position, FOR_RENEWAL)
    return False


@outlined
def end_renewal(state: KernelState, position: int) -> None:
    """Bring a renewed component up, as good as new."""
    component = state.components[position]
    policy = state.policies[position]
    if component.condition == PLANNED:
        propagate(state, ACTUAL, position, True)
    component.age = 0.0
    begin_life(state, position, policy.renewed_life)
    forget_worn_lives(state, policy)


@inlined
def _await(state: KernelState, position: int, event: int, time: float) -> None:
    timer = state.policies[position].work_timer
    set_timer(state, CALENDAR, timer, time, tag_of(event, position))
