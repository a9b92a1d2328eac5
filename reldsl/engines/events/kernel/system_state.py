"""Tracks whether the system is up, and adds its downtime, failures and causes to the totals."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.event_queue import set_speed
from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import (
    ACTUAL,
    CURVE_STEPS,
    DOWN,
    DOWNTIME,
    EVERYTHING,
    FAILURES,
    FIRST_CAUSE,
    FIRST_FAILURE,
    NONE,
    NOTHING,
    PLANNED,
    PLANNED_DOWNTIME,
    SEVERAL,
    SOONER,
    UP,
    Point,
)


@inlined
def add_to_total(state: KernelState, column: int, amount: float) -> None:
    """Add an amount to one column of the current run's totals."""
    state.totals[state.number * state.column_count + column] += amount


@inlined
def log_condition(state: KernelState, component: int, condition: int, time: float) -> None:
    """Write a component's new condition in the journal, if a full journal is kept."""
    if state.journal_level == EVERYTHING:
        _write(state, component, condition, time)


@outlined
def _write(state: KernelState, component: int, condition: int, time: float) -> None:
    entry = state.journal[state.journal_length[0]]
    entry.run, entry.time, entry.component, entry.condition = (
        state.number,
        time,
        component,
        condition,
    )
    state.journal_length[0] += 1


@inlined
def review_system(state: KernelState) -> None:
    """After an event, update the system's condition: up, down or in planned downtime."""
    up_without_renewals = works(state, state.failures_view, state.root)
    condition = state.condition
    if works(state, ACTUAL, state.root):
        condition = UP
    elif state.cause != NONE:
        condition = DOWN
    elif condition == UP or (up_without_renewals and not state.up_without_renewals):
        condition = PLANNED
    if condition != state.condition:
        _change_condition(state, condition)
    state.up_without_renewals, state.cause = up_without_renewals, NONE


@inlined
def _change_condition(state: KernelState, condition: int) -> None:
    close_stretch(state, state.now, state.now * SOONER)
    # The first point of the curves at which an event at this instant shows.
    point = state.curves[math.ceil(state.now / state.horizon * (SOONER * CURVE_STEPS))]
    point.down_runs += (state.condition == UP) - (condition == UP)
    if condition == DOWN:
        _count_failure(state, point)
    if state.pause_clock != NONE:
        set_speed(state, state.pause_clock, 1.0 if condition == UP else 0.0)
    if state.journal_level != NOTHING:
        _write(state, NONE, condition, state.now)
    state.condition, state.since = condition, state.now


@inlined
def close_stretch(state: KernelState, end: float, reported_before: float) -> None:
    """Add the time that the system has spent in its present condition to the totals."""
    if state.condition != UP:
        add_to_total(state, DOWNTIME, end - state.since)
        if state.condition == PLANNED:
            add_to_total(state, PLANNED_DOWNTIME, end - state.since)
    passed = state.times_passed
    while passed < state.time_count and state.times[passed] < reported_before:
        state.up[state.number * state.time_count + passed] = state.condition == UP
        passed += 1
    state.times_passed = passed


@inlined
def _count_failure(state: KernelState, point: Point) -> None:
    row = state.number * state.column_count
    earlier = state.totals[row + FAILURES]
    if earlier == 0:
        state.totals[row + FIRST_FAILURE] = state.now
        state.totals[row + FIRST_CAUSE] = state.cause
        point.failed_runs += 1
    add_to_total(state, FAILURES, 1.0)
    add_to_total(state, state.policies[state.cause].cause_column, 1.0)
    point.failures += 1
    point.squared_failures += 2 * earlier + 1


@inlined
def works(state: KernelState, view: int, node: int) -> bool:
    """Whether a component or gate works in that view of the structure."""
    return state.surplus[view * state.node_count + node] >= 0


@inlined
def propagate(state: KernelState, view: int, component: int, up: bool) -> None:
    """Set a component up or down in one view, and update the gates above it."""
    step = 1 if up else -1
    state.surplus[view * state.node_count + component] = 0 if up else -1
    if component < state.flow_leaf_count and not state.flows[component].is_changed:
        state.flows[component].is_changed, state.changed[state.changed_count] = True, component
        state.changed_count += 1
    member, gate = component, state.only_parents[component]
    while gate >= 0:
        if not _turns(state, view, gate, member, step):
            return
        member, gate = gate, state.only_parents[gate]
    if gate == SEVERAL:
        _propagate_shared(state, view, member, step)


@outlined
def _propagate_shared(state: KernelState, view: int, shared: int, step: int) -> None:
    stack = state.stack
    stack[0] = shared
    height = 1
    while height:
        height -= 1
        member = stack[height]
        node = state.nodes[member]
        for link in range(node.first, node.last):
            gate = stack[height] = state.parents[link]
            height += _turns(state, view, gate, member, step)


@inlined
def _turns(state: KernelState, view: int, gate: int, member: int, step: int) -> bool:
    """Count one working member more, or one less, and say whether the gate changes with it."""
    place = view * state.node_count + gate
    surplus = state.surplus[place] = state.surplus[place] + step
    if view == ACTUAL:
        state.down_members[gate] ^= member
    return surplus == (0 if step > 0 else -1)
