"""The handlers of failures, repairs, deliveries and renewals. Each schedules the next event.

First come is first served, so a request for a crew can be told at once when its turn will come.
A stock needs a queue as well, since a later order may be delivered sooner.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.ageing import (
    await_detection,
    await_replacement,
    begin_life,
    forget_worn_lives,
    go_down_failed,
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
from reldsl.engines.events.kernel.jit import inlined, jit, outlined
from reldsl.engines.events.kernel.system_state import add_to_total, log_condition, propagate
from reldsl.engines.events.kernel.variates import draw
from reldsl.engines.events.records import (
    ACTUAL,
    CALENDAR,
    COST,
    DOWN,
    LATER,
    NONE,
    PLANNED,
    TOO_MANY_ORDERS,
    UP,
    WAITING,
    KernelState,
    Resource,
    Row,
)


@inlined
def fail(state: KernelState, position: int) -> None:
    """Handle a failure: start the repair, ask for a part, or wait for an inspection."""
    policy = state.policies[position]
    go_down_failed(state, position)
    if policy.inspect_every == 0 and policy.stock == NONE:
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
    if policy.stock == NONE or policy.repair == NONE or _demand_part(state, position):
        start_repair(state, position)
    else:
        log_condition(state, position, WAITING, state.now)


@inlined
def _demand_part(state: KernelState, position: int) -> bool:
    """Order a part, and take one or begin to wait. Say whether the repair has its part."""
    now = state.now
    stock = state.resources[state.policies[position].stock]
    delivery = math.inf if stock.lead == NONE else now + draw(state, stock.lead, 0.0)
    if stock.on_demand:
        add_to_total(state, stock.wait_column, min(delivery, state.horizon) - now)
        _await(state, position, PART_ARRIVES, delivery)
        return delivery <= now * LATER
    if stock.lead != NONE:
        _order(state, stock, delivery)
    on_shelf = stock.unused > 0 or next_return(stock, state.returns) <= now * LATER
    if on_shelf and stock.first_waiting == NONE:
        take(stock, state.returns, now)
        return True
    _join_queue(state, stock, position)
    return False


@inlined
def _order(state: KernelState, stock: Resource, delivery: float) -> None:
    if stock.taken == stock.room:
        state.abort_reason = TOO_MANY_ORDERS
    else:
        give_back(stock, state.returns, delivery)


@inlined
def _join_queue(state: KernelState, stock: Resource, position: int) -> None:
    """The wait is booked up to the horizon, and `receive_part` takes back the rest."""
    add_to_total(state, stock.wait_column, state.horizon - state.now)
    _await(state, position, PART_ARRIVES, math.inf)
    state.components[position].next_waiting = NONE
    if stock.first_waiting == NONE:
        stock.first_waiting = position
    else:
        state.components[stock.last_waiting].next_waiting = position
    stock.last_waiting = position
    _await_delivery(state, stock)


@jit
def _await_delivery(state: KernelState, stock: Resource) -> None:
    if stock.first_waiting != NONE:
        _await(state, stock.first_waiting, PART_ARRIVES, next_return(stock, state.returns))


@outlined
def receive_part(state: KernelState, position: int) -> None:
    """Handle a delivery: the repair that has waited longest takes the part."""
    stock = state.resources[state.policies[position].stock]
    if not stock.on_demand:
        take(stock, state.returns, state.now)
        add_to_total(state, stock.wait_column, state.now - state.horizon)
        stock.first_waiting = state.components[position].next_waiting
        _await_delivery(state, stock)
    start_repair(state, position)


@jit
def start_repair(state: KernelState, position: int) -> None:
    """Book a crew and schedule the end of the repair, once any part is at hand.

    A component without a repair stays down until its next `replace_every` date, if it has one.
    """
    start = now = state.now
    policy = state.policies[position]
    if policy.repair == NONE:
        log_condition(state, position, DOWN, now)
        await_replacement(state, position)
        return
    duration = draw(state, policy.repair, 0.0)
    if policy.crew != NONE:
        start = _book_crew(state, position, duration)
    log_condition(state, position, DOWN, start)
    end = start + duration
    _await(state, position, REPAIR_ENDS if end > now * LATER else INSTANT_REPAIR, end)


@inlined
def _book_crew(state: KernelState, position: int, duration: float) -> float:
    now = state.now
    crew = state.resources[state.policies[position].crew]
    start = take(crew, state.returns, now)
    give_back(crew, state.returns, start + duration)
    if start > now:
        log_condition(state, position, WAITING, now)
        add_to_total(state, crew.wait_column, min(start, state.horizon) - now)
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
    add_to_total(state, COST, policy.maintenance_cost)
    log_condition(state, position, PLANNED, now)
    component.next_replacement = now * LATER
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


@jit
def _await(state: KernelState, position: int, event: int, time: float) -> None:
    timer = state.policies[position].work_timer
    set_timer(state, CALENDAR, timer, time, tag_of(event, position))


@inlined
def next_return(resource: Resource, returns: Row[float]) -> float:
    """When the next member is back, or the next part is delivered."""
    return returns[resource.heap] if resource.taken else math.inf


@jit
def take(resource: Resource, returns: Row[float], now: float) -> float:
    """Claim the next member or part, and say when it can be had."""
    soonest = next_return(resource, returns)
    is_back = soonest <= now * LATER
    if not is_back and resource.unused:
        resource.unused -= 1
        return now
    if resource.taken:
        _remove_soonest(resource, returns)
    return now if is_back else soonest


@jit
def give_back(resource: Resource, returns: Row[float], time: float) -> None:
    """What was taken will be back at that time. The heap must have room."""
    place = resource.taken
    resource.taken += 1
    while place and returns[resource.heap + (place - 1) // 2] > time:
        returns[resource.heap + place] = returns[resource.heap + (place - 1) // 2]
        place = (place - 1) // 2
    returns[resource.heap + place] = time


@inlined
def _remove_soonest(resource: Resource, returns: Row[float]) -> None:
    resource.taken -= 1
    heap, size = resource.heap, resource.taken
    last = returns[heap + size]
    place, child = 0, 1
    while child < size:
        child += child + 1 < size and returns[heap + child + 1] < returns[heap + child]
        if returns[heap + child] >= last:
            break
        returns[heap + place] = returns[heap + child]
        place, child = child, 2 * child + 1
    returns[heap + place] = last
