"""The flow through a structure with capacities, given which of its components work."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple, assert_never

from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    capacity_of,
    members_of,
    walk,
)

SAME_SHARE = 1e-9
"""Shares of the demand that are as close as this are one level, so ten times 10% is 100%."""


class FlowRule(Enum):
    """How a part's flow follows from those of its members."""

    COMPONENT = auto()
    LEAST = auto()
    SUM = auto()
    SUM_WHILE_WORKING = auto()
    SUM_OF_RUNNING = auto()
    MAXIMUM_FLOW = auto()


class PartState(NamedTuple):
    """Whether a part works, and its flow as a share of the demand."""

    works: bool
    flow: float


def flow_members(part: Structure) -> tuple[Structure, ...]:
    """The direct members of a part. Those of a pool are its copies."""
    return part.copies.components if isinstance(part, Pool) else members_of(part)


def flow_rule(part: Structure) -> tuple[FlowRule, int]:
    """The rule for a part's flow, and how many members it needs in order to work."""
    match part:
        case Component():
            return FlowRule.COMPONENT, 0
        case Block():
            return FlowRule.LEAST, 1
        case KOutOfN() | Pool():
            if part.need == len(flow_members(part)) and not part.adds_flows:
                return FlowRule.LEAST, part.need
            return FlowRule.SUM if part.need == 1 else FlowRule.SUM_WHILE_WORKING, part.need
        case Sharing():
            return FlowRule.SUM, part.need
        case Standby():
            return FlowRule.SUM_OF_RUNNING, part.need
        case Network():
            return FlowRule.MAXIMUM_FLOW, 0
        case Negation():
            raise TypeError("a Negation must be refused first")
        case Priority():
            raise TypeError("a priority gate must be refused first")
        case _:
            assert_never(part)


def named_blocks(root: Structure) -> list[Block]:
    """The blocks inside a structure, which have losses of their own. The root is not one."""
    return [part for part in walk(root)[:-1] if isinstance(part, Block)]


class FlowModel:
    """A structure with its capacities and demand. `parts` lists members first, pools opened.

    Flows are shares of the demand, and are cut off at 1 in every part. That changes nothing at the
    root, and spares the rules a flow without limit.
    """

    def __init__(self, root: Structure) -> None:
        self.root = root
        self.parts = walk(root, members=flow_members)
        self.demand = (root.demand if isinstance(root, Block) else None) or 1.0

    def limit(self, part: Structure) -> float:
        """The share of the demand that the part's own capacity lets through."""
        capacity = capacity_of(part)
        return cut_off(capacity.amount / self.demand) if capacity else 1.0

    @lazy
    def full_flows(self) -> dict[Structure, float]:
        """The flow of each part while all components work."""
        return {part: state.flow for part, state in self.states(lambda _: True).items()}

    def delivered(
        self,
        works: Callable[[Component], bool],
        runs: Callable[[Standby, int], bool] | None = None,
        restored: Structure | None = None,
    ) -> float:
        """The share of the demand that is delivered. The arguments are those of `states`."""
        return self.states(works, runs, restored)[self.root].flow

    def states(
        self,
        works: Callable[[Component], bool],
        runs: Callable[[Standby, int], bool] | None = None,
        restored: Structure | None = None,
    ) -> dict[Structure, PartState]:
        """The state of every part, given which components work.

        `runs` says whether the member at a position of a standby group is running. Places that are
        left free go to the first members that work. The part `restored` is taken to work at its
        full flow, which is how its avoidable loss is defined.
        """
        states: dict[Structure, PartState] = {}
        for part in self.parts:
            members = [states[member] for member in flow_members(part)]
            up, flow = _combined(part, members, works, runs)
            if part is restored:
                up, flow = True, max(flow, self.full_flows[part])
            states[part] = PartState(up, min(cut_off(flow), self.limit(part)))
        return states


def cut_off(share: float) -> float:
    """The share, or 1 if it meets the demand but for rounding."""
    return 1.0 if share > 1 - SAME_SHARE else share


def _combined(
    part: Structure,
    members: list[PartState],
    works: Callable[[Component], bool],
    runs: Callable[[Standby, int], bool] | None,
) -> tuple[bool, float]:
    if isinstance(part, Component):
        return works(part), float(works(part))
    flows = [member.flow for member in members]
    if isinstance(part, Network):
        linked = maximum_flow([float(member.works) for member in members], part.links) > 0
        return linked, maximum_flow(flows, part.links)
    rule, need = flow_rule(part)
    up = sum(member.works for member in members) >= need
    if isinstance(part, Standby):
        working = [place for place, member in enumerate(members) if member.works]
        working.sort(key=lambda place: not (runs and runs(part, place)))
        return up, sum(flows[place] for place in working[:need])
    if rule is FlowRule.LEAST:
        return up, min(flows)
    return up, sum(flows) if up or rule is FlowRule.SUM else 0.0


def network_arcs(size: int, links: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """A network as arcs between vertices, of which 0 is the source and 1 the sink.

    The first `size` arcs are the members, and the rest are the links, which have no limit.
    """
    through = [(2 * member + 2, 2 * member + 3) for member in range(size)]
    return through + [
        (0 if start == Network.IN else 2 * start + 3, 1 if end == Network.OUT else 2 * end + 2)
        for start, end in links
    ]


def maximum_flow(capacities: Sequence[float], links: Iterable[tuple[int, int]]) -> float:
    """The maximum flow through a network whose members have these finite capacities.

    This is the method of Edmonds and Karp. SciPy's takes only whole numbers.
    """
    room: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for arc, (start, end) in enumerate(network_arcs(len(capacities), links)):
        room[start][end] += capacities[arc] if arc < len(capacities) else math.inf
    total = 0.0
    while path := _shortest_open_path(room):
        added = min(room[start][end] for start, end in path)
        for start, end in path:
            room[start][end] -= added
            room[end][start] += added
        total += added
    return total


def _shortest_open_path(room: dict[int, dict[int, float]]) -> list[tuple[int, int]]:
    before, reached = {0: 0}, [0]
    for start in reached:
        for end, left in room[start].items():
            if left > 0 and end not in before:
                before[end] = start
                reached.append(end)
    path = [1] if 1 in before else []
    while path and path[-1]:
        path.append(before[path[-1]])
    return list(pairwise(reversed(path)))
