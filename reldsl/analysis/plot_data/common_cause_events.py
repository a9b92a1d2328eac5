"""Rewrites a fault tree so that each common cause is a basic event, as a drawing shows it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from reldsl.analysis.plot_data.implicit_analyses import is_timeout
from reldsl.diagnostics import ReldslError
from reldsl.engines.exact.lifetime.basic_events import independent_form
from reldsl.laws.copulas import CommonCause
from reldsl.model.components import Component
from reldsl.model.failure_modes import has_modes, split_modes
from reldsl.model.gates import inputs_of_xor
from reldsl.model.structures import (
    KOutOfN,
    Pool,
    Structure,
    members_of,
    name_of,
    walk,
    with_members,
)
from reldsl.model.targets import Lifetime


class _Struck(NamedTuple):
    """The two events by which a member of a common cause fails."""

    own: Structure
    common: Structure


def with_common_cause_events(target: Lifetime) -> Lifetime:
    """The same tree over independent events, or the target as it is if that cannot be done."""
    if target.triggers or target.external_users or not target.dependences:
        return target
    if not all(isinstance(one.coupling, CommonCause) for one in target.dependences):
        return target
    copied = {member.copy_of for one in target.dependences for member in one.members}
    if any(isinstance(part, Pool) and part.copies.name in copied for part in target.parts):
        return target
    try:
        struck = _with_repair(target) if has_modes(target) else _without_repair(target)
    except ReldslError as caught:
        if is_timeout(caught):
            raise
        return target
    if not struck:
        return target
    rebuilt: dict[Structure, Structure] = {}
    for part in walk(target.structure):
        if isinstance(part, Component):
            rebuilt[part] = KOutOfN(2, struck[part.name]) if part.name in struck else part
        elif isinstance(part, KOutOfN) and not inputs_of_xor(part):
            rebuilt[part] = _gate(part, struck, rebuilt)
        else:
            rebuilt[part] = with_members(part, (rebuilt[one] for one in members_of(part)))
    root = rebuilt[target.structure]
    return replace(target, structure=root, parts=tuple(walk(root)), dependences=())


def _gate(
    gate: KOutOfN, struck: dict[str, _Struck], rebuilt: dict[Structure, Structure]
) -> KOutOfN:
    """A common cause that makes the gate hold by itself stands once, in an OR with the gate."""
    inputs: dict[Structure, list[Component]] = defaultdict(list)
    for one in gate.members:
        if isinstance(one, Component) and one.name in struck:
            inputs[struck[one.name].common].append(one)
    causes = [one for one, hit in inputs.items() if len(hit) > len(gate.members) - gate.need]
    own: dict[Structure, Structure] = {
        one: struck[one.name].own for cause in causes for one in inputs[cause]
    }
    inner = replace(gate, members=tuple(own.get(one, rebuilt[one]) for one in gate.members))
    if not causes:
        return inner
    members = (*(inner.members if gate.is_series else [inner]), *causes)
    return KOutOfN(len(members), members)


def _with_repair(target: Lifetime) -> dict[str, _Struck]:
    split = split_modes(target)
    pairs = (members_of(part) for part in split.target.parts if isinstance(part, KOutOfN))
    return {
        name_of(pair[0]): _Struck(*pair)
        for pair in pairs
        if len(pair) == 2 and name_of(pair[1]) in split.common_causes
    }


def _without_repair(target: Lifetime) -> dict[str, _Struck]:
    # Only the events are needed, so a plain gate over the members stands in for the tree.
    members = tuple(part for part in target.parts if isinstance(part, Component))
    gate = KOutOfN(1, members)
    plain = replace(target, structure=gate, parts=(*members, gate))
    shocks = independent_form(plain, "exact", separate_copies=True).shocks
    return {own.name: _Struck(own, shock.event) for shock in shocks for own in shock.members}
