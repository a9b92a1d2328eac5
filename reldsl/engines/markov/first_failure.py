"""The time to the first system failure, with or without repair.

Each dynamic module becomes one component whose life is a phase-type law. What is left is a system
of independent components, which the exact engine for lifetimes solves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, conflict
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.engines.exact.reliability import exact_lifetime
from reldsl.engines.markov.chain_builder import Chain, ChainBuilder
from reldsl.engines.markov.chain_model import ChainModel, Rules
from reldsl.engines.markov.cold_standby import BlockLife, cold_standby_life
from reldsl.engines.markov.dynamic_modules import (
    DynamicModule,
    rewritten,
    split_off_modules,
)
from reldsl.engines.markov.module_names import ModuleNames
from reldsl.engines.markov.priority_gate import priority_life
from reldsl.engines.markov.stages import stages_of
from reldsl.engines.markov.time_integral import running_integrals
from reldsl.engines.markov.tree_rewriting import (
    changed,
    flattened,
    with_common_parts_outside,
    without_hot_standby,
    without_static_triggers,
)
from reldsl.estimates import Estimate, Findings
from reldsl.laws.law import Law
from reldsl.laws.phase_type import PhaseType, PhaseTypeBatch
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS, Component
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import KOutOfN, Pool, Priority, Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.processes.process import is_only_drawn
from reldsl.vocabulary import measures

_CAUSES = (measures.CAUSE, measures.CAUSE_BY)
_TAIL = 1e-9
# A chain gives the causes too, so it is preferred while it is sure to be small.
_FEW_COMPONENTS = 12
_MOST_COPIES_APART = 1000


class FirstFailure:
    """A target rewritten as independent components. `chains` has those that stand for a chain.

    `names` are needed only where the modules themselves are reported.
    """

    def __init__(self, target: Lifetime, names: ModuleNames | None = None) -> None:
        self._target, self._names = target, names
        self.chains: dict[Component, Chain] = {}
        self._modules: list[Component] = []
        self._lives: dict[object, PhaseType] = {}
        self._builder, self._batch = ChainBuilder(), PhaseTypeBatch()
        self._present, self._is_maintained = set(target.components), target.maintained
        model = DynamicModule(target.structure, target.external_users, target.triggers)
        flat = flattened(model, separate_copies=self._is_maintained or _needs_copies(model))
        model = without_hot_standby(flat)
        self._order = {one.name: place for place, one in enumerate(components_of(model.root))}
        self._has_causes, repaired = True, set[Structure]()
        if self._is_maintained:
            model = _without_useless_repairs(model)
            repaired = _returning_parts(model)
        else:
            if model.triggers and not _is_small_chain(model):
                static = without_static_triggers(model)
                self._has_causes = static is model
                model = flattened(static, separate_copies=False)
            model = with_common_parts_outside(model)
            if model.roots != flat.roots:
                model = flattened(model, separate_copies=False)
        structure = split_off_modules(model, self._stand_in, repaired)
        structure = rewritten([structure], lambda _, part: _unmaintained(part))[0]
        parts = tuple(walk(structure))
        self.reduced = replace(
            target, parts=parts, structure=structure, external_users=(), triggers=()
        )

    def _stand_in(self, module: DynamicModule) -> Component:
        inside, present = set(components_of(*module.roots)), self._present
        for dependence in self._target.dependences:
            if inside & set(dependence.members) and len(present & set(dependence.members)) > 1:
                what = "`depend` on a member of `standby` or `sharing`"
                if module.triggers or any(isinstance(part, Priority) for part in module.parts):
                    what = "a common cause or copula on a part of a priority gate or trigger"
                raise conflict("`exact`", what, "use `simulate`", dependence.span)
        life, chain = self._module_life(module)
        name = self._names(module) if self._names else f"(module {len(self._modules) + 1})"
        component = Component(name, life, life)
        self._modules.append(component)
        if chain:
            self.chains[component] = chain
        return component

    def _module_life(self, module: DynamicModule) -> tuple[Law, Chain | None]:
        """The law of a module's time to failure, and the chain that it comes from."""
        if summed := cold_standby_life(module, self._life_of):
            return summed, None
        if not _is_small_chain(module) and (ordered := priority_life(module, self._life_of)):
            return ordered, None
        rules = Rules(first_failure=True, maintained=self._is_maintained)
        chain = self._builder.build(ChainModel(module, rules))
        ways, at_once = chain.rewards, float(chain.at_start.sum())
        rates, start, exits = chain.rates, chain.start, floats(ways @ np.ones(ways.shape[1]))
        if not len(start):  # It fails at once for certain.
            rates, start, exits = sparse.csr_array((1, 1)), np.zeros(1), np.ones(1)
            ways = sparse.csr_array((1, ways.shape[1]))
        life = PhaseType(rates, start, exits, "a Markov chain", at_once, ways, self._batch)
        # Modules that are alike share one law, and so are solved once.
        arrays = start, *(x for one in (rates, ways) for x in (one.data, one.indices, one.indptr))
        key = at_once, ways.shape, *(array.tobytes() for array in arrays)
        # With repair a chain settles into a closed form, which it would not beside others.
        if key not in self._lives and not self._is_maintained:
            self._batch.add(life)
        return self._lives.setdefault(key, life), chain

    def _life_of(self, member: DynamicModule) -> Law:
        """The life of an independent member of a module."""
        root, others, triggers = member
        life = root.life if isinstance(root, Component) and not (others or triggers) else None
        if isinstance(life, Law) and not is_only_drawn(life):
            return life
        alone = replace(
            self._target,
            parts=tuple(member.parts),
            structure=root,
            external_users=others,
            triggers=triggers,
        )
        inner = FirstFailure(alone)
        only = inner.reduced.structure
        if only in inner._modules and isinstance(only, Component) and isinstance(only.life, Law):
            return only.life
        return BlockLife("the life of a block", inner.distribution)

    @lazy
    def distribution(self) -> Distribution:
        """The distribution of the time to the first failure."""
        return Distribution.of(self.reduced)

    @property
    def has_own_events(self) -> bool:
        """Whether there are several independent events, each a component or module of the model."""
        return self._has_causes and self.reduced.structure not in self._modules

    @property
    def module_names(self) -> list[str]:
        """The names of the components that stand for modules."""
        return [module.name for module in self._modules]

    def findings(self, options: Options) -> Findings:
        """The rows and curves of a lifetime, with the causes traced to the modules' components."""
        try:
            found = exact_lifetime(self.reduced, options)
        except ReldslError as problem:
            if problem.diagnostics[0].code != "limit" or options.times or not self._only_chain:
                raise
            why = problem.diagnostics[0].message
            found = Findings((), notes=(f"left out `life` and `reliability`: {why}",))
        rows, notes = list(found.estimates), list(found.notes)
        if self._only_chain and not any(row.measure == measures.MTTF for row in rows):
            rows = [*self._moments(), *rows]
            notes = [note.replace("`mttf`, `sd`, `life` and `cause`", "`life`") for note in notes]
        # A tie at time 0 is shared among components, of which a module would count as only one.
        if not self._has_causes or any(
            one not in self.chains or one.life.has_atoms
            for one in self._modules
            if isinstance(one.life, Law)
        ):
            rows = [row for row in rows if row.measure not in _CAUSES]
            notes.append("left out `cause` and `cause_by`, which `simulate` gives for this model")
        return replace(found, estimates=tuple(self._traced(rows)), notes=tuple(notes))

    @property
    def _only_chain(self) -> PhaseType | None:
        root = self.reduced.structure
        life = root.life if isinstance(root, Component) and root in self.chains else None
        return life if isinstance(life, PhaseType) else None

    def _moments(self) -> Iterator[Estimate]:
        """What needs no solution over time, for a chain that is too stiff for one."""
        life = self._only_chain
        assert life is not None
        yield Estimate(measures.MTTF, None, None, life.mean)
        yield Estimate(measures.SD, None, None, life.sd)
        if life.never:
            yield Estimate(measures.NEVER, None, None, life.never)
        yield Estimate(measures.CAUSE, None, self._modules[0].name, 1.0)

    def _traced(self, rows: list[Estimate]) -> list[Estimate]:
        """The rows, with each module's share of the failures split among its components."""
        modules = {module.name: module for module in self.chains}
        causes = [row for row in rows if row.measure in _CAUSES]
        own = [row for row in causes if row.of in modules]
        causes = [row for row in causes if row.of not in modules]
        times = list(dict.fromkeys(row.at for row in own))
        ways = dict(zip(modules, self._ways(times), strict=True)) if own else {}
        for row in own:
            assert row.of
            chain, by_kind = self.chains[modules[row.of]], ways[row.of][times.index(row.at)]
            shares = chain.by_component(by_kind / (by_kind.sum() or 1.0)).tolist()
            causes += [
                replace(row, of=component.name, value=row.value * share)
                for component, share in zip(chain.model.components, shares, strict=False)
                if component.name != ANONYMOUS
            ]
        causes.sort(key=lambda row: (row.at is not None, row.at, self._order.get(row.of or "", -1)))
        return [row for row in rows if row.measure not in _CAUSES] + causes

    def _ways(self, times: list[float | None]) -> list[Floats]:
        """For each module, how likely each kind of its components is to end the system by then.

        The time None stands for the whole life.
        """
        if only := self._only_chain:
            assert only.ways is not None
            by_time = [
                np.asarray(only.passage.occupation @ only.ways)
                if time is None
                else only.solution.accumulated(floats([time]))[0, 2:]
                for time in times
            ]
            return [floats(by_time)]
        whole = self.distribution
        place = {one: row for row, one in enumerate(whole.structure_function.components)}
        lives = {one: one.life for one in self.chains if isinstance(one.life, PhaseType)}
        distinct = set(lives.values())

        def critical_failures(t: Floats) -> Floats:
            rates = {life: life.solution.at(t)[:, 2:] for life in distinct}
            critical = whole.structure_function.birnbaum(*whole.marginals.probabilities(t))
            return np.hstack([rates[lives[one]] * critical[place[one], :, None] for one in lives])

        last = max(map(self._end_of, distinct)) if None in times else 0.0
        ends, kinks = floats([last if t is None else t for t in times]), whole.marginals.kinks
        edges = np.append(ends, kinks[(kinks > 0) & (kinks < ends.max())])
        fastest = max(life.solution.rate for life in distinct)
        sums = running_integrals(critical_failures, edges, fastest)[: len(ends)]
        widths = [len(chain.columns.causes) for chain in self.chains.values()]
        return np.split(sums, np.cumsum(widths)[:-1], axis=1)

    @staticmethod
    def _end_of(life: PhaseType) -> float:
        """A time after which the module has next to no failures left."""
        ever = float(life.passage.occupation @ life.exits if life.never else life.start.sum())
        time = 32 / life.solution.rate  # Even its fastest state takes 21 mean steps to get there.
        while life.solution.accumulated(floats([time]))[0, 1] < (1 - _TAIL) * ever and time < 1e290:
            time *= 4
        return time


