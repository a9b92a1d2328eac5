"""Nested estimates: each axis is weighted within the smallest independent part that it bears on.

The chance that a structure fails is linear in that of each independent part. So an unbiased
estimate for a part may stand in for its true chance, and each part can be tilted for its own sake.
No part's way of failing then has to compete for runs with another's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reldsl.arrays import Floats, PerRun
from reldsl.engines.exact.circuits.circuit import Circuit
from reldsl.engines.exact.circuits.modules import Module, split
from reldsl.engines.passes import flatten
from reldsl.engines.rare.axes import Axis
from reldsl.engines.rare.groups import PlayedGroup
from reldsl.engines.rare.leaves import Leaf, stand_in
from reldsl.engines.rare.scenes import Scene
from reldsl.engines.rare.units import Unit
from reldsl.laws.numerics import floats
from reldsl.model.structures import Structure, components_of, with_members
from reldsl.watch import checkpoint

_FEW = 5


@dataclass(frozen=True, eq=False)
class Assembly:
    """`members` are in the order of the circuit's components."""

    circuit: Circuit
    members: tuple[Node, ...]

    def outcome(self, scene: Scene) -> tuple[Floats, PerRun]:
        failed = [node.estimates(scene) for node in self.members]
        varying = [row for row, chances in enumerate(failed) if len(chances) > 1]
        if len(varying) > _FEW or len(varying) == len(failed):
            return self._failed(failed), 0.0
        # A large structure with few sampled parts is worked out just once for each of their states.
        corners = np.indices([2] * len(varying)).reshape(len(varying), 1 << len(varying))
        states = dict(zip(varying, floats(corners), strict=True))
        outcomes = self._failed([states.get(row, one) for row, one in enumerate(failed)])[:, None]
        for row in varying:
            works, fails = np.split(outcomes, 2)
            outcomes = works * (1 - failed[row]) + fails * failed[row]
        return outcomes[0], 0.0

    def _failed(self, rows: Sequence[Floats]) -> Floats:
        failed = floats(np.broadcast_arrays(*rows))
        return self.circuit.chances(1 - failed, failed).fails


Body: TypeAlias = Unit | PlayedGroup | Assembly


@dataclass(frozen=True, eq=False)
class Node:
    """It weighs its `own` axes. Its `outer` axes bear on other parts too, and are weighed above."""

    body: Body
    own: tuple[Axis, ...]
    outer: tuple[Axis, ...]

    def estimates(self, scene: Scene) -> Floats:
        """Unbiased for the chance of failure given the outer axes: for each run, or one for all."""
        checkpoint()
        outcomes, log_factors = self.body.outcome(scene)
        log_weights = scene.log_weights[self.own] + scene.log_chance(self.own) if self.own else 0.0
        return np.where(outcomes == 0, 0.0, outcomes * np.exp(log_factors + log_weights))

    def nested(self) -> list[Node]:
        """This node and all within it, the innermost first."""
        found = [self]
        for node in found:
            found += node.body.members if isinstance(node.body, Assembly) else ()
        return found[::-1]


def nest(root: Structure, leaves: Mapping[Structure, Leaf]) -> Node:
    modules = split(root)
    top = modules[-1].top if modules else root
    owned = _axes_by_owner(modules, {part: leaves[part] for part in components_of(root)})
    nodes: dict[Structure, Node] = {}

    def add(unit: Structure, body: Body, axes: Iterable[Axis], own: Collection[Axis]) -> None:
        outer = dict.fromkeys(axis for axis in axes if axis not in own)
        nodes[unit] = Node(body, tuple(own), tuple(outer))

    for unit, leaf in leaves.items():
        add(unit, leaf.body, leaf.axes, owned[unit])
    reduced: dict[Structure, Structure] = {}
    for module in modules:
        for gate in module.gates:
            reduced[gate] = with_members(gate, (reduced.get(one, one) for one in gate.members))
        if owned[module.top] or module.top is top:
            circuit = Circuit.of(flatten(reduced[module.top])[0])
            members = tuple(nodes[unit] for unit in circuit.components)
            reduced[module.top] = stand_in(circuit.components[0])
            axes = (axis for node in members for axis in node.outer)
            add(reduced[module.top], Assembly(circuit, members), axes, owned[module.top])
    return nodes[reduced.get(top, top)]


def _axes_by_owner(
    modules: Sequence[Module], leaves: Mapping[Structure, Leaf]
) -> dict[Structure, dict[Axis, None]]:
    """The owner of an axis is the smallest leaf or module that holds all its users."""
    around = {part: module.top for module in modules for part in module.inputs}
    ranks: dict[Structure, int] = {module.top: rank for rank, module in enumerate(modules)}
    owners: dict[Axis, Structure] = {}
    for unit, leaf in leaves.items():
        for axis in leaf.axes:
            one, other = unit, owners.get(axis, unit)
            while one is not other:
                inner, other = sorted((one, other), key=lambda part: ranks.get(part, -1))
                one = around[inner]
            owners[axis] = one
    owned: dict[Structure, dict[Axis, None]] = defaultdict(dict)
    for axis, owner in owners.items():
        owned[owner][axis] = None
    return owned
