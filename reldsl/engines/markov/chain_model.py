"""Converts a module of a model into the tables that the next-state rules read."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Ints
from reldsl.engines.markov.dynamic_modules import DisjointSets, DynamicModule
from reldsl.engines.markov.stages import NEVER, Stages, times_of
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.engines.markov.state_sets import StateSets, union
from reldsl.laws.discrete.finite import Constant
from reldsl.lazy import lazy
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

    @lazy
    def places(self) -> list[tuple[int, int]]:
        """Each member's row of `running`, with its node. A sharing group has none."""
        return list(zip(self.running.tolist(), self.nodes.tolist(), strict=False))

    def taken(self, cells: Cells) -> Bools:
        """Whether another group holds each member."""
        taken = np.zeros((len(self.nodes), cells.shape[1]), bool)
        for position, rows in self.held_elsewhere.items():
            taken[position] = cells[rows].any(axis=0)
        return taken


class GateRule(NamedTuple):
    """A gate works while `need` of its first `counted` members do, or its row `safe` is set.

    A shared spare does not count while another group holds it, as in `GroupTable`.
    """

    need: int
    members: list[int]
    counted: int
    held_elsewhere: dict[int, list[int]]
    safe: int | None

    def free(self, sets: StateSets) -> list[int]:
        """For each member, the states in which no other group holds it."""
        free = [sets.every] * len(self.members)
        for position, rows in self.held_elsewhere.items():
            free[position] ^= union([sets.rows[row] for row in rows])
        return free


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
        self.members: dict[Structure, Ints] = {
            gate: self._numbers(members_of(gate)) for gate in self.gates
        }
        self.uses = Counter([*module.roots, *(m for g in parts for m in members_of(g))])
        self.is_bypass = np.array([component.life is BYPASS for component in self.components])
        self.policies = [one.maintenance or _NO_MAINTENANCE for one in self.components]
        self.times = [times_of(component) for component in self.components]
        self.is_repaired = np.array([policy.repair is not None for policy in self.policies])
        self.has_repairs = bool(self.is_repaired.any())
        self.repair_cost = np.array([policy.repair_cost for policy in self.policies], float)
        self.repair_cost[self.own :] = 0.0
        self.priority = np.array(
            [math.inf if one.priority is None else one.priority for one in self.policies], float
        )
        self.life, self.repair, self.lead = (
            np.array(one, float).T for one in zip(*self.times, strict=True)
        )
        """Each has the fields of `Stages` as rows, and a column for each component."""
        self.may_fail_at_once = any(times.life.at_once for times in self.times)
        self.has_immediate_events = (
            self.may_fail_at_once or self.has_repairs or bool(module.triggers)
        )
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
        self.gate_rules = {self.nodes[gate]: self._rule(gate) for gate in self.gates}

    @property
    def form(self) -> Hashable | None:
        """A key that is equal for modules that differ only in their names and rates of failure.

        Rates that are equal in one are equal in the other. It is None with any maintenance.
        """
        if any(one.maintenance for one in self.components) or self.rules.flows:
            return None
        rates, nodes = {0.0: 0}, self.nodes
        lives = [
            (life._replace(rate=rates.setdefault(life.rate, len(rates))), one.dormancy)
            for (life, _, _), one in zip(self.times, self.components, strict=True)
        ]
        gates = [(gate_key(gate), *self.members[gate].tolist()) for gate in self.gates]
        triggers = [
            (one.source, one.probability, *one.dependents.tolist()) for one in self.triggers
        ]
        order = [nodes[group] for group in self.links.groups]
        uses = [self.uses[part] for part in nodes]
        tables = tuple(lives), tuple(gates), tuple(triggers), tuple(order), tuple(uses)
        return self.rules, self.root, self.own, self.is_bypass.tobytes(), tables

    def sets_of(self, states: StateBatch) -> StateSets:
        """The states, in the form that `working` takes."""
        return StateSets(states.is_up, self.width, states.cells)

    def working(self, sets: StateSets) -> list[int]:
        """For each node, the set of the states in which it works."""
        works = sets.rows[: self.size]
        for rule in self.gate_rules.values():
            members = [works[member] for member in rule.members[: rule.counted]]
            if rule.held_elsewhere:
                members = [*map(int.__and__, members, rule.free(sets))]
            enough = sets.at_least(rule.need, members)
            works.append(enough if rule.safe is None else enough | sets.rows[rule.safe])
        return works

    def works_in(self, states: StateBatch) -> Bools:
        """Whether each node works in each state."""
        sets = self.sets_of(states)
        return sets.unpacked(self.working(sets))

    def root_works_in(self, states: StateBatch) -> Bools:
        """Whether the module works in each state."""
        sets = self.sets_of(states)
        return np.asarray(sets.unpacked([self.working(sets)[self.root]])[0])

    def evaluate(self, is_up: Bools) -> Bools:
        """Whether each node works, given that for each component. Columns are states.

        No shared spare is taken, and all failures came in order.
        """
        sets = StateSets(is_up, self.width)
        return sets.unpacked(self.working(sets))

    def is_private(self, part: Structure) -> bool:
        """Whether the part and all below it are used just once."""
        return all(self.uses[one] == 1 for one in walk(part))

    def _rule(self, part: Structure) -> GateRule:
        gate, members, safe = as_flat(part), self.members[part].tolist(), self.safe.get(part)
        match gate:
            case KOutOfN() | Sharing():
                return GateRule(gate.need, members, len(members), {}, safe)
            case Standby():
                held = self._tables[gate].held_elsewhere
                return GateRule(gate.need, members, len(members), held, safe)
            case Priority():
                return GateRule(1, members, len(members) if gate.needs_all else 1, {}, safe)
            case Component():
                raise TypeError("a component is no gate")
            case _:
                assert_never(gate)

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
            turn=self._new_rows(int(is_shared.any() and self.has_repairs)),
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


def gate_key(part: Structure) -> Hashable:
    """All that bears on a gate's behaviour but its members."""
    gate = as_flat(part)
    match gate:
        case KOutOfN():
            return "of", gate.need
        case Standby():
            return "standby", gate.need, gate.switch, gate.dormancy
        case Priority():
            return "priority", gate.needs_all
        case Sharing():
            return "sharing", gate.need, gate.exponent
        case Component():
            raise TypeError("a component is no gate")
        case _:
            assert_never(gate)
