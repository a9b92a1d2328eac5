"""Numbers a target's components, gates and groups, and lays out their clocks and timers."""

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
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
    FlatPart,
    Group,
    KOutOfN,
    Priority,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    members_of,
    walk,
)
from reldsl.model.targets import Lifetime
from reldsl.structure.flatten_triggers import parts_of_triggers
from reldsl.structure.named_blocks import flatten_keeping_blocks


class GroupMember(NamedTuple):
    """A member of a group, and whether it runs at time 0."""

    group: int
    part: Structure
    components: list[Component]
    running: bool


class Topology:
    """The structure of a target as numbered nodes, with the links between them.

    Components come first among the nodes, and the target's `own` first among the components.
    `with_blocks` keeps a node for each named block, and `blocks` says which. The last nodes put
    each shared spare in series with each group's access to it.
    """

    def __init__(self, target: Lifetime, with_blocks: bool) -> None:
        roots = target.structure, *target.external_users, *parts_of_triggers(target.triggers)
        flat, self.blocks = flatten_keeping_blocks(roots, with_blocks)
        new = dict(zip(roots, flat, strict=True))
        self.triggers = [trigger.rebuilt(new) for trigger in target.triggers]
        root, parts = flat[0], walk(*flat)
        links = GroupLinks(parts)
        self.linked = dict.fromkeys(links.linked)
        self._accesses: dict[tuple[Structure, Structure], KOutOfN] = {
            (group, spare): KOutOfN(2, (spare, KOutOfN(1, ())))
            for spare in links.shared
            for group in links.users[spare]
        }
        self.components = [part for part in parts if isinstance(part, Component)]
        self.own = len(components_of(root))
        gates: list[Structure] = [part for part in parts if not isinstance(part, Component)]
        gates += [part for gate in self._accesses.values() for part in (gate.members[1], gate)]
        self.nodes: dict[Structure, int] = {
            part: number for number, part in enumerate([*self.components, *gates])
        }
        self.root = self.nodes[root]
        self.groups = [part for part in parts if isinstance(part, Group)]
        self.members = [
            GroupMember(number, part, components_of(part), _runs_at_first(group, place))
            for number, group in enumerate(self.groups)
            for place, part in enumerate(group.members)
        ]
        self.first_members = [0, *accumulate(len(group.members) for group in self.groups)]
        self._places: dict[Structure, list[int]] = {}
        for number, member in enumerate(self.members):
            self._places.setdefault(member.part, []).append(number)
        self.member_of = {part: self._places[one][0] for part, one in links.enclosing.items()}
        self.can_be_struck = {one for trigger in self.triggers for one in trigger.dependents}
        unsure = (one for one in self.linked if isinstance(one, Standby) and one.switch < 1)
        self.can_be_struck.update(components_of(*unsure))

    @property
    def shares_spares(self) -> bool:
        """Whether a spare serves more than one group."""
        return bool(self._accesses)

    def group_of(self, component: Component) -> int | None:
        """The number of the component's group, or None if it has none or a linked one."""
        if component not in self.member_of:
            return None
        number = self.members[self.member_of[component]].group
        return None if self.groups[number] in self.linked else number

    def first_speed(self, component: Component) -> float:
        """The speed at which a component ages at time 0. The kernel sets it in a linked group."""
        if (number := self.group_of(component)) is None:
            return 1.0
        group = self.groups[number]
        if self.members[self.member_of[component]].running or not isinstance(group, Standby):
            return 1.0
        return group.dormancy if component.dormancy is None else component.dormancy

    def linked_orders(self) -> dict[str, Ints]:
        """The linked groups in the order written, and their members from the outermost in."""
        numbers = {group: number for number, group in enumerate(self.groups)}
        members = {member for group in self.linked for member in group.members}
        downwards = filter(members.__contains__, reversed(walk(*self.linked)))
        return {
            "linked_groups": np.array([numbers[group] for group in self.linked], np.intp),
            "linked_members": np.array([self._places[one][0] for one in downwards], np.intp),
        }

    def links(self) -> dict[str, Records]:
        """The nodes, their parents, and the components of the groups' members."""
        parents: list[list[int]] = [[] for _ in self.nodes]
        for part, number in self.nodes.items():
            for member in members_of(part):
                gate = self._accesses.get((part, member), member)
                parents[self.nodes[gate]].append(number)
        components = (
            self.nodes[component] for member in self.members for component in member.components
        )
        return {
            "nodes": records(r.Node, _ranges(parents)),
            "parents": np.fromiter(chain(*parents), np.intp),
            "only_parents": np.fromiter(map(_only_one, parents), np.intp),
            "member_components": np.fromiter(components, np.intp),
        }

    def surplus(self) -> Ints:
        """For each view and node, how many members work beyond those needed, at time 0.

        Everything works then, and nothing is yet known never to go down.
        """
        needs = np.array([_need(as_flat(part)) for part in self.nodes], np.intp)
        sizes = np.array([len(members_of(part)) or 1 for part in self.nodes], np.intp)
        return np.concatenate([sizes - needs, sizes - needs, -needs])

    def member_records(self) -> Records:
        """The `Member` records of all groups at time 0."""
        ranges = _ranges([member.components for member in self.members])
        rows = (
            {"group": group, "node": self.nodes[part], "up": True, "running": running, **components}
            for (group, part, _, running), components in zip(self.members, ranges, strict=True)
        )
        members = records(r.Member, rows)
        members["access"], members["level"], members["load"] = NONE, r.RUNS, 1.0
        for part, places in self._places.items():
            members["next_place"][places] = np.roll(places, -1)
            for place in places if len(places) > 1 else ():
                gate = self._accesses[self.groups[self.members[place].group], part]
                members["access"][place] = self.nodes[gate.members[1]]
        return members


