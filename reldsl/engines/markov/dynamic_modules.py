"""Finds the smallest independent parts of a structure that each need a Markov chain."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

from reldsl.cancellation import checkpoint
from reldsl.model.components import Component, Crew
from reldsl.model.structures import (
    Group,
    KOutOfN,
    Priority,
    Structure,
    components_of,
    members_of,
    walk,
    with_members,
)
from reldsl.model.triggers import Trigger
from reldsl.structure.flatten_triggers import parts_of_triggers


class DynamicModule(NamedTuple):
    """A part whose components depend on each other and on `external_users`, and on nothing else."""

    root: Structure
    external_users: tuple[Structure, ...] = ()
    triggers: tuple[Trigger, ...] = ()

    @property
    def roots(self) -> list[Structure]:
        """The root, the external users, and the sources and dependents of the triggers."""
        return [self.root, *self.external_users, *parts_of_triggers(self.triggers)]

    @property
    def parts(self) -> list[Structure]:
        """All that is involved, members first, and the root's own parts before the others."""
        return walk(*self.roots)


def rewritten(
    roots: Sequence[Structure], change: Callable[[Structure, Structure], Structure]
) -> list[Structure]:
    """Rebuild structures from below. `change` gets each part, and that part with new members."""
    new: dict[Structure, Structure] = {}
    for part in walk(*roots):
        new[part] = change(part, _with_new_members(part, new))
    return [new[root] for root in roots]


def _with_new_members(part: Structure, new: dict[Structure, Structure]) -> Structure:
    members = tuple([new[member] for member in members_of(part)])
    return part if members == members_of(part) else with_members(part, members)


def independent_members(module: DynamicModule) -> list[DynamicModule] | None:
    """The members of the module's root as modules, or None if any two of them are tied."""
    ties, members = _Ties(module), members_of(module.root)
    own = [
        {tie for one in components_of(member) for tie in (one, *ties.of(one))} for member in members
    ]
    if len(set().union(*own)) < sum(map(len, own)):
        return None
    return [ties.module_of(member) for member in members]


def split_off_modules(
    model: DynamicModule,
    stand_in: Callable[[DynamicModule], Structure],
    whole: Collection[Structure] = (),
) -> Structure:
    """The flattened structure, with what `stand_in` gives in place of each dynamic module.

    Groups and priority gates are dynamic. So are components that share a crew, use a stock or take
    part in a trigger, and the parts in `whole`. Each goes into the smallest module that holds it.
    """
    root, ties = model.root, _Ties(model)
    visits = _Visits(root, ties)
    is_open: dict[Structure, bool] = {}
    modules: set[Structure] = set()
    regrouped: dict[Structure, Structure] = {}
    for part in walk(root):
        checkpoint()
        needs_chain = isinstance(part, Group | Priority) or part in whole or bool(ties.of(part))
        members = members_of(part)
        holds_one = not needs_chain and any(is_open[member] for member in members)
        if holds_one and isinstance(part, KOutOfN) and (part.is_series or part.is_parallel):
            members = ()
            for cluster, is_enclosed in visits.clusters(part):
                if is_enclosed and any(is_open[member] for member in cluster):
                    inner = KOutOfN(len(cluster) if part.is_series else 1, cluster)
                    modules.add(inner)
                    is_open[inner], cluster = False, (inner,)
                members += cluster
            if any(member not in visits.reach for member in members):
                gate = KOutOfN(len(members) if part.is_series else 1, members)
                regrouped[part] = gate if len(members) > 1 else members[0]
        is_open[part] = needs_chain or any(is_open[member] for member in members)
        if is_open[part] and visits.is_module(part):
            modules.add(part)
            is_open[part] = False

    def below(part: Structure) -> tuple[Structure, ...]:
        if part in modules:
            return ()
        return (regrouped[part],) if part in regrouped else members_of(part)

    new: dict[Structure, Structure] = {}
    for part in walk(root, members=below):
        if part in modules:
            new[part] = stand_in(ties.module_of(part))
        elif part in regrouped:
            new[part] = new[regrouped[part]]
        else:
            new[part] = _with_new_members(part, new)
    return new[root]


