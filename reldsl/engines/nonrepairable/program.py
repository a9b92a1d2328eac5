"""The passes that turn flattened structures into a list of steps over arrays.

A gate only compares its members, so it can work on any scale that rises with time. Each works on
the cheapest one that its members have in common.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, assert_never

import numpy as np

from reldsl.cancellation import checkpoint
from reldsl.engines.nonrepairable.dynamic_parts import Cluster
from reldsl.engines.nonrepairable.gate_lifetimes import MEMBERS_HELD, arrays_held
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.model.components import Component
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
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD

_EXTREME_LOG_CUM_HAZARDS = (-math.log(2**54), math.log(RAREST_CUM_HAZARD))
_ARRAYS_FOR_A_PART = 10


class Scale(IntEnum):
    """The scale on which a node's lifetimes are held.

    On the first two, the lowest bits of a number name the component that it came from.
    """

    UNIFORM = 0
    LOG_TIME = 1
    TIME = 2


@dataclass(frozen=True, eq=False)
class Node:
    """A component, a group, an output of a cluster, or else a gate.

    `law` is the one law of a node on the uniform scale.
    """

    scale: Scale
    members: tuple[int, ...] = ()
    need: int = 0
    law: Law | None = None
    component: Component | None = None
    cause: int = 0
    group: Group | None = None
    output: tuple[Cluster, Structure] | None = None

    @lazy
    def finite_logs(self) -> bool:
        """Whether every uniform gives a lifetime above 0 and below infinity."""
        assert self.law is not None
        return bool(np.isfinite(self.law.log_inverse(np.array(_EXTREME_LOG_CUM_HAZARDS))).all())

    @property
    def arrays_held(self) -> int:
        """How many arrays the node keeps while it collects its members."""
        held = arrays_held(self.need, len(self.members))
        if self.scale != Scale.TIME:
            return held
        folds = held == 1 and not self.group
        return 2 * min(len(self.members), MEMBERS_HELD) if folds else 4 * len(self.members)


class Step(NamedTuple):
    """Hand `member` to `node`, and forget it after its `last` use. Or else finish `node`."""

    node: int
    member: int | None = None
    last: bool = False


@dataclass(frozen=True, eq=False)
class Program:
    """The steps that compute the lifetimes of some structures.

    `nodes` name their members by position. `components` are in the order of their causes.
    Those after the first `own` are outside the roots, and act on them through `clusters`.
    """

    nodes: tuple[Node, ...]
    roots: tuple[int, ...]
    steps: tuple[Step, ...]
    components: tuple[Component, ...]
    own: int
    clusters: tuple[Cluster, ...]

    @property
    def most_arrays(self) -> int:
        """How many arrays are alive at the busiest step."""
        alive = most = 0
        begun: set[int] = set()
        for node, member, last in self.steps:
            if member is None:
                alive += 2 - (self.nodes[node].arrays_held if node in begun else 0)
            else:
                alive += (0 if node in begun else self.nodes[node].arrays_held) - 2 * last
                begun.add(node)
            most = max(most, alive)
        sizes = [len(cluster.parts) for cluster in self.clusters]
        held = sum(len(cluster.outputs) for cluster in self.clusters)
        return most + 2 * held + _ARRAYS_FOR_A_PART * max(sizes, default=0)


def program_for(
    roots: Sequence[Structure], in_time: Collection[Component], clusters: Sequence[Cluster] = ()
) -> Program:
    """Build the program for some flattened structures.

    The components `in_time` stay on the time scale: they are not drawn from one uniform of their
    own, or must stay exact.
    """
    own = components_of(*roots)
    components = dict.fromkeys([*own, *(one for cluster in clusters for one in cluster.components)])
    outputs = {part: cluster for cluster in clusters for part in cluster.outputs}
    parts = walk(*roots, members=lambda part: () if part in outputs else members_of(part))
    causes = {component: cause for cause, component in enumerate(components)}
    nodes, positions = choose_scales(parts, in_time, causes, outputs)
    tops = tuple(positions[root] for root in roots)
    nodes = draw_on_the_scale_of_use(nodes)
    return Program(
        tuple(nodes),
        tops,
        tuple(order_steps(nodes, tops)),
        tuple(components),
        len(own),
        tuple(clusters),
    )


def choose_scales(
    parts: Sequence[Structure],
    in_time: Collection[Component],
    causes: Mapping[Component, int],
    outputs: Mapping[Structure, Cluster],
) -> tuple[list[Node], dict[Structure, int]]:
    """A node for each part on the cheapest scale it allows, and each part's position."""
    nodes: list[Node] = []
    positions: dict[Structure, int] = {}
    for part in map(as_flat, parts):
        checkpoint()
        members = () if part in outputs else tuple(map(positions.__getitem__, members_of(part)))
        match part:
            case _ if part in outputs:
                node = Node(Scale.TIME, output=(outputs[part], part))
            case Component():
                law = None if part in in_time else _invertible_law(part)
                node = Node(
                    Scale.UNIFORM if law else Scale.TIME,
                    law=law,
                    component=part,
                    cause=causes[part],
                )
            case KOutOfN():
                node = _gate(*gather_like_members(part.need, members, nodes), nodes)
            case Standby() | Sharing():
                node = Node(Scale.TIME, members, part.need, group=part)
            case Priority():
                raise TypeError("a priority gate belongs to a cluster")
            case _:
                assert_never(part)
        positions[part] = len(nodes)
        nodes.append(node)
    return nodes, positions


