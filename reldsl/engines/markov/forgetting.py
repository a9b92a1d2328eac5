"""Forgets what can no longer matter to the first failure, in a module where nothing is repaired."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Bools
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.state_batch import FAILED_FOR_GOOD, StateBatch
from reldsl.model.group_links import contents_of


class Forgetting:
    """Puts every part that no longer matters into one state: failed.

    A gate is *open* while it matters and may still fail. What matters is the root, the members of
    open gates, and the source of a trigger whose dependent matters. A group is open too while it
    may claim, or sets the pace of, a part that matters.
    """

    def __init__(self, model: ChainModel) -> None:
        self._model = model
        self._tables = {table.group: table for table in model.groups}
        self._contents = {
            member: [model.nodes[part] for part in contents_of(member)]
            for member in model.links.users
        }

    def apply(self, states: StateBatch) -> None:
        """Rewrite the states in place."""
        model = self._model
        matters = self._matters(states)
        states.condition[~matters[: model.size]] = FAILED_FOR_GOOD
        states.step[~matters[: model.size]] = 0
        for gate, row in model.safe.items():
            states.cells[row] *= matters[model.nodes[gate]]
        for trigger in model.triggers:
            states.cells[trigger.pending] *= matters[trigger.dependents]
        if model.groups:
            works = model.works_in(states)
            for table in model.groups:
                states.cells[table.running] *= works[table.nodes[: len(table.running)]]

    def _matters(self, states: StateBatch) -> Bools:
        model = self._model
        works = model.works_in(states)
        may_fail = works.copy()
        for gate, row in model.safe.items():
            may_fail[model.nodes[gate]] &= states.cells[row] == 0
        usable = {table.group: ~table.taken(states.cells) for table in model.groups}
        matters, is_open = np.zeros_like(works), np.zeros_like(works)
        matters[model.root] = True
        while True:
            for gate in reversed(model.gates):
                node = model.nodes[gate]
                is_open[node] |= matters[node] & may_fail[node]
                reached = is_open[node] & usable[gate] if gate in usable else is_open[node]
                matters[model.members[gate]] |= reached
            is_open[: model.size] = matters[: model.size] & works[: model.size]
            known = np.count_nonzero(matters) + np.count_nonzero(is_open)
            for trigger in model.triggers:
                matters[trigger.source] |= is_open[trigger.dependents].any(axis=0)
            for group, table in self._tables.items():
                wanted = matters[table.nodes] & works[table.nodes]
                for position, member in enumerate(table.group.members):
                    wanted[position] |= is_open[self._contents[member]].any(axis=0)
                is_open[model.nodes[group]] |= (wanted & usable[group]).any(axis=0)
            if np.count_nonzero(matters) + np.count_nonzero(is_open) == known:
                return matters
