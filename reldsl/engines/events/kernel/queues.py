"""Crews and stocks: who waits for them, and when their members and parts are back.

Under first come, first served, a request for a crew can be told at once when its turn will come.
A crew with priorities needs a queue. So does a stock, since a later order may be delivered sooner.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.event_queue import (
    CREW_STARTS,
    PART_ARRIVES,
    RENEWAL,
    set_timer,
    tag_of,
)
from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.numba_types import greater
from reldsl.engines.events.kernel.system_state import add_to_total
from reldsl.engines.events.kernel.variates import draw
from reldsl.engines.events.kernel_state import KernelState, Row
from reldsl.engines.events.records import CALENDAR, LATER, NONE, TOO_MANY_ORDERS, Resource

# The ranks in a stock's queue.
FOR_REPAIR, FOR_RENEWAL = 0.0, 1.0


@outlined
def demand_part(state: KernelState, stock: Resource, rank: float) -> bool:
    """Order a part, and take one if it is there and nobody is ahead. Say whether it was taken."""
    add_to_total(state, stock.demands_column, 1.0)
    if stock.cancelled:
        stock.cancelled -= 1
    elif stock.lead != NONE:
        _order(state, stock)
    on_shelf = stock.unused > 0 or next_return(stock, state.returns) <= state.now * LATER
    first = stock.first_waiting
    if not on_shelf or (first != NONE and state.components[first].rank <= rank):
        return False
    add_to_total(state, stock.filled_column, 1.0)
    take_part(state, stock)
    if first != NONE:
        await_turn(state, stock)
    return True


@inlined
def _order(state: KernelState, stock: Resource) -> None:
    """The part's time on the shelf is booked up to the horizon. `take_part` takes back the rest."""
    delivery = state.now + draw(state, stock.lead, 0.0)
    if stock.taken == stock.room:
        state.abort_reason = TOO_MANY_ORDERS
    else:
        give_back(stock, state.returns, delivery)
        add_to_total(state, stock.shelf_column, greater(state.horizon - delivery, 0.0))


@outlined
def take_part(state: KernelState, stock: Resource) -> None:
    """Take a part that is on the shelf."""
    take(stock, state.returns, state.now)
    add_to_total(state, stock.shelf_column, state.now - state.horizon)


@outlined
def join_queue(state: KernelState, resource: Resource, position: int, rank: float) -> None:
    """Put a component in a queue, behind all of a lower or equal rank."""
    components = state.components
    ahead, behind = NONE, resource.first_waiting
    if behind != NONE and components[resource.last_waiting].rank <= rank:
        ahead, behind = resource.last_waiting, NONE
    while behind != NONE and components[behind].rank <= rank:
        ahead, behind = behind, components[behind].next_waiting
    components[position].rank, components[position].next_waiting = rank, behind
    if ahead == NONE:
        resource.first_waiting = position
    else:
        components[ahead].next_waiting = position
    if behind == NONE:
        resource.last_waiting = position
    await_turn(state, resource)


@outlined
def leave_queue(state: KernelState, resource: Resource, position: int) -> None:
    """Take a component out of a queue. What it takes from the resource must be gone already."""
    components = state.components
    ahead, found = NONE, resource.first_waiting
    while found != position:
        ahead, found = found, components[found].next_waiting
    if ahead == NONE:
        resource.first_waiting = components[position].next_waiting
    else:
        components[ahead].next_waiting = components[position].next_waiting
    if resource.last_waiting == position:
        resource.last_waiting = ahead
    await_turn(state, resource)


@outlined
def await_turn(state: KernelState, resource: Resource) -> None:
    """Set the resource's timer to when the first in its queue can be served."""
    first, due, tag = resource.first_waiting, math.inf, 0
    if first != NONE:
        due = (
            state.now
            if resource.unused
            else greater(next_return(resource, state.returns), state.now)
        )
        event = CREW_STARTS if resource.is_crew else PART_ARRIVES
        tag = tag_of(RENEWAL if state.components[first].renewal_waits else event, first)
    set_timer(state, CALENDAR, resource.timer, due, tag)


@inlined
def next_return(resource: Resource, returns: Row[float]) -> float:
    """When the next member is back, or the next part is delivered."""
    return returns[resource.heap] if resource.taken else math.inf


@inlined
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


@inlined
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
