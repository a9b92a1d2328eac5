"""Moves a mission from phase to phase. Only the root changes, since clocks set the speeds."""

from __future__ import annotations

from reldsl.engines.events.kernel.jit import full_only
from reldsl.engines.events.kernel.system_state import review_system, works
from reldsl.engines.events.kernel_state import KernelState

_NEXT_FLOAT = 1 + 2.0**-52


@full_only
def enter_phase(state: KernelState, position: int) -> None:
    """Make this phase's structure the system."""
    phase = state.phases[position]
    state.phase, state.root, state.phase_end = position, phase.node, phase.end


@full_only
def start_next_phase(state: KernelState) -> None:
    """Go on to the next phase, which fails at once if failures have taken its structure down."""
    state.now = state.phase_end * _NEXT_FLOAT
    enter_phase(state, state.phase + 1)
    if not works(state, state.failures_view, state.root):
        state.cause = state.phases[state.phase].cause
    review_system(state)


@full_only
def note_failure(state: KernelState, component: int) -> None:
    """Before a failure, make it the cause for each later phase whose structure still works.

    So a structure that is down keeps the failure that took it down.
    """
    for position in range(state.phase + 1, state.phase_count):
        phase = state.phases[position]
        if works(state, state.failures_view, phase.node):
            phase.cause = component
