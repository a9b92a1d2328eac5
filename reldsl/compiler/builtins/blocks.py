"""Built-ins for structures: series, parallel, copies, networks, standby and load sharing."""

from __future__ import annotations

import copy
from itertools import chain
from typing import Annotated, TypeAlias

from reldsl.compiler.build_structures import Members, Spread, gate_of, group_members
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.context import Budget
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.networks import Path, network_of
from reldsl.compiler.types import Instance, LawOf, Number, Slot, Unchecked, domains
from reldsl.compiler.types.annotations import Count, FixedProbability
from reldsl.compiler.values import Value, is_law, is_process, length_of
from reldsl.model.components import Component
from reldsl.model.structures import Block, Copies, Sharing, Standby, Structure

_COPIABLE = "a law, component, block or process"

Parts: TypeAlias = Annotated[Spread, Members()]


@builtin("series")
def series(*members: Parts, call: Call) -> Structure:
    """Works while all its members work, as `A & B` does."""
    return gate_of("all", tuple(chain(*members)), call.context, call.span)


@builtin("parallel")
def parallel(*members: Parts, call: Call) -> Structure:
    """Works while any of its members works, as `A | B` does."""
    return gate_of(1, tuple(chain(*members)), call.context, call.span)


@builtin("copies")
def copies(x: Annotated[Value, Unchecked(_COPIABLE)], n: Count, *, call: Call) -> Value:
    """A list of n fresh, independent copies. Random values, crews and stocks stay shared."""
    context, slot = call.context, call.slot("x")
    if is_process(x):
        context.spend(n, Budget.COMPONENTS)
        context.spend(n)
        processes = tuple(copy.copy(x) for _ in range(n))
        for process in processes:
            context.laws.record_copy(process, x)
        return processes
    if not isinstance(x, Structure) and not is_law(x):
        hint = "join its members first, as in `copies(series(pump), 2)`"
        raise slot.wrong_kind(_COPIABLE, x, hint if type(x) is tuple else None)
    prefix = context.copier.prefix(_name_for_copies(x, slot))
    if not isinstance(x, Structure):
        law = LawOf(durations=True).accept(x, slot)
        return Copies(prefix, Component(prefix, law, law, span=call.span), n)
    context.copier.templates[x] = call.span
    if isinstance(x, Component):
        return Copies(prefix, x, n)
    before = context.copier.parts_made
    blocks = context.copier.copy_block(x, prefix, n)
    context.spend(context.copier.parts_made - before)
    return blocks


def _name_for_copies(x: Value, slot: Slot) -> str:
    """The name of what is copied; failing that, the name being declared, or the law's family."""
    if isinstance(x, Component | Block):
        return x.name
    if slot.written.isidentifier():
        return slot.written
    declared, family = slot.context.statement.name, slot.written.partition("(")[0]
    if declared and declared != "system":
        return declared
    return family if family.isidentifier() else "copy"


@builtin("network")
def network(
    *paths: Annotated[Path, Instance(Path, "a path such as `in -> A -> out`")],
) -> Structure:
    """Works while a working path leads from `in` to `out`. `<->` goes both ways."""
    return network_of(paths)


@builtin("standby")
def standby(
    *members: Parts,
    need: Count = 1,
    switch: FixedProbability = 1,
    dormancy: FixedProbability = 0,
    call: Call,
) -> Structure:
    """`need` members run, and the spares start in the order listed.

    Each start succeeds with probability `switch`. A waiting spare uses up its life at the speed
    `dormancy`: 0 is cold and 1 is hot. A spare may serve several groups, and goes to the first
    that needs it. A member may be another group.
    """
    checked = group_members("standby", need, members, call.context)
    _warn_of_one_member("standby", checked, call)
    return Standby(checked, need, switch, dormancy, call.span)


_EXPONENTS = domains.Domain("from 0 to 50", 0, 50, "[]")


@builtin("sharing")
def sharing(
    *members: Parts,
    need: Count = 1,
    exponent: Annotated[float, Number(_EXPONENTS, fixed=True)] = 1,
    call: Call,
) -> Structure:
    """`need` of the n members must work. With m left, each wears at the speed (n/m)^exponent."""
    checked = group_members("sharing", need, members, call.context)
    _warn_of_one_member("sharing", checked, call)
    return Sharing(checked, need, exponent, call.span)


def _warn_of_one_member(group: str, members: tuple[Structure, ...], call: Call) -> None:
    """A list of one is no slip, since its length may be swept."""
    given = call.argument("members")
    if len(members) > 1 or given is None or length_of(given.value) is not None:
        return
    idle = "nothing waits as a spare" if group == "standby" else "no load is shared"
    message = f"this `{group}` group has only one member, so {idle}"
    hint = f"list the members with commas, as in `{group}(A, B, C, need = 2)`"
    call.warn("group-of-one", message, hint, "members")
