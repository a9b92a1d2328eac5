"""The probabilities that a structure works and fails, from those of its independent components."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.garbage_collection import collector_paused
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.structures import Structure, components_of
from reldsl.structure.bdd import Diagram
from reldsl.structure.k_out_of_n import KOutOfNRule
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.modules import Module, Shape, shape_of, split
from reldsl.structure.simplify import simplify

_CELLS_AT_ONCE = 1 << 21


class Stage(NamedTuple):
    """Modules with the same rule, which are evaluated together.

    Modules of one rule. Column j of `inputs` holds the rows that row `outputs[j]` depends on.
    """

    rule: KOutOfNRule | Diagram
    inputs: Ints
    outputs: Ints

    def each(self, ask: Callable[..., Floats | Probabilities], *tables: Floats) -> Floats:
        """Apply `ask` to the inputs' rows, with the modules side by side as more columns."""
        columns = tables[0].shape[1]
        answer = np.asarray(ask(*(t[self.inputs].reshape(len(self.inputs), -1) for t in tables)))
        return answer.reshape(*answer.shape[:-1], -1, columns)


@dataclass(frozen=True, eq=False)
class StructureFunction:
    """Computes a system's probability of working from those of its independent components.

    Its rows are the components and then the modules. Each is an input of one module at most.

    `works` and `fails` have a row for each component and a column for each case, such as a time.
    """

    components: tuple[Component, ...]
    stages: tuple[Stage, ...]
    rows: int
    top: int

    @classmethod
    @collector_paused()
    def of(cls, structure: Structure) -> StructureFunction:
        """Build it from a flattened structure, which has only components and gates."""
        components = components_of(structure)
        simplified = simplify(structure)
        modules = split(simplified)
        parts: list[Structure] = [*components, *(module.top for module in modules)]
        rows = {part: row for row, part in enumerate(parts)}
        top = rows[modules[-1].top if modules else simplified]
        return cls(tuple(components), stages_of(modules, rows), len(rows), top)

    @lazy
    def size(self) -> int:
        """About how many steps one column takes."""
        return self.rows + sum(stage.rule.size * len(stage.outputs) for stage in self.stages)

    def blocks(self, columns: int) -> Iterator[slice]:
        """The columns, as many at a time as fit in a modest amount of memory."""
        hint = "ask for fewer times, or use `simulate`"
        limits.enforce(columns * self.size, limits.EXACT_STEPS, "steps of arithmetic", hint)
        width = max(_CELLS_AT_ONCE // self._cells, 1)
        for start in range(0, columns, width):
            checkpoint()
            yield slice(start, start + width)

    def probabilities(self, works: Floats, fails: Floats) -> Probabilities:
        """The probabilities that the system works and that it has failed, for each column."""
        top = np.empty((2, works.shape[1]))
        for block in self.blocks(works.shape[1]):
            top[:, block] = [
                rows[self.top] for rows in self.table(works[:, block], fails[:, block])
            ]
        return Probabilities(*top)

    def birnbaum(self, works: Floats, fails: Floats) -> Floats:
        """Each component's Birnbaum importance: the probability that it is critical."""
        critical = np.empty(works.shape)
        for block in self.blocks(works.shape[1]):
            critical[:, block] = self.critical(self.table(works[:, block], fails[:, block]))
        return critical

    def table(self, works: Floats, fails: Floats) -> Probabilities:
        """The probabilities of every row."""
        table = np.empty((2, self.rows, works.shape[1]))
        table[0, : len(works)], table[1, : len(works)] = works, fails
        whole = Probabilities(*table)
        for stage in self.stages:
            checkpoint()
            table[:, stage.outputs] = stage.each(stage.rule.probabilities, *whole)
        return whole

    def critical(self, table: Probabilities) -> Floats:
        """Each component's Birnbaum importance, from the result of `table`."""
        chained = self.chained(lambda stage: stage.each(stage.rule.birnbaum, *table), table)
        return chained[: len(self.components)]

    def chained(self, factors: Callable[[Stage], Floats], table: Probabilities) -> Floats:
        """For each row, the product of the factors along its way up to the top."""
        products = np.zeros_like(table.works)
        products[self.top] = 1.0
        for stage in reversed(self.stages):
            products[stage.inputs] = factors(stage) * products[stage.outputs]
        return products

    def lightest_path(self, weights: Floats) -> float:
        """The least total weight of components that are enough to make the structure work."""
        table = np.zeros((self.rows, 1))
        table[: len(weights), 0] = weights
        for stage in self.stages:
            table[stage.outputs] = stage.each(stage.rule.lightest_path, table)
        return float(table[self.top, 0])

    @lazy
    def _cells(self) -> int:
        diagrams = (
            s.rule.size * len(s.outputs) for s in self.stages if isinstance(s.rule, Diagram)
        )
        return 3 * self.rows + max(diagrams, default=0)


def rule_of(module: Module, diagrams: dict[Shape, Diagram]) -> KOutOfNRule | Diagram:
    """The k-out-of-n rule or decision diagram of a module. `diagrams` is a cache."""
    if module.is_k_out_of_n:
        return KOutOfNRule(module.top.need, len(module.inputs))
    from reldsl.structure.bdd_builder import diagram_of

    shape = shape_of(module)
    if shape not in diagrams:
        diagrams[shape] = diagram_of(shape)
    return diagrams[shape]


def stages_of(modules: list[Module], rows: dict[Structure, int]) -> tuple[Stage, ...]:
    """Group the modules, inner ones first, into stages. `rows` numbers their tops and inputs."""
    diagrams: dict[Shape, Diagram] = {}
    heights: dict[Structure, int] = {}
    together: dict[tuple[int, KOutOfNRule | Diagram], list[list[int]]] = defaultdict(list)
    for module in modules:
        rule = rule_of(module, diagrams)
        height = heights[module.top] = 1 + max(map(heights.get, module.inputs, repeat(0)))
        together[height, rule].append([rows[module.top], *map(rows.__getitem__, module.inputs)])
    stages = []
    for (_, rule), wiring in sorted(together.items(), key=lambda item: item[0][0]):
        columns = np.array(wiring).T
        stages.append(Stage(rule, columns[1:], columns[0]))
    return tuple(stages)
