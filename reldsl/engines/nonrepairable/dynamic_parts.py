"""Finds the parts of a model in which the order of failures matters, in independent clusters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import Group, Priority, Structure, members_of, walk
from reldsl.model.triggers import Trigger


@dataclass(frozen=True, eq=False)
class Cluster:
    """Parts that must be followed together, failure by failure.

    `parts` come after their members, and otherwise groups come in the order written. `outputs`
    are those that the rest of the model uses. `places` number its triggers among all of them.
    """

    parts: tuple[Structure, ...]
    outputs: tuple[Structure, ...]
    triggers: tuple[Trigger, ...]
    places: tuple[int, ...]

    @lazy
    def components(self) -> list[Component]:
        """The components among the parts."""
        return [part for part in self.parts if isinstance(part, Component)]

    @lazy
    def links(self) -> GroupLinks:
        """The groups among the parts."""
        return GroupLinks(self.parts)


def dynamic_clusters(
    roots: Sequence[Structure], outside: Sequence[Structure], triggers: Sequence[Trigger]
) -> list[Cluster]:
    """The clusters of some flat roots, on which the structures `outside` may act.

    A group is in none if it has nothing to do with other groups, triggers or priority gates, and
    its members have no dormancy of their own.
    """
    parts = walk(*roots, *outside, *(one.source for one in triggers))
    links = GroupLinks(parts)
    seeds: list[Structure] = [part for part in parts if isinstance(part, Priority)]
    seeds += links.linked
    seeds += [p for p in links.enclosing if isinstance(p, Component) and p.dormancy is not None]
    seeds += [part for one in triggers for part in (one.source, *one.dependents)]
    if not seeds:
        return []
    neighbours: dict[Structure, list[Structure]] = {part: [] for part in parts}
    for part, member in links.enclosing.items():
        neighbours[part] += links.users[member]
    dynamic = set(walk(*seeds, members=lambda part: (*members_of(part), *neighbours[part])))
    pairs = [(part, one) for part in parts if part in dynamic for one in members_of(part)]
    pairs += [(one.source, dependent) for one in triggers for dependent in one.dependents]
    for first, second in pairs:
        neighbours[first].append(second)
        neighbours[second].append(first)
    used = walk(*roots, members=lambda part: () if part in dynamic else members_of(part))
    first_output: dict[Structure, Structure] = {}
    for output in filter(dynamic.__contains__, used):
        if output not in first_output:
            first_output |= dict.fromkeys(walk(output, members=neighbours.__getitem__), output)
    found: dict[Structure, list[Structure]] = {}
    for part in walk(*links.groups, *parts):
        if part in first_output:
            found.setdefault(first_output[part], []).append(part)
    outputs = set(used)
    places: dict[Structure | None, list[int]] = defaultdict(list)
    for place, one in enumerate(triggers):
        places[first_output.get(one.source)].append(place)
    return [
        Cluster(
            tuple(inside),
            tuple(filter(outputs.__contains__, inside)),
            tuple(triggers[place] for place in places[first]),
            tuple(places[first]),
        )
        for first, inside in found.items()
    ]


def has_steps(cluster: Cluster) -> bool:
    """Whether some failure in the cluster changes when others come."""
    return bool(cluster.triggers) or any(isinstance(part, Group) for part in cluster.parts)
