"""Builds `&`, `|`, `k of` and the groups from what a script gives as their members."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Literal, assert_never

from reldsl.compiler.context import Context
from reldsl.compiler.types import Kind, Member, Slot
from reldsl.compiler.values import Numeric, Value, items_of, length_of
from reldsl.diagnostics import Span, error
from reldsl.model.components import Component
from reldsl.model.group_links import contents_of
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
    name_of,
    walk,
)

Spread = tuple[Structure | Copies, ...]


class Members(Kind):
    """A component or block, or a list of them. Copies stay whole, since they may be millions."""

    def accept(self, value: Value, slot: Slot) -> Spread:
        if isinstance(value, Structure):
            return (value,)
        if isinstance(value, Copies) and slot.context.copier.are_independent(value):
            return (value,)
        if (length := length_of(value)) is None or (isinstance(value, Numeric) and length):
            return (Member().accept(value, slot),)
        slot.context.spend(length)
        items = slot.context.expand_copies(value) if isinstance(value, Copies) else items_of(value)
        return tuple(member for item in items for member in self.accept(item, slot))

    def __str__(self) -> str:
        return "components or blocks, or lists of them"


def gate_of(need: int | Literal["all"], members: Spread, context: Context, span: Span) -> Structure:
    """Build a k-out-of-n structure. Copies stay together as a `Pool` where they can."""
    _warn_of_repeats(members, context, span)
    count = count_of(members)
    _check_need(count if need == "all" else need, count)
    if need in ("all", 1, count) or len(members) == 1:
        pooled = tuple([_pool(m, need, count) if isinstance(m, Copies) else m for m in members])
        if len(pooled) == 1:
            return pooled[0]
        return KOutOfN(1 if need == 1 else len(pooled), pooled, adds_flows=need == count)
    return KOutOfN(need, one_by_one(members, context))


def count_of(members: Spread) -> int:
    """The number of members, with each copy counted."""
    count = len(members)
    for member in members:
        if isinstance(member, Copies):
            count += member.count - 1
    return count


def _warn_of_repeats(members: Spread, context: Context, span: Span) -> None:
    """Warn of `pump | pump`, which names one component twice where two may be meant."""
    if len(set(members)) < len(members):
        name = name_of(Counter(members).most_common(1)[0][0])
        if name:
            message = f"`{name}` is listed more than once here, but one name is one unit"
            hint = "for separate units, declare a list such as `component pump[2]`, or use `copies`"
            context.warn("repeated-member", message, hint, span)


def _pool(member: Copies, need: int | Literal["all"], count: int) -> Pool:
    return Pool(member.count if need == "all" or need == count else need, member, need == count)


def one_by_one(members: Spread, context: Context) -> tuple[Structure, ...]:
    """The members, with each copy as a component of its own."""
    separate: list[Structure] = []
    context.spend(len(members))
    for member in members:
        if isinstance(member, Copies):
            separate += context.expand_copies(member)
            context.spend(member.count - 1)
        else:
            separate.append(member)
    return tuple(separate)


def _check_need(need: int, count: int) -> None:
    if not count:
        raise error("wrong-length", "this structure has no members", "give it some components")
    if need > count:
        message = f"{need} must work, but there {'are' if count > 1 else 'is'} only {count}"
        raise error(
            "need-too-high", message, f"ask for 1 to {count}; the number says how many work"
        )


def _may_be_in_a_group(part: Structure) -> bool:
    match part:
        case Component() | KOutOfN() | Block() | Pool() | Standby() | Sharing() | Priority():
            return True
        case Network():
            return False
        case Negation():
            message = "a member of a group cannot hold `not` or `xor`"
            raise error("does-not-combine", message, "a member must stay failed until repaired")
        case _:
            assert_never(part)


def group_members(
    group: str, need: int, given: Sequence[Spread], context: Context
) -> tuple[Structure, ...]:
    """The members of a `standby` or `sharing` group, each with components of its own."""
    members = one_by_one(tuple(member for spread in given for member in spread), context)
    _check_need(need, len(members))
    taken: set[Structure] = set()
    for member in members:
        parts = walk(member)
        context.spend(len(parts))
        if not all(map(_may_be_in_a_group, parts)):
            message = f"a member of `{group}` cannot hold a network"
            hint = "a member is a component, a group, or a block of `&`, `|` and `of`"
            raise error("does-not-combine", message, hint)
        components_in(parts, context)  # This counts the copies against the limits.
        contents = contents_of(member)
        if twice := taken.intersection(contents):
            name = min(one.name for one in components_in(walk(*twice), context))
            message = f"`{name}` is in two members of one `{group}` group"
            hint = "put it in series with the whole group"
            if members.count(member) > 1:
                hint = "one name is one unit; for like spares, write `copies(pump, 2)`"
            raise error("shared-in-group", message, hint)
        taken.update(contents)
    return members


def require_coherent(parts: Sequence[Structure], what: str, context: Context) -> None:
    """Refuse `not` and `xor` in parts whose time of failure is needed. `what` names their role."""
    inside = walk(*parts)
    context.spend(len(inside))
    if any(isinstance(part, Negation) for part in inside):
        message = f"{what} cannot hold `not` or `xor`"
        raise error("does-not-combine", message, "it must have one time of failure")


def components_in(parts: Sequence[Structure], context: Context) -> list[Component]:
    """The components among the parts, with every pool opened."""
    opened = (context.expand_copies(p.copies) if isinstance(p, Pool) else (p,) for p in parts)
    components = [
        component for members in opened for component in members if isinstance(component, Component)
    ]
    context.spend(len(components))
    return components
