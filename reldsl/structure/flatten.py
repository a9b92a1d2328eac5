"""Rewrites blocks, pools and networks as plain gates, the form that engines work on."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import assert_never

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.law import AnyLaw
from reldsl.laws.order_statistic import Order
from reldsl.model.components import Component
from reldsl.model.structures import (
    Block,
    Group,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    inner_parts,
    members_of,
    walk,
    with_members,
)
from reldsl.processes.process import is_only_drawn


def flatten(*roots: Structure, separate_copies: bool = False) -> list[Structure]:
    """The same structures, made only of components, gates, and standby and sharing groups.

    A pool of copies becomes one component whose law is an order statistic, unless its copies are
    needed one by one. Components keep their identity, and shared parts stay shared.
    """
    parts = inner_parts(*roots)
    whole = set() if separate_copies else _pools_used_whole(parts, roots)
    plain: dict[Structure, Structure] = {}
    for part in parts:
        checkpoint()
        members = [plain.get(member, member) for member in members_of(part)]
        match part:
            case Block() | KOutOfN() if len(members) == 1:
                plain[part] = members[0]
            case KOutOfN() | Block() | Negation() | Standby() | Sharing() | Priority():
                plain[part] = with_members(part, members)
            case Component():
                pass
            case Pool() if part in whole:
                plain[part] = _order_statistic(part)
            case Pool():
                plain[part] = KOutOfN(part.need, part.copies.components)
            case Network():
                plain[part] = _gates_of_network(members, part.links)
            case _:
                assert_never(part)
    return merge_like_gates([plain.get(root, root) for root in roots])


def count_uses(parts: Sequence[Structure], roots: Sequence[Structure]) -> Counter[Structure]:
    """How often each of the parts is a member or a root."""
    return Counter(chain(roots, *map(members_of, parts)))


def _pools_used_whole(inner: list[Structure], roots: Sequence[Structure]) -> set[Pool]:
    pools = [part for part in inner if isinstance(part, Pool)]
    if not pools:
        return set()
    parts = walk(*roots)
    mentions = Counter(pool.copies.name for pool in pools)
    mentions.update(part.copy_of for part in parts if isinstance(part, Component) and part.copy_of)
    in_groups = set(walk(*(part for part in parts if isinstance(part, Group))))
    return {
        pool
        for pool in pools
        if mentions[pool.copies.name] == 1 and pool not in in_groups and _has_order(pool)
    }


def _has_order(pool: Pool) -> bool:
    life = pool.copies.original.life
    return isinstance(life, Deferred) or not is_only_drawn(life)


def _order_statistic(pool: Pool) -> Component:
    original, count = pool.copies.original, pool.copies.count
    rank = count - pool.need + 1
    law: AnyLaw
    if isinstance(original.life, Deferred):
        text = call_text("order", original.life, k=rank, n=count)
        law = Deferred(Order, {"law": original.life, "k": rank, "n": count}, text)
    else:
        law = Order(original.life, rank, count)
    return replace(original, name=pool.copies.name, law=law, life=law, age=0.0)


def _gates_of_network(members: list[Structure], links: Sequence[tuple[int, int]]) -> Structure:
    """Remove the nodes one by one, joining each way in to each way out; cycles then vanish.

    The node with the fewest such joins goes first. A link that always works is None.
    """
    ways_in: dict[int, dict[int, Structure | None]] = defaultdict(dict)
    ways_out: dict[int, dict[int, Structure | None]] = defaultdict(dict)
    for start, end in links:
        ways_out[start][end] = ways_in[end][start] = None

    def joins(node: int) -> int:
        return len(ways_in[node]) * len(ways_out[node])

    queue = sorted((joins(node), node) for node in range(len(members)))
    remaining, made = set(range(len(members))), 0
    while remaining:
        checkpoint()
        cost, node = heapq.heappop(queue)
        if node not in remaining or cost != joins(node):
            continue
        remaining.remove(node)
        made += cost
        limits.enforce(made, limits.NETWORK_JOINS, "joins in a network", "split it into blocks")
        for start, way_in in ways_in[node].items():
            del ways_out[start][node]
            arrival = _in_series(way_in, members[node])
            for end, way_out in ways_out[node].items():
                if end != start:
                    way = _in_series(way_out, arrival)
                    known = ways_out[start].get(end, way)
                    joined = known if known is None or known is way else KOutOfN(1, (known, way))
                    ways_out[start][end] = ways_in[end][start] = joined
        for end in ways_out[node]:
            del ways_in[end][node]
        for neighbour in (*ways_in[node], *ways_out[node]):
            heapq.heappush(queue, (joins(neighbour), neighbour))
    path = ways_out[Network.IN][Network.OUT]
    assert path is not None, "the compiler refuses a link straight from `in` to `out`"
    return path


def _in_series(way: Structure | None, part: Structure) -> Structure:
    return part if way is None else KOutOfN(2, (way, part))


def merge_like_gates(roots: list[Structure]) -> list[Structure]:
    """Open a series inside a series, or a parallel inside a parallel, if nothing else uses it."""
    inner = inner_parts(*roots)
    uses = count_uses(inner, roots)
    gates = [part for part in inner if isinstance(part, KOutOfN)]
    series = {gate for gate in gates if gate.is_series}
    parallels = {gate for gate in gates if gate.is_parallel}
    opened: set[Structure] = {
        member
        for alike in (series, parallels)
        for gate in alike
        for member in gate.members
        if member in alike and uses[member] == 1
    }
    merged: dict[Structure, Structure] = {}
    for part in inner:
        if part in opened:
            continue
        members = _opened_members(part, opened)
        members = list(map(merged.get, members, members))
        if part in series or part in parallels:
            distinct = tuple(dict.fromkeys(members))
            need = len(distinct) if part in series else 1
            merged[part] = KOutOfN(need, distinct) if len(distinct) > 1 else distinct[0]
        else:
            merged[part] = with_members(part, members)
    return [merged.get(root, root) for root in roots]


def _opened_members(part: Structure, opened: set[Structure]) -> Sequence[Structure]:
    """The part's members, with each opened gate replaced by its own members."""
    if opened.isdisjoint(members := members_of(part)):
        return members
    found, pending = [], list(members[::-1])
    while pending:
        if (member := pending.pop()) in opened:
            pending += members_of(member)[::-1]
        else:
            found.append(member)
    return found
