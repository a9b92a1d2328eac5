"""Merges states that need not be told apart: by symmetry, and by forgetting what cannot matter."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.engines.markov.chain_model import BYPASS, ChainModel, gate_key
from reldsl.engines.markov.forgetting import Forgetting
from reldsl.engines.markov.state_batch import FAILED_FOR_GOOD, StateBatch, hash_factors
from reldsl.model.components import Component
from reldsl.model.structures import (
    KOutOfN,
    Network,
    Sharing,
    Standby,
    Structure,
    components_of,
    members_of,
    walk,
)
from reldsl.structure.flows import FlowModel, flow_members


class Lumping:
    """Brings each state of a model into the one form that stands for all its equivalents.

    Members of one gate are interchangeable if they are built alike, and all their parts are used
    nowhere else or by all of them. Those of a standby group are not, since they start in order.
    `kind` numbers the components so that
    interchangeable ones, whose results are equal, have one number.

    `like_spares` are the standby groups in which it cannot matter to the system which spare starts.
    `merges_spares` takes their members as interchangeable. Only the sum of their results is then
    right.
    """

    def __init__(self, model: ChainModel, merges_spares: bool = False) -> None:
        self._model, self._merges_spares = model, merges_spares
        self.like_spares: list[Standby] = []
        self.kind = np.arange(model.size)
        # For each set of interchangeable parts, inner ones first, the rows of each part's cells.
        self._sets: list[Ints] = []
        self._place = _places_in_flow(model.rules.flows)
        self._find_sets()
        self.kind = np.unique(self.kind, return_inverse=True)[1]
        self._mixer = hash_factors(model.width)
        is_final = model.rules.first_failure and not model.has_repairs
        self._forgetting = Forgetting(model) if is_final else None
        self.forgettable = np.arange(model.size) if is_final else self._forgettable()

    def normalize(self, states: StateBatch) -> None:
        """Rewrite the states in place."""
        if self._forgetting:
            self._forgetting.apply(states)
        elif len(self.forgettable):
            self._forget(states)
        for rows in self._sets:
            cells = states.cells[rows]
            keys = np.einsum("j,ijk->ik", self._mixer[: rows.shape[1]], cells)
            order = np.argsort(keys, axis=0, kind="stable")
            states.cells[rows] = np.take_along_axis(cells, order[:, None], axis=0)

    def copies(self, states: StateBatch) -> Floats:
        """For how many each component acts: of parts in one state, the first acts for all."""
        size = self._model.size
        copies = np.ones((size, len(states)))
        for rows in self._sets:
            cells, places = states.cells[rows], np.arange(len(rows))[:, None]
            is_first = np.ones((len(rows) + 1, len(states)), bool)
            is_first[1:-1] = (cells[1:] != cells[:-1]).any(axis=1)
            following = np.where(is_first[1:], places + 1, len(rows))
            ends = np.minimum.accumulate(following[::-1], axis=0)[::-1]
            copies[rows[:, rows[0] < size]] *= (is_first[:-1] * (ends - places))[:, None]
        return copies

    def _find_sets(self) -> None:
        model = self._model
        # A failed start takes a member's components in their order.
        ordered = set(walk(*(g for g in model.gates if isinstance(g, Standby) and g.switch < 1)))
        running = {table.group: [*table.running, *table.turn] for table in model.groups}
        # On a tie a shared spare goes to the group written first. Only lives of 0 can tie.
        may_tie = model.may_fail_at_once
        unlike = {g for spare in model.links.shared for g in model.links.users[spare] if may_tie}
        shapes: dict[object, int] = {}
        shape: dict[Structure, int] = {}
        rows: dict[Structure, list[int]] = {}
        for part, node in model.nodes.items():
            members = members_of(part)
            if isinstance(part, KOutOfN | Sharing) and part not in ordered:
                alike = defaultdict(list)
                for member in filter(shape.__contains__, members):
                    alike[shape[member]].append(rows[member])
                for same in alike.values():
                    self._add_set(np.array(same))
            if isinstance(part, Standby) and self._has_like_spares(part, shape):
                self.like_spares.append(part)
                if self._merges_spares:
                    pairs = zip(members, running[part], strict=True)
                    self._add_set(np.array([[*rows[member], row] for member, row in pairs]))
            is_known = all(member in shape or model.uses[member] > 1 for member in members)
            if model.uses[part] == 1 and is_known and part not in unlike:
                key = self._description(part), *(shape.get(member, member) for member in members)
                shape[part] = shapes.setdefault(key, len(shapes))
                own = [node, model.size + node] if isinstance(part, Component) else []
                own += running[part] if isinstance(part, Standby) else []
                own += [model.safe[part]] if part in model.safe else []
                rows[part] = own + [row for member in members for row in rows.get(member, ())]

    def _has_like_spares(self, group: Standby, shape: dict[Structure, int]) -> bool:
        first = group.members[0]
        return (
            isinstance(first, Component)
            and self._model.times[self._model.nodes[first]].life.is_exponential
            and all(shape.get(member, -1) == shape.get(first) for member in group.members)
        )

    def _description(self, part: Structure) -> object:
        """All that bears on a part's behaviour but its members."""
        if not isinstance(part, Component):
            return gate_key(part)
        model, node = self._model, self._model.nodes[part]
        policy, place = model.policies[node], self._place.get(part)
        repair = model.is_repaired[node], policy.repair_cost, policy.resources, policy.priority
        return model.times[node], repair, part.dormancy, place, part.life is BYPASS

    def _add_set(self, rows: Ints) -> None:
        if len(rows) > 1 and rows.size:
            self._sets.append(rows)
            components = rows[:, rows[0] < self._model.size]
            self.kind[components] = self.kind[components[0]]

    def _forgettable(self) -> Ints:
        """Beside repairs, the components that bear on nothing but the gates above them."""
        model = self._model
        if not model.rules.first_failure or model.is_repaired.all():
            return np.empty(0, np.intp)
        free = np.arange(model.size) < model.own
        for resource in (*model.crews, *model.stocks):
            free[resource.users] = False
        nodes = list(model.nodes)
        for trigger in model.triggers:
            free[trigger.dependents] = False
            free[[model.nodes[one] for one in components_of(nodes[trigger.source])]] = False
        for table in model.groups:
            if not all(map(model.is_private, table.group.members)):
                free[[model.nodes[p] for p in walk(table.group) if isinstance(p, Component)]] = 0
        return np.flatnonzero(free)

    def _forget(self, states: StateBatch) -> None:
        """Fail for good each component whose every way to the top is through a lost gate."""
        model = self._model
        may_work = model.evaluate(states.condition != FAILED_FOR_GOOD)
        matters = np.zeros_like(may_work)
        matters[model.root] = True
        for gate in reversed(model.gates):
            node = model.nodes[gate]
            matters[model.members[gate]] |= matters[node] & may_work[node]
        which, at = np.nonzero(~matters[self.forgettable])
        states.put(self.forgettable[which], at, FAILED_FOR_GOOD)
        if any(len(table.running) for table in model.groups):
            works = model.works_in(states)
            for table in model.groups:
                states.cells[table.running] *= works[table.nodes[: len(table.running)]]


def _places_in_flow(flows: FlowModel | None) -> dict[Structure, tuple[object, ...]]:
    """Where flows count, components are alike only with one capacity and under the same gates."""
    places: dict[Structure, tuple[object, ...]] = {}
    for part in flows.parts if flows else ():
        places[part] = (flows.limit(part),) if flows else ()
        for position, member in enumerate(flow_members(part)):
            places[member] += ((part, position) if isinstance(part, Network) else part,)
    return places
