"""Numbers the units, gates and groups of a target, and links each to what it feeds."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from itertools import accumulate, chain
from typing import NamedTuple, assert_never

import numpy as np

from reldsl.array_types import Ints
from reldsl.engines.events import records as r
from reldsl.engines.events.records import CALENDAR, NONE, Records, dtype_of, records
from reldsl.model.components import Component
from reldsl.model.structures import (
    FlatPart,
    Gate,
    Group,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    members_of,
    walk,
)
from reldsl.model.targets import Lifetime
from reldsl.structure.flatten import flatten


class GroupMember(NamedTuple):
    """A member of a group, and whether it runs at time 0."""

    group: int
    part: Structure
    units: list[Component]
    running: bool


class Wiring:
    """Units come first among the nodes, and the target's `own` first among the units."""

    def __init__(self, target: Lifetime) -> None:
        root, *others = flatten(target.structure, *target.external_users, separate_copies=True)
        parts = walk(root, *others)
        self.units = [part for part in parts if isinstance(part, Component)]
        self.own = len(components_of(root))
        gates = [part for part in parts if not isinstance(part, Component)]
        self.nodes: dict[Structure, int] = {
            part: number for number, part in enumerate([*self.units, *gates])
        }
        self.root = self.nodes[root]
        self.groups = [part for part in parts if isinstance(part, Group)]
        self.members = [
            GroupMember(number, part, components_of(part), _runs_at_first(group, place))
            for number, group in enumerate(self.groups)
            for place, part in enumerate(group.members)
        ]
        self.first_members = [0, *accumulate(len(group.members) for group in self.groups)]
        self.member_of = {
            unit: number for number, member in enumerate(self.members) for unit in member.units
        }

    def group_of(self, unit: Component) -> int | None:
        return self.members[self.member_of[unit]].group if unit in self.member_of else None

    def first_speed(self, unit: Component) -> float:
        if unit not in self.member_of:
            return 1.0
        member = self.members[self.member_of[unit]]
        group = self.groups[member.group]
        return group.dormancy if isinstance(group, Standby) and not member.running else 1.0

    def links(self) -> dict[str, Records]:
        """The nodes, their parents, and the units of the groups' members."""
        parents: list[list[int]] = [[] for _ in self.nodes]
        for part, number in self.nodes.items():
            for member in members_of(part):
                parents[self.nodes[member]].append(number)
        units = (self.nodes[unit] for member in self.members for unit in member.units)
        return {
            "nodes": records(r.Node, _ranges(parents)),
            "parents": np.fromiter(chain(*parents), np.intp),
            "member_units": np.fromiter(units, np.intp),
        }

    def surplus(self) -> Ints:
        """At time 0 all works, and nothing is yet known to last."""
        needs = np.array([_need(as_flat(part)) for part in self.nodes], np.intp)
        sizes = np.array([len(members_of(part)) or 1 for part in self.nodes], np.intp)
        return np.concatenate([sizes - needs, sizes - needs, -needs])

    def member_records(self) -> Records:
        ranges = _ranges([member.units for member in self.members])
        rows = (
            {"group": group, "node": self.nodes[part], "up": True, "running": running, **units}
            for (group, part, _, running), units in zip(self.members, ranges, strict=True)
        )
        return records(r.Member, rows)


def _need(part: FlatPart) -> int:
    """How many members must work. The kernel runs every node as k out of n."""
    match part:
        case Component():
            return 1
        case Gate() | Standby() | Sharing():
            return part.need
        case _:
            assert_never(part)


def _runs_at_first(group: Group, place: int) -> bool:
    match group:
        case Standby():
            return place < group.need
        case Sharing():
            return True
        case _:
            assert_never(group)


def _ranges(lists: Sequence[Sized]) -> list[dict[str, int]]:
    """Where each list lies once they are all joined."""
    ends = accumulate(map(len, lists))
    return [{"first": end - len(one), "last": end} for one, end in zip(lists, ends, strict=True)]


class Clockwork:
    """The calendar, under `pause` a clock that stops, and a clock for each group that shares.

    The queue of each standby group is a tournament like a clock's, and is laid out with them.
    """

    def __init__(self, wiring: Wiring, pause: bool) -> None:
        self._sizes = [0]
        self._rows = [{"speed": 1}]
        self.pause_clock = self._add_clock(CALENDAR) if pause else NONE
        own_clock = self.pause_clock if pause else CALENDAR
        own_groups = {wiring.group_of(unit) for unit in wiring.units[: wiring.own]}
        group_clocks = {}
        for number, group in enumerate(wiring.groups):
            outer = own_clock if number in own_groups else CALENDAR
            match group:
                case Standby():
                    group_clocks[number] = outer
                case Sharing():
                    group_clocks[number] = self._add_clock(outer)
                case _:
                    assert_never(group)
        self.timers_of = []
        for position, unit in enumerate(wiring.units):
            clock = own_clock if position < wiring.own else CALENDAR
            held_by = wiring.group_of(unit)
            self.timers_of.append(
                self._add_timers(unit, clock if held_by is None else group_clocks[held_by])
            )
        self._length = 0
        self._place_clocks()
        self.of_group = [
            {"waiting": self._place(len(group.members))}
            if isinstance(group, Standby)
            else {"clock": group_clocks[number]}
            for number, group in enumerate(wiring.groups)
        ]
        self.clocks = records(r.Clock, self._rows)
        self.timers = np.zeros(self._length, dtype_of(r.Timer))
        self.timers["time"] = math.inf
        self._queue_spares(wiring)

    def _add_clock(self, parent: int) -> int:
        self._rows.append({"speed": 1, "parent": parent, "timer": self._add_timer(parent)})
        self._sizes.append(0)
        return len(self._rows) - 1

    def _add_timer(self, clock: int) -> int:
        """The timer's number on its clock, which `_place_clocks` turns into a position."""
        self._sizes[clock] += 1
        return self._sizes[clock] - 1

    def _add_timers(self, unit: Component, clock: int) -> dict[str, int]:
        wear = self._add_timer(clock)
        maintenance = unit.maintenance
        needs_two = maintenance and (
            maintenance.replace_every or (maintenance.replace_at_age and maintenance.inspect_every)
        )
        one_serves = clock == CALENDAR and not needs_two
        work = wear if one_serves else self._add_timer(CALENDAR)
        return {"clock": clock, "wear_timer": wear, "work_timer": work}

    def _place(self, leaves: int) -> int:
        """The root of a new tournament, whose last places are its leaves."""
        root = self._length
        self._length += 2 * leaves - 1
        return root

    def _place_clocks(self) -> None:
        first_leaf = []
        for row, size in zip(self._rows, self._sizes, strict=True):
            row["root"] = self._place(size)
            first_leaf.append(self._length - size)
        for row in self._rows[1:]:
            row["timer"] += first_leaf[row["parent"]]
        for timers in self.timers_of:
            timers["wear_timer"] += first_leaf[timers["clock"]]
            timers["work_timer"] += first_leaf[CALENDAR]

    def _queue_spares(self, wiring: Wiring) -> None:
        for number, group in enumerate(wiring.groups):
            if isinstance(group, Standby):
                first, size = wiring.first_members[number], len(group.members)
                winners = [math.inf] * (size + group.need)
                winners += range(first + group.need, first + size)
                for place in range(size - 1, 0, -1):
                    winners[place] = min(winners[2 * place : 2 * place + 2])
                for place, member in enumerate(winners[1:], self.of_group[number]["waiting"]):
                    if member < math.inf:
                        self.timers[place] = 0.0, member
