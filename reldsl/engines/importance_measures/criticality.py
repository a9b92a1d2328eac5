"""Finds which components are critical in given states of a structure, module by module."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Bools
from reldsl.cancellation import checkpoint
from reldsl.model.components import Component
from reldsl.model.structures import Structure, components_of
from reldsl.structure.bdd import FAILED, Diagram
from reldsl.structure.modules import Module, Shape, shape_of, split
from reldsl.structure.simplify import simplify

Words: TypeAlias = NDArray[np.uint64]

_NONE, _ALL = np.zeros(1, np.uint64), ~np.zeros(1, np.uint64)
_WORDS_AT_ONCE = 1 << 22


class Criticality(NamedTuple):
    """For each run, whether the system has failed; and then a row for each component.

    A component is `critical` when the others leave the outcome to it. It is `in_a_cut` when all of
    some minimal cut set with it have failed.
    """

    failed: Bools
    critical: Bools
    in_a_cut: Bools


@dataclass(frozen=True, eq=False)
class StateEvaluator:
    """Evaluates a structure, and each component's criticality, for many states at once.

    `shapes` are those of the modules with shared parts, and `cuts` their minimal cut sets.
    """

    components: tuple[Component, ...]
    modules: tuple[Module, ...]
    top: Structure
    shapes: Mapping[Module, Shape]
    cuts: Mapping[Shape, Diagram] = field(default_factory=dict)

    @classmethod
    def of(cls, structure: Structure) -> StateEvaluator:
        """Simplify a structure of gates and split it into modules."""
        simplified = simplify(structure)
        modules = split(simplified)
        shapes = {module: shape_of(module) for module in modules if not module.is_k_out_of_n}
        top = modules[-1].top if modules else simplified
        return cls(tuple(components_of(structure)), tuple(modules), top, shapes)

    def with_cuts(self) -> StateEvaluator:
        """A copy that also knows the minimal cut sets.

        Without this, `in_a_cut` is false throughout the modules that have shared parts.
        """
        if not self.shapes:
            return self
        from reldsl.structure.bdd_builder import diagram_of, minimal_cuts

        shapes = set(self.shapes.values())
        return replace(self, cuts={shape: minimal_cuts(diagram_of(shape)) for shape in shapes})

    def __call__(self, down: Bools) -> Criticality:
        """Evaluate the states in `down`: a row per component, a column per run."""
        failed: dict[Structure, Bools] = dict(zip(self.components, down, strict=True))
        inside: list[Bools] = []
        for module in self.modules:
            checkpoint()
            criticality = self._within(module, np.array([failed[part] for part in module.inputs]))
            failed[module.top] = criticality.failed
            inside.append(np.stack(criticality[1:], axis=1))
        whole = {self.top: np.array([np.ones_like(down[0]), failed[self.top]])}
        for module, flags in zip(self.modules[::-1], inside[::-1], strict=True):
            whole.update(zip(module.inputs, flags & whole[module.top], strict=True))
        irrelevant = np.zeros_like(whole[self.top])
        rows = np.stack([whole.get(component, irrelevant) for component in self.components], axis=1)
        return Criticality(failed[self.top], *rows)

    def _within(self, module: Module, down: Bools) -> Criticality:
        if shape := self.shapes.get(module):
            cuts = self.cuts.get(shape)
            in_a_cut = in_failed_cuts(cuts, down) if cuts else np.zeros_like(down)
            return Criticality(*failure_and_critical(shape, down), in_a_cut)
        fatal, count = len(down) - module.top.need + 1, down.sum(axis=0, dtype=np.int32)
        failed = count >= fatal
        return Criticality(failed, count - down == fatal - 1, down & failed)


def failure_and_critical(shape: Shape, failed: Bools) -> tuple[Bools, Bools]:
    """Whether the module has failed, and for each input whether changing it would change that."""
    words, runs = _packed(failed), failed.shape[1]
    outcome = _top(shape, list(words))
    critical = np.empty_like(words)
    step = max(_WORDS_AT_ONCE // (words.shape[1] * (shape.top + 1)), 1)
    for start in range(0, shape.inputs, step):
        # Row j of each part is its state when input `start + j` alone is changed.
        count = min(step, shape.inputs - start)
        parts = list(words)
        for row in range(count):
            parts[start + row] = changed = np.tile(words[start + row], (count, 1))
            changed[row] = ~changed[row]
        critical[start : start + count] = _top(shape, parts) ^ outcome
    return _unpacked(outcome, runs), _unpacked(critical, runs)


def in_failed_cuts(cuts: Diagram, failed: Bools) -> Bools:
    """For each input, whether all of some minimal cut set with it have failed."""
    checkpoint()
    words = _packed(failed)
    completed = np.zeros((cuts.size, words.shape[1]), np.uint64)
    completed[FAILED] = _ALL
    for asked, nodes in cuts.layers:
        with_it = words[asked] & completed[cuts.if_fails[nodes]]
        completed[nodes] = with_it | completed[cuts.if_works[nodes]]
    reached, found = np.zeros_like(completed), np.zeros_like(words)
    reached[cuts.roots[0]] = _ALL
    for asked, nodes in reversed(cuts.layers):
        with_it = reached[nodes] & words[asked]
        found[asked] = np.bitwise_or.reduce(with_it & completed[cuts.if_fails[nodes]])
        np.bitwise_or.at(reached, cuts.if_fails[nodes], with_it)
        np.bitwise_or.at(reached, cuts.if_works[nodes], reached[nodes].copy())
    return _unpacked(found, failed.shape[1])


def _top(shape: Shape, failed: list[Words]) -> Words:
    """Adds each gate to the inputs in `failed`, and returns the last."""
    checkpoint()
    for need, members in shape.gates:
        rows, fatal = [failed[member] for member in members], len(members) - need + 1
        if fatal == 1 or need == 1:
            failed.append(reduce(np.bitwise_or if fatal == 1 else np.bitwise_and, rows))
            continue
        at_least = [_ALL] + [_NONE] * fatal
        for seen, row in enumerate(rows, 1):
            for count in range(min(seen, fatal), max(seen - need, 0), -1):
                at_least[count] = at_least[count] | row & at_least[count - 1]
        failed.append(at_least[fatal])
    return failed[-1]


def _packed(flags: Bools) -> Words:
    padded = np.pad(flags, [(0, 0), (0, -flags.shape[1] % 64)])
    return np.packbits(padded, axis=1).view(np.uint64)


def _unpacked(words: Words, runs: int) -> Bools:
    return np.unpackbits(words.view(np.uint8), axis=-1, count=runs).view(np.bool_)
