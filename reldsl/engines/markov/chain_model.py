"""Converts a module of a model into the tables that the next-state rules read."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Ints
from reldsl.engines.markov.dynamic_modules import DisjointSets, DynamicModule
from reldsl.engines.markov.stages import NEVER, Stages, times_of
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.laws.discrete.finite import Constant
from reldsl.model.components import Component, Crew, MaintenancePolicy, Stock
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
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
from reldsl.structure.flows import FlowModel

_NO_MAINTENANCE = MaintenancePolicy()
_LARGEST_COUNT = 30_000

BYPASS = Constant(math.inf)
"""The life of a made-up component, in parallel with a named block, that has always failed.

Its avoidable downtime is the block's.
"""


class Rules(NamedTuple):
    """How a module's chain is run.

    With `first_failure` the chain ends when the module first fails. `maintained` says whether the
    whole target is: only then does a group prefer its own spares to shared ones.
    With `flows` the module is the whole target, and its chain gives the production too.
    """

    first_failure: bool
    maintained: bool
    pause: bool = False
    flows: FlowModel | None = None
    most_states: int | None = None


@dataclass(frozen=True, eq=False)
class GroupTable:
    """A group: its members' nodes, their components, and their rows of `running` in a standby.

    `held_elsewhere` has, for the position of each shared spare, its rows in the other groups. The
    row in `turn`, if any, holds the group's place among those that wait for a shared spare.
    """

    group: Group
    nodes: Ints
    components: list[Ints]
    running: Ints
    is_shared: Bools
    is_nested: bool
    turn: Ints
    held_elsewhere: dict[int, list[int]]

    def taken(self, cells: Cells) -> Bools:
        """Whether another group holds each member."""
        taken = np.zeros((len(self.nodes), cells.shape[1]), bool)
        for position, rows in self.held_elsewhere.items():
            taken[position] = cells[rows].any(axis=0)
        return taken


class TriggerTable(NamedTuple):
    """A trigger's nodes. A dependent's row in `pending` is set while its turn is still to come."""

    source: int
    dependents: Ints
    probability: float
    pending: Ints


class ResourceTable(NamedTuple):
    """A crew or stock at which components may wait.

    A stock has a row of `orders` for each stage of its `lead` time. A crew `is_ranked` if any of
    its users has a priority.
    """

    resource: Crew | Stock
    users: Ints
    lead: Stages
    orders: Ints
    is_ranked: bool = False


class ChainModel:
    """A module's components and gates as numbered nodes, and the layout of its states.

    Components are the first nodes, and the module's `own` the first components. A state is a
    column of whole numbers: each component's condition, then each one's step, then whether each
    member of a standby group runs, the open orders of each stock, the pending dependents of each
    trigger, and whether each gate in `safe` can never fail, since failures came out of order.
    """

    def __init__(self, module: DynamicModule, rules: Rules) -> None:
        self.rules = rules
        root, parts = module.root, module.parts
        self.components = [part for part in parts if isinstance(part, Component)]
        self.size, self.own = len(self.components), len(components_of(root))
        hint = "use `simulate`"
        limits.enforce(self.size, limits.MARKOV_COMPONENTS, "components in one Markov chain", hint)
        self.gates = [part for part in parts if not isinstance(part, Component)]
        self.nodes = {part: number for number, part in enumerate([*self.components, *self.gates])}
        self.root = self.nodes[root]
        self.members = {gate: self._numbers(members_of(gate)) for gate in self.gates}
        self.uses = Counter([*module.roots, *(m for g in parts for m in members_of(g))])
        self.is_bypass = np.array([component.life is BYPASS for component in self.components])
        self.policies = [one.maintenance or _NO_MAINTENANCE for one in self.components]
        self.times = [times_of(component) for component in self.components]
        self.is_repaired = np.array([policy.repair is not None for policy in self.policies])
        self.repair_cost = np.array([policy.repair_cost for policy in self.policies], float)
        self.repair_cost[self.own :] = 0.0
        self.priority = np.array(
            [math.inf if one.priority is None else one.priority for one in self.policies], float
        )
        self.life, self.repair, self.lead = (
            np.array(one, float).T for one in zip(*self.times, strict=True)
        )
        """Each has the fields of `Stages` as rows, and a column for each component."""
        self.width = 2 * self.size
        self.links = GroupLinks(parts)
        self.groups = [self._group(gate) for gate in self.gates if isinstance(gate, Group)]
        self._tables = {table.group: table for table in self.groups}
        self.linked = [self._tables[one] for one in self.links.linked if isinstance(one, Standby)]
        self.rivals = self._link_shared_spares()
        """The sets of groups that may wait for the same spares to be repaired or given back."""
        self.crews: list[ResourceTable] = []
        self.stocks: list[ResourceTable] = []
        self._add_resources()
        self.triggers = [
            TriggerTable(
                self.nodes[one.source],
                self._numbers(one.dependents),
                one.probability,
                self._new_rows(len(one.dependents)),
            )
            for one in module.triggers
        ]
        self.pending = np.array([row for one in self.triggers for row in one.pending], np.intp)
        self.safe: dict[Structure, int] = {}
        for gate in self.gates:
            if isinstance(gate, Priority) or (
                isinstance(gate, KOutOfN) and sum(m in self.safe for m in gate.members) >= gate.need
            ):
                self.safe[gate] = self._new_rows(1).item()

    def works_in(self, states: StateBatch) -> Bools:
        """Whether each node works in each state."""
        return self.evaluate(states.is_up, states.cells)

    def evaluate(self, is_up: Bools, cells: Cells | None = None) -> Bools:
        """Whether each node works, given that for each component. Columns are states.

        Without `cells`, no shared spare is taken and all failures came in order.
        """
        works = np.empty((len(self.nodes), is_up.shape[1]), bool)
        works[: self.size] = is_up
        for node, part in enumerate(self.gates, self.size):
            gate, members = as_flat(part), works[self.members[part]]
            match gate:
                case KOutOfN() | Sharing():
                    works[node] = _at_least(gate.need, members)
                case Standby():
                    if cells is not None and self._tables[gate].held_elsewhere:
                        members &= ~self._tables[gate].taken(cells)
                    works[node] = _at_least(gate.need, members)
                case Priority():
                    works[node] = members.any(axis=0) if gate.needs_all else members[0]
                case Component():
                    raise TypeError("a component is no gate")
                case _:
                    assert_never(gate)
            if cells is not None and part in self.safe:
                works[node] |= cells[self.safe[part]] > 0
        return works

    def is_private(self, part: Structure) -> bool:
        """Whether the part and all below it are used just once."""
        return all(self.uses[one] == 1 for one in walk(part))

    def _numbers(self, parts: Sequence[Structure]) -> Ints:
        return np.array([self.nodes[part] for part in parts], np.intp)

    def _new_rows(self, count: int) -> Ints:
        self.width += count
        return np.arange(self.width - count, self.width)

    def _group(self, group: Group) -> GroupTable:
        inside = [
            [one for one in components_of(member) if one.life is not BYPASS]
            for member in group.members
        ]
        is_shared = np.array([len(self.links.users[member]) > 1 for member in group.members])
        return GroupTable(
            group,
            self.members[group],
            [*map(self._numbers, inside)],
            running=self._new_rows(len(inside) if isinstance(group, Standby) else 0),
            is_shared=is_shared,
            is_nested=group in self.links.enclosing,
            turn=self._new_rows(int(is_shared.any() and self.is_repaired.any())),
            held_elsewhere={},
        )

    def _link_shared_spares(self) -> list[list[GroupTable]]:
        sets = DisjointSets()
        for spare in self.links.shared:
            places = {self._tables[g]: g.members.index(spare) for g in self.links.users[spare]}
            for table, position in places.items():
                rows = [int(other.running[at]) for other, at in places.items() if other != table]
                table.held_elsewhere[position] = rows
                sets.join(table, spare)
        rivals = defaultdict(list)
        for table in self.linked:
            if len(table.turn):
                rivals[sets.find(table)].append(table)
        return list(rivals.values())

    def _add_resources(self) -> None:
        users = defaultdict(list)
        for position, policy in enumerate(self.policies):
            for resource in policy.resources:
                users[resource].append(position)
        for resource, positions in users.items():
            if isinstance(resource, Crew):
                if resource.size < len(positions):
                    table = ResourceTable(resource, np.array(positions), NEVER, self._new_rows(0))
                    is_ranked = bool(np.isfinite(self.priority[positions]).any())
                    self.crews.append(table._replace(is_ranked=is_ranked))
            else:
                lead = self.times[max(positions, key=self.is_repaired.__getitem__)].lead
                what = f"parts in the stock `{resource.name}` of a Markov chain"
                limits.enforce(resource.size, _LARGEST_COUNT, what, "leave out `spares`")
                orders = self._new_rows(lead.number if resource.size and not lead.at_once else 0)
                self.stocks.append(ResourceTable(resource, np.array(positions), lead, orders))


def _at_least(need: int, members: Bools) -> Bools:
    if need == 1:
        return np.asarray(members.any(axis=0))
    if need == len(members):
        return np.asarray(members.all(axis=0))
    return np.asarray(members.sum(axis=0, dtype=np.int32) >= need)
