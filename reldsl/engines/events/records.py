"""The data that the kernel works on: a record for each thing in the model, in flat arrays.

Records point at each other by position. Each class here describes one NumPy record type.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = NDArray[Any]

NONE, SEVERAL = -1, -2

SOONER, LATER = 1 - 1e-12, 1 + 1e-12
"""Times within these factors of each other are one instant, so 0.1 + 0.2 falls on 0.3."""

# The kinds of source.
UNIFORM, CONSTANT, WEIBULL, TABLE, AGEING_TABLE, PREDRAWN = range(6)

# The conditions of a component. The system is only ever UP, DOWN or PLANNED.
UP, DOWN, PLANNED, HIDDEN, WAITING, STANDBY = range(6)

# The views of the structure: as it is, as it would be without preventive renewals, and as it
# would be if only the components that can never go down again were working.
ACTUAL, FAILURES_ONLY, NEVER_DOWN = range(3)

# How a node of the flow follows from its members. A spare passes its flow only while it runs.
FLOW_LEAF, FLOW_LEAST, FLOW_SUM, FLOW_WHILE_WORKING, FLOW_SPARE, FLOW_NETWORK = range(6)

CALENDAR = 0
"""The clock that every other one runs off."""

# The columns of `KernelState.totals`. Those of single components, crews and stocks follow.
DOWNTIME, PLANNED_DOWNTIME, FAILURES, FIRST_FAILURE, FIRST_CAUSE = range(5)
REPAIR_COST, MAINTENANCE_COST, UNUSED_COLUMN = range(5, 8)

CURVE_STEPS = 500

DRAWS_AT_ONCE = 4
"""A source makes this many draws together, since the processor can overlap them."""

RUNS = 2.0
"""The level of a member that runs. That of any other is the dormancy of its components."""

# Why a run cannot go on.
STALLED, TOO_MANY_ORDERS, NEEDS_FULL_KERNEL = 1, 2, 3

# What goes into the journal.
NOTHING, SYSTEM_ONLY, EVERYTHING = range(3)
JOURNAL_PAGE = 1 << 16
"""The kernel returns once it has written this many entries."""

# The bits of a float above this shift number its cell: 64 for each power of two from 2^-13 to 1/2.
CELL_SHIFT = 46
FIRST_CELL, END_CELL = (1023 - 13) * 64, (1023 - 1) * 64


class Source:
    """One stream of random times that follow one law."""

    key: np.uint64
    drawn: int
    ready: int  # The draws below this number have been made, and the last lie in `draws`.
    kind: int
    location: float
    scale: float
    power: float  # 1 / shape.
    first_cell: int
    first_piece: int
    last_piece: int
    at: int  # A predrawn source has its next values in `supply[at:until]`.
    until: int


class Draw:
    """A draw that was made ahead of need. Its `time` is NaN if that takes more than a cell."""

    time: float
    uniform: float


class Piece:
    """A cubic piece of a table, as in `laws.inversion.table`."""

    edge: float
    start: float
    a: float
    b: float
    c: float


class Cell:
    """A cubic that inverts a law over a narrow range of uniforms: see `variate_sources`."""

    start: float
    a: float
    b: float
    c: float


class Policy:
    """The constant data of a component: its sources, maintenance policy, costs and timers."""

    first_life: int  # These six are sources.
    repaired_life: int
    renewed_life: int
    repair: int
    maintenance: int
    tie_breaker: int  # Decides the order of simultaneous failures, where there can be any.
    wear_kept: float  # 1 - restoration.
    kijima: int
    replace_at_age: float
    first_replacement: float
    replace_every: float
    first_inspection: float
    inspect_every: float
    more_inspections: int  # These three divide `first_dates`: the calendars of a common cause.
    more_replacements: int
    calendars_end: int
    crew: int
    priority: float  # Infinite if it has none.
    stock: int
    planned_stock: int
    repair_cost: float
    maintenance_cost: float
    clock: int  # The clock that it ages by.
    wear_timer: int  # On that clock.
    work_timer: int  # On the calendar. It is the wear timer where one can serve for both.
    member: int  # The first place of the innermost member that holds it.
    dormancy: float  # Negative if it takes its group's.
    can_be_struck: bool  # By a trigger, or by a failed start of a linked group.
    alternates: bool  # It only lives and is repaired: see `kernel/alternating.py`.
    repairs_column: int
    cause_column: int


class ComponentState:
    """The state of a component. Its present life began at the virtual age `age`."""

    condition: int
    age: float
    next_age: float  # The age at which the next repair will leave it.
    life: float  # How much life it can use before it fails.
    span: float  # How much life it can use before `ending`.
    ending: int
    used: float  # How much it had used when its clock showed `since`.
    since: float
    speed: float
    next_replacement: float
    next_inspection: float
    next_waiting: int  # The component behind it in the queue for a part or a crew.
    rank: float  # In that queue the lowest goes first.
    renewal_waits: bool  # A renewal is due, and waits for its part.
    never_down: bool


class Node:
    """A component or a gate. The gates that it feeds are `parents[first:last]`."""

    first: int
    last: int


class Gate:
    """A node, seen from above. Its members with no other parent are `gate_members[first:last]`."""

    first: int
    last: int
    column: int  # Of its avoidable downtime.
    is_series: bool
    is_shared: bool


class FlowNode:
    """A node of the flow, with `flow_members[first:last]`. Flows are shares of the demand."""

    rule: int
    need: int  # With 0 it passes on how many of its members work.
    first: int
    last: int
    first_parent: int
    last_parent: int
    limit: float
    full_flow: float  # With every component working.
    most_flow: float  # And with the largest members of each standby group running.
    most_working: int
    column: int  # Of its avoidable loss.
    member: int  # The `Member` that a spare stands for.
    first_spare: int  # The nodes of the spares in a component's standby group.
    last_spare: int
    first_vertex: int  # A network's source. The next is its sink.
    last_vertex: int
    is_shared: bool


class FlowState:
    """The flow of a node. It `is_restored` while the kernel tries what its working would add."""

    flow: float
    working: int
    is_restored: bool
    is_changed: bool
    search: int  # The last search for avoidable losses that read this node.
    gain: float  # The flow that its working would add, as that search found.
    next_charged: int  # The parts with a gain form a list, which starts at `first_charged`.


class Arc:
    """An arc of a network: through a `member`, along a link, or else the reverse of one."""

    start: int
    end: int
    reverse: int
    member: int
    is_link: bool


class Member:
    """A member of a group. Its components are `member_components[first:last]`."""

    group: int
    node: int
    first: int
    last: int
    up: bool
    running: bool
    next_place: int  # These four serve linked groups: see `kernel/linked_groups.py`.
    access: int
    level: float
    load: float  # The factor on its speed from the groups around it that share a load.


class Group:
    """A standby group if it has a `switch`, or else one that shares a load."""

    first: int  # Its members are `members[first:first + size]`.
    size: int
    need: int
    running: int
    switch: int  # The source that decides whether a start succeeds.
    success: float
    dormancy: float
    waiting: int  # The root of a tournament among the members that wait.
    exponent: float
    clock: int
    is_linked: bool  # It shares a spare or is nested, and has no use for `waiting` and `clock`.
    outer: int  # The member that it lies in.
    short_since: int  # The number of the event since which it has lacked a member, or 0.


class Trigger:
    """A trigger on the `node`. Of its `dependents[first:last]`, those from `next` on are due."""

    node: int
    first: int
    last: int
    next: int
    toss: int  # The source that decides whether a dependent fails.
    probability: float
    was_up: bool
    has_fired: bool


class Clock:
    """A time scale whose speed can change, with a tournament tree of timers.

    It showed `reading` when its parent showed `since`.
    """

    root: int
    parent: int
    timer: int  # Its own timer on its parent.
    speed: float
    reading: float
    since: float
    first_knot: int  # If it has knots, its parent is the calendar, which it reads through them.
    last_knot: int


class Knot:
    """From `time` on, the age that a clock gives grows from `reading` at this `speed`."""

    time: float
    reading: float
    speed: float


class Phase:
    """A phase of a mission. `cause` is the last failure that found its `node` working."""

    node: int
    end: float
    cause: int


class Timer:
    """A scheduled event: when it is due, and what it is. See `event_queue.tag_of`."""

    time: float
    tag: int


class Resource:
    """A crew or stock: `unused` members or parts, and a heap of when `taken` others are back."""

    unused: int
    taken: int
    heap: int
    room: int
    lead: int
    on_demand: bool
    cancelled: int  # Parts ordered for renewals that were called off. They serve later demands.
    timer: int  # For the first in its queue, or NONE if it needs no queue.
    is_crew: bool
    first_waiting: int  # The two ends of its queue of components.
    last_waiting: int
    wait_column: int
    demands_column: int  # These three are a stock's.
    filled_column: int
    shelf_column: int  # The time that parts spend on the shelf, less `size` times the horizon.


class Point:
    """A point of the curves: the change in each sum over the runs, since the point before."""

    down_runs: float
    failed_runs: float
    failures: float
    squared_failures: float


class Entry:
    """A journal entry: a new condition of a component, or of the system if that is NONE."""

    run: int
    time: float
    component: int
    condition: int


@cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    """The NumPy type of a record class or a scalar type. A `Row` is stored as an address."""
    if get_args(kind):
        return np.dtype(np.intp)
    if fields := get_type_hints(kind):
        return np.dtype([(name, dtype_of(hint)) for name, hint in fields.items()], align=True)
    scalar: np.dtype[Any] = np.dtype(kind)
    return scalar


def records(kind: type, rows: Iterable[Mapping[str, object]]) -> Records:
    """An array of that kind of record. Fields that a row leaves out are 0."""
    dtype = dtype_of(kind)
    zeros: dict[str, object] = dict.fromkeys(dtype.names or (), 0)
    return np.array([tuple({**zeros, **row}.values()) for row in rows], dtype)
