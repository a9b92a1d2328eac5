"""Converts a structure with capacities into the kernel's graph of flows."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from itertools import accumulate, chain

import numpy as np

from reldsl.cancellation import checkpoint
from reldsl.engines.events import records as r
from reldsl.engines.events.records import NONE, Records, records
from reldsl.engines.events.topology import Topology
from reldsl.model.components import Component
from reldsl.model.structures import Network, Standby, Structure, walk
from reldsl.structure.flows import (
    FlowModel,
    FlowRule,
    cut_off,
    flow_members,
    flow_rule,
    network_arcs,
)

_MOST_MEMBERS = 4
"""Wider gates become trees, so that the cost of an event grows with the logarithm of their size."""

_RULES = {
    FlowRule.COMPONENT: r.FLOW_LEAF,
    FlowRule.LEAST: r.FLOW_LEAST,
    FlowRule.SUM: r.FLOW_SUM,
    FlowRule.SUM_WHILE_WORKING: r.FLOW_WHILE_WORKING,
    FlowRule.SUM_OF_RUNNING: r.FLOW_SUM,
    FlowRule.MAXIMUM_FLOW: r.FLOW_NETWORK,
}


class FlowGraph:
    """The nodes of the flow, of which the first are the target's components, in the same order.

    `columns` says where the avoidable loss of each named part is added up. Without a `model` the
    graph is empty.
    """

    def __init__(
        self, model: FlowModel | None, topology: Topology, columns: Mapping[Structure, int]
    ) -> None:
        self._topology = topology
        self._rows: list[dict[str, float]] = []
        self._members: list[list[int]] = []
        self._first_flows: list[float] = []
        self._arcs: list[dict[str, float]] = []
        self._vertices: list[dict[str, int]] = []
        self._nodes: dict[Structure, int] = {}
        self.root = NONE if model is None else self._add_all(model, columns)
        self._parents: list[list[int]] = [[] for _ in self._rows]
        for node, members in enumerate(self._members):
            for member in members:
                self._parents[member].append(node)
        shared = [node for node, parents in enumerate(self._parents) if len(parents) > 1]
        self.starts = [self.root, *shared]

    def fixed(self) -> dict[str, Records]:
        """The arrays that never change."""
        ends = zip(*(accumulate(map(len, x)) for x in (self._members, self._parents)), strict=True)
        rows = (
            row
            | {"first": last - len(members), "last": last, "is_shared": len(parents) > 1}
            | {"first_parent": last_parent - len(parents), "last_parent": last_parent}
            for row, members, parents, (last, last_parent) in zip(
                self._rows, self._members, self._parents, ends, strict=True
            )
        )
        return {
            "flow_nodes": records(r.FlowNode, rows),
            "flow_members": np.fromiter(chain(*self._members), np.intp),
            "flow_parents": np.fromiter(chain(*self._parents), np.intp),
            "flow_starts": np.array(self.starts, np.intp),
            "arcs": records(r.Arc, self._arcs),
            "vertices": records(r.Node, self._vertices),
        }

    def fresh(self) -> dict[str, Records]:
        """The flows at time 0, and the room in which the kernel works them out."""
        first = zip(self._first_flows, self._rows, strict=True)
        states = ({"flow": flow, "working": row["most_working"]} for flow, row in first)
        return {
            "flows": records(r.FlowState, states),
            "changed": np.zeros(self._topology.own if self._rows else 0, np.intp),
            "flow_stack": np.zeros(sum(map(len, self._parents)) + 1, np.intp),
            "arc_room": np.zeros(len(self._arcs)),
            "arrivals": np.zeros(len(self._vertices), np.intp),
            "vertex_queue": np.zeros(len(self._vertices), np.intp),
        }

    def _add_all(self, model: FlowModel, columns: Mapping[Structure, int]) -> int:
        full = model.full_flows
        largest = {
            group: set(heapq.nlargest(group.need, group.members, key=full.__getitem__))
            for group in model.parts
            if isinstance(group, Standby)
        }
        most = model.states(lambda _: True, lambda group, at: group.members[at] in largest[group])
        for part in dict.fromkeys([*self._topology.components[: self._topology.own], *model.parts]):
            checkpoint()
            rule, need = flow_rule(part)
            row: dict[str, float] = {"rule": _RULES[rule], "need": need, "limit": model.limit(part)}
            row |= {"full_flow": full[part], "most_flow": most[part].flow}
            row["column"] = columns.get(part, r.UNUSED_COLUMN)
            members = [self._nodes[member] for member in flow_members(part)]
            if isinstance(part, Network):
                row |= self._add_network(members, part.links)
            elif isinstance(part, Component) and part not in self._topology.nodes:
                row["rule"] = r.FLOW_LEAST  # On a loop that leads nowhere: it never changes.
            else:
                members = self._add_spares(part, members) if isinstance(part, Standby) else members
                members = self._narrowed(members, rule is FlowRule.LEAST)
            if rule is FlowRule.LEAST:
                row["need"] = len(members)
            self._nodes[part] = self._add(row, members, full[part])
        return self._nodes[model.root]

    def _add(self, row: dict[str, float], members: list[int], first_flow: float) -> int:
        self._rows.append({"limit": 1.0, "most_working": 1, "column": r.UNUSED_COLUMN, **row})
        self._members.append(members)
        self._first_flows.append(first_flow)
        return len(self._rows) - 1

    def _narrowed(self, members: list[int], is_series: bool) -> list[int]:
        while len(members) > _MOST_MEMBERS:
            starts = range(0, len(members), _MOST_MEMBERS)
            members = [self._joined(members[at : at + _MOST_MEMBERS], is_series) for at in starts]
        return members

    def _joined(self, members: list[int], is_series: bool) -> int:
        """One node for some members of a gate. A sum has no `need`, and counts those that work."""
        if len(members) == 1:
            return members[0]
        first = [self._first_flows[member] for member in members]
        most = [self._rows[member]["most_flow"] for member in members]
        if is_series:
            row = {"rule": r.FLOW_LEAST, "need": len(members), "most_flow": min(most)}
            return self._add(row, members, min(first))
        count = sum(self._rows[member]["most_working"] for member in members)
        row = {"rule": r.FLOW_SUM, "most_working": count, "most_flow": cut_off(sum(most))}
        return self._add(row, members, cut_off(sum(first)))

    def _add_spares(self, group: Standby, members: list[int]) -> list[int]:
        """A node over each member, which passes its flow only while it runs."""
        spares = {"first_spare": len(self._rows), "last_spare": len(self._rows) + len(members)}
        parts = walk(group, members=flow_members)
        components = [part for part in parts if isinstance(part, Component)]
        for component in components:
            self._rows[self._nodes[component]] |= spares
        first_member = self._topology.member_of.get(components[0])
        if first_member is None:
            return members
        return [
            self._add(
                {"rule": r.FLOW_SPARE, "need": 1, "member": first_member + place}
                | {"most_flow": self._rows[member]["most_flow"]},
                [member],
                self._first_flows[member] * (place < group.need),
            )
            for place, member in enumerate(members)
        ]

    def _add_network(self, members: list[int], links: Sequence[tuple[int, int]]) -> dict[str, int]:
        """Add each arc and its reverse, sorted by the vertex that they leave."""
        first_vertex, first_arc = len(self._vertices), len(self._arcs)
        arcs = []
        for number, (start, end) in enumerate(network_arcs(len(members), links)):
            is_link = number >= len(members)
            arcs.append((start, end, NONE if is_link else members[number], is_link))
            arcs.append((end, start, NONE, False))
        order = sorted(range(len(arcs)), key=lambda number: arcs[number][0])
        places = {number: place for place, number in enumerate(order, first_arc)}
        for number in order:
            start, end, member, is_link = arcs[number]
            self._arcs.append(
                {"start": first_vertex + start, "end": first_vertex + end}
                | {"reverse": places[number ^ 1], "member": member, "is_link": is_link}
            )
        counts = np.bincount([start for start, *_ in arcs]).tolist()
        for count, last in zip(counts, accumulate(counts), strict=True):
            self._vertices.append({"first": first_arc + last - count, "last": first_arc + last})
        return {"first_vertex": first_vertex, "last_vertex": len(self._vertices)}
