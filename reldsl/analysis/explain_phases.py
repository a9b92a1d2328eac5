"""What `explain` says about a mission's phases, and about an `acceleration`."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.engines.input_summary import names_text
from reldsl.formulas.printing import value_text
from reldsl.model.missions import acceleration_of, mission_of
from reldsl.model.targets import Target


def ageing_lines(target: Target) -> Iterator[str]:
    """A line for each phase, or one for the target's `acceleration`."""
    if acceleration := acceleration_of(target):
        yield f"all components age at the speed {value_text(acceleration.speed)}"
    if mission := mission_of(target):
        edges = mission.edges.tolist()
        for position, (name, phase) in enumerate(zip(mission.names, mission.phases, strict=True)):
            line = f"{name}: from {edges[position]:,.10g} to {edges[position + 1]:,.10g}, "
            line += f"ageing at the speed {phase.acceleration:,g}"
            idle = sorted(component.name for component in phase.idle)
            yield f"{line}; idle: {names_text(idle)}" if idle else line
