"""Crews and stocks: a heap of the times at which members are back, or parts are delivered.

First come is first served, so a request for a crew can be told at once when its turn will come.
A stock needs a queue as well, since a later order may be delivered sooner.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.jit import inlined, jit
from reldsl.engines.events.records import LATER, Resource, Row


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
