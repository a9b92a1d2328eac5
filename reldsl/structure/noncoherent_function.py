"""Probabilities, importances and the coherent hull of a structure with NOT gates.

The modules and decision diagrams are those of coherent structures, with one more kind of gate.
Nothing is simplified first, since those rewritings take every gate to be monotone.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats
from reldsl.model.structures import KOutOfN, Negation, Structure, components_of, members_of, walk
from reldsl.structure.bdd import Diagram
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.modules import NOT, Module, shape_of, split
from reldsl.structure.probability import Stage, StructureFunction, stages_of
from reldsl.vocabulary import measures

# Where a conditional probability is less than this part of the whole, subtraction loses digits.
_SMALL_PART = 1e-3


class NoncoherentFunction:
    """The structure function of a flattened structure that may have negations."""

    def __init__(self, structure: Structure) -> None:
        self.components = tuple(components_of(structure))
        self._root = _with_not_gates(structure)
        self._modules = split(self._root)
        self._function = self._function_of(self._modules)

    def _function_of(self, modules: Sequence[Module]) -> StructureFunction:
        parts: list[Structure] = [*self.components, *(module.top for module in modules)]
        rows = {part: row for row, part in enumerate(parts)}
        top = rows[modules[-1].top if modules else self._root]
        return StructureFunction(self.components, stages_of(list(modules), rows), len(rows), top)

    def probability(self, own: Probabilities) -> Floats:
        """The probability that the structure has failed, for each column."""
        return np.minimum(self._function.probabilities(*own).fails, 1.0)

    def importances(self, own: Probabilities) -> dict[str, Floats]:
        """Birnbaum, RAW and RRW for one column. An event that helps has a Birnbaum below 0."""
        function = self._function
        table = function.table(*own)
        whole = table.fails[function.top]
        slopes = function.chained(lambda stage: _slopes(stage, table), table)
        birnbaum = slopes[: len(self.components)]
        if_failed = self._given(own, whole + birnbaum * own.works, whole, 1.0)
        if_working = self._given(own, whole - birnbaum * own.fails, whole, 0.0)
        whole = np.where(whole > 0, whole, np.nan)
        return {
            measures.BIRNBAUM: birnbaum[:, 0],
            measures.RAW: (if_failed / whole)[:, 0],
            measures.RRW: (whole / if_working)[:, 0],
        }

    def _given(self, own: Probabilities, found: Floats, whole: Floats, failed: float) -> Floats:
        """The conditional probabilities, with those that lost digits worked out directly."""
        for row in np.flatnonzero(found[:, 0] < _SMALL_PART * whole):
            works, fails = own.works.copy(), own.fails.copy()
            works[row], fails[row] = 1 - failed, failed
            found[row] = self.probability(Probabilities(works, fails))
        return found

    def holds_with_no_failure(self) -> bool:
        """Whether the structure has failed while all its components work."""
        works = np.ones((len(self.components), 1))
        return bool(self.probability(Probabilities(works, 1 - works))[0])

    def hull(self) -> StructureFunction:
        """The least coherent structure function that has failed whenever this one has.

        The hull of a module says nothing of its negation, so all modules with one are joined.
        """
        from reldsl.structure.bdd_builder import coherent_hull, diagram_of

        joined: dict[Structure, Module] = {}
        coherent = []
        for module in self._modules:
            negates = any(gate.need == NOT for gate in module.gates)
            if negates or any(part in joined for part in module.inputs):
                joined[module.top] = module
            else:
                coherent.append(module)
        gates = tuple(gate for module in joined.values() for gate in module.gates)
        inputs = tuple(p for module in joined.values() for p in module.inputs if p not in joined)
        parts: list[Structure] = [*self.components, *(module.top for module in coherent)]
        rows: dict[Structure, int] = {part: row for row, part in enumerate(parts)}
        diagram = coherent_hull(diagram_of(shape_of(Module(gates, inputs))))
        last = Stage(diagram, np.array([[rows[part]] for part in inputs]), np.array([len(rows)]))
        stages = (*stages_of(coherent, rows), last)
        return StructureFunction(self.components, stages, len(rows) + 1, len(rows))


def _slopes(stage: Stage, table: Probabilities) -> Floats:
    rule = stage.rule
    return stage.each(rule.slopes if isinstance(rule, Diagram) else rule.birnbaum, *table)


def _with_not_gates(root: Structure) -> Structure:
    """The structure with each negation as the gate that `split` and the diagrams take for it."""
    made: dict[Structure, Structure] = {}
    for part in walk(root):
        members = tuple(made[member] for member in members_of(part))
        if isinstance(part, Negation):
            made[part] = KOutOfN(NOT, members)
        else:
            made[part] = KOutOfN(part.need, members) if isinstance(part, KOutOfN) else part
    return made[root]
