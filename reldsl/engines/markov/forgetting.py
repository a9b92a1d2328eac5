"""Forgets what can no longer matter to the first failure, in a module where nothing is repaired."""

from __future__ import annotations

import numpy as np

from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.state_batch import FAILED_FOR_GOOD, StateBatch
from reldsl.engines.markov.state_sets import StateSets, union
from reldsl.model.group_links import contents_of


class Forgetting:
    """Puts every part that no longer matters into one state: failed.

    A gate is *open* while it matters and may still fail. What matters is the root, the members of
    open gates, and the source of a trigger whose dependent matters. A group is open too while it
    may claim, or sets the pace of, a part that matters.
    """

    def __init__(self, model: ChainModel) -> None:
        self._model = model
        self._contents = {
            model.nodes[member]: [model.nodes[part] for part in contents_of(member)]
            for member in model.links.users
        }
        self._groups = [model.nodes[table.group] for table in model.groups]
        self._sources = [(one.source, one.dependents.tolist()) for one in model.triggers]
        # The node that each row of flags is about.
        self._flags = {row: model.nodes[gate] for gate, row in model.safe.items()}
        for trigger in model.triggers:
            self._flags.update(np.column_stack([trigger.pending, trigger.dependents]).tolist())
        self._running = {row: node for table in model.groups for row, node in table.places}

    def apply(self, states: StateBatch) -> None:
        """Rewrite the states in place."""
        model = self._model
        sets = model.sets_of(states)
        matters = self._matters(sets)
        kept = sets.unpacked(matters[: model.size])
        np.maximum(states.condition, ~kept * np.int16(FAILED_FOR_GOOD), out=states.condition)
        states.step[:] *= kept
        for row, node in self._flags.items():
            sets.rows[row] &= matters[node]
        if self._running:
            for node in range(model.size):
                sets.rows[node] &= matters[node]
            works = model.working(sets)
            for row, node in self._running.items():
                sets.rows[row] &= works[node]
        sets.store(states.cells, [*self._flags, *self._running])

    def _matters(self, sets: StateSets) -> list[int]:
        model, size = self._model, self._model.size
        works = model.working(sets)
        may_fail = works.copy()
        for gate, row in model.safe.items():
            may_fail[model.nodes[gate]] &= ~sets.rows[row]
        usable = {
            node: list(zip(rule.members, rule.free(sets), strict=True))
            for node, rule in model.gate_rules.items()
        }
        matters, is_open = [0] * len(works), [0] * len(works)
        matters[model.root] = sets.every
        while True:
            for node, members in reversed(usable.items()):
                is_open[node] |= matters[node] & may_fail[node]
                for member, free in members:
                    matters[member] |= is_open[node] & free
            is_open[:size] = [matters[node] & works[node] for node in range(size)]
            known = matters + is_open
            for source, dependents in self._sources:
                matters[source] |= union([is_open[node] for node in dependents])
            for node in self._groups:
                for member, free in usable[node]:
                    inside = union([is_open[part] for part in self._contents[member]])
                    is_open[node] |= (matters[member] & works[member] | inside) & free
            if matters + is_open == known:
                return matters
