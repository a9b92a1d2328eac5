"""The built-in that puts phases in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from itertools import chain
from typing import Annotated

import numpy as np

from reldsl import limits
from reldsl.compiler.build_structures import Members, Spread
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.diagnostics import error
from reldsl.model.missions import mission_in
from reldsl.model.structures import (
    Block,
    Copies,
    Group,
    KOutOfN,
    Structure,
    members_of,
    name_of,
    walk,
    with_members,
)
from reldsl.model.timing import PhaseOrder

_SHORTEST_SHARE = 1e-10


class _Phases(Members):
    def __str__(self) -> str:
        return "phases or missions, or lists of them"


@builtin("mission")
def mission(*phases: Annotated[Spread, _Phases()], call: Call) -> Structure:
    """The phases, one after another. It fails when the structure of the current phase is down.

    A phase may be listed more than once, and a mission stands for all its phases.
    """
    blocks: list[Block] = []
    for given in chain(*phases):
        found = None if isinstance(given, Copies) else mission_in(given)
        if found is None:
            what = f"`{name}`" if (name := name_of(given)) else "one of these"
            hint = "declare one, as in `phase launch = bus & engine with duration = 0.5 h`"
            raise error("wrong-type", f"`mission` takes phases, but {what} is not one", hint)
        blocks += found.blocks
        hint = "join phases that have the same structure"
        limits.enforce(len(blocks), limits.PHASES, "phases in a mission", hint)
    if not blocks:
        raise error("wrong-length", "this mission has no phases", "list them in their order")
    order = KOutOfN(len(blocks), _with_groups_merged(blocks))
    whole = Block("mission", order, timing=PhaseOrder(call.span))
    _check_durations(whole)
    return whole


def _check_durations(whole: Block) -> None:
    found = mission_in(whole)
    assert found is not None
    for phase, end in zip(found.phases, found.edges[1:], strict=True):
        if not np.isfinite(end) or phase.duration < _SHORTEST_SHARE * end:
            message = f"`{phase.name}` is too short to tell its start from its end, {end:g}"
            raise error("out-of-range", message, "check the durations and their units", phase.span)


def _with_groups_merged(phases: Sequence[Block]) -> tuple[Structure, ...]:
    """The phases, where a group that is written alike in several of them is one group."""
    firsts: dict[object, Structure] = {}
    alike: dict[Structure, Structure] = {}
    made: dict[Structure, Structure] = {}
    for part in walk(*phases):
        members = tuple(made[member] for member in members_of(part))
        made[part] = part if members == members_of(part) else with_members(part, members)
        alike[part] = part
        if isinstance(part, Group | KOutOfN):
            own = (one.name for one in fields(part) if one.name not in ("members", "span"))
            settings = tuple(vars(part)[name] for name in own)
            key = type(part), settings, tuple(alike[member] for member in part.members)
            alike[part] = firsts.setdefault(key, part)
            if isinstance(part, Group):
                made[part] = made[alike[part]]
    return tuple(made[phase] for phase in phases)
