"""A maintained target as a structure over independent modules, each with its Markov chain."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError
from reldsl.engines.markov.chain_builder import Chain, build_chain
from reldsl.engines.markov.chain_model import BYPASS, ChainModel, Rules
from reldsl.engines.markov.dynamic_modules import (
    DynamicModule,
    split_off_modules,
)
from reldsl.engines.markov.stages import times_of
from reldsl.engines.markov.tree_rewriting import changed, flattened, without_hot_standby
from reldsl.laws.discrete.finite import Constant
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import Block, KOutOfN, Structure, components_of
from reldsl.model.targets import Lifetime
from reldsl.numerics.markov_stationary import steady_state
from reldsl.numerics.markov_transient import Transient
from reldsl.structure.flows import FlowModel, named_blocks
from reldsl.structure.probability import StructureFunction

_UNUSED_LAW = Constant(0.0)
_MOST_STATES_WITH_BLOCKS = 100_000


class Solution:
    """A chain's rewards over time and in the long run."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @lazy
    def over_time(self) -> Transient:
        """The rewards at any times."""
        return Transient(self.chain.rates, self.chain.start, self.chain.rewards)

    @lazy
    def long_run(self) -> Floats:
        """The rewards in the steady state."""
        return np.asarray(steady_state(self.chain.rates, self.chain.start) @ self.chain.rewards)


def modular_system(target: Lifetime) -> ModularSystem:
    """Split the target, and build its chains.

    Named blocks are kept whole for their avoidable downtime, unless that makes a chain too large.
    """
    if named_blocks(target.structure) and not GroupLinks(target.parts).shared:
        try:
            return ModularSystem(target, keeps_blocks=True)
        except ReldslError as problem:
            if problem.diagnostics[0].code != "limit":
                raise
    return ModularSystem(target, keeps_blocks=False)


class ModularSystem:
    """`structure` has a component for each module. `solutions` and `members` are in their order.

    `components` are the target's own, with a bypass for each block that is kept. `everyone` has
    the external users too.
    """

    def __init__(self, target: Lifetime, keeps_blocks: bool) -> None:
        self.shares_spares = bool(GroupLinks(target.parts).shared)
        has_blocks = bool(named_blocks(target.structure)) and not self.shares_spares
        self.lacks_blocks = has_blocks and not keeps_blocks
        flows = FlowModel(target.structure) if target.has_capacities else None
        most_states = _MOST_STATES_WITH_BLOCKS if keeps_blocks else None
        self._rules = Rules(False, True, target.pause, flows, most_states)
        model = DynamicModule(target.structure, target.external_users, target.triggers)
        model = flattened(_bypassed(model) if keeps_blocks else model, separate_copies=True)
        model = model if flows else without_hot_standby(model)
        root = model.root
        self.components, self.everyone = components_of(root), components_of(*model.roots)
        self._found: dict[Structure, DynamicModule] = {}
        whole = [root] if target.pause or flows else []
        structure = split_off_modules(model, self._stand_in, whole)
        if self._has_ties_at_start():
            structure = split_off_modules(model, self._stand_in, [root])
        self.structure = StructureFunction.of(structure)
        parts = self.structure.components
        self._alike: dict[object, Solution] = {}
        self.solutions = [self._solution(part) for part in parts]
        self.members = [components_of(self._module(part).root) for part in parts]
        self.distinct = list(self._alike.values())

    def _stand_in(self, module: DynamicModule) -> Component:
        component = Component("(module)", _UNUSED_LAW, _UNUSED_LAW)
        self._found[component] = module
        return component

    def _module(self, part: Component) -> DynamicModule:
        return self._found.get(part, DynamicModule(part))

    def _has_ties_at_start(self) -> bool:
        """Whether the failures at time 0 can be counted only in one chain for the whole system."""
        inside = {one for module in self._found.values() for one in components_of(module.root)}
        times = {one: times_of(one) for one in self.components}
        return any(
            own.life.at_once and (one in inside or own.repair.at_once) for one, own in times.items()
        )

    def _solution(self, part: Component) -> Solution:
        """Single components that are alike share a chain."""
        key: object = part
        if part not in self._found:
            policy = part.maintenance
            repair = policy and (policy.repair is None, policy.repair_cost)
            key = times_of(part), repair, part.life is BYPASS
        if key not in self._alike:
            self._alike[key] = Solution(build_chain(ChainModel(self._module(part), self._rules)))
        return self._alike[key]

    @property
    def chains(self) -> list[tuple[list[Component], Chain]]:
        """Each module's own components, and its chain."""
        real = ([one for one in own if one.life is not BYPASS] for own in self.members)
        return [(own, one.chain) for own, one in zip(real, self.solutions, strict=True) if own]


def _bypassed(model: DynamicModule) -> DynamicModule:
    blocks = set(named_blocks(model.root))

    def change(old: Structure, new: Structure) -> Structure:
        if isinstance(old, Block) and old in blocks:
            return KOutOfN(1, (new, Component(old.name, BYPASS, BYPASS)))
        return new

    return changed(model, change)
