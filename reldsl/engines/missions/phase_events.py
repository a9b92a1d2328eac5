"""Rewrites a mission over independent events: one for each component and stretch of time.

This is the transformation of Esary and Ziehms. A component works at the end of a phase if it has
survived each stretch so far, and the chances of that are conditional, so they are independent.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.basic_events import life_of, shock_name
from reldsl.engines.missions.unrepaired_phases import flat_phases
from reldsl.laws.copulas import CommonCause
from reldsl.laws.law import Law
from reldsl.laws.transforms import Proportional
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.missions import Mission
from reldsl.model.structures import (
    KOutOfN,
    Structure,
    components_of,
    members_of,
    walk,
    with_members,
)
from reldsl.model.targets import Lifetime
from reldsl.numerics.piecewise_clock import PiecewiseClock


@dataclass(frozen=True, eq=False)
class BasicEvents:
    """The phases as gates over independent `events`, each with the clock by which it ages.

    `struck` gives, for a common cause, the names of the components that it fails.
    """

    mission: Mission
    roots: tuple[Structure, ...]
    events: tuple[Component, ...]
    speeds: tuple[tuple[float, ...], ...]
    struck: Mapping[Component, tuple[str, ...]]

    @classmethod
    def of(cls, target: Lifetime, mission: Mission) -> BasicEvents:
        """Flatten the phases, and put each common cause in series with its members."""
        roots = flat_phases(mission)
        speeds = {one: mission.speeds_of(one) for one in components_of(*roots)}
        stand_ins: dict[Component, Structure] = {}
        struck = {}
        for dependence in target.dependences:
            members = [one for one in dependence.members if one in speeds]
            if len(members) < 2:
                continue
            assert isinstance(dependence.coupling, CommonCause), "other couplings are refused"
            life = life_of(members[0])
            shares = dependence.coupling.on(life)
            shock_life = Proportional(life, float(shares.beta))
            shock = Component(shock_name(members), shock_life, shock_life)
            speeds[shock], struck[shock] = speeds[members[0]], tuple(one.name for one in members)
            for member in members:
                own = replace(member, life=Proportional(life, float(shares.own_share)))
                stand_ins[member], speeds[own] = KOutOfN(2, (shock, own)), speeds[member]
        roots = [substituted(root, stand_ins) for root in roots]
        events = tuple(components_of(*roots))
        return cls(mission, tuple(roots), events, tuple(speeds[one] for one in events), struck)

    @lazy
    def _alike(self) -> list[tuple[Law, PiecewiseClock, list[int]]]:
        rows: dict[tuple[Law, tuple[float, ...]], list[int]] = {}
        for row, (event, speeds) in enumerate(zip(self.events, self.speeds, strict=True)):
            rows.setdefault((life_of(event), speeds), []).append(row)
        return [(law, self.mission.clock_at(speeds), own) for (law, speeds), own in rows.items()]

    def cum_hazards(self, times: Floats) -> Floats:
        """The cumulative hazard of each event (rows) at each time of the mission (columns)."""
        found = np.empty((len(self.events), len(times)))
        for law, clock, rows in self._alike:
            # A fixed life that ends with a phase must not slip into the next by rounding.
            found[rows] = law.cumulative_hazard(
                clock.reading_at(times) * (1 + 1e-13 * law.has_atoms)
            )
        return found

    @lazy
    def at_edges(self) -> Floats:
        """The cumulative hazards before time 0, and at the end of each phase."""
        ends = self.cum_hazards(self.mission.edges[1:])
        return np.hstack([np.zeros((len(ends), 1)), ends])

    @lazy
    def uses(self) -> list[list[int]]:
        """For each event, the positions of the phases whose structure holds it."""
        held = [set(components_of(root)) for root in self.roots]
        return [[k for k, own in enumerate(held) if event in own] for event in self.events]


def substituted(root: Structure, stand_ins: Mapping[Component, Structure]) -> Structure:
    """The structure with these parts in place of some of its components."""
    made: dict[Structure, Structure] = {}
    for part in walk(root):
        if isinstance(part, Component):
            made[part] = stand_ins.get(part, part)
        else:
            made[part] = with_members(part, (made[member] for member in members_of(part)))
    return made[root]


def all_of(parts: Sequence[Structure]) -> Structure:
    """The parts in series."""
    return parts[0] if len(parts) == 1 else KOutOfN(len(parts), tuple(parts))


def gained(before: Floats, after: Floats) -> Floats:
    """The cumulative hazard between two values of it. It is 0 once the failure is certain."""
    return np.where(after > before, after - before, 0.0)
