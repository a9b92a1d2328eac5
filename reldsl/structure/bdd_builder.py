"""Builds binary decision diagrams with OxiDD: of a module, and of its minimal cut sets."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.structure.bdd import Diagram
from reldsl.structure.modules import NOT, Shape
from reldsl.structure.variable_order import orders

_HANDICAP = 1.5
_NODES_IN_A_TURN = 10_000
_LEVELS_FOR_A_STEP = 2_000
_STEPS_IF_ALONE = 8

Manager = TypeVar("Manager", BDDManager, ZBDDManager)
Function = TypeVar("Function", BDDFunction, ZBDDFunction)

TOO_TANGLED = "so much is shared that only `simulate` can treat this"

_SMALL_NODES = 1 << 15
_SMALL_INPUTS = 1024
_SMALL_CACHE = 1 << 12  # It is emptied for each diagram, which takes time for each entry.
_LARGE_CACHE = 1 << 20
_kept: dict[type, Any] = {}
_small_in_use = threading.Lock()

# Each manager has a worker thread that we never use. By default it reserves a gigabyte of stack,
# which is fatal under a cap on memory.
os.environ.setdefault("OXIDD_STACK_SIZE", str(1 << 24))

_FEW_NODES = 8  # Counting the manager's nodes would take longer than such a layer.


def diagram_of(shape: Shape) -> Diagram:
    """Build a module's diagram. If it is large, several variable orders are tried in turns."""
    # OxiDD recurses once for each input, on the caller's stack.
    limits.enforce(
        shape.inputs, limits.DIAGRAM_INPUTS, "parts in one decision diagram", TOO_TANGLED
    )
    candidates = orders(shape)
    first = next(candidates)
    small = if_small(BDDManager, shape.inputs, lambda room: _Builder(shape, first, room).finished())
    if small:
        return small
    distinct = dict.fromkeys(map(tuple, [first, *candidates]))
    manager = large_manager(BDDManager, shape.inputs * len(distinct))
    builders = [
        _Builder(shape, list(order), manager, lane * shape.inputs)
        for lane, order in enumerate(distinct)
    ]
    return _race(builders, manager).finished()


def _race(builders: list[_Builder], manager: BDDManager) -> _Builder:
    """Advance the builders in turns, and return the first to finish.

    All make the same steps, and those that are ahead get more nodes.
    """
    may_recover = True
    while True:
        builders.sort(key=lambda builder: (-builder.steps, builder.nodes))
        shares = [builder.nodes * rank**_HANDICAP for rank, builder in enumerate(builders, 1)]
        turn, made = shares.index(min(shares)), sum(builder.nodes for builder in builders)
        try:
            if builders[turn].advance(_NODES_IN_A_TURN):
                return builders[turn]
            continue
        except DDMemoryError:
            # One step of a bad order can fill all the room. That alone need not end the race.
            if not (may_recover and builders[1:] and made < limits.DIAGRAM_NODES_MADE / 2):
                raise outgrown() from None
        may_recover = False
        del builders[turn]
        manager.gc()


class _Builder:
    """Makes the function "the module has failed" a step at a time, on variables from `first` on."""

    def __init__(self, shape: Shape, order: list[int], manager: BDDManager, first: int = 0) -> None:
        self._top, self._order, self._manager, self._first = shape.top, order, manager, first
        self._failed = {part: manager.var(level) for level, part in enumerate(order, first)}
        self._work = _gates(shape, self._failed, manager)
        self.steps = self.nodes = 0

    def advance(self, nodes: float, stride: int = 1) -> bool:
        """Go on for so many more nodes. Returns whether the diagram is complete."""
        # Counting the nodes takes time for each level.
        stride += self._manager.num_vars() // _LEVELS_FOR_A_STEP
        before = check_room(self._manager)
        for _ in self._work:
            self.steps += 1
            if self.steps % stride == 0 and (made := check_room(self._manager) - before) > nodes:
                self.nodes += made
                return False
        return True

    def finished(self) -> Diagram:
        if self._top not in self._failed:
            self.advance(math.inf, _STEPS_IF_ALONE)
        ends = self._manager.true(), self._manager.false()
        return as_arrays([self._failed[self._top]], ends, self._order, self._first)


