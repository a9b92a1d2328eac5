"""Keeps the books on the system: when it is down, why, and what that adds up to."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.event_queue import set_speed
from reldsl.engines.events.kernel.jit import inlined, jit, outlined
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
    SOONER,
    UP,
    KernelState,
    Point,
)


@jit
def add(world: KernelState, column: int, amount: float) -> None:
    world.totals[world.number * world.column_count + column] += amount


@jit
def note(world: KernelState, unit: int, condition: int, time: float) -> None:
    if world.journal_level == EVERYTHING:
        _write(world, unit, condition, time)


@outlined
def _write(world: KernelState, unit: int, condition: int, time: float) -> None:
    entry = world.journal[world.journal_length[0]]
    entry.run, entry.time, entry.unit, entry.condition = world.number, time, unit, condition
    world.journal_length[0] += 1


@inlined
def review_system(world: KernelState) -> None:
    """After an event, see what it did to the system."""
    sound = works(world, world.sound_view, world.root)
    condition = world.condition
    if works(world, ACTUAL, world.root):
        condition = UP
    elif world.culprit != NONE:
        condition = DOWN
    elif condition == UP or (sound and not world.sound):
        condition = PLANNED
    if condition != world.condition:
        _change_condition(world, condition)
    world.sound, world.culprit = sound, NONE


@inlined
def _change_condition(world: KernelState, condition: int) -> None:
    close_stretch(world, world.now, world.now * SOONER)
    # The first point of the curves at which an event at this instant shows.
    point = world.curves[math.ceil(world.now / world.horizon * (SOONER * CURVE_STEPS))]
    point.down_runs += (world.condition == UP) - (condition == UP)
    if condition == DOWN:
        _count_failure(world, point)
    if world.pause_clock != NONE:
        set_speed(world, world.pause_clock, 1.0 if condition == UP else 0.0)
    if world.journal_level != NOTHING:
        _write(world, NONE, condition, world.now)
    world.condition, world.since = condition, world.now


@jit
def close_stretch(world: KernelState, end: float, reported_before: float) -> None:
    """Book the time that the system has spent in its present condition."""
    if world.condition != UP:
        add(world, DOWNTIME, end - world.since)
        if world.condition == PLANNED:
            add(world, PLANNED_DOWNTIME, end - world.since)
    passed = world.times_passed
    while passed < world.time_count and world.times[passed] < reported_before:
        world.up[world.number * world.time_count + passed] = world.condition == UP
        passed += 1
    world.times_passed = passed


@inlined
def _count_failure(world: KernelState, point: Point) -> None:
    row = world.number * world.column_count
    earlier = world.totals[row + FAILURES]
    if earlier == 0:
        world.totals[row + FIRST_FAILURE] = world.now
        world.totals[row + FIRST_CAUSE] = world.culprit
        point.failed_runs += 1
    add(world, FAILURES, 1.0)
    add(world, world.policies[world.culprit].cause_column, 1.0)
    point.failures += 1
    point.squared_failures += 2 * earlier + 1


@jit
def works(world: KernelState, view: int, node: int) -> bool:
    return world.surplus[view * world.node_count + node] >= 0


@jit
def turn(world: KernelState, view: int, unit: int, up: bool) -> None:
    """Turn a unit up or down in one view, and with it each gate that thereby starts or stops."""
    surplus, stack = world.surplus, world.stack
    start = view * world.node_count
    step, turning_point = (1, 0) if up else (-1, -1)
    surplus[start + unit] = turning_point
    stack[0] = unit
    height = 1
    while height:
        height -= 1
        node = world.nodes[stack[height]]
        for link in range(node.first, node.last):
            gate = world.parents[link]
            surplus[start + gate] += step
            stack[height] = gate
            height += surplus[start + gate] == turning_point
