"""Checks that need the whole of a target's structure in view."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import assert_never

from reldsl.compiler.context import Context
from reldsl.compiler.declarations import is_common_cause
from reldsl.diagnostics import ReldslError, Span, conflict, error
from reldsl.model.components import Component, Dependence
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
    Block,
    Group,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    keyword_of,
    members_of,
    name_of,
    walk,
)
from reldsl.model.targets import Lifetime, Target
from reldsl.structure.flows import flow_members


def checked_groups(parts: Iterable[Structure], context: Context) -> GroupLinks:
    """The groups among the parts. They may have nothing in common but whole spares."""
    links = GroupLinks(parts)
    context.spend(len(links.enclosing))
    for part, group in links.contested.items():
        raise _in_two_groups(part, group)
    for spare in links.shared:
        _check_shared(spare, links.users[spare])
    for group in links.groups:
        if isinstance(group, Standby) and group.switch < 1:
            _check_starts(group, links)
    return links


def _first_name(part: Structure) -> str:
    return name_of(part) or next(filter(None, map(name_of, walk(part, members=flow_members))))


def _in_two_groups(part: Structure, group: Group) -> ReldslError:
    message = f"`{_first_name(part)}` is in more than one `standby` or `sharing` group"
    hint = (
        "groups can share only a spare, by one name: list the same component or block "
        "after the running members of each `standby`"
    )
    return error("in-two-groups", message, hint, group.span)


def _check_shared(spare: Structure, users: Sequence[Group]) -> None:
    dormancies = set()
    for group in users:
        if not isinstance(group, Standby) or spare in group.members[: group.need]:
            raise _in_two_groups(spare, users[-1])
        dormancies.add(group.dormancy)
    parts = walk(spare, members=flow_members)
    unset = (one for one in parts if isinstance(one, Component) and one.dormancy is None)
    if len(dormancies) > 1 and (component := next(unset, None)):
        message = f"the groups that share the spare `{_first_name(spare)}` differ in `dormancy`"
        hint = f"make them agree, or declare `{component.name}` `with dormancy = ...`"
        raise error("dormancy-differs", message, hint, users[-1].span)


def _check_starts(group: Standby, links: GroupLinks) -> None:
    """A failed start fails all of a member's components, which must be its own and fail it."""
    for part in walk(*group.members):
        is_inner_spare = len(links.users.get(part, ())) > 1 and part not in group.members
        if is_inner_spare or isinstance(part, Priority):
            what = "a shared spare" if is_inner_spare else "a priority gate"
            hint = "leave `switch` out, and put the switch in series with the spare"
            raise conflict("`switch`", f"a member that holds {what}", hint, group.span)


def check_uses_outside(roots: Iterable[Structure], links: GroupLinks) -> None:
    """Refuse a group's member that is also used outside it, if the group changes its life.

    Without repair a group is worked out by itself, so nothing else can follow its members.
    """
    outside = set(walk(*roots, members=lambda p: () if isinstance(p, Group) else members_of(p)))
    pools = {part.copies.name for part in outside if isinstance(part, Pool)}
    for part in links.enclosing:
        if not (part in outside or (isinstance(part, Component) and part.copy_of in pools)):
            continue
        inside = [one for one in walk(part, members=flow_members) if isinstance(one, Component)]
        for group, member in links.places_of(part):
            if not all(_keeps_time(component, group, member) for component in inside):
                raise conflict(
                    f"using `{_first_name(part)}` outside its group",
                    f"`{keyword_of(group)}`",
                    "the group sets the pace at which it ages; use the whole group there, "
                    "or take the unit out of the group",
                    group.span,
                )


def check_common_causes(dependences: Iterable[Dependence], links: GroupLinks) -> None:
    """Refuse a common cause whose members age at different speeds in a group.

    A shock strikes its components at one age, which is one moment only if they age in step.
    """
    for dependence in (one for one in dependences if is_common_cause(one.coupling)):
        places = {component: list(links.places_of(component)) for component in dependence.members}
        around, *others = {tuple(group for group, _ in found) for found in places.values()}
        if not others and len(around) == 1 and isinstance(around[0], Sharing):
            continue
        for component, found in places.items():
            for group, member in found:
                if not _ages_at_full_speed(component, group, member):
                    hint = (
                        "put the common cause in series with the group, as a component of its own"
                    )
                    feature = f"the `{keyword_of(group)}` group of `{component.name}`"
                    raise conflict("`common_cause`", feature, hint, dependence.span)


def _ages_at_full_speed(component: Component, group: Group, member: Structure) -> bool:
    """Whether this group never slows the component, which is in that member, while it works."""
    match group:
        case Sharing():
            return group.exponent == 0
        case Standby():
            dormancy = group.dormancy if component.dormancy is None else component.dormancy
            return dormancy == 1 or (_runs_first(group, member) and _is_only(component, member))
        case _:
            assert_never(group)


def _runs_first(group: Group, member: Structure) -> bool:
    return member in group.members[: group.need]


def _is_only(component: Component, member: Structure) -> bool:
    """Whether the member works as long as the component does. One that has failed rests."""
    while isinstance(member, Block):
        member = member.structure
    return member is component


def _keeps_time(component: Component, group: Group, member: Structure) -> bool:
    """Whether the component fails just when it would have outside the group."""
    may_miss_a_start = isinstance(group, Standby) and group.switch < 1
    is_spare = not _runs_first(group, member)
    return _ages_at_full_speed(component, group, member) and not (may_miss_a_start and is_spare)


def check_copied_triggers(target: Target, context: Context) -> None:
    """Refuse a trigger that leads across `copies`, which could mean the original or them."""
    copier = context.copier
    if not (copier.triggers and copier.templates):
        return
    own = set(walk(target.structure)) if isinstance(target, Lifetime) else set(target.parts)
    names = {part.copy_of for part in own if isinstance(part, Component)}
    names |= {part.copies.name for part in own if isinstance(part, Pool)}
    for template, span in copier.templates.items():
        copied = set(walk(template)) - own
        is_in_use = isinstance(template, Component) and f"{template.name}#*" in names
        hit = [one for one in copier.triggers if is_in_use and template in one.dependents]
        fired = [one for one in target.triggers if not copied.isdisjoint(walk(one.source))]
        for trigger in (*hit, *(one for one in fired if not copied.issuperset(one.dependents))):
            what = f"`copies` of `{_first_name(template)}`"
            hint = "name the copies with `let`, and use that name in the `depend`"
            raise conflict("`triggered` on the original", what, hint, trigger.span or span)


def warn_of_inner_settings(parts: Sequence[Structure], context: Context, span: Span) -> None:
    """Warn of `with` settings on a block inside the target, which is the last of `parts`."""
    outer = [parts[-1]]
    # `system = line` takes over the settings of `line`.
    while isinstance(outer[-1], Block) and _passes_on(outer[-1]):
        outer.append(outer[-1].structure)
    for part in parts[: -len(outer)]:
        if isinstance(part, Block) and (part.pause or part.downtime_cost or part.demand):
            but = ", but for `capacity`," * bool(part.capacity)
            message = f"the `with` settings of `{part.name}`{but} apply only when it is the target"
            context.warn("inner-settings", message, "put them on the target itself", span)
            return


def _passes_on(block: Block) -> bool:
    inner = block.structure
    settings = block.pause, block.downtime_cost, block.demand
    return isinstance(inner, Block) and (inner.pause, inner.downtime_cost, inner.demand) == settings