class _Ties:
    """What ties components together besides the structure: resources, external users, triggers."""

    def __init__(self, model: DynamicModule) -> None:
        self._model, external_users = model, model.external_users
        self._sets = DisjointSets()
        self._direct: dict[Structure, list[Hashable]] = defaultdict(list)
        components = components_of(*model.roots)
        resources = {one: one.maintenance.resources for one in components if one.maintenance}
        users = Counter(resource for own in resources.values() for resource in own)
        for component, own in resources.items():
            self._direct[component] = [
                resource
                for resource in own
                if external_users
                or not isinstance(resource, Crew)
                or users[resource] > resource.size
            ]
        tied = [[user] for user in external_users]
        tied += [parts_of_triggers([trigger]) for trigger in model.triggers]
        for number, parts in enumerate(tied):
            for component in components_of(*parts):
                for tie in self._direct[component]:
                    self._sets.join(tie, number)
                self._direct[component].append(number)

    def of(self, part: Structure) -> list[Hashable]:
        return [self._sets.find(tie) for tie in self._direct.get(part, ())]

    def module_of(self, root: Structure) -> DynamicModule:
        own = {tie for component in components_of(root) for tie in self.of(component)}
        users = enumerate(self._model.external_users)
        triggers = enumerate(self._model.triggers, len(self._model.external_users))
        return DynamicModule(
            root,
            tuple(user for number, user in users if self._sets.find(number) in own),
            tuple(trigger for number, trigger in triggers if self._sets.find(number) in own),
        )


class _Visits:
    """The dates of a depth-first walk (Dutuit and Rauzy), in which a tie is a shared member."""

    def __init__(self, root: Structure, ties: _Ties) -> None:
        def below(part: Hashable) -> Sequence[Hashable]:
            if isinstance(part, Component):
                return ties.of(part)
            return members_of(part) if isinstance(part, Structure) else ()

        self._ties = ties
        first: dict[Hashable, int] = {root: 0}
        last = dict(first)
        self._span: dict[Hashable, tuple[int, int]] = {}
        path: list[tuple[Hashable, Iterator[Hashable]]] = [(root, iter(below(root)))]
        date = 0
        while path:
            date += 1
            member = next(path[-1][1], None)
            if member is None:
                part = path.pop()[0]
                self._span[part], last[part] = (first[part], date), date
                continue
            last[member] = date
            if first.setdefault(member, date) == date:
                path.append((member, iter(below(member))))
        self.reach: dict[Hashable, tuple[int, int]] = {}
        self._inside: dict[Hashable, list[int]] = {}
        for part in self._span:
            inside = [date for member in below(part) for date in self.reach[member]]
            self._inside[part] = inside
            self.reach[part] = min([first[part], *inside]), max([last[part], *inside])

    def is_module(self, part: Structure) -> bool:
        return self._encloses(part, self._inside[part])

    def _encloses(self, part: Structure, dates: Sequence[int]) -> bool:
        start, end = self._span[part]
        return all(start < date < end for date in dates)

    def clusters(self, gate: KOutOfN) -> Iterator[tuple[tuple[Structure, ...], bool]]:
        """The members that are tied to each other, and whether they are tied to nothing else."""
        spans = sorted((*self.reach[member], at) for at, member in enumerate(gate.members))
        overlapping: list[list[int]] = []
        end = -1
        for first, last, position in spans:
            if first > end:
                overlapping.append([])
            overlapping[-1].append(position)
            end = max(end, last)
        for positions in sorted(map(sorted, overlapping)):
            for cluster in self._connected([gate.members[position] for position in positions]):
                dates = [date for member in cluster for date in self.reach[member]]
                yield tuple(cluster), self._encloses(gate, dates)

    def _connected(self, members: list[Structure]) -> list[list[Structure]]:
        """Dates overlap for a member that is only written between two that are tied."""
        if len(members) <= 2:
            return [members]
        sets = DisjointSets()
        for member in members:
            for component in components_of(member):
                for shared in (component, *self._ties.of(component)):
                    sets.join(member, shared)
        clusters = defaultdict(list)
        for member in members:
            clusters[sets.find(member)].append(member)
        return list(clusters.values())


class DisjointSets:
    """Sets that can be joined (union-find)."""

    def __init__(self) -> None:
        self._leader: dict[Hashable, Hashable] = {}

    def find(self, item: Hashable) -> Hashable:
        """The item that stands for this one's set."""
        while (leader := self._leader.get(item, item)) != item:
            self._leader[item] = self._leader.get(leader, leader)
            item = leader
        return item

    def join(self, first: Hashable, second: Hashable) -> None:
        """Make one set of the sets of two items."""
        self._leader[self.find(first)] = self.find(second)
