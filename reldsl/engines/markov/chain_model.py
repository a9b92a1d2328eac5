"""Converts a module of a model into the tables that the next-state rules read."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Ints
from reldsl.engines.markov.stages import NEVER, Stages, times_of
from reldsl.laws.discrete.finite import Constant
from reldsl.model.components import Component, Crew, MaintenancePolicy, Stock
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
    whole target is: only then does a spare that is also used outside its group rest.
    With `flows` the module is the whole target, and its chain gives the production too.
    """

    first_failure: bool
    maintained: bool
    pause: bool = False
    flows: FlowModel | None = None
    most_states: int | None = None


class GroupTable(NamedTuple):
    """A group: its members' nodes, their components, and their rows of `running` in a standby."""

    group: Group
    nodes: Ints
    components: list[Ints]
    running: Ints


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
    member of a standby group runs, and then the open orders of each stock.
    """

    def __init__(self, root: Structure, external_users: Sequence[Structure], rules: Rules) -> None:
        self.rules = rules
        parts = walk(root, *external_users)
        self.components = [part for part in parts if isinstance(part, Component)]
        self.size, self.own = len(self.components), len(components_of(root))
        hint = "use `simulate`"
        limits.enforce(self.size, limits.MARKOV_COMPONENTS, "components in one Markov chain", hint)
        self.gates = [part for part in parts if not isinstance(part, Component)]
        self.nodes = {part: number for number, part in enumerate([*self.components, *self.gates])}
        self.root = self.nodes[root]
        self.members = {gate: self._numbers(members_of(gate)) for gate in self.gates}
        self.uses = Counter([root, *external_users, *(m for g in parts for m in members_of(g))])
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
        self.groups = [self._group(gate) for gate in self.gates if isinstance(gate, Group)]
        self.crews: list[ResourceTable] = []
        self.stocks: list[ResourceTable] = []
        self._add_resources()

    def evaluate(self, is_up: Bools) -> Bools:
        """Whether each node works, given that for each component. Columns are states."""
        works = np.empty((len(self.nodes), is_up.shape[1]), bool)
        works[: self.size] = is_up
        for node, part in enumerate(self.gates, self.size):
            gate, members = as_flat(part), works[self.members[part]]
            match gate:
                case KOutOfN() | Standby() | Sharing():
                    works[node] = members.sum(axis=0, dtype=np.int32) >= gate.need
                case Component():
                    raise TypeError("a component is no gate")
                case Priority():
                    raise TypeError("a priority gate must be refused first")
                case _:
                    assert_never(gate)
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
        if not self.rules.maintained:
            # Without maintenance, what is also used outside its member ages as it would alone.
            inside = [self._kept_inside(member) for member in group.members]
        running = self._new_rows(len(inside) if isinstance(group, Standby) else 0)
        return GroupTable(group, self.members[group], [*map(self._numbers, inside)], running)

    def _kept_inside(self, member: Structure) -> list[Component]:
        below = walk(member)
        uses = Counter([member, *(one for part in below for one in members_of(part))])
        shared = set(walk(*(part for part in below if self.uses[part] > uses[part])))
        return [part for part in below if isinstance(part, Component) and part not in shared]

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
