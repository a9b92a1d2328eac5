"""Lays out what the kernel needs for avoidable downtime and for production, with their columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from reldsl.engines.events import records as r
from reldsl.engines.events.flow_graph import FlowGraph
from reldsl.engines.events.records import Records, records
from reldsl.engines.events.topology import Topology
from reldsl.model.structures import KOutOfN, Structure, members_of, name_of, walk
from reldsl.model.targets import Lifetime
from reldsl.structure.flow_levels import Levels, flow_levels
from reldsl.structure.flows import SAME_SHARE, FlowModel

_PERCENTS = tuple(percent / 100 for percent in range(101))


@dataclass(frozen=True, eq=False)
class LossColumns:
    """Where the run totals hold the losses, by the name of the part or by the level of flow.

    Without capacities only `downtime` has entries. Where the flow has too many levels,
    `is_rounded` is set, and the levels are whole percents.
    """

    downtime: Mapping[str, int]
    production: Mapping[str, int]
    levels: Mapping[float, int]
    lost: int
    is_rounded: bool


class LossLayout:
    """The kernel's arrays and scalars for losses. `new_column` claims a column of the totals.

    Runs without a horizon count no losses. Nor do models with a shared spare, in which mending
    one part may hand the spare to another.
    """

    def __init__(
        self, target: Lifetime, topology: Topology, is_timed: bool, new_column: Callable[[], int]
    ) -> None:
        self._topology = topology
        parts: dict[Structure, Structure] = {
            one: one for one in topology.components[: topology.own]
        }
        parts |= {block: part for block, part in topology.blocks.items() if part in topology.nodes}
        if topology.shares_spares:
            parts, is_timed = {}, False
        gate_columns = {part: new_column() for part in dict.fromkeys(parts.values())}
        model = FlowModel(target.structure) if is_timed and target.has_capacities else None
        flow_columns = {part: new_column() for part in parts} if model else {}
        found = flow_levels(model) if model else None
        levels: Levels = () if model is None else found[model.root] if found else _PERCENTS
        self.columns = LossColumns(
            {name_of(part): gate_columns[flat] for part, flat in parts.items()},
            {name_of(part): column for part, column in flow_columns.items()},
            {level: new_column() for level in levels},
            new_column() if model else r.UNUSED_COLUMN,
            is_rounded=bool(model and not found),
        )
        flows = FlowGraph(model, topology, flow_columns)
        self.fixed = {**self._gates(gate_columns), **flows.fixed(), "levels": np.array(levels)}
        most_candidates = max(len(topology.nodes), len(self.fixed["flow_nodes"])) + 1
        self.fresh = {
            **flows.fresh(),
            "down_members": np.zeros(len(topology.nodes), np.intp),
            "candidates": np.zeros(most_candidates * is_timed, np.intp),
        }
        self.setup = {
            "counts_losses": is_timed,
            "shared_gate_count": len(self.fixed["shared_gates"]),
            "flow_root": flows.root,
            "flow_leaf_count": len(self.fresh["changed"]),
            "flow_start_count": len(flows.starts),
            "level_count": len(levels),
            "first_level_column": self.columns.levels.get(0.0, r.UNUSED_COLUMN),
            "lost_column": self.columns.lost,
            "same_share": SAME_SHARE,
        }

    def _gates(self, columns: Mapping[Structure, int]) -> dict[str, Records]:
        nodes = self._topology.nodes
        own = walk(list(nodes)[self._topology.root])
        uses = Counter(member for part in own for member in members_of(part))
        # Most shared gates of a network have no name at or under them, and need no trial.
        named = set(columns)
        for part in own:
            if any(one in named and uses[one] == 1 for one in members_of(part)):
                named.add(part)
        tried = [nodes[part] for part in own if uses[part] > 1 and part in named]
        rows, members = [], list[list[int]]()
        length = 0
        for part in nodes:
            is_series = isinstance(part, KOutOfN) and part.is_series
            members.append([nodes[one] for one in members_of(part) if uses[one] == 1])
            first, length = length, length + len(members[-1])
            rows.append(
                {"first": first, "last": length, "column": columns.get(part, r.UNUSED_COLUMN)}
                | {"is_series": is_series, "is_shared": uses[part] > 1}
            )
        return {
            "gates": records(r.Gate, rows),
            "gate_members": np.fromiter(chain(*members), np.intp),
            "shared_gates": np.array(tried, np.intp),
        }
