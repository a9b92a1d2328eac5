"""Rewrites gates, keeping their Boolean function, so that less is shared and diagrams shrink."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

from reldsl.cancellation import checkpoint
from reldsl.model.structures import KOutOfN, Structure, inner_parts, members_of
from reldsl.structure.flatten import count_uses, merge_like_gates
from reldsl.structure.modules import alike, gates_among

_ROUNDS = 6


def simplify(root: Structure) -> Structure:
    """An equivalent structure. Components that cannot matter may be gone from it."""
    size = None
    for _ in range(_ROUNDS):
        gates, uses = _gates_over_shared_parts(root)
        if not gates or size == (size := uses):
            break
        before = root
        if (root := _factor(gates)) is not before:
            root = merge_like_gates([root])[0]
            gates, _ = _gates_over_shared_parts(root)
        if (root := _gather_companions(root, gates)) is before:
            break
    return root


def _gates_over_shared_parts(root: Structure) -> tuple[list[KOutOfN], int]:
    """The gates that a rule may change, members first, and the number of all uses of parts."""
    gates = gates_among(inner_parts(root))
    uses = count_uses(gates, [root])
    affected = {part for part, count in uses.items() if count > 1}
    found = []
    for gate in gates:
        if not affected.isdisjoint(gate.members):
            affected.add(gate)
            found.append(gate)
    return found, uses.total()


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
        return self.first_like(KOutOfN(need, tuple(members)))

    def first_like(self, gate: KOutOfN) -> KOutOfN:
        return self._made.setdefault((gate.need, tuple(sorted(map(id, gate.members)))), gate)

    def joined(self, members: list[Structure], in_series: bool) -> Structure:
        distinct = list(dict.fromkeys(members))
        return self.vote(len(distinct) if in_series else 1, distinct)


def _factor(parts: list[KOutOfN]) -> Structure:
    """Merge equal gates, and turn `x & a | x & b` into `x & (a | b)` and `x | x & a` into `x`."""
    gates = _Gates()
    rebuilt: dict[Structure, Structure] = {}
    for part in parts:
        checkpoint()
        gate = _with_rebuilt_members(part, rebuilt)
        # Both rules need a part that comes twice among the members and their members.
        near = [*gate.members, *chain.from_iterable(map(members_of, gate.members))]
        if len(set(near)) == len(near):
            rebuilt[part] = gates.first_like(gate)
            continue
        if _is_plain(gate):
            kept = _unabsorbed(gate.members, gate.is_series)
            gate = alike(gate, kept) if len(kept) < len(gate.members) else gate
        rebuilt[part] = _factored(gate, gates)
    return rebuilt[parts[-1]]


def _with_rebuilt_members(gate: KOutOfN, rebuilt: dict[Structure, Structure]) -> KOutOfN:
    members = tuple(map(rebuilt.get, gate.members, gate.members))
    return gate if members == gate.members else KOutOfN(gate.need, members)


def _unabsorbed(members: tuple[Structure, ...], in_series: bool) -> list[Structure]:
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
    return gates.first_like(gate) if gate.members[1:] else gate.members[0]


def _gather_companions(root: Structure, all_gates: list[KOutOfN]) -> Structure:
    """Give one gate to parts that are always in series together, or always in parallel."""
    users: dict[Structure, list[KOutOfN]] = defaultdict(list)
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
    if not companions:
        return root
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
        if companions.keys().isdisjoint(gate.members) and rebuilt.keys().isdisjoint(gate.members):
            continue
        members = [stand_in(member, gate) for member in gate.members]
        if _is_plain(gate):
            members = list(dict.fromkeys(members))
            rebuilt[gate] = alike(gate, members) if members[1:] else members[0]
        else:
            rebuilt[gate] = KOutOfN(gate.need, tuple(members))
    return rebuilt[root]
