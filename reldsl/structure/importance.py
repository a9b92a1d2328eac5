"""Importance measures and the system signature, from a structure function.

Every importance measure is carried down the modules as a product. For the signature, coefficient j
of a polynomial counts the states with j failed components.
"""

from __future__ import annotations

import math

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.numerics.probabilities import floats
from reldsl.structure.bdd import FAILED, WORKING, Diagram
from reldsl.structure.cut_sets import MinimalCutSets
from reldsl.structure.k_out_of_n import KOutOfNRule
from reldsl.structure.module_rule import Probabilities, rise
from reldsl.structure.probability import Stage, StructureFunction
from reldsl.vocabulary import measures

_CELLS_AT_ONCE = 1 << 21

_HINT = "use `simulate` with `signature`"
_MOST_CELLS = 1 << 25


def importances(structure_function: StructureFunction, own: Probabilities) -> dict[str, Floats]:
    """Birnbaum, criticality, risk achievement worth and risk reduction worth, by name.

    Each has a row for each component. The ratios are NaN where the system cannot fail.
    """
    table, count = structure_function.table(*own), len(structure_function.components)
    failed = table.fails[structure_function.top]
    critical = structure_function.chained(
        lambda stage: stage.each(stage.rule.birnbaum, *table), table
    )
    # The system's probability of failing although the row works. A row that is no input cannot
    # matter.
    despite = np.tile(failed, (structure_function.rows, 1))
    despite[structure_function.top] = 0.0
    for stage in reversed(structure_function.stages):
        inside = stage.each(stage.rule.fails_despite, *table)
        despite[stage.inputs] = despite[stage.outputs] + critical[stage.outputs] * inside
    birnbaum, failed = critical[:count], np.where(failed > 0, failed, np.nan)
    return {
        measures.BIRNBAUM: birnbaum,
        measures.CRITICALITY: np.minimum(birnbaum * own.fails / failed, 1.0),
        measures.RAW: 1 + birnbaum * own.works / failed,
        measures.RRW: np.maximum(failed / despite[:count], 1.0),
    }


class FussellVesely:
    """Computes each component's Fussell-Vesely importance.

    It is the probability that a minimal cut set with the component has failed, divided by the
    unreliability.
    """

    def __init__(self, structure_function: StructureFunction, cuts: MinimalCutSets) -> None:
        self._structure_function, self._cuts = structure_function, cuts
        self._completed: dict[Diagram, Diagram] = {}

    def __call__(self, own: Probabilities) -> Floats:
        structure_function = self._structure_function
        table = structure_function.table(*own)
        rest_failed = structure_function.chained(
            lambda stage: self._rest_failed(stage, table), table
        )
        shares = rest_failed[: len(own.fails)] * own.fails / table.fails[structure_function.top]
        return np.asarray(np.minimum(shares, 1.0))

    def _rest_failed(self, stage: Stage, table: Probabilities) -> Floats:
        """For each input, the probability that the rest of one of its cut sets has failed."""
        rule = stage.rule
        if isinstance(rule, KOutOfNRule):
            return stage.each(rule.fails_despite, *table) + stage.each(rule.birnbaum, *table)
        if rule not in self._completed:
            from reldsl.structure.bdd_builder import completed_cuts

            self._completed[rule] = completed_cuts(self._cuts.family(rule), len(stage.inputs))
        completed = self._completed[rule]

        def one_by_one(works: Floats, fails: Floats) -> Floats:
            width = max(_CELLS_AT_ONCE // completed.size, 1)
            some = (slice(start, start + width) for start in range(0, works.shape[1], width))
            found = (completed.node_probabilities(works[:, s], fails[:, s]) for s in some)
            return np.hstack([nodes[completed.roots, 1] for nodes in found])

        return stage.each(one_by_one, *table)


def structural(structure_function: StructureFunction) -> Floats:
    """Structural importance: the fraction of the others' states in which each is critical."""
    halves = np.full((len(structure_function.components), 1), 0.5)
    return structure_function.birnbaum(halves, halves)[:, 0]


def signature(structure_function: StructureFunction) -> Floats:
    """Samaniego's signature: the probability that the i-th component failure fails the system."""
    count = len(structure_function.components)
    limits.enforce(count, limits.SIGNATURE_COMPONENTS, "components in a signature", _HINT)
    states = dict.fromkeys(range(count), Probabilities(floats([1, 0]), floats([0, 1])))
    for rule, inputs, outputs in structure_function.stages:
        diagram = rule.as_diagram() if isinstance(rule, KOutOfNRule) else rule
        for output, rows in zip(outputs, inputs.T, strict=True):
            states[output] = _states(diagram, [states.pop(row) for row in rows])
    top = np.array(states[structure_function.top])
    # Components that cannot matter are under no module, but they fail in their turn.
    fractions = _times(top, _binomials(count + 1 - top.shape[1])) / _binomials(count)
    return rise(Probabilities(*fractions[:, :-1]), Probabilities(*fractions[:, 1:]))


def _states(diagram: Diagram, inputs: list[Probabilities]) -> Probabilities:
    """Goes down the diagram, with a polynomial for each node that is reached but not yet left."""
    reached, counts, steps = diagram.roots, np.ones((1, 1)), 0
    for asked, nodes in reversed(diagram.layers):
        checkpoint()
        works, fails = inputs[asked]
        steps += 4 * counts.size * len(works)
        limits.enforce(steps, limits.EXACT_STEPS, "steps of arithmetic", _HINT)
        limits.enforce(len(counts) * (counts.shape[1] + len(works)), _MOST_CELLS, "counts", _HINT)
        later = int(np.searchsorted(reached, nodes.start))
        here = counts[later:]
        ends = np.concatenate([reached[:later], diagram.if_works[nodes], diagram.if_fails[nodes]])
        flows = [_times(counts[:later], works + fails), _times(here, works), _times(here, fails)]
        by_end = np.argsort(ends, kind="stable")
        reached, firsts = np.unique(ends[by_end], return_index=True)
        counts = np.add.reduceat(np.concatenate(flows)[by_end], firsts)
    return Probabilities(counts[WORKING], counts[FAILED])


def _times(polynomials: Floats, factor: Floats) -> Floats:
    length = polynomials.shape[1]
    products = np.zeros((len(polynomials), length + len(factor) - 1))
    for power in np.flatnonzero(factor):
        products[:, power : power + length] += factor[power] * polynomials
    return products


def _binomials(count: int) -> Floats:
    return floats([math.comb(count, chosen) for chosen in range(count + 1)])