def _invertible_law(component: Component) -> Law | None:
    """The life's law, if it is drawn by inversion and has no atoms.

    Atoms must keep their exact values, and may tie.
    """
    law = component.life
    return law if isinstance(law, Law) and law.by_inversion and not law.has_atoms else None


def _gate(need: int, members: tuple[int, ...], nodes: list[Node]) -> Node:
    laws = {nodes[member].law for member in members}
    if len(laws) == 1 and None not in laws:
        return Node(Scale.UNIFORM, members, need, laws.pop())
    return Node(max(Scale.LOG_TIME, *(nodes[member].scale for member in members)), members, need)


def gather_like_members(
    need: int, members: tuple[int, ...], nodes: list[Node]
) -> tuple[int, tuple[int, ...]]:
    """In a series or parallel, the members of one law get a new gate, and so one inversion."""
    by_law: defaultdict[object, list[int]] = defaultdict(list)
    for member in members:
        by_law[nodes[member].law or member].append(member)
    if need not in (1, len(members)) or len(by_law) == 1:
        return need, members
    gathered = []
    for like in by_law.values():
        if len(like) > 1:
            nodes.append(_gate(1 if need == 1 else len(like), tuple(like), nodes))
        gathered.append(len(nodes) - 1 if len(like) > 1 else like[0])
    return 1 if need == 1 else len(gathered), tuple(gathered)


def draw_on_the_scale_of_use(nodes: list[Node]) -> list[Node]:
    """Move each component to its gates' scale, if none wants its uniform."""
    wanted = [Scale.TIME] * len(nodes)
    for node in nodes:
        for member in node.members:
            wanted[member] = min(wanted[member], node.scale)
    return [
        replace(node, scale=scale) if node.component and scale > node.scale else node
        for node, scale in zip(nodes, wanted, strict=True)
    ]


def order_steps(nodes: Sequence[Node], roots: Sequence[int]) -> Iterator[Step]:
    """Order the steps depth first, tallest member first, so that few arrays are alive."""
    heights: list[int] = []
    uses = [0] * len(nodes)
    for node in nodes:
        heights.append(1 + max((heights[member] for member in node.members), default=0))
    for member in (*roots, *(member for node in nodes for member in node.members)):
        uses[member] += 1

    def waiting(position: int) -> tuple[int, list[int]]:
        members = nodes[position].members[::-1]
        in_order = nodes[position].group is not None
        return position, list(members) if in_order else sorted(members, key=heights.__getitem__)

    finished: set[int] = set()
    for root in roots:
        path = [] if root in finished else [waiting(root)]
        while path:
            position, members = path[-1]
            if not members:
                finished.add(path.pop()[0])
                yield Step(position)
            elif members[-1] in finished:
                uses[members[-1]] -= 1
                yield Step(position, members[-1], last=not uses[members.pop()])
            else:
                path.append(waiting(members[-1]))
