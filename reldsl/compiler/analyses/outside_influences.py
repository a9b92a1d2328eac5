"""Finds what acts on a target from outside: the sources of triggers, and rivals for its spares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.compiler.analyses.external_users import external_users_of
from reldsl.compiler.build_structures import components_in
from reldsl.compiler.scope import Scope
from reldsl.compiler.values import structures_in
from reldsl.diagnostics import Span
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import Standby, Structure, name_of, walk
from reldsl.model.triggers import Trigger


def influences_on(
    inside: list[Structure], scope: Scope, span: Span, with_resources: bool
) -> tuple[tuple[Structure, ...], tuple[Trigger, ...]]:
    """The structures outside a target that affect it, even indirectly, and all their triggers.

    `inside` are all its parts. `with_resources` adds the other users of their crews and stocks.
    """
    outside: list[Structure] = []
    rivals: list[Structure] = []
    parts, own = inside, set(inside)
    while True:
        triggers, present = _triggers_on(parts, scope), set(parts)
        joining = [one.source for one in triggers if one.source not in present]
        rivals += _rival_groups(parts, scope)
        acting = walk(*(one.source for one in triggers), *rivals)
        pacing = _groups_around([part for part in acting if part not in own], scope)
        joining += [group for group in (*rivals, *pacing) if group not in present]
        if not joining and with_resources:
            joining += external_users_of(parts, scope, span)
        if not joining:
            _warn_of_idle_rivals(parts, scope, span)
            return tuple(outside), triggers
        scope.context.spend(len(parts))
        outside += dict.fromkeys(joining)
        parts = walk(*inside, *outside)


def _triggers_on(parts: Sequence[Structure], scope: Scope) -> tuple[Trigger, ...]:
    """The triggers of the components among the parts, without their other dependents."""
    copier = scope.context.copier
    if not copier.triggers:
        return ()
    components = set(components_in([p for p in parts if copier.may_be_triggered(p)], scope.context))
    return tuple(
        replace(trigger, dependents=tuple(filter(components.__contains__, trigger.dependents)))
        for trigger in copier.triggers_of(sorted(components, key=name_of))
    )


def _plants(scope: Scope) -> list[Structure]:
    return structures_in(scope.values[name] for name in ("system", "top") if name in scope.values)


def _groups_around(parts: Sequence[Structure], scope: Scope) -> list[Structure]:
    """The groups of `system` or `top` that set the pace at which these parts age."""
    return [
        group
        for plant in (_plants(scope) if parts else ())
        for links in [GroupLinks(walk(plant))]
        for part in parts
        for group, member in links.places_of(part)
        if not (isinstance(group, Standby) and member is part and _runs_first(group, part))
    ]


def _runs_first(group: Standby, member: Structure) -> bool:
    return member in group.members[: group.need]


def _rival_groups(parts: Sequence[Structure], scope: Scope) -> list[Structure]:
    """The other groups of `system` or `top` that share a spare with one of its groups here.

    Groups that it does not hold together may be alternative designs.
    """
    present = {part for part in parts if isinstance(part, Standby)}
    if not present:
        return []
    rivals: list[Structure] = []
    for plant in _plants(scope):
        links = GroupLinks(walk(plant))
        for users in links.users.values():
            if not present.isdisjoint(users):
                rivals += [group for group in users if group not in present]
    return rivals


def _warn_of_idle_rivals(parts: Sequence[Structure], scope: Scope, span: Span) -> None:
    """Warn of a declared group that backs other components with a spare of the target."""
    groups = [part for part in parts if isinstance(part, Standby)]
    spares = {spare for group in groups for spare in group.members[group.need :]}
    if not spares:
        return
    present = set(parts)
    for other in walk(*structures_in(scope.values.values())):
        if isinstance(other, Standby) and other not in present and other.members[0] not in present:
            for spare in filter(spares.__contains__, other.members[other.need :]):
                message = (
                    f"`{name_of(spare)}` is also the spare of a group outside the target, "
                    "which never takes it here"
                )
                hint = "if the groups compete for it, put both in `system` or `top`"
                scope.context.warn("shared-spare", message, hint, span)
                return
