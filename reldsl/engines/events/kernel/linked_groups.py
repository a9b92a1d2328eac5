"""Groups that share spares or are nested, and so cannot be settled one by one.

Each place in a group is a `Member`, and the places of one shared spare form a ring. To its group
a shared spare is in series with an `access` node, which is down while another group holds it.
"""

from __future__ import annotations

from reldsl.engines.events.kernel.ageing import change_speed
from reldsl.engines.events.kernel.jit import full_only, inlined, outlined
from reldsl.engines.events.kernel.numba_types import greater, lesser
from reldsl.engines.events.kernel.standby_sharing import FASTEST, fail_to_start
from reldsl.engines.events.kernel.system_state import propagate, works
from reldsl.engines.events.kernel.variates import uniform
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import ACTUAL, NONE, RUNS, UP, Group, Member


@full_only
def settle_groups(state: KernelState) -> None:
    """Start spares and give them back, one at a time until nothing is left to do."""
    state.groups_changed = False
    while True:
        _stop_failed_members(state)
        if not (_claim_shared_spare(state) or _start_own_member(state)):
            break
    _set_speeds(state)


@inlined
def _stop_failed_members(state: KernelState) -> None:
    for place in range(state.linked_group_count):
        group = state.groups[state.linked_groups[place]]
        for position in range(group.first, group.first + group.size):
            member = state.members[position]
            up = works(state, ACTUAL, member.node)
            if member.running != up and (member.running or group.switch == NONE):
                _set_running(state, position, up)
        if group.running >= group.need:
            group.short_since = 0
        elif group.short_since == 0:
            group.short_since = state.events


@outlined
def _first_waiting(state: KernelState, group: Group, is_shared: bool) -> int:
    """The first member that works and that no group holds, among those shared or the others."""
    for position in range(group.first, group.first + group.size):
        member = state.members[position]
        if (member.access != NONE) == is_shared and not member.running:
            is_free = not is_shared or works(state, ACTUAL, member.access)
            if is_free and works(state, ACTUAL, member.node):
                return position
    return NONE


@inlined
def _claim_shared_spare(state: KernelState) -> bool:
    """Offer a free spare to the group that has waited longest, and has none of its own."""
    chosen, since = NONE, state.events + 1
    for place in range(state.linked_group_count):
        group = state.groups[state.linked_groups[place]]
        if 0 < group.short_since < since and _first_waiting(state, group, False) == NONE:
            spare = _first_waiting(state, group, True)
            if spare != NONE:
                chosen, since = spare, group.short_since
    if chosen != NONE:
        _try_to_start(state, chosen)
    return chosen != NONE


@inlined
def _start_own_member(state: KernelState) -> bool:
    """Start a member that is not shared, in an empty place or in that of a shared spare."""
    for place in range(state.linked_group_count):
        group = state.groups[state.linked_groups[place]]
        own = _first_waiting(state, group, False)
        if own == NONE:
            continue
        if group.running < group.need:
            _try_to_start(state, own)
            return True
        for position in range(group.first + group.size - 1, group.first - 1, -1):
            if state.members[position].running and state.members[position].access != NONE:
                _set_running(state, position, False)
                _set_running(state, own, True)
                return True
    return False


@outlined
def _try_to_start(state: KernelState, position: int) -> None:
    member = state.members[position]
    group = state.groups[member.group]
    u = uniform(state, group.switch)
    if u < group.success:
        _set_running(state, position, True)
    else:
        fail_to_start(state, member, (u - group.success) / (1 - group.success))


@outlined
def _set_running(state: KernelState, position: int, running: bool) -> None:
    """Start or stop a member. While a shared one runs, the other groups must do without it."""
    member = state.members[position]
    member.running = running
    state.groups[member.group].running += 1 if running else -1
    other = member.next_place
    while other != position:
        rival = state.members[other]
        worked = works(state, ACTUAL, state.root)
        for view in range(ACTUAL, state.failures_view + 1):
            propagate(state, view, rival.access, not running)
        if worked and not works(state, ACTUAL, state.root) and state.step_failed:
            _blame_group(state, state.groups[rival.group])
        other = rival.next_place


@inlined
def _blame_group(state: KernelState, group: Group) -> None:
    """The cause of a system failure, when a group loses a tie, is its first part that is down."""
    last = state.members[group.first + group.size - 1].last
    for link in range(state.members[group.first].first, last):
        position = state.member_components[link]
        if state.cause == NONE and state.components[position].condition != UP:
            state.cause = position


@inlined
def _set_speeds(state: KernelState) -> None:
    """Work out, from the outermost members in, how fast each component ages."""
    for place in range(state.linked_member_count):
        first = state.linked_members[place]
        member = state.members[first]
        rested = member.level != RUNS
        _set_pace(state, member, first)
        rests = member.level != RUNS
        for link in range(member.first, member.last):
            position = state.member_components[link]
            policy = state.policies[position]
            resting = member.level if policy.dormancy < 0 else policy.dormancy
            speed = member.load * (resting if rests else 1.0)
            changed = rests != rested or speed != state.components[position].speed
            if policy.member == first and changed:
                change_speed(state, position, speed)


@inlined
def _set_pace(state: KernelState, first_place: Member, first: int) -> None:
    """A member takes the level and load of the group that holds it, or the highest on offer."""
    first_place.level = first_place.load = 0.0
    position = first
    while True:
        member = state.members[position]
        group = state.groups[member.group]
        level, load = RUNS, 1.0
        if group.outer != NONE:
            level, load = state.members[group.outer].level, state.members[group.outer].load
        if group.switch == NONE:
            load = lesser(
                load * (group.size / greater(group.running, 1)) ** group.exponent, FASTEST
            )
        if member.running:
            first_place.level, first_place.load = level, load
            return
        first_place.level = greater(first_place.level, lesser(level, group.dormancy))
        first_place.load = greater(first_place.load, load)
        position = member.next_place
        if position == first:
            return