def _gates(shape: Shape, failed: dict[int, BDDFunction], manager: BDDManager) -> Iterator[None]:
    """Add each gate to `failed`, pausing after each member."""
    always, never = manager.true(), manager.false()
    for gate, (need, members) in enumerate(shape.gates, shape.inputs):
        if need == NOT:
            failed[gate] = ~failed[members[0]]
            continue
        fatal = len(members) - need + 1
        # Starting from the last inputs puts each member on top of the others, which is cheap.
        functions = sorted((failed[part] for part in members), key=lambda f: -(f.node_level() or 0))
        at_least = [always] + [never] * fatal
        for seen, function in enumerate(functions, 1):
            for count in range(min(seen, fatal), max(seen - need, 0), -1):
                at_least[count] = function.ite(at_least[count - 1], at_least[count])
            yield
        failed[gate] = at_least[fatal]


def large_manager(kind: type[Manager], inputs: int) -> Manager:
    """A new OxiDD manager with room for the largest diagram allowed."""
    # Near its capacity a manager collects garbage in the background, at no fixed moment.
    manager = kind(limits.DIAGRAM_NODES_MADE * 9 // 8, _LARGE_CACHE, 1)
    manager.add_vars(inputs)
    return manager


def if_small(
    kind: type[Manager], inputs: int, make: Callable[[Manager], Diagram]
) -> Diagram | None:
    """What `make` gives in the one small manager that is kept, or None if it does not fit there."""
    if inputs > _SMALL_INPUTS:
        return None
    with _small_in_use, suppress(DDMemoryError):
        manager: Manager = _small_manager(kind)
        manager.gc()
        return make(manager)
    return None


def with_room(kind: type[Manager], inputs: int, make: Callable[[Manager], Diagram]) -> Diagram:
    """Run `make` in the small manager, or in a large one if it does not fit there."""
    try:
        return if_small(kind, inputs, make) or make(large_manager(kind, inputs))
    except DDMemoryError:
        raise outgrown() from None


def check_room(manager: BDDManager | ZBDDManager, most: int | None = None) -> int:
    """The number of nodes made so far. Stops short of the capacity, so that runs repeat."""
    checkpoint()
    made = manager.num_inner_nodes()
    is_small = manager is _kept.get(type(manager))
    if made > (_SMALL_NODES if is_small else most or limits.DIAGRAM_NODES_MADE):
        raise DDMemoryError
    return made


def outgrown() -> ReldslError:
    """The error for a decision diagram with too many nodes."""
    message = (
        f"a decision diagram outgrew the limit of {limits.DIAGRAM_NODES:,} nodes, "
        f"or of {limits.DIAGRAM_NODES_MADE:,} while it is built"
    )
    return error("limit", message, TOO_TANGLED)


def _small_manager(kind: type[Manager]) -> Any:
    """The small manager of this kind, made once and kept.

    Managers start threads, and may leave them behind if they are dropped at once.
    """
    if kind not in _kept:
        _kept[kind] = kind(16 * _SMALL_NODES, _SMALL_CACHE, 1)
        _kept[kind].add_vars(_SMALL_INPUTS)
    return _kept[kind]


def as_arrays(
    roots: Sequence[Function], ends: tuple[Function, Function], order: Sequence[int], first: int = 0
) -> Diagram:
    """Convert OxiDD functions to a `Diagram`.

    `ends` are FAILED and WORKING. Variable `first` + i says that input `order[i]` has failed.
    """
    kind: Any = type(ends[0])
    numbers = {ends[0]: 0, ends[1]: 1}
    levels, children = [first + len(order)] * 2, [0, 0, 1, 1]
    root_numbers = [numbers.setdefault(root, len(numbers)) for root in roots]
    fresh = list(numbers)[2:]
    while fresh:
        checkpoint()
        if len(numbers) > limits.DIAGRAM_NODES:
            raise outgrown()
        levels += map(kind.node_level, fresh)
        parents, fresh, count = fresh, [], len(numbers)
        for node in chain.from_iterable(map(kind.cofactors, parents)):
            children.append(number := numbers.setdefault(node, count))
            if number == count:
                count += 1
                fresh.append(node)
    by_depth = np.argsort(-np.array(levels), kind="stable")
    renumbered = np.argsort(by_depth)
    if_fails, if_works = renumbered[np.reshape(children, (-1, 2))[by_depth].T]
    sorted_levels = np.array(levels)[by_depth]
    starts = np.flatnonzero(np.diff(sorted_levels)) + 1
    return Diagram(
        asked=np.array(order, np.intp)[sorted_levels[starts] - first],
        bounds=np.append(starts, len(levels)),
        if_works=if_works,
        if_fails=if_fails,
        roots=renumbered[root_numbers],
    )


def minimal_cuts(diagram: Diagram) -> Diagram:
    """The minimal cut sets, as a zero-suppressed decision diagram (ZBDD).

    The inputs that fail along a path to FAILED are one minimal cut set.
    """
    order = diagram.asked[::-1].tolist()

    def make(manager: ZBDDManager) -> Diagram:
        cuts = [manager.base(), manager.empty()]
        for level, children in _layers(diagram, order):
            checkpoint()
            if len(children) > _FEW_NODES:
                check_room(manager)
            alone = manager.singleton(level)
            # A cut that is one without this input as well is not minimal with it.
            cuts += [alone.make_node(cuts[bad] - cuts[good], cuts[good]) for good, bad in children]
        return as_arrays(cuts[-1:], (cuts[0], cuts[1]), order)

    return with_room(ZBDDManager, len(order), make)


def coherent_hull(diagram: Diagram) -> Diagram:
    """The diagram that has failed wherever this one has with the same failures or fewer."""
    order = diagram.asked[::-1].tolist()

    def make(manager: BDDManager) -> Diagram:
        hulls = [manager.true(), manager.false()]
        for level, children in _layers(diagram, order):
            check_room(manager)
            failed = manager.var(level)
            hulls += [hulls[good] | failed & hulls[bad] for good, bad in children]
        return as_arrays([hulls[diagram.roots[0]]], (hulls[0], hulls[1]), order)

    return with_room(BDDManager, len(order), make)


def completed_cuts(cuts: Diagram, inputs: int) -> Diagram:
    """Build the diagram for Fussell-Vesely importance, with a root for each input.

    Root i leads to FAILED when all the others of some minimal cut set with input i have failed.
    """
    hint = "use `criticality`, which is close to it when failures are rare"
    limits.enforce(
        cuts.size * len(cuts.asked), limits.CUT_SET_STEPS, "steps through cut sets", hint
    )
    order = cuts.asked[::-1].tolist()
    layers = _layers(cuts, order)

    def make(manager: BDDManager) -> Diagram:
        never = manager.false()
        any_cut, roots = [manager.true(), never], [never] * inputs
        for place, (level, children) in enumerate(layers):
            with_it = [never] * len(any_cut) + [any_cut[bad] for _, bad in children]
            for higher, above in layers[place + 1 :]:
                check_room(manager, limits.DIAGRAM_NODES)
                failed = manager.var(higher)
                with_it += [with_it[good] | failed & with_it[bad] for good, bad in above]
            roots[order[level]] = with_it[-1]
            failed = manager.var(level)
            any_cut += [any_cut[good] | failed & any_cut[bad] for good, bad in children]
        return as_arrays(roots, (any_cut[0], never), order)

    return with_room(BDDManager, len(order), make)


def _layers(diagram: Diagram, order: list[int]) -> list[tuple[int, list[list[int]]]]:
    """From the ends up, each layer's level and its nodes' two children."""
    children = np.stack([diagram.if_works, diagram.if_fails], axis=1)
    levels = range(len(order) - 1, -1, -1)
    return [
        (level, children[nodes].tolist())
        for level, (_, nodes) in zip(levels, diagram.layers, strict=True)
    ]
