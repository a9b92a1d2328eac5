"""Rewrites a target as gates over leaves that fail independently, once the axes are drawn.

The probability that a structure fails is linear in that of each independent part. So an unbiased
estimate for a part may stand in for its true probability, and each part can be tilted for its own
sake. No part's way of failing then has to compete for runs with another's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, assert_never

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.cancellation import checkpoint
from reldsl.compiler.declarations import is_common_cause
from reldsl.diagnostics import conflict
from reldsl.engines.rare.conditional_components import (
    ConditionalComponent,
    HazardShare,
    coupled_components,
)
from reldsl.engines.rare.conditional_groups import SimulatedGroup
from reldsl.engines.rare.tilted_batch import Randoms, TiltedBatch
from reldsl.engines.rare.tilted_uniforms import Axis
from reldsl.model.components import Component
from reldsl.model.structures import (
    Group,
    KOutOfN,
    Priority,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    members_of,
    walk,
    with_members,
)
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.flatten import flatten
from reldsl.structure.modules import Module, split
from reldsl.structure.probability import StructureFunction

_FEW = 5


class Leaf(NamedTuple):
    """A component or group, with the axes that its failure depends on."""

    body: ConditionalComponent | SimulatedGroup
    axes: tuple[Axis, ...]


def leaves_of(target: Lifetime, randoms: Randoms) -> tuple[Structure, dict[Structure, Leaf]]:
    """A structure of components and gates, and what each of those components stands for."""
    parts = _outside_groups(_without_idle_groups(flatten(target.structure)[0]))
    leaves: dict[Structure, Leaf] = {}
    changes: dict[Structure, Structure] = {}
    gates: list[KOutOfN] = []
    for part in map(as_flat, parts):
        match part:
            case Component():
                leaves[part] = Leaf(ConditionalComponent(part), randoms.axes_behind([part.life]))
            case KOutOfN():
                gates.append(part)
            case Standby() | Sharing():
                simulated = SimulatedGroup.of(part)
                changes[part] = stand_in(part)
                axes = randoms.axes_behind(life.laws for life in simulated.lives)
                leaves[changes[part]] = Leaf(simulated, axes + simulated.lives)
            case Priority():
                raise TypeError("a priority gate must be refused first")
            case _:
                assert_never(part)
    _refuse_ties_into_groups(target, parts)
    for dependence in target.dependences:
        members = [member for member in dependence.members if member in leaves]
        if len(members) < 2:
            continue
        coupling = dependence.coupling
        if is_common_cause(coupling):
            shock = replace(members[0], name=f"depend {dependence.members[0].name}")
            axes = randoms.axes_behind([shock.life, coupling])
            for component in (*members, shock):
                leaves[component] = Leaf(HazardShare(component, coupling, component is shock), axes)
            changes |= {member: KOutOfN(2, (member, shock)) for member in members}
        else:
            for coupled in coupled_components(dependence, members):
                axes = randoms.axes_behind([coupled.component.life, coupling])
                leaves[coupled.component] = Leaf(coupled, axes + coupled.factors)
    for gate in gates:
        changes[gate] = with_members(gate, (changes.get(m, m) for m in gate.members))
    return flatten(changes.get(parts[-1], parts[-1]))[0], leaves


def stand_in(part: Structure) -> Component:
    """A component to put in the place of a part. Only its identity and its name are used."""
    first = components_of(part)[0]
    return replace(first, name=f"part with {first.name}")


def _outside_groups(root: Structure) -> list[Structure]:
    return walk(root, members=lambda part: () if isinstance(part, Group) else members_of(part))


def _without_idle_groups(root: Structure) -> Structure:
    """A group whose members all wear at full speed is a plain gate."""
    plain: dict[Structure, Structure] = {}
    for part in walk(root):
        members = tuple(plain[member] for member in members_of(part))
        if isinstance(part, Group) and _is_idle(part):
            plain[part] = KOutOfN(part.need, members)
        else:
            plain[part] = with_members(part, members)
    return plain[root]


def _is_idle(group: Group) -> bool:
    if group.need == len(group.members):
        return True
    match group:
        case Sharing():
            return group.exponent == 0
        case Standby():
            return group.dormancy == group.switch == 1
        case _:
            assert_never(group)


def _refuse_ties_into_groups(target: Lifetime, parts: list[Structure]) -> None:
    grouped = set(components_of(*(part for part in parts if isinstance(part, Group))))
    for component in (part for part in parts if isinstance(part, Component) and part in grouped):
        feature = f"using `{component.name}` both inside and outside a `standby` or `sharing` group"
        raise conflict("`rare`", feature, "use it in one place only, or leave out `rare`")
    present = grouped.union(parts)
    for dependence in target.dependences:
        members = present.intersection(dependence.members)
        if len(members) > 1 and not grouped.isdisjoint(members):
            feature = "`depend` on a member of `standby` or `sharing`"
            hint = "put the common cause in series with the group, or share a `random` value"
            raise conflict("`rare`", feature, hint, dependence.span)


@dataclass(frozen=True, eq=False)
class Assembly:
    """A module of independent nodes, in the order of its structure function's components."""

    structure_function: StructureFunction
    members: tuple[Node, ...]

    def outcome(self, batch: TiltedBatch) -> tuple[Floats, PerRun]:
        """The module's failure probability from its members', and a log factor of 0."""
        failed = [node.estimates(batch) for node in self.members]
        varying = [row for row, probabilities in enumerate(failed) if len(probabilities) > 1]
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
        return self.structure_function.probabilities(1 - failed, failed).fails