def _need(part: FlatPart) -> int:
    """How many members must work. The kernel runs every node as k out of n."""
    match part:
        case Component():
            return 1
        case KOutOfN() | Standby() | Sharing():
            return part.need
        case Priority():
            raise TypeError("a priority gate must be refused first")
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


def _only_one(parents: list[int]) -> int:
    return r.SEVERAL if len(parents) > 1 else parents[0] if parents else NONE


def _ranges(lists: Sequence[Sized]) -> list[dict[str, int]]:
    """Where each list lies once they are all joined."""
    ends = accumulate(map(len, lists))
    return [{"first": end - len(one), "last": end} for one, end in zip(lists, ends, strict=True)]


class ClockLayout:
    """The kernel's clocks and timers at time 0.

    There is the calendar, under `pause` a clock that stops, and a clock for each sharing group.
    Components that have a stretch of `knots`, from phases or `acceleration`, get a clock for it.

    The queue of each standby group is a tournament like a clock's, and is laid out with them.
    Each of the `queues` for a crew or stock has a timer on the calendar, in `queue_timers`.
    """

    def __init__(
        self, topology: Topology, pause: bool, queues: int, knots: Sequence[tuple[int, int]]
    ) -> None:
        self._sizes = [0]
        self._rows = [{"speed": 1}]
        bases = self._add_base_clocks(topology, pause, knots)
        self.pause_clock = bases[0] if pause else NONE
        outers = dict(zip(map(topology.group_of, topology.components), bases, strict=True))
        group_clocks: dict[int | None, int] = {}
        for number, group in enumerate(topology.groups):
            outer = outers.get(number, CALENDAR)
            match group:
                case Standby():
                    pass  # A spare may idle while the others run, so each keeps its own clock.
                case Sharing():
                    is_linked = group in topology.linked
                    group_clocks[number] = outer if is_linked else self._add_clock(outer)
                case _:
                    assert_never(group)
        self.timers_of = []
        for component, base in zip(topology.components, bases, strict=True):
            clock = group_clocks.get(topology.group_of(component), base)
            self.timers_of.append(self._add_timers(component, clock))
        self.queue_timers = [self._add_timer(CALENDAR) for _ in range(queues)]
        self._length = 0
        self._place_clocks()
        self.of_group = [
            {"waiting": self._place(len(group.members))}
            if isinstance(group, Standby)
            else {"clock": group_clocks[number]}
            for number, group in enumerate(topology.groups)
        ]
        self.clocks = records(r.Clock, self._rows)
        self.timers = np.zeros(self._length, dtype_of(r.Timer))
        self.timers["time"] = math.inf
        self._queue_spares(topology)

    def _add_base_clocks(
        self, topology: Topology, pause: bool, knots: Sequence[tuple[int, int]]
    ) -> list[int]:
        """The clock of each component, before any sharing of load."""
        own_groups = set(map(topology.group_of, topology.components[: topology.own])) - {None}
        clocks, bases = {(False, 0, 0): CALENDAR}, []
        for position, component in enumerate(topology.components):
            is_own = position < topology.own or topology.group_of(component) in own_groups
            first, last = knots[position]
            key = pause and is_own, first, last
            if key not in clocks:
                clocks[key] = self._add_clock(CALENDAR)
                self._rows[-1] |= {"first_knot": first, "last_knot": last}
            bases.append(clocks[key])
        return bases

    def _add_clock(self, parent: int) -> int:
        self._rows.append({"speed": 1, "parent": parent, "timer": self._add_timer(parent)})
        self._sizes.append(0)
        return len(self._rows) - 1

    def _add_timer(self, clock: int) -> int:
        """The timer's number on its clock, which `_place_clocks` turns into a position."""
        self._sizes[clock] += 1
        return self._sizes[clock] - 1

    def _add_timers(self, component: Component, clock: int) -> dict[str, int]:
        wear = self._add_timer(clock)
        maintenance = component.maintenance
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
        self.queue_timers = [timer + first_leaf[CALENDAR] for timer in self.queue_timers]
        for timers in self.timers_of:
            timers["wear_timer"] += first_leaf[timers["clock"]]
            timers["work_timer"] += first_leaf[CALENDAR]

    def _queue_spares(self, topology: Topology) -> None:
        for number, group in enumerate(topology.groups):
            if isinstance(group, Standby):
                first, size = topology.first_members[number], len(group.members)
                winners = [math.inf] * (size + group.need)
                winners += range(first + group.need, first + size)
                for place in range(size - 1, 0, -1):
                    winners[place] = min(winners[2 * place : 2 * place + 2])
                for place, member in enumerate(winners[1:], self.of_group[number]["waiting"]):
                    if member < math.inf:
                        self.timers[place] = 0.0, member
