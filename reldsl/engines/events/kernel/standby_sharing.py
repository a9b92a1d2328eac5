"""Standby and load sharing.

A spare that works is always either started or failed, so to the structure a group is a plain
k-out-of-n gate. What is left to do here is to start spares and to set the speeds of ageing.
"""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.ageing import (
    await_detection,
    change_speed,
    cut_life_short,
    go_down_failed,
)
from reldsl.engines.events.kernel.event_queue import post, set_speed
from reldsl.engines.events.kernel.jit import full_only, inlined, outlined
from reldsl.engines.events.kernel.numba_types import lesser
from reldsl.engines.events.kernel.system_state import works
from reldsl.engines.events.kernel.variates import uniform
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import ACTUAL, NONE, UP, Group, Member

FASTEST = 1e100


@full_only
def review_member(state: KernelState, position: int) -> None:
    """After an event, start spares or share the load anew if this member went up or down."""
    member = state.members[position]
    group = state.groups[member.group]
    state.groups_changed |= group.is_linked
    if group.is_linked or works(state, ACTUAL, member.node) == member.up:
        return
    member.up = not member.up
    if group.switch == NONE:
        _set_running(state, member, member.up)
        _share_load(state, group)
        return
    if member.running:
        _set_running(state, member, False)
    else:
        _set_waiting(state, group, position, member.up)
    _start_spares(state, group)


@inlined
def _share_load(state: KernelState, group: Group) -> None:
    speed = (
        lesser((group.size / group.running) ** group.exponent, FASTEST) if group.running else 0.0
    )
    set_speed(state, group.clock, speed)


@inlined
def _start_spares(state: KernelState, group: Group) -> None:
    first_waiting = state.timers[group.waiting]
    while group.running < group.need and first_waiting.time < math.inf:
        position = first_waiting.tag
        member = state.members[position]
        _set_waiting(state, group, position, False)
        u = uniform(state, group.switch)
        if u < group.success:
            _set_running(state, member, True)
        else:
            fail_to_start(state, member, (u - group.success) / (1 - group.success))


@outlined
def _set_waiting(state: KernelState, group: Group, position: int, waiting: bool) -> None:
    """Put a spare in the queue, or take it out. All tie on time, so the first listed wins."""
    timer = group.waiting - 1 + group.size + position - group.first
    post(state.timers, group.waiting, timer, 0.0 if waiting else math.inf, position)


@outlined
def _set_running(state: KernelState, member: Member, running: bool) -> None:
    group = state.groups[member.group]
    member.running = running
    group.running += 1 if running else -1
    for link in range(member.first, member.last):
        position = state.member_components[link]
        own = state.policies[position].dormancy
        change_speed(state, position, 1.0 if running else group.dormancy if own < 0 else own)


@outlined
def fail_to_start(state: KernelState, member: Member, u: float) -> None:
    """Fail each working component of a spare, from a random first one to share the cause."""
    member.up = False
    count = member.last - member.first
    for offset in range(count):
        position = state.member_components[member.first + (int(u * count) + offset) % count]
        if state.components[position].condition == UP:
            cut_life_short(state, position)
            go_down_failed(state, position)
            await_detection(state, position)