Body: TypeAlias = ConditionalComponent | SimulatedGroup | Assembly


@dataclass(frozen=True, eq=False)
class Node:
    """A leaf or module, with the axes whose likelihood ratios it applies.

    Those are its `own` axes. Its `outer` axes bear on other parts too, and are weighed above.
    """

    body: Body
    own: tuple[Axis, ...]
    outer: tuple[Axis, ...]

    def estimates(self, batch: TiltedBatch) -> Floats:
        """Unbiased estimates of the failure probability, given the outer axes.

        There is one for each run, or one for all.
        """
        checkpoint()
        outcomes, log_factors = self.body.outcome(batch)
        log_weights = (
            batch.log_weights[self.own] + batch.log_probability(self.own) if self.own else 0.0
        )
        return np.where(outcomes == 0, 0.0, outcomes * np.exp(log_factors + log_weights))

    def nested(self) -> list[Node]:
        """This node and all within it, the innermost first."""
        found = [self]
        for node in found:
            found += node.body.members if isinstance(node.body, Assembly) else ()
        return found[::-1]


def build_tree(root: Structure, leaves: Mapping[Structure, Leaf]) -> Node:
    """Build the tree of nodes, in which the smallest module that can owns each axis."""
    modules = split(root)
    top = modules[-1].top if modules else root
    owned = _axes_by_owner(modules, {part: leaves[part] for part in components_of(root)})
    nodes: dict[Structure, Node] = {}

    def add(component: Structure, body: Body, axes: Iterable[Axis], own: Collection[Axis]) -> None:
        outer = dict.fromkeys(axis for axis in axes if axis not in own)
        nodes[component] = Node(body, tuple(own), tuple(outer))

    for component, leaf in leaves.items():
        add(component, leaf.body, leaf.axes, owned[component])
    reduced: dict[Structure, Structure] = {}
    for module in modules:
        for gate in module.gates:
            reduced[gate] = with_members(gate, (reduced.get(one, one) for one in gate.members))
        if owned[module.top] or module.top is top:
            structure_function = StructureFunction.of(flatten(reduced[module.top])[0])
            members = tuple(nodes[component] for component in structure_function.components)
            reduced[module.top] = stand_in(structure_function.components[0])
            axes = (axis for node in members for axis in node.outer)
            add(reduced[module.top], Assembly(structure_function, members), axes, owned[module.top])
    return nodes[reduced.get(top, top)]


def _axes_by_owner(
    modules: Sequence[Module], leaves: Mapping[Structure, Leaf]
) -> dict[Structure, dict[Axis, None]]:
    """The owner of an axis is the smallest leaf or module that holds all its users."""
    around = {part: module.top for module in modules for part in module.inputs}
    ranks: dict[Structure, int] = {module.top: rank for rank, module in enumerate(modules)}
    owners: dict[Axis, Structure] = {}
    for component, leaf in leaves.items():
        for axis in leaf.axes:
            one, other = component, owners.get(axis, component)
            while one is not other:
                inner, other = sorted((one, other), key=lambda part: ranks.get(part, -1))
                one = around[inner]
            owners[axis] = one
    owned: dict[Structure, dict[Axis, None]] = defaultdict(dict)
    for axis, owner in owners.items():
        owned[owner][axis] = None
    return owned
