"""Follows the flow through a system with capacities, and adds up the production that it loses.

The flows are brought up to date only when time passes, and only above the components that changed.
"""

from __future__ import annotations

from reldsl.engines.events.kernel.jit import full_only, inlined, outlined
from reldsl.engines.events.kernel.numba_types import greater, lesser
from reldsl.engines.events.kernel.system_state import add_to_total, works
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    ACTUAL,
    FLOW_LEAF,
    FLOW_LEAST,
    FLOW_NETWORK,
    FLOW_SPARE,
    FLOW_WHILE_WORKING,
    NONE,
    UNUSED_COLUMN,
    FlowNode,
)

_ROUNDING = 1e-12
_NO_LIMIT = 2.0


@full_only
def add_production(state: KernelState, span: float) -> None:
    """Add a span of time at the present flow to the totals."""
    while state.changed_count:
        state.changed_count -= 1
        position = state.changed[state.changed_count]
        state.flows[position].is_changed = False
        _update(state, position, False)
        leaf = state.flow_nodes[position]
        for spare in range(leaf.first_spare, leaf.last_spare):
            _update(state, spare, False)
    delivered = state.flows[state.flow_root].flow
    add_to_total(state, state.first_level_column + _level_of(state, delivered), span)
    if delivered < 1:
        add_to_total(state, state.lost_column, span * (1 - delivered))
        if not state.gains_are_current:
            _find_gains(state, delivered)
        position = state.first_charged
        while position != NONE:
            part = state.flows[position]
            add_to_total(state, state.flow_nodes[position].column, span * part.gain)
            position = part.next_charged


@inlined
def _level_of(state: KernelState, flow: float) -> int:
    """The position of the highest level that the flow reaches."""
    low, high = 0, state.level_count - 1
    while low < high:
        middle = (low + high + 1) // 2
        if state.levels[middle] <= flow + state.same_share:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def _find_gains(state: KernelState, delivered: float) -> None:
    """List the parts that hold the flow back, each with the flow that its working would add.

    As for downtime, the search goes downwards. Its list holds until a node that it read changes.
    """
    state.search_count += 1
    state.first_charged, state.gains_are_current = NONE, True
    height = state.flow_start_count
    for place in range(height):
        state.candidates[place] = state.flow_starts[place]
    while height:
        height -= 1
        position = state.candidates[height]
        node, own = state.flow_nodes[position], state.flows[position]
        own.search = state.search_count
        if own.flow >= node.most_flow - _ROUNDING and own.working == node.most_working:
            continue
        if node.column != UNUSED_COLUMN:
            own.is_restored = True
            _update(state, position, True)
            own.gain = state.flows[state.flow_root].flow - delivered
            own.is_restored = False
            _update(state, position, True)
            if own.gain > _ROUNDING:
                own.next_charged, state.first_charged = state.first_charged, position
        for link in range(node.first, node.last):
            member = state.flow_members[link]
            if not state.flow_nodes[member].is_shared and _may_hold_back(state, node, link):
                state.candidates[height] = member
                height += 1


@inlined
def _may_hold_back(state: KernelState, node: FlowNode, link: int) -> bool:
    """In a series, only the one member with the least flow can, or the only one that is down."""
    if node.rule != FLOW_LEAST:
        return True
    own = state.flows[state.flow_members[link]]
    is_least, is_only_down = own.flow < 1, own.working == 0
    for other_link in range(node.first, node.last):
        if other_link != link:
            other = state.flows[state.flow_members[other_link]]
            is_least &= own.flow < other.flow
            is_only_down &= other.working != 0
    return is_least or is_only_down


@outlined
def _update(state: KernelState, start: int, is_trial: bool) -> None:
    """Work out a node anew, and those above it for as long as something changes."""
    stack = state.flow_stack
    stack[0] = start
    height = 1
    while height:
        height -= 1
        position = stack[height]
        node, own = state.flow_nodes[position], state.flows[position]
        if is_trial:
            own.search = state.search_count
        elif own.search == state.search_count:
            state.gains_are_current = False
        working, flow = _from_members(state, node, position)
        if own.is_restored:
            working, flow = 1, greater(flow, node.full_flow)
        flow = lesser(1.0 if flow > 1 - state.same_share else flow, node.limit)
        if flow != own.flow or working != own.working:
            own.flow, own.working = flow, working
            for link in range(node.first_parent, node.last_parent):
                stack[height] = state.flow_parents[link]
                height += 1


@inlined
def _from_members(state: KernelState, node: FlowNode, position: int) -> tuple[int, float]:
    if node.rule == FLOW_LEAF:
        working = int(works(state, ACTUAL, position))
        return working, float(working)
    if node.rule == FLOW_NETWORK:
        return int(_maximum_flow(state, node, True) > 0), _maximum_flow(state, node, False)
    working, flow, least = 0, 0.0, 1.0
    for link in range(node.first, node.last):
        member = state.flows[state.flow_members[link]]
        working += member.working
        flow += member.flow
        least = lesser(least, member.flow)
    if node.need:
        working = int(working >= node.need)
    if node.rule == FLOW_LEAST:
        flow = least
    elif node.rule == FLOW_WHILE_WORKING:
        flow *= working
    elif node.rule == FLOW_SPARE:
        # A place is free only while no spare works. A member that is tried then takes it.
        spare = state.members[node.member]
        group = state.groups[spare.group]
        flow *= spare.running or group.running < group.need
    return working, flow


@outlined
def _maximum_flow(state: KernelState, node: FlowNode, by_working: bool) -> float:
    """Edmonds and Karp's maximum flow, up to the demand. `by_working` ignores the capacities."""
    source, room = node.first_vertex, state.arc_room
    for position in range(state.vertices[source].first, state.vertices[node.last_vertex - 1].last):
        arc = state.arcs[position]
        room[position] = _NO_LIMIT * arc.is_link
        if arc.member != NONE:
            member = state.flows[arc.member]
            room[position] = member.working if by_working else member.flow
    total = 0.0
    while total < 1 and _find_open_path(state, node):
        added, vertex = 1.0, source + 1
        while vertex != source:
            position = state.arrivals[vertex]
            added, vertex = lesser(added, room[position]), state.arcs[position].start
        vertex = source + 1
        while vertex != source:
            position = state.arrivals[vertex]
            room[position] -= added
            room[state.arcs[position].reverse] += added
            vertex = state.arcs[position].start
        total += added
    return total


@inlined
def _find_open_path(state: KernelState, node: FlowNode) -> bool:
    """Search breadth first from the source, and note the arc by which each vertex is reached."""
    source, queue = node.first_vertex, state.vertex_queue
    for vertex in range(source, node.last_vertex):
        state.arrivals[vertex] = NONE
    queue[0] = source
    taken, length = 0, 1
    while taken < length and state.arrivals[source + 1] == NONE:
        arcs = state.vertices[queue[taken]]
        taken += 1
        for position in range(arcs.first, arcs.last):
            end = state.arcs[position].end
            if state.arc_room[position] > 0 and end != source and state.arrivals[end] == NONE:
                state.arrivals[end], queue[length] = position, end
                length += 1
    return state.arrivals[source + 1] != NONE
