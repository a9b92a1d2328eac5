"""Standby and load sharing.

A spare that works is always either started or failed, so to the structure a group is a plain
k-out-of-n gate. What is left to do here is to start spares and to set the speeds of ageing.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.ageing import (
    age_after_repair,
    await_finding,
    change_speed,
    forget_worn_lives,
    go_down_failed,
    life_used,
)
from reldsl.engines.events.kernel.event_queue import post, set_speed
from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.system_state import works
from reldsl.engines.events.kernel.variates import uniform
from reldsl.engines.events.records import (
    ACTUAL,
    NONE,
    UP,
    Group,
    KernelState,
    Member,
)

_FASTEST = 1e100


@inlined
def review_member(world: KernelState, position: int) -> None:
    """After an event, see whether it took a member up or down, and act on that."""
    member = world.members[position]
    group = world.groups[member.group]
    if works(world, ACTUAL, member.node) == member.up:
        return
    member.up = not member.up
    if group.switch == NONE:
        _set_running(world, member, member.up)
        _share_load(world, group)
        return
    if member.running:
        _set_running(world, member, False)
    else:
        _set_waiting(world, group, position, member.up)
    _start_spares(world, group)


@inlined
def _share_load(world: KernelState, group: Group) -> None:
    speed = min((group.size / group.running) ** group.exponent, _FASTEST) if group.running else 0.0
    set_speed(world, group.clock, speed)


@inlined
def _start_spares(world: KernelState, group: Group) -> None:
    first_waiting = world.timers[group.waiting]
    while group.running < group.need and first_waiting.time < math.inf:
        position = first_waiting.tag
        member = world.members[position]
        _set_waiting(world, group, position, False)
        luck = uniform(world, world.sources[group.switch])
        if luck < group.success:
            _set_running(world, member, True)
        else:
            _fail_to_start(world, member, (luck - group.success) / (1 - group.success))


@outlined
def _set_waiting(world: KernelState, group: Group, position: int, waiting: bool) -> None:
    """All who wait tie on their time, so the first listed wins by its tag."""
    timer = group.waiting - 1 + group.size + position - group.first
    post(world.timers, group.waiting, timer, 0.0 if waiting else math.inf, position)


@outlined
def _set_running(world: KernelState, member: Member, running: bool) -> None:
    group = world.groups[member.group]
    member.running = running
    group.running += 1 if running else -1
    for link in range(member.first, member.last):
        change_speed(world, world.member_units[link], 1.0 if running else group.dormancy)


@inlined
def _fail_to_start(world: KernelState, member: Member, luck: float) -> None:
    """Each working unit of the spare fails. Luck picks the first, so they share the blame."""
    member.up = False
    count = member.last - member.first
    for turn in range(count):
        position = world.member_units[member.first + (int(luck * count) + turn) % count]
        unit, policy = world.units[position], world.policies[position]
        if unit.condition == UP:
            unit.next_age = age_after_repair(policy, unit, life_used(world, unit, policy))
            forget_worn_lives(world, policy)
            go_down_failed(world, position)
            await_finding(world, position)
