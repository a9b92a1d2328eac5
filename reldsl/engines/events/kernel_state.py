"""The one record through which the kernel reaches a model, a run and their arrays of records."""

from __future__ import annotations

from typing import Protocol, TypeVar

from reldsl.engines.events.records import (
    Arc,
    Cell,
    Clock,
    ComponentState,
    Draw,
    Entry,
    FlowNode,
    FlowState,
    Gate,
    Group,
    Knot,
    Member,
    Node,
    Phase,
    Piece,
    Point,
    Policy,
    Resource,
    Source,
    Timer,
    Trigger,
)

Item = TypeVar("Item")


class Row(Protocol[Item]):
    """An array, of which the kernel holds only the address."""

    def __getitem__(self, position: int, /) -> Item: ...

    def __setitem__(self, position: int, item: Item, /) -> None: ...


class Setup:
    """The scalars that stay constant throughout a simulation."""

    root: int  # In a mission it changes with the phase.
    component_count: int
    node_count: int
    time_count: int
    column_count: int
    horizon: float
    failures_view: int
    pause_clock: int
    phase_count: int
    most_at_once: int
    state_words: int
    half: int  # Runs from this number on are antithetic twins.
    journal_level: int
    is_dynamic: bool  # It has triggers or linked groups.
    has_alternating: bool  # The short loop of `kernel/alternating.py` is in use.
    trigger_count: int
    linked_group_count: int
    linked_member_count: int
    counts_losses: bool
    shared_gate_count: int
    flow_root: int  # NONE without capacities.
    flow_leaf_count: int
    flow_start_count: int
    level_count: int
    first_level_column: int
    lost_column: int
    same_share: float


class Run:
    """The state of the system, in a slot that simulates the runs from `number` up to `stop`."""

    number: int
    stop: int
    begun: bool
    needs_refill: bool  # A predrawn source is empty.
    abort_reason: int
    pair: int
    mirrored: bool
    now: float
    events: int
    events_at_once: int
    last_component: int
    condition: int
    since: float
    up_without_renewals: bool
    cause: int
    step_failed: bool  # The present step has had a failure.
    groups_changed: bool
    triggers_pending: bool
    times_passed: int
    phase: int
    phase_end: float  # The horizon, if this is no mission.
    changed_count: int
    search_count: int
    first_charged: int
    gains_are_current: bool


class KernelState(Setup, Run):
    """Everything that the kernel reads and writes for one slot.

    A slot holds one run in progress. Several are in use only when times are predrawn.
    """

    # The slot's own. `state_words` span all but the last two, and begin each run as `fresh`.
    run_arrays: Row[int]
    components: Row[ComponentState]
    sources: Row[Source]
    surplus: Row[int]  # For each view and node, how many members work beyond those it needs.
    members: Row[Member]
    groups: Row[Group]
    triggers: Row[Trigger]
    clocks: Row[Clock]
    phases: Row[Phase]
    timers: Row[Timer]
    resources: Row[Resource]
    down_members: Row[int]  # For each gate, the XOR of its members that are down.
    flows: Row[FlowState]
    changed: Row[int]  # The components whose flow is out of date.
    candidates: Row[int]  # These five are room to work in.
    flow_stack: Row[int]
    arc_room: Row[float]
    arrivals: Row[int]
    vertex_queue: Row[int]
    returns: Row[float]
    draws: Row[Draw]  # `DRAWS_AT_ONCE` for each source.

    # What never changes.
    fresh: Row[int]
    policies: Row[Policy]
    nodes: Row[Node]
    parents: Row[int]
    only_parents: Row[int]  # For each node its one parent, or NONE or SEVERAL.
    member_components: Row[int]
    linked_groups: Row[int]  # In the order written.
    linked_members: Row[int]  # Their members' first places, outermost first.
    dependents: Row[int]
    cells: Row[Cell]
    pieces: Row[Piece]
    knots: Row[Knot]
    times: Row[float]
    gates: Row[Gate]
    gate_members: Row[int]
    shared_gates: Row[int]
    flow_nodes: Row[FlowNode]
    flow_members: Row[int]
    flow_parents: Row[int]
    flow_starts: Row[int]  # The root, and the nodes with several parents.
    levels: Row[float]
    arcs: Row[Arc]
    vertices: Row[Node]  # The arcs that leave a vertex are `arcs[first:last]`.
    first_dates: Row[float]

    # What the slots write in. The first two have a stretch for each run.
    totals: Row[float]
    up: Row[bool]
    curves: Row[Point]
    journal: Row[Entry]
    journal_length: Row[int]
    supply: Row[float]
    stack: Row[int]