def _is_small_chain(module: DynamicModule) -> bool:
    lives = [one.life for one in components_of(*module.roots)]
    return len(lives) <= _FEW_COMPONENTS and all(stages_of(life) for life in lives)


def _needs_copies(model: DynamicModule) -> bool:
    """Whether a chain may have to follow copies that are in no group."""
    parts = model.parts
    counts = [part.copies.count for part in parts if isinstance(part, Pool)]
    is_ordered = bool(model.triggers) or any(isinstance(part, Priority) for part in parts)
    return is_ordered and sum(counts) <= _MOST_COPIES_APART


def _in_series(root: Structure) -> tuple[Structure, ...]:
    return root.members if isinstance(root, KOutOfN) and root.is_series else (root,)


def _returning_parts(model: DynamicModule) -> set[Structure]:
    """A part that can come back has no life of its own, unless its failure is the system's."""
    returning = {*filter(_is_repaired, model.parts)}
    returning.update(GroupLinks(model.parts).shared if returning else ())
    return {part for part in _in_series(model.root) if not returning.isdisjoint(walk(part))}


def _is_repaired(part: Structure) -> bool:
    return isinstance(part, Component) and bool(part.maintenance and part.maintenance.repair)


def _unmaintained(part: Structure) -> Structure:
    if isinstance(part, Component) and (part.maintenance or part.capacity):
        return replace(part, maintenance=None, capacity=None)
    return part


def _without_useless_repairs(model: DynamicModule) -> DynamicModule:
    """A component in series with all the rest is never repaired before the system has failed."""
    fatal = set(_in_series(model.root))
    return changed(model, lambda old, part: _unmaintained(part) if old in fatal else part)
