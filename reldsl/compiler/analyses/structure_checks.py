"""Checks that need the whole of a target's structure in view."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import assert_never

from reldsl.compiler.build_structures import components_in
from reldsl.compiler.context import Context
from reldsl.compiler.declarations import is_common_cause
from reldsl.diagnostics import Span, conflict, error
from reldsl.model.components import Component, Dependence
from reldsl.model.structures import (
    Block,
    Group,
    Pool,
    Sharing,
    Standby,
    Structure,
    keyword_of,
    members_of,
    walk,
)


def groups_of_components(parts: Iterable[Structure], context: Context) -> dict[Component, Group]:
    """The `standby` or `sharing` group of each component in one. Two groups are an error."""
    groups: dict[Component, Group] = {}
    for group in (part for part in parts if isinstance(part, Group)):
        for component in components_in(walk(group), context):
            if groups.setdefault(component, group) is not group:
                message = f"`{component.name}` is in more than one `standby` or `sharing` group"
                hint = "give each group its own units, or make one group with a higher `need`"
                raise error("in-two-groups", message, hint, group.span)
    return groups


def check_uses_outside(roots: Iterable[Structure], groups: dict[Component, Group]) -> None:
    """Refuse a group's member that is also used outside it, if the group changes its life.

    Without repair a group is worked out by itself, so nothing else can follow its members.
    """
    outside = set(walk(*roots, members=lambda p: () if isinstance(p, Group) else members_of(p)))
    pools = {part.copies.name for part in outside if isinstance(part, Pool)}
    for component, group in groups.items():
        if (component in outside or component.copy_of in pools) and not _keeps_time(
            component, group
        ):
            raise conflict(
                f"using `{component.name}` outside its group",
                f"`{keyword_of(group)}`",
                "the group sets the pace at which it ages; use the whole group there, "
                "or take the unit out of the group",
                group.span,
            )


def check_common_causes(dependences: Iterable[Dependence], groups: dict[Component, Group]) -> None:
    """Refuse a common cause whose members age at different speeds in a group.

    A shock strikes its components at one age, which is one moment only if they age in step.
    """
    for dependence in (one for one in dependences if is_common_cause(one.coupling)):
        paces = [groups.get(component) for component in dependence.members]
        if len(set(paces)) == 1 and isinstance(paces[0], Sharing):
            continue
        for component, group in zip(dependence.members, paces, strict=True):
            if group and not _ages_at_full_speed(component, group):
                hint = "put the common cause in series with the group, as a component of its own"
                feature = f"the `{keyword_of(group)}` group of `{component.name}`"
                raise conflict("`common_cause`", feature, hint, dependence.span)


def _ages_at_full_speed(component: Component, group: Group) -> bool:
    match group:
        case Sharing():
            return group.exponent == 0
        case Standby():
            return group.dormancy == 1 or component in group.members[: group.need]
        case _:
            assert_never(group)


def _keeps_time(component: Component, group: Group) -> bool:
    """Whether the component fails just when it would have outside the group."""
    may_miss_a_start = isinstance(group, Standby) and group.switch < 1
    is_spare = component not in group.members[: group.need]
    return _ages_at_full_speed(component, group) and not (may_miss_a_start and is_spare)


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
