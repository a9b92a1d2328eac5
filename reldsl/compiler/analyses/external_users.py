"""Finds the components outside a target that compete for its crews and stocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from reldsl.compiler.build_structures import components_in
from reldsl.compiler.context import Context
from reldsl.compiler.scope import Scope
from reldsl.compiler.values import structures_in
from reldsl.diagnostics import Span, listed
from reldsl.model.components import Component, Crew, Stock
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import Copies, Group, Pool, Structure, walk


def external_users_of(
    inside: Sequence[Structure], scope: Scope, span: Span
) -> tuple[Structure, ...]:
    """The components and groups that share a crew or stock with the target, even indirectly.

    `inside` are all the parts of the target.
    """
    pending = _resources_of(inside)
    if not pending:
        return ()
    rest = _rest_of_plant(inside, scope)
    users: dict[Crew | Stock, list[Structure]] = defaultdict(list)
    for part in rest:
        for resource in _resources_of(walk(part)):
            users[resource].append(part)
    joined: set[Structure] = set()
    # Those that join may bring further crews and stocks with them.
    while pending:
        joining = set(users.pop(pending.pop(), ())) - joined
        joined |= joining
        pending |= _resources_of(walk(*joining))
    found = tuple(part for part in rest if part in joined)
    if found:
        names = listed(
            [f"`{component.name}`" for component in components_in(walk(*found), scope.context)]
        )
        message = f"the target shares a crew or stock with {names}, so the analysis includes that"
        hint = "to compare separate designs, give each its own crew and stock"
        scope.context.warn("shared-resource", message, hint, span)
    return found


def _rest_of_plant(inside: Sequence[Structure], scope: Scope) -> list[Structure]:
    """Every other component with a crew or stock, within its group. Templates do not count."""
    context = scope.context
    patterns = set(walk(*context.copier.templates))
    declared = [part for part in structures_in(scope.values.values()) if part not in patterns]
    named_copies = [Pool(1, one) for one in scope.values.values() if isinstance(one, Copies)]
    parts = walk(*declared, *named_copies)
    context.spend(len(parts) + len(scope.values))
    taken = set(_names_in(inside, context))
    rest: list[Structure] = []
    # Alternative designs may put one component in several groups, but a plant holds it once.
    inner = set(GroupLinks(parts).nested)
    groups = [part for part in parts if isinstance(part, Group)]
    for group in sorted(groups, key=inner.__contains__):
        own = walk(group)
        if _resources_of(own) and taken.isdisjoint(names := _names_in(own, context)):
            taken.update(names)
            rest.append(group)
    supplied = components_in([part for part in parts if _resources_of([part])], context)
    return [
        *rest,
        *{
            component.name: component for component in supplied if component.name not in taken
        }.values(),
    ]


def _names_in(parts: Sequence[Structure], context: Context) -> list[str]:
    return [component.name for component in components_in(parts, context)]


def _resources_of(parts: Iterable[Structure]) -> set[Crew | Stock]:
    components = (part.copies.original if isinstance(part, Pool) else part for part in parts)
    policies = (
        component.maintenance
        for component in components
        if isinstance(component, Component) and component.maintenance
    )
    return {resource for maintenance in policies for resource in maintenance.resources}
