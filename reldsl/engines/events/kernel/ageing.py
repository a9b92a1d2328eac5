"""How a unit uses up a life, and how it goes down."""

from __future__ import annotations

import math

from reldsl.engines.events.kernel.event_queue import (
    FAILURE,
    FINDING,
    RENEWAL,
    SHARP,
    lot_of,
    next_in_series,
    set_timer,
    tag_of,
    time_on,
)
from reldsl.engines.events.kernel.jit import inlined, jit, outlined
from reldsl.engines.events.kernel.system_state import add, note, turn, works
from reldsl.engines.events.kernel.variates import draw, uniform
from reldsl.engines.events.records import (
    ACTUAL,
    CALENDAR,
    COST,
    DOWN,
    HIDDEN,
    LASTING,
    LATER,
    NONE,
    SOONER,
    STANDBY,
    SUPPLIED,
    UP,
    KernelState,
    Policy,
    Unit,
)


@jit
def begin_life(world: KernelState, position: int, source: int) -> None:
    """Draw a life for a unit at its virtual age, and set its timers."""
    unit = world.units[position]
    policy = world.policies[position]
    life = draw(world, source, unit.age)
    if unit.age + life <= policy.replace_at_age * LATER:
        lot = SHARP if policy.lots == NONE else lot_of(uniform(world, world.sources[policy.lots]))
        unit.span, unit.ending = life, tag_of(FAILURE, position) | lot
    else:
        _end_by_age(unit, policy, position)
    unit.condition, unit.used, unit.since = UP, 0.0, time_on(world, policy.clock)
    unit.next_age = age_after_repair(policy, unit, life)
    _set_wear_timer(world, unit, policy)
    if policy.work_timer != policy.wear_timer:
        await_replacement(world, position)
    if policy.member != NONE or unit.span == math.inf:
        note_role(world, position)
    else:
        note(world, position, UP, world.now)


@jit
def _end_by_age(unit: Unit, policy: Policy, position: int) -> None:
    unit.span = max(policy.replace_at_age - unit.age, 0.0)
    unit.ending = tag_of(RENEWAL, position)


@jit
def age_after_repair(policy: Policy, unit: Unit, used: float) -> float:
    if policy.wear_kept == 0:
        return 0.0
    if policy.kijima == 1:
        return unit.age + policy.wear_kept * used
    return policy.wear_kept * (unit.age + used)


@jit
def _set_wear_timer(world: KernelState, unit: Unit, policy: Policy) -> None:
    left = unit.span - unit.used
    due = unit.since + left / unit.speed
    if unit.speed == 0 and unit.since + left <= unit.since * LATER:
        due = unit.since  # Coming to rest does not save a unit whose life is over.
    set_timer(world, policy.clock, policy.wear_timer, due, unit.ending)


@jit
def _next_replacement(unit: Unit, policy: Policy, now: float) -> float:
    soonest = max(unit.next_replacement, now * SOONER)
    return next_in_series(policy.first_replacement, policy.replace_every, soonest)


@jit
def await_replacement(world: KernelState, position: int) -> None:
    """Set the unit's work timer to the next date of `replace_every`, if it has one."""
    policy = world.policies[position]
    due = _next_replacement(world.units[position], policy, world.now)
    set_timer(world, CALENDAR, policy.work_timer, due, tag_of(RENEWAL, position))


@outlined
def note_role(world: KernelState, position: int) -> None:
    """Note whether a working unit runs or waits, and whether it can ever go down again."""
    unit = world.units[position]
    policy = world.policies[position]
    waits = may_fail_to_start = False
    if policy.member != NONE:
        member = world.members[policy.member]
        group = world.groups[member.group]
        waits = not member.running
        may_fail_to_start = group.success < 1 and (waits or member.node != position)
    note(world, position, STANDBY if waits else UP, world.now)
    endless = unit.span == math.inf and policy.first_replacement == math.inf
    if endless and not may_fail_to_start and not unit.lasting:
        unit.lasting = True
        turn(world, LASTING, position, True)


@jit
def life_used(world: KernelState, unit: Unit, policy: Policy) -> float:
    return unit.used + (time_on(world, policy.clock) - unit.since) * unit.speed


@outlined
def change_speed(world: KernelState, position: int, speed: float) -> None:
    unit = world.units[position]
    policy = world.policies[position]
    ages = unit.condition == UP or (unit.condition == HIDDEN and _ages_unseen(policy))
    if ages:
        unit.used, unit.since = life_used(world, unit, policy), time_on(world, policy.clock)
    unit.speed = speed
    if ages:
        _set_wear_timer(world, unit, policy)
    if unit.condition == UP:
        note_role(world, position)


@jit
def stop_ageing(world: KernelState, policy: Policy) -> None:
    """Whoever takes a unit down sets its work timer, which may be its wear timer too."""
    if policy.work_timer != policy.wear_timer:
        set_timer(world, policy.clock, policy.wear_timer, math.inf, 0)


@jit
def go_down_failed(world: KernelState, position: int) -> None:
    """A unit fails. It is the culprit if the system goes down with it."""
    policy = world.policies[position]
    world.units[position].condition = DOWN
    add(world, COST, policy.repair_cost)
    stop_ageing(world, policy)
    for view in range(ACTUAL, world.sound_view + 1):
        worked = works(world, view, world.root)
        turn(world, view, position, False)
        if worked and not works(world, view, world.root) and world.culprit == NONE:
            world.culprit = position
    lives = world.sources[policy.repaired_life]
    world.needs_refill |= lives.kind == SUPPLIED and lives.at == lives.until


@jit
def forget_worn_lives(world: KernelState, policy: Policy) -> None:
    """Lives supplied in advance for a unit's later ages are void once its history changes."""
    if policy.wear_kept > 0:
        lives = world.sources[policy.repaired_life]
        lives.until = lives.at


@jit
def _ages_unseen(policy: Policy) -> bool:
    """Whether a hidden failure may be ended by `replace_at_age`."""
    return policy.inspect_every > 0 and policy.replace_at_age < math.inf


@outlined
def await_finding(world: KernelState, position: int) -> None:
    """Nobody knows of the unit's failure, so its renewals stay due until it is found."""
    unit = world.units[position]
    policy = world.policies[position]
    unit.condition = HIDDEN
    note(world, position, HIDDEN, world.now)
    if _ages_unseen(policy):
        _end_by_age(unit, policy, position)
        _set_wear_timer(world, unit, policy)
    found = _time_of_finding(unit, policy, world.now)
    if _next_replacement(unit, policy, world.now) * LATER < found:
        await_replacement(world, position)
    else:
        set_timer(world, CALENDAR, policy.work_timer, found, tag_of(FINDING, position))


@inlined
def _time_of_finding(unit: Unit, policy: Policy, now: float) -> float:
    """When a failure at this instant comes to light. An inspection finds only one."""
    if policy.inspect_every == 0:
        return now
    soonest = max(unit.next_inspection, now * SOONER)
    return next_in_series(policy.first_inspection, policy.inspect_every, soonest)
