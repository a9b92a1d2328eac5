"""What `explain` says of the method of `exact`, as far as that is known without solving."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.diagnostics import ReldslError, listed
from reldsl.engines import method_notes
from reldsl.engines.markov.applicability import dynamic_features, needs_chains
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.failure_modes import split_modes
from reldsl.model.gates import is_noncoherent
from reldsl.model.missions import acceleration_of, mission_of
from reldsl.model.targets import Counting, Lifetime, Target
from reldsl.processes.poisson import PoissonProcess
from reldsl.processes.renewal import Alternating, Renewal

_MODULES = "independent modules, and a decision diagram for each module that has shared components"


def method_lines(target: Target) -> Iterator[str]:
    """The method that `exact` would try, or why it has none."""
    if isinstance(target, Counting):
        if isinstance(target.process, PoissonProcess):
            yield method_notes.POISSON_COUNT
        elif isinstance(target.process, Renewal | Alternating):
            yield method_notes.RENEWAL_COUNT
    elif isinstance(target, Lifetime) and not acceleration_of(target):
        is_lone_law = isinstance(target.structure, Component) and not target.maintained
        if not is_lone_law:
            yield _method(target if mission_of(target) else split_modes(target).target)


def _method(target: Lifetime) -> str:
    engine, method = _engine_and_method(target)
    try:
        require_support(engine, target)
    except ReldslError as refusal:
        return f"none: {refusal.diagnostics[0].message}"
    return method


def _engine_and_method(target: Lifetime) -> tuple[Engine, str]:
    if mission_of(target):
        return Engine.EXACT_MISSION, method_notes.PHASE_AGES
    if is_noncoherent(target):
        return Engine.EXACT_NONCOHERENT, "a decision diagram over the states of the events"
    if needs_chains(target):
        needs = ", if the times are exponential" if target.maintained else " or convolution"
        reasons = listed(dynamic_features(target))
        return Engine.EXACT_MARKOV, f"for {reasons}: Markov chains{needs}"
    if target.maintained:
        return Engine.EXACT_AVAILABILITY, method_notes.COMPONENT_RENEWALS
    return Engine.EXACT_LIFETIME, _MODULES
