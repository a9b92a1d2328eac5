"""Counts losses as time passes, and charges downtime to each part that alone would end it.

A part with one parent does so just when that parent does, and lacks only one working member. So
the search goes down from the root, and meets no other parts. A part with several parents is tried.
"""

from __future__ import annotations

from reldsl.engines.events.kernel.jit import inlined, outlined
from reldsl.engines.events.kernel.production import add_production
from reldsl.engines.events.kernel.system_state import add_to_total, propagate, works
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import ACTUAL, NONE, UP


@inlined
def add_losses(state: KernelState, span: float) -> None:
    """Add what is lost in a span of time in the present state to the totals."""
    if state.counts_losses and span > 0:
        if state.condition != UP:
            _add_avoidable_downtime(state, span)
        if state.flow_root != NONE:
            add_production(state, span)


@inlined
def _add_avoidable_downtime(state: KernelState, span: float) -> None:
    """Add a span of time in which the system is down to the totals of its critical parts."""
    critical = state.candidates
    critical[0] = state.root
    height = _list_critical_shared(state) if state.shared_gate_count else 1
    while height:
        height -= 1
        node = critical[height]
        gate = state.gates[node]
        add_to_total(state, gate.column, span)
        if state.surplus[node] != -1:
            continue
        if gate.is_series:
            critical[height] = state.down_members[node]
            height += not state.gates[critical[height]].is_shared
        else:
            for link in range(gate.first, gate.last):
                critical[height] = state.gate_members[link]
                height += not works(state, ACTUAL, critical[height])


@outlined
def _list_critical_shared(state: KernelState) -> int:
    """List the shared parts that are critical behind the root, and return the list's length."""
    height = 1
    for place in range(state.shared_gate_count):
        node = state.shared_gates[place]
        surplus = state.surplus[node]
        if surplus < 0:
            propagate(state, ACTUAL, node, True)
            state.candidates[height] = node
            height += works(state, ACTUAL, state.root)
            propagate(state, ACTUAL, node, False)
            state.surplus[node] = surplus
    return height
