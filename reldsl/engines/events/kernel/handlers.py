"""The events in the life of a unit. Each ends by setting the timer for the next.

First come is first served, so a request for a crew can be told at once when its turn will come.
A stock needs a queue as well, since a later order may be delivered sooner.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.ageing import (
    await_finding,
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
from reldsl.engines.events.kernel.system_state import add, note, turn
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
def fail(world: KernelState, position: int) -> None:
    policy = world.policies[position]
    go_down_failed(world, position)
    if policy.inspect_every == 0 and policy.stock == NONE:
        start_repair(world, position)
    elif policy.inspect_every == 0:
        find_failure(world, position)
    else:
        await_finding(world, position)


@outlined
def find_failure(world: KernelState, position: int) -> None:
    """The failure is known, and the repair asks for its part."""
    unit = world.units[position]
    policy = world.policies[position]
    unit.condition, unit.next_inspection = DOWN, world.now * LATER
    stop_ageing(world, policy)
    if policy.stock == NONE or policy.repair == NONE or _demand_part(world, position):
        start_repair(world, position)
    else:
        note(world, position, WAITING, world.now)


@inlined
def _demand_part(world: KernelState, position: int) -> bool:
    """Order a part, and take one or begin to wait. Say whether the repair has its part."""
    now = world.now
    stock = world.resources[world.policies[position].stock]
    delivery = math.inf if stock.lead == NONE else now + draw(world, stock.lead, 0.0)
    if stock.on_demand:
        add(world, stock.wait_column, min(delivery, world.horizon) - now)
        _await(world, position, PART_ARRIVES, delivery)
        return delivery <= now * LATER
    if stock.lead != NONE:
        _order(world, stock, delivery)
    on_shelf = stock.unused > 0 or next_return(stock, world.returns) <= now * LATER
    if on_shelf and stock.first_waiting == NONE:
        take(stock, world.returns, now)
        return True
    _join_queue(world, stock, position)
    return False


@inlined
def _order(world: KernelState, stock: Resource, delivery: float) -> None:
    if stock.taken == stock.room:
        world.trouble = TOO_MANY_ORDERS
    else:
        give_back(stock, world.returns, delivery)


@inlined
def _join_queue(world: KernelState, stock: Resource, position: int) -> None:
    """The wait is booked up to the horizon, and `receive_part` takes back the rest."""
    add(world, stock.wait_column, world.horizon - world.now)
    _await(world, position, PART_ARRIVES, math.inf)
    world.units[position].next_waiting = NONE
    if stock.first_waiting == NONE:
        stock.first_waiting = position
    else:
        world.units[stock.last_waiting].next_waiting = position
    stock.last_waiting = position
    _await_delivery(world, stock)


@jit
def _await_delivery(world: KernelState, stock: Resource) -> None:
    if stock.first_waiting != NONE:
        _await(world, stock.first_waiting, PART_ARRIVES, next_return(stock, world.returns))


@outlined
def receive_part(world: KernelState, position: int) -> None:
    """A part is delivered, and the repair that has waited longest takes it."""
    stock = world.resources[world.policies[position].stock]
    if not stock.on_demand:
        take(stock, world.returns, world.now)
        add(world, stock.wait_column, world.now - world.horizon)
        stock.first_waiting = world.units[position].next_waiting
        _await_delivery(world, stock)
    start_repair(world, position)


@jit
def start_repair(world: KernelState, position: int) -> None:
    """The part is at hand, and the repair asks for its crew. Without one, the failure is final."""
    start = now = world.now
    policy = world.policies[position]
    if policy.repair == NONE:
        note(world, position, DOWN, now)
        await_replacement(world, position)
        return
    duration = draw(world, policy.repair, 0.0)
    if policy.crew != NONE:
        start = _book_crew(world, position, duration)
    note(world, position, DOWN, start)
    end = start + duration
    _await(world, position, REPAIR_ENDS if end > now * LATER else INSTANT_REPAIR, end)


@inlined
def _book_crew(world: KernelState, position: int, duration: float) -> float:
    now = world.now
    crew = world.resources[world.policies[position].crew]
    start = take(crew, world.returns, now)
    give_back(crew, world.returns, start + duration)
    if start > now:
        note(world, position, WAITING, now)
        add(world, crew.wait_column, min(start, world.horizon) - now)
    return start


@inlined
def end_repair(world: KernelState, position: int) -> None:
    unit = world.units[position]
    policy = world.policies[position]
    add(world, policy.repairs_column, 1.0)
    unit.age = unit.next_age
    for view in range(ACTUAL, world.sound_view + 1):
        turn(world, view, position, True)
    begin_life(world, position, policy.repaired_life)


@inlined
def start_renewal(world: KernelState, position: int) -> None:
    """A renewal that takes no time never takes the unit down."""
    now = world.now
    unit = world.units[position]
    policy = world.policies[position]
    add(world, COST, policy.maintenance_cost)
    note(world, position, PLANNED, now)
    unit.next_replacement = now * LATER
    if unit.condition != UP:
        # The failure ends here, and any time that the renewal takes is planned.
        for view in range(ACTUAL, world.sound_view + 1):
            turn(world, view, position, True)
    end = now if policy.maintenance == NONE else now + draw(world, policy.maintenance, 0.0)
    if end > now * LATER:
        unit.condition = PLANNED
        stop_ageing(world, policy)
        turn(world, ACTUAL, position, False)
        _await(world, position, RENEWAL_ENDS, end)
    else:
        end_renewal(world, position)


@outlined
def end_renewal(world: KernelState, position: int) -> None:
    unit = world.units[position]
    policy = world.policies[position]
    if unit.condition == PLANNED:
        turn(world, ACTUAL, position, True)
    unit.age = 0.0
    begin_life(world, position, policy.renewed_life)
    forget_worn_lives(world, policy)


@jit
def _await(world: KernelState, position: int, event: int, time: float) -> None:
    timer = world.policies[position].work_timer
    set_timer(world, CALENDAR, timer, time, tag_of(event, position))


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
