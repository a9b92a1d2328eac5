"""The features of a target that an engine may or may not support, and where they are used."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple, assert_never
from weakref import WeakKeyDictionary

from reldsl.diagnostics import Span
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.copulas import CommonCause
from reldsl.laws.law import Law
from reldsl.model.components import Component, Dependence
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    members_of,
)
from reldsl.model.targets import Counting, Lifetime, Quantity, Target
from reldsl.model.timing import Acceleration


class Feature(Enum):
    """A feature of a target. Its value is its name in messages and in docs/combinations.md."""

    SHARED_COMPONENTS = "shared components"
    NETWORK = "`network`"
    COPIES = "`copies`"
    AGE = "`age`"
    METHOD = "`method =`"
    RANDOM_PARAMETERS = "random parameters"
    COMMON_CAUSE = "`common_cause`"
    COPULA = "`gaussian`, `clayton`, `gumbel`"
    STANDBY = "`standby`"
    SHARING = "`sharing`"
    NONCOHERENT = "`not`, `xor`"
    SHARED_SPARE = "a spare shared by groups"
    NESTED_GROUPS = "a group inside a group"
    DORMANCY = "a component's own `dormancy`"
    PRIORITY_GATE = "`priority_and`, `priority_or`"
    TRIGGER = "`triggered`"
    MISSION = "a mission"
    ACCELERATION = "`acceleration`"
    REPAIR = "repair"
    INSPECTION = "inspection"
    RENEWAL = "preventive renewal"
    COVERAGE = "`diagnostic_coverage`, `test_coverage`"
    RESOURCES = "crews or spares"
    PRIORITY = "`priority`"
    PLANNED_SPARES = "`planned_spares`"
    PAUSE = "`pause`"
    CAPACITY = "`capacity`"
    PROCESS = "a process"
    QUANTITY = "a number or condition"


class Use(NamedTuple):
    """One use of a feature: its place in the script, and the part or dependence that has it."""

    feature: Feature
    span: Span | None = None
    owner: Structure | Dependence | None = None


_known: WeakKeyDictionary[Target, frozenset[Feature]] = WeakKeyDictionary()


def features_of(target: Target) -> frozenset[Feature]:
    """Return the set of features that the target has. They are gathered once for each target."""
    if target not in _known:
        _known[target] = frozenset(use.feature for use in uses_in(target))
    return _known[target]


def uses_in(target: Target) -> Iterator[Use]:
    """Yield the target's uses of features. A refusal names the first that is not supported."""
    if isinstance(target, Counting):
        yield Use(Feature.PROCESS, target.span)
        if isinstance(target.process, Deferred):
            yield Use(Feature.RANDOM_PARAMETERS, target.span)
    if isinstance(target, Quantity):
        yield Use(Feature.QUANTITY, target.span)
    if isinstance(target, Lifetime) and target.pause and target.maintained:
        yield Use(Feature.PAUSE)
    if isinstance(target, Lifetime) and target.has_capacities:
        yield Use(Feature.CAPACITY)
    yield from _uses_in_structure(target.parts)
    yield from _uses_in_groups(GroupLinks(target.parts))
    yield from (Use(Feature.TRIGGER, trigger.span) for trigger in target.triggers)
    # Components that are alike have the same features, and there may be very many of them.
    lives = {component.life for component in target.components}
    usual = {life for life in lives if isinstance(life, Law) and life.by_inversion}
    alike: dict[object, Component] = {}
    for one in target.components:
        life = None if one.life in usual else one.life
        alike.setdefault((life, one.maintenance, one.age == 0, not one.copy_of), one)
    for component in alike.values():
        for feature in _of_component(component):
            yield Use(feature, component.span, component)
    for dependence in target.dependences:
        yield from (Use(one, dependence.span, dependence) for one in _of_dependence(dependence))
    for component in alike.values():
        if isinstance(component.life, Law) and not component.life.by_inversion:
            yield Use(Feature.METHOD, component.span, component)


def _uses_in_structure(parts: tuple[Structure, ...]) -> Iterator[Use]:
    inner = [part for part in parts if not isinstance(part, Component)]
    for part in inner:
        match part:
            case KOutOfN() | Block(timing=None):
                pass
            case Block(timing=Acceleration(span=span)):
                yield Use(Feature.ACCELERATION, span, part)
            case Block():
                yield Use(Feature.MISSION, None, part)
            case Pool():
                yield Use(Feature.COPIES, part.copies.original.span, part)
            case Network():
                yield Use(Feature.NETWORK, None, part)
            case Negation():
                yield Use(Feature.NONCOHERENT, part.span, part)
            case Standby():
                yield Use(Feature.STANDBY, part.span, part)
            case Sharing():
                yield Use(Feature.SHARING, part.span, part)
            case Priority():
                yield Use(Feature.PRIORITY_GATE, part.span, part)
            case _:
                assert_never(part)
    members = [member for part in inner for member in members_of(part)]
    if len(set(members)) < len(members):
        yield Use(Feature.SHARED_COMPONENTS)


def _uses_in_groups(links: GroupLinks) -> Iterator[Use]:
    yield from (Use(Feature.SHARED_SPARE, links.users[one][-1].span, one) for one in links.shared)
    yield from (Use(Feature.NESTED_GROUPS, group.span, group) for group in links.nested)
    for part in links.enclosing:
        if isinstance(part, Component) and part.dormancy is not None:
            yield Use(Feature.DORMANCY, part.span, part)


def _of_component(component: Component) -> Iterator[Feature]:
    for law in component.laws.values():
        if isinstance(law, Deferred):
            yield Feature.RANDOM_PARAMETERS
    if component.copy_of:
        yield Feature.COPIES
    if component.age != 0:
        yield Feature.AGE
    if policy := component.maintenance:
        yield Feature.REPAIR
        if policy.inspect_every is not None:
            yield Feature.INSPECTION
        if policy.replace_at_age is not None or policy.replace_every is not None:
            yield Feature.RENEWAL
        if policy.has_coverage:
            yield Feature.COVERAGE
        if policy.resources:
            yield Feature.RESOURCES
        if policy.priority is not None:
            yield Feature.PRIORITY
        if policy.planned_spares:
            yield Feature.PLANNED_SPARES


def _of_dependence(dependence: Dependence) -> Iterator[Feature]:
    coupling = dependence.coupling
    if isinstance(coupling, Deferred):
        yield Feature.RANDOM_PARAMETERS
        is_common_cause = coupling.text.startswith("common_cause")
    else:
        is_common_cause = isinstance(coupling, CommonCause)
    yield Feature.COMMON_CAUSE if is_common_cause else Feature.COPULA
