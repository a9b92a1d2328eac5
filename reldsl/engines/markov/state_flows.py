"""The production of many states of a chain at once. The rules are those of `FlowModel`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias, assert_never

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.state_batch import StateBatch
from reldsl.model.components import Component
from reldsl.model.structures import Network, Standby, Structure, walk
from reldsl.structure.flow_levels import flow_levels
from reldsl.structure.flows import (
    SAME_SHARE,
    FlowModel,
    FlowRule,
    flow_members,
    flow_rule,
    maximum_flow,
    named_blocks,
)

_Parts: TypeAlias = dict[Structure, tuple[Bools, Floats]]


class StateFlows:
    """The rewards of production: the share that is lost, each level, and each avoidable loss.

    `levels` is empty if there are too many. `parts` are those that have an avoidable loss.
    """

    def __init__(self, model: ChainModel, flows: FlowModel) -> None:
        self._model, self._flows = model, flows
        found = flow_levels(flows)
        self.levels = np.array(found[flows.root] if found else [])
        components = [part for part in flows.parts if isinstance(part, Component)]
        self.parts: list[Structure] = [*components, *named_blocks(flows.root)]
        self.columns = 1 + len(self.levels) + len(self.parts)
        # Flattening has rebuilt the groups, but kept their components.
        rows = {model.components[t.components[0][0]]: t.running for t in model.groups}
        self._running = {
            part: rows[walk(part, members=flow_members)[0]]
            for part in flows.parts
            if isinstance(part, Standby)
        }

    def rewards(self, states: StateBatch) -> Floats:
        """A row for each state."""
        is_up, root = states.is_up, self._flows.root
        running = {group: states.cells[rows] > 0 for group, rows in self._running.items()}
        actual: _Parts = {}
        for part in self._flows.parts:
            if isinstance(part, Component):
                works = is_up[self._model.nodes[part]]
                actual[part] = works, works * self._flows.limit(part)
            else:
                actual[part] = self._combined(part, actual, running)
        share = actual[root][1]
        level = np.searchsorted(self.levels, share + SAME_SHARE) - 1
        gains = (self._restored(part, actual, running) - share for part in self.parts)
        return np.column_stack(
            [
                1 - share,
                level[:, None] == np.arange(len(self.levels)),
                *(gain * (gain > SAME_SHARE) for gain in gains),
            ]
        )

    def _restored(
        self, restored: Structure, actual: _Parts, running: Mapping[Standby, Bools]
    ) -> Floats:
        works, flow = actual[restored]
        full = np.ones_like(works), np.maximum(flow, self._flows.full_flows[restored])
        parts, changed = {**actual, restored: full}, {restored}
        for part in self._flows.parts:
            if not changed.isdisjoint(flow_members(part)):
                parts[part] = self._combined(part, parts, running)
                changed.add(part)
        return parts[self._flows.root][1]

    def _combined(
        self, part: Structure, parts: _Parts, running: Mapping[Standby, Bools]
    ) -> tuple[Bools, Floats]:
        members = [parts[member] for member in flow_members(part)]
        works, flows = (np.array(column) for column in zip(*members, strict=True))
        rule, need = flow_rule(part)
        up = works.sum(axis=0) >= need
        match rule:
            case FlowRule.LEAST | FlowRule.COMPONENT:
                flow = flows.min(axis=0)
            case FlowRule.SUM:
                flow = flows.sum(axis=0)
            case FlowRule.SUM_WHILE_WORKING:
                flow = flows.sum(axis=0) * up
            case FlowRule.SUM_OF_RUNNING:
                assert isinstance(part, Standby)
                runs = works & running[part]
                waits = works & ~runs
                starts = waits & (waits.cumsum(axis=0) <= need - runs.sum(axis=0))
                flow = (flows * (runs | starts)).sum(axis=0)
            case FlowRule.MAXIMUM_FLOW:
                assert isinstance(part, Network)
                up, flow = _through(part, works * 1.0) > 0, _through(part, flows)
            case _:
                assert_never(rule)
        return up, np.minimum(np.where(flow > 1 - SAME_SHARE, 1.0, flow), self._flows.limit(part))


def _through(network: Network, capacities: Floats) -> Floats:
    cases, which = np.unique(capacities.T, axis=0, return_inverse=True)
    return np.array([maximum_flow(case, network.links) for case in cases.tolist()])[which.ravel()]
