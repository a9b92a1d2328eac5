"""Rewrites gates, keeping their Boolean function, so that less is shared and diagrams shrink."""

from __future__ import annotations

from collections import defaultdict
from typing import assert_never

from reldsl.cancellation import checkpoint
from reldsl.model.components import Component
from reldsl.model.structures import KOutOfN, Structure, as_static, walk
from reldsl.structure.flatten import count_uses, flatten
from reldsl.structure.modules import alike, gates_among

_ROUNDS = 6


def simplify(root: Structure) -> Structure:
    """An equivalent structure. Components that cannot matter may be gone from it."""
    size = None
    for _ in range(_ROUNDS):
        parts = walk(root)
        uses = count_uses(parts, [root])
        if max(uses.values()) == 1 or size == (size := uses.total()):
            break
        root = flatten(_factor(parts))[0]
        root = _gather_companions(walk(root))
    return root


def _is_plain(part: Structure) -> bool:
    return isinstance(part, KOutOfN) and (part.is_series or part.is_parallel)


def _operands(part: Structure, in_series: bool) -> tuple[Structure, ...]:
    """The part as the members of a series, or else of a parallel."""
    if isinstance(part, KOutOfN) and (part.is_series if in_series else part.is_parallel):
        return part.members
    return (part,)


class _Gates:
    """Makes gates, and makes equal ones only once."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, tuple[int, ...]], KOutOfN] = {}

    def vote(self, need: int, members: list[Structure]) -> Structure:
        if len(members) == 1:
            return members[0]
        key = need, tuple(sorted(map(id, members)))
        return self._made.setdefault(key, KOutOfN(need, tuple(members)))

    def joined(self, members: list[Structure], in_series: bool) -> Structure:
        distinct = list(dict.fromkeys(members))
        return self.vote(len(distinct) if in_series else 1, distinct)


def _factor(parts: list[Structure]) -> Structure:
    """Merge equal gates, and turn `x & a | x & b` into `x & (a | b)` and `x | x & a` into `x`."""
    gates = _Gates()
    rebuilt: dict[Structure, Structure] = {}
    for part in map(as_static, parts):
        checkpoint()
        match part:
            case Component():
                pass
            case KOutOfN():
                members = [rebuilt.get(member, member) for member in part.members]
                if _is_plain(part):
                    part_again = alike(part, _unabsorbed(members, part.is_series))
                else:
                    part_again = KOutOfN(part.need, tuple(members))
                rebuilt[part] = _factored(part_again, gates)
            case _:
                assert_never(part)
    return rebuilt.get(parts[-1], parts[-1])


def _unabsorbed(members: list[Structure], in_series: bool) -> list[Structure]:
    present = dict.fromkeys(members)
    return [
        member
        for member in present
        if not any(
            inner is not member and inner in present for inner in _operands(member, not in_series)
        )
    ]


def _factored(gate: KOutOfN, gates: _Gates) -> Structure:
    for in_series in (True, False):
        if len(gate.members) == 1 or (gate.is_series if in_series else gate.is_parallel):
            continue
        terms = [_operands(member, in_series) for member in gate.members]
        common = set(terms[0]).intersection(*terms[1:])
        rests = [[inner for inner in term if inner not in common] for term in terms]
        if common and all(rests):
            rest = gates.vote(gate.need, [gates.joined(rest, in_series) for rest in rests])
            return gates.joined([*(p for p in terms[0] if p in common), rest], in_series)
    return gates.vote(gate.need, list(gate.members))


def _gather_companions(parts: list[Structure]) -> Structure:
    """Give one gate to parts that are always in series together, or always in parallel."""
    users: dict[Structure, list[KOutOfN]] = defaultdict(list)
    all_gates = gates_among(parts)
    for gate in all_gates:
        for member in gate.members:
            users[member].append(gate)
    by_users: dict[tuple[KOutOfN, ...], list[Structure]] = defaultdict(list)
    for member, gates in users.items():
        if len(gates) > 1 and (
            all(gate.is_series for gate in gates) or all(gate.is_parallel for gate in gates)
        ):
            by_users[tuple(gates)].append(member)
    companions = {member: group for group in by_users.values() if group[1:] for member in group}
    rebuilt: dict[Structure, Structure] = {}
    gathered: dict[Structure, KOutOfN] = {}

    def stand_in(member: Structure, user: KOutOfN) -> Structure:
        if member not in companions:
            return rebuilt.get(member, member)
        group = companions[member]
        if group[0] not in gathered:
            gathered[group[0]] = alike(user, [rebuilt.get(one, one) for one in group])
        return gathered[group[0]]

    for gate in all_gates:
        members = [stand_in(member, gate) for member in gate.members]
        if _is_plain(gate):
            members = list(dict.fromkeys(members))
            rebuilt[gate] = alike(gate, members) if members[1:] else members[0]
        else:
            rebuilt[gate] = KOutOfN(gate.need, tuple(members))
    return rebuilt.get(parts[-1], parts[-1])
