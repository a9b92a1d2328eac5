"""Draws the failures of a mission without repair, from one life for each component or group."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.engines.nonrepairable.gate_lifetimes import TimedGate
from reldsl.engines.nonrepairable.lifetime_source import StructureLifetimes
from reldsl.model.missions import Mission
from reldsl.model.structures import Group, KOutOfN, Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.piecewise_clock import PiecewiseClock
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.streams import Streams
from reldsl.structure.flatten import flatten


def flat_phases(mission: Mission) -> list[Structure]:
    """The flattened structure of each phase. Copies are taken one by one if any of them idles."""
    apart = any(one.copy_of for phase in mission.phases for one in phase.idle)
    return flatten(*mission.blocks, separate_copies=apart)


def ages_unevenly(target: Lifetime, mission: Mission) -> bool:
    """Whether only a part of some group is idle, so that the group has no one clock."""
    if not any(isinstance(part, Group) for part in target.parts):
        return False
    groups = (part for part in walk(*flat_phases(mission)) if isinstance(part, Group))
    return any(len(set(map(mission.speeds_of, components_of(group)))) > 1 for group in groups)


@dataclass(frozen=True, eq=False)
class _UnrepairedSource:
    """The `LifetimeSource` of a mission. `clocks` has the clock of each root of `lives`."""

    parts: tuple[Structure, ...]
    roots: tuple[Structure, ...]
    clocks: Mapping[Structure, PiecewiseClock]
    lives: StructureLifetimes
    edges: Floats

    notes = ()
    tail_index = None

    @property
    def chunk_runs(self) -> int:
        return min(self.lives.chunk_runs, chunk_runs(4 * len(self.parts)))

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(component.name for component in self.lives.program.components)

    def draw(self, draws: Streams) -> tuple[Floats, Ints]:
        _, lives, cause_bits = self.lives.draw(draws)
        failures = {
            part: life._replace(times=clock.time_of(life.times))
            for (part, clock), life in zip(self.clocks.items(), lives, strict=True)
        }
        for part in self.parts:
            if isinstance(part, KOutOfN):
                gate = TimedGate(part.need, len(part.members))
                for member in part.members:
                    gate.add(failures[member])
                failures[part] = gate.result()
        times, causes = np.full(draws.runs, np.inf), np.zeros(draws.runs, np.intp)
        starts = np.append(0.0, np.nextafter(self.edges[1:-1], np.inf))
        for root, start, end in zip(self.roots, starts, self.edges[1:], strict=True):
            ends_here = (failures[root].times <= end) & (times == np.inf)
            times = np.where(ends_here, np.maximum(failures[root].times, start), times)
            causes = np.where(ends_here, failures[root].marks & cause_bits, causes)
        return times, causes

    def explain(self) -> list[str]:
        engine = "array engine: each life is drawn once, and used up at the speeds of the phases"
        return [engine, *self.lives.explain()]


def unrepaired_source(target: Lifetime, mission: Mission) -> _UnrepairedSource:
    """Build the source of a mission in which nothing is repaired, and each group ages as one."""
    roots = flat_phases(mission)
    parts = walk(*roots, members=lambda part: part.members if isinstance(part, KOutOfN) else ())
    clocks: dict[Structure, PiecewiseClock] = {
        part: mission.clock_at(mission.speeds_of(components_of(part)[0]))
        for part in parts
        if not isinstance(part, KOutOfN)
    }
    lives = StructureLifetimes.of([*clocks], target, exactly=True)
    return _UnrepairedSource(tuple(parts), tuple(roots), clocks, lives, mission.edges)
