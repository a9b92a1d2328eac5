"""Counts the minimal cut sets and finds the most likely, without ever listing them all."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.structure.bdd import FAILED, WORKING, Diagram
from reldsl.structure.k_out_of_n import KOutOfNRule
from reldsl.structure.probability import Stage, StructureFunction

# The logarithm of a probability of 0, kept finite so that such cut sets come last and are not lost.
_IMPOSSIBLE = -1e4

_Chain: TypeAlias = "tuple[tuple[int, int], _Chain] | None"
"""A stack of (row, node) that branches of the search can share."""


class _Branch(NamedTuple):
    """A cut set in the making. `loss` is how far its best completion falls short of the best."""

    loss: float
    pending: _Chain
    length: int
    taken: list[int]


class _Module(NamedTuple):
    family: Diagram
    asked: Ints
    inputs: Ints
    best: Floats


class MinimalCutSets:
    """The minimal cut sets of a structure function, kept as a diagram for each module.

    They are those of the top module, with those of each inner module put in.
    """

    def __init__(self, structure_function: StructureFunction) -> None:
        self._structure_function = structure_function
        self._families: dict[KOutOfNRule | Diagram, Diagram] = {}

    def family(self, rule: KOutOfNRule | Diagram) -> Diagram:
        """The zero-suppressed diagram of one module's minimal cut sets."""
        if rule not in self._families:
            if isinstance(rule, KOutOfNRule):
                self._families[rule] = rule.as_diagram()
            else:
                from reldsl.structure.bdd_builder import minimal_cuts

                self._families[rule] = minimal_cuts(rule)
        return self._families[rule]

    def count(self) -> float:
        """The number of minimal cut sets. It is infinite if too large for a float."""
        counts = np.ones(self._structure_function.rows)
        for stage in self._structure_function.stages:
            counts[stage.outputs] = self._summed(stage, counts, np.add, np.multiply, (1, 0))[-1]
        return float(counts[self._structure_function.top])

    def count_by_order(self, highest: int) -> Floats:
        """The numbers of minimal cut sets with 0, 1, ... up to `highest` members."""
        counts = np.zeros((self._structure_function.rows, highest + 1))
        counts[:, 1] = 1.0
        for stage in self._structure_function.stages:
            checkpoint()
            family, inputs = self.family(stage.rule), counts[stage.inputs]
            sums = np.zeros((family.size, len(stage.outputs), highest + 1))
            sums[FAILED, :, 0] = 1.0
            for asked, nodes in family.layers:
                sums[nodes], rest = sums[family.if_works[nodes]], sums[family.if_fails[nodes]]
                for order in np.flatnonzero(inputs[asked].any(axis=0)):
                    sums[nodes, :, order:] += inputs[asked, :, order, None] * rest[..., :-order]
            counts[stage.outputs] = sums[-1]
        return np.asarray(counts[self._structure_function.top])

    def most_likely(self, fails: Floats, most: int) -> Iterator[list[int]]:
        """Yield up to `most` cut sets, the most probable first, as lists of component rows.

        Each differs at one branching from one that came before it.
        """
        best = np.zeros(self._structure_function.rows)
        best[: len(fails)] = np.maximum(np.log(fails), _IMPOSSIBLE)
        modules = {}
        for stage in self._structure_function.stages:
            family = self.family(stage.rule)
            by_node = self._summed(stage, best, np.maximum, np.add, (0, -np.inf))
            best[stage.outputs] = by_node[-1]
            asked = np.append([0, 0], family.asked.repeat(np.diff(family.bounds)))
            for row, inputs, own in zip(stage.outputs, stage.inputs.T, by_node.T, strict=True):
                modules[int(row)] = _Module(family, asked, inputs, own)
        branches = [_Branch(0.0, ((self._structure_function.top, -1), None), 0, [])]
        for left in range(most, 0, -1):
            if not branches:
                return
            cut, detours = _followed(branches[0], modules, best)
            yield sorted(cut)
            branches = heapq.nsmallest(left, branches[1:] + detours, key=lambda one: one.loss)

    def _summed(
        self, stage: Stage, rows: Floats, plus: np.ufunc, times: np.ufunc, ends: tuple[float, float]
    ) -> Floats:
        """For each node and module, the sum over its sets of the product over their members."""
        checkpoint()
        family, inputs = self.family(stage.rule), rows[stage.inputs]
        sums = np.empty((family.size, len(stage.outputs)))
        sums[FAILED], sums[WORKING] = ends
        for asked, nodes in family.layers:
            with_it = times(inputs[asked], sums[family.if_fails[nodes]])
            sums[nodes] = plus(with_it, sums[family.if_works[nodes]])
        return sums


def _followed(
    branch: _Branch, modules: dict[int, _Module], best: Floats
) -> tuple[list[int], list[_Branch]]:
    """The best completion of a branch, and a branch for each turning that it passes by."""
    checkpoint()
    pending, taken, detours = branch.pending, branch.taken[: branch.length], []
    while pending:
        (row, node), pending = pending
        if row not in modules:
            taken.append(row)
        elif node != FAILED:
            family, asked, inputs, own = modules[row]
            member = int(inputs[asked[node]])
            bad, good = int(family.if_fails[node]), int(family.if_works[node])
            lead = float(best[member] + own[bad] - own[good])
            with_it, without = ((member, -1), ((row, bad), pending)), ((row, good), pending)
            pending, other = (with_it, without) if lead >= 0 else (without, with_it)
            if good != WORKING:
                detours.append(_Branch(branch.loss + abs(lead), other, len(taken), taken))
    return taken, detours
