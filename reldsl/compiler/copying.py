"""Makes independent copies of components and blocks, and tracks their `depend` couplings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import assert_never

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Span
from reldsl.model.components import Component, Dependence
from reldsl.model.structures import (
    Block,
    Copies,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    members_of,
    name_of,
    walk,
    with_members,
)
from reldsl.model.triggers import Trigger


@dataclass(eq=False, repr=False)
class _BlockCopy:
    """The components and couplings of one copy of a block, by their originals."""

    prefix: str
    components: dict[Component, Component] = field(default_factory=dict)
    dependences: dict[Dependence, Dependence] = field(default_factory=dict)
    parts: dict[Structure, Structure] = field(default_factory=dict)
    triggers: dict[Trigger, Trigger] = field(default_factory=dict)

    def of(self, component: Component) -> Component:
        if component not in self.components:
            self.components[component] = replace(
                component, name=f"{self.prefix}.{component.name}", copy_of=None
            )
        return self.components[component]

    def coupled_like(self, dependence: Dependence) -> Dependence:
        if dependence not in self.dependences:
            checkpoint()
            members = tuple(map(self.of, dependence.members))
            self.dependences[dependence] = replace(dependence, members=members)
        return self.dependences[dependence]

    def triggered_like(self, trigger: Trigger) -> Trigger:
        """The trigger within this copy. What of its source lies outside the block stays shared."""
        if trigger not in self.triggers:
            checkpoint()
            made = self.parts.copy()
            for part in walk(trigger.source):
                if part not in made and any(member in made for member in members_of(part)):
                    made[part] = with_members(part, (made.get(m, m) for m in members_of(part)))
            self.triggers[trigger] = trigger.rebuilt(made)
        return self.triggers[trigger]


@dataclass(eq=False, repr=False)
class Copier:
    """Copies blocks, names the copies, and records which components are coupled.

    `templates` holds all that was copied, with the place where it was.
    """

    templates: dict[Structure, Span] = field(default_factory=dict)
    parts_made: int = 0
    triggers: list[Trigger] = field(default_factory=list)
    _dependences: dict[Component, Dependence] = field(default_factory=dict)
    _coupled_copies: set[str] = field(default_factory=set)
    _origins: dict[Component, tuple[Component, _BlockCopy]] = field(default_factory=dict)
    _prefixes: Counter[str] = field(default_factory=Counter)

    def fork(self) -> Copier:
        """A copier that goes on from here, and leaves this one as it is."""
        return Copier(**{name: copy(known) for name, known in vars(self).items()})

    def prefix(self, base: str) -> str:
        """A start for the names of copies of `base` that no earlier call has used."""
        self._prefixes[base] += 1
        return base if self._prefixes[base] == 1 else f"{base}({self._prefixes[base]})"

    def couple(self, dependence: Dependence) -> None:
        """Record a `depend` statement."""
        self._dependences |= dict.fromkeys(dependence.members, dependence)
        self._coupled_copies |= {
            component.copy_of for component in dependence.members if component.copy_of
        }

    def add_trigger(self, trigger: Trigger) -> None:
        """Record a `depend` statement with `triggered`."""
        self.triggers.append(trigger)
        self._coupled_copies |= {one.copy_of for one in trigger.dependents if one.copy_of}

    def may_be_triggered(self, part: Structure) -> bool:
        """Whether the part is a component, or a pool with copies that a `depend` names."""
        if isinstance(part, Pool):
            return not self.are_independent(part.copies)
        return isinstance(part, Component)

    def triggers_of(self, components: Iterable[Component]) -> list[Trigger]:
        """The triggers of these components, as declared or as copied, in the order written."""
        declared: dict[Component, list[Trigger]] = {}
        for trigger in self.triggers:
            for dependent in trigger.dependents:
                declared.setdefault(dependent, []).append(trigger)
        found: dict[Trigger, None] = {}
        for component in components:
            trail: list[_BlockCopy] = []
            while True:
                for trigger in declared.get(component, ()):
                    for made in reversed(trail):
                        trigger = made.triggered_like(trigger)
                    found[trigger] = None
                if component not in self._origins:
                    break
                component, made = self._origins[component]
                trail.append(made)
        return sorted(found, key=lambda trigger: trigger.span.start if trigger.span else 0)

    def are_independent(self, copies: Copies) -> bool:
        """Whether none of these copies is in a `depend`."""
        return copies.name not in self._coupled_copies

    def dependence_of(self, component: Component) -> Dependence | None:
        """The `depend` that a component is in, as declared or as copied with its block."""
        trail = []
        while component not in self._dependences and component in self._origins:
            component, made = self._origins[component]
            trail.append(made)
        dependence = self._dependences.get(component)
        for made in reversed(trail):
            dependence = dependence and made.coupled_like(dependence)
        return dependence

    def copy_block(self, block: Structure, prefix: str, count: int) -> tuple[Structure, ...]:
        """Make `count` copies of a block, each with components of its own."""
        parts = walk(block)
        # A pool whose copies are also named one by one must be copied one by one.
        opened = {part.copy_of for part in parts if isinstance(part, Component)}

        def members(part: Structure) -> Iterable[Structure]:
            is_open = isinstance(part, Pool) and part.copies.name in opened
            return (
                part.copies.components if is_open and isinstance(part, Pool) else members_of(part)
            )

        parts = walk(block, members=members)
        self.parts_made += count * sum(1 + len(members_of(part)) for part in parts)
        hint = "copy fewer or smaller blocks; copies of one component cost nothing"
        limits.enforce(self.parts_made, limits.COPIED_PARTS, "copied parts", hint)
        components = count * sum(isinstance(part, Component) for part in parts)
        limits.enforce(
            len(self._origins) + components, limits.COMPONENTS, "copied components", hint
        )
        longest = max(len(_name_of(part)) for part in parts) + len(f"{prefix}#{count}.")
        hint = "nest fewer `copies`, or use shorter names"
        limits.enforce(longest, limits.NAME_LENGTH, "characters in the name of a copy", hint)
        return tuple(self._copy(parts, f"{prefix}#{n}", opened) for n in range(1, count + 1))

    def _copy(self, parts: list[Structure], prefix: str, opened: set[str | None]) -> Structure:
        checkpoint()
        fresh = _BlockCopy(prefix)
        made = fresh.parts
        pools: dict[Copies, Copies] = {}
        for part in parts:
            match part:
                case Component():
                    made[part] = fresh.of(part)
                    self._origins[fresh.of(part)] = part, fresh
                case Pool() if part.copies.name in opened:
                    members = tuple(made[one] for one in part.copies.components)
                    made[part] = KOutOfN(part.need, members, part.adds_flows)
                case Pool():
                    renamed = replace(part.copies, prefix=f"{prefix}.{part.copies.prefix}")
                    made[part] = replace(part, copies=pools.setdefault(part.copies, renamed))
                case Block():
                    name = prefix if part is parts[-1] else f"{prefix}.{part.name}"
                    made[part] = replace(part, name=name, structure=made[part.structure])
                case Negation():
                    made[part] = replace(part, member=made[part.member])
                case KOutOfN() | Network() | Standby() | Sharing() | Priority():
                    made[part] = with_members(part, (made[member] for member in part.members))
                case _:
                    assert_never(part)
        return made[parts[-1]]


def _name_of(part: Structure) -> str:
    return name_of(part.copies if isinstance(part, Pool) else part)
