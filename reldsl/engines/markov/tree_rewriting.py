"""Rewrites a model into an equivalent one that needs fewer or smaller Markov chains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from reldsl.engines.markov.dynamic_modules import DynamicModule, rewritten
from reldsl.laws.discrete.finite import Probability
from reldsl.model.components import ANONYMOUS, Component
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
    Group,
    KOutOfN,
    Priority,
    Standby,
    Structure,
    components_of,
    walk,
)
from reldsl.structure.flatten_triggers import flatten_with_triggers, parts_of_triggers


def flattened(model: DynamicModule, separate_copies: bool) -> DynamicModule:
    """The model with only components, gates and groups."""
    roots = model.root, *model.external_users
    (root, *others), triggers = flatten_with_triggers(roots, model.triggers, separate_copies)
    return DynamicModule(root, tuple(others), tuple(triggers))


def changed(
    model: DynamicModule, change: Callable[[Structure, Structure], Structure]
) -> DynamicModule:
    """Rebuild a model from below. `change` gets each part, and that part with new members."""
    given = [model.root, *model.external_users, *parts_of_triggers(model.triggers)]
    new = dict(zip(given, rewritten(given, change), strict=True))
    others = tuple(new[user] for user in model.external_users)
    return DynamicModule(new[model.root], others, tuple(one.rebuilt(new) for one in model.triggers))


def without_hot_standby(model: DynamicModule) -> DynamicModule:
    """The model with plain gates for the groups whose spares are hot, unshared and always start."""
    shared = set(GroupLinks(model.parts).shared)

    def change(old: Structure, part: Structure) -> Structure:
        if not (isinstance(old, Standby) and isinstance(part, Standby)):
            return part
        own = (one.dormancy for one in components_of(part))
        is_hot = all((part.dormancy if one is None else one) == 1 for one in own)
        if is_hot and part.switch == 1 and shared.isdisjoint(old.members):
            return KOutOfN(part.need, part.members)
        return part

    return changed(model, change)


def without_static_triggers(model: DynamicModule) -> DynamicModule:
    """Put each dependent in series with its sources, where only plain gates see it fail.

    That is the same life if nothing is repaired, but the source then counts as the cause.
    """
    while True:
        ordered = [part for part in model.parts if isinstance(part, Group | Priority)]
        seen = set(walk(*ordered, *(trigger.source for trigger in model.triggers)))
        sources: dict[Structure, list[Structure]] = {}
        remaining = []
        for trigger in model.triggers:
            for dependent in (one for one in trigger.dependents if one not in seen):
                strikes = _with_probability(trigger.source, trigger.probability)
                sources.setdefault(dependent, []).append(strikes)
            if left := tuple(filter(seen.__contains__, trigger.dependents)):
                remaining.append(replace(trigger, dependents=left))
        if not sources:
            return model
        model = _in_series_with(sources, model._replace(triggers=tuple(remaining)))


def _with_probability(source: Structure, probability: float) -> Structure:
    if probability == 1:
        return source
    toss = Probability(fails=probability)
    return KOutOfN(1, (source, Component(ANONYMOUS, toss, toss)))


def _in_series_with(
    sources: dict[Structure, list[Structure]], model: DynamicModule
) -> DynamicModule:
    """No source holds one of these dependents, and a part that holds none keeps its identity."""
    holders: set[Structure] = set(sources)

    def change(old: Structure, part: Structure) -> Structure:
        if old in sources:
            return KOutOfN(1 + len(sources[old]), (old, *sources[old]))
        if isinstance(old, KOutOfN) and not holders.isdisjoint(old.members):
            holders.add(old)
            return part
        return old

    model = changed(model, change)
    inside = set(walk(model.root))
    return model._replace(external_users=tuple(x for x in model.external_users if x not in inside))


def with_common_parts_outside(model: DynamicModule) -> DynamicModule:
    """Take a part that all members of a gate have in series, or in parallel, out of that gate.

    A supply that every channel needs then ties the channels together no more.
    """

    def change(_: Structure, gate: Structure) -> Structure:
        if not isinstance(gate, KOutOfN):
            return gate
        inner = [member for member in gate.members if isinstance(member, KOutOfN)]
        in_series = all(member.is_series for member in inner)
        if len(inner) < len(gate.members) or not (in_series or all(m.is_parallel for m in inner)):
            return gate
        common = set(inner[0].members).intersection(*(member.members for member in inner))
        rests = [[one for one in member.members if one not in common] for member in inner]
        if not common or not all(rests):
            return gate

        def joined(parts: list[Structure]) -> Structure:
            return KOutOfN(len(parts) if in_series else 1, tuple(parts))

        rest = KOutOfN(gate.need, tuple(map(joined, rests)))
        return joined([*filter(common.__contains__, inner[0].members), rest])

    return changed(model, change)
