"""Folds a structure, however large or shared, into a tree of a few boxes."""

from __future__ import annotations

import heapq
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, assert_never

from reldsl.model.components import ANONYMOUS, Component
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    capacity_of,
    keyword_of,
    members_of,
    name_of,
    walk,
)
from reldsl.report import rounding

_DEEPEST = 14
_LONGEST_RUN = 4
_LINKS_FOR_A_BOX = 4
_NOTABLE_SHARE = 0.1
_NUMBERED = re.compile(r"(.*)(?:\[\d+\]|#\d+)")


class SizeLimits(NamedTuple):
    """Size limits for a diagram: boxes in all, and members in series and side by side."""

    boxes: int
    in_series: int
    in_parallel: int


@dataclass(eq=False)
class Node:
    """One part, or several members of `parent` in one box. An open node has `children`."""

    parts: tuple[Structure, ...]
    parent: Structure | None = None
    is_run: bool = False
    children: list[Node] = field(default_factory=list)


class Box(NamedTuple):
    """What a closed node shows. A `stack` stands for several components.

    Its share `is_largest` if it is that of the largest part inside, and not of the whole box.
    """

    name: str
    details: tuple[str, ...]
    share: float
    shared: bool
    stack: bool
    is_largest: bool


def outline(root: Structure, statistics: PartStatistics, size_limits: SizeLimits) -> Node:
    """Open the parts level by level, for as long as there are boxes to spare."""
    top = Node((root,))
    spare, opened = size_limits.boxes - 1, set[Structure]()
    pending = deque([(top, 0)])
    while pending:
        node, depth = pending.popleft()
        part = node.parts[0]
        if len(node.parts) > 1 or depth > _DEEPEST or (isinstance(part, Block) and part in opened):
            continue
        # A block opens with what it names, or else it would be a frame round one nameless box.
        inner = Node((part.structure,), part) if isinstance(part, Block) else node
        children = _children(inner.parts[0], statistics, size_limits)
        if len(children) - 1 > spare or (_is_too_dense(inner.parts[0], size_limits)):
            continue
        if isinstance(inner.parts[0], KOutOfN) and len(children) == 1 and children[0].is_run:
            (only,), children = children, []
            inner.parts, inner.parent, inner.is_run = only.parts, only.parent, only.is_run
        if isinstance(part, Block):
            opened.add(part)
            node.children = [inner]
        if isinstance(inner.parts[0], Block) and not inner.is_run:
            pending.appendleft((inner, depth + 1))
            continue
        inner.children = children
        spare -= max(len(children) - 1, 0)
        ranked = sorted(children, key=lambda child: -statistics.weight(child.parts[0]))
        pending += [(child, depth + 1) for child in ranked]
    return top


def _is_too_dense(part: Structure, size_limits: SizeLimits) -> bool:
    return isinstance(part, Network) and len(part.links) > _LINKS_FOR_A_BOX * size_limits.boxes


def _children(part: Structure, statistics: PartStatistics, size_limits: SizeLimits) -> list[Node]:
    members = members_of(part)
    if isinstance(part, Network | Block):
        return [Node((member,), part) for member in members]
    nodes = list(_runs(members, part, statistics))
    most = (
        size_limits.in_series
        if isinstance(part, KOutOfN) and part.is_series
        else size_limits.in_parallel
    )
    if len(nodes) <= most:
        return nodes
    if isinstance(part, Standby | Priority):
        kept = set(nodes[: most - 1])
    else:
        weights = {node: sum(map(statistics.weight, node.parts)) for node in nodes}
        kept = set(heapq.nlargest(most - 1, nodes, key=weights.__getitem__))
    rest = tuple(member for node in nodes if node not in kept for member in node.parts)
    return [*(node for node in nodes if node in kept), Node(rest, part)]


def _runs(
    members: Sequence[Structure], parent: Structure, statistics: PartStatistics
) -> Iterator[Node]:
    """Neighbours from one array, or copies of one thing, share a box when they are many."""
    notable = max(_NOTABLE_SHARE, 3 * sum(map(statistics.weight, members)) / max(len(members), 1))

    def family_of(member: Structure) -> tuple[str, bool] | None:
        return None if statistics.weight(member) > notable else _family(member, statistics)

    for family, grouped in groupby(members, key=family_of):
        run = tuple(grouped)
        if family is None or len(run) <= _LONGEST_RUN:
            yield from (Node((member,), parent) for member in run)
            continue
        # The first copy of a block shows what the others hold.
        apart = isinstance(run[0], Block)
        yield from (Node((member,), parent) for member in run[:apart])
        yield Node(run[apart:], parent, is_run=True)


def _family(member: Structure, statistics: PartStatistics) -> tuple[str, bool] | None:
    match = _NUMBERED.fullmatch(member.name) if isinstance(member, Component | Block) else None
    return (match[1], statistics.is_shared(member)) if match else None


def box_of(node: Node, statistics: PartStatistics) -> Box:
    """The name, details and share of failures that a closed node shows."""
    part = node.parts[0]
    components, share = statistics.contents(node.parts)
    shared = all(map(statistics.is_shared, node.parts))
    if len(node.parts) > 1:
        name = _range_of(node.parts) if node.is_run else f"{len(node.parts):,} more"
        details = [_arrangement(len(node.parts), node.parent)]
    else:
        name, details = _label(part, components)
    some_shared = statistics.holds_shared(node.parts) or any(map(statistics.is_shared, node.parts))
    details += ["shared"] if shared else ["some shared"] * some_shared
    capacities = {statistics.capacity_text(one) for one in node.parts}
    if len(capacities) == 1 and (capacity := capacities.pop()):
        details.append(capacity + " each" * (len(node.parts) > 1 or isinstance(part, Pool)))
    is_whole = statistics.add_up or (len(node.parts) == 1 and statistics.has_own_share(part))
    return Box(name, tuple(details), share, shared, components > 1, components > 1 and not is_whole)


def _range_of(parts: Sequence[Structure]) -> str:
    """Such as `disk[1…8]`, or `disk[…]` where the numbers skip."""
    names = [name_of(part) for part in parts]
    ends = [re.split(r"(\d+)(?=\]?$)", name) for name in names]
    first, last = int(ends[0][1]), int(ends[-1][1])
    in_order = [int(end[1]) for end in ends] == list(range(first, last + 1))
    return f"{ends[0][0]}{f'{first}…{last}' if in_order else '…'}{ends[0][2]}"


def _arrangement(count: int, parent: Structure | None) -> str:
    if isinstance(parent, KOutOfN) and count == len(parent.members):
        return rule_of(parent.need, count)
    if isinstance(parent, KOutOfN) and (parent.is_series or parent.is_parallel):
        return rule_of(count if parent.is_series else 1, count)
    return f"{count:,} members"


def rule_of(need: int, count: int) -> str:
    """The words for a k-out-of-n rule, such as `2 of 3` or `4 in series`."""
    if need in (1, count):
        return f"{count:,} in {'series' if need == count else 'parallel'}"
    return f"{need:,} of {count:,}"


def _label(part: Structure, components: int) -> tuple[str, list[str]]:
    """The name and the details on the box of one part, which holds so many components."""
    size = [f"{components:,} part{'s' * (components != 1)}"]
    match part:
        case Component():
            return str(part.law) if part.name == ANONYMOUS else part.name, []
        case Pool():
            return part.copies.name, [rule_of(part.need, part.copies.count)]
        case KOutOfN():
            return rule_of(part.need, len(part.members)), size
        case Standby() | Sharing():
            return f"{keyword_of(part)}, {part.need:,} of {len(part.members):,}", size
        case Priority():
            return keyword_of(part), size
        case Block():
            return part.name, size
        case Negation():
            raise TypeError("a target with a Negation is drawn as a fault tree")
        case Network():
            return "network", size
        case _:
            assert_never(part)


def _copy_of(part: Structure) -> str | None:
    return part.copy_of if isinstance(part, Component) else None


class Contents(NamedTuple):
    """The number of components in a part, and their share of the system's failures."""

    components: int
    share: float


class PartStatistics:
    """The size, share of failures and sharing of every part of a structure.

    `shares` holds each component's share, by name. If they do not `add_up`, a block may have its
    own, and any other group has the largest in it.
    """

    def __init__(self, root: Structure, shares: Mapping[str, float], add_up: bool = True) -> None:
        parts = walk(root)
        self.add_up, self._demand = add_up, (root.demand if isinstance(root, Block) else None) or 1
        self._uses = Counter(member for part in parts for member in members_of(part))
        self._pools = Counter(part.copies.name for part in parts if isinstance(part, Pool))
        self._singled_out = {part.copy_of for part in parts if isinstance(part, Component)}
        self._shares = shares
        self._shares_of_copies: dict[str, float] = defaultdict(float)
        for name, share in shares.items():
            copies = f"{name.rpartition('#')[0]}#*"
            self._shares_of_copies[copies] = self._joint([self._shares_of_copies[copies], share])
        # Sums are right for a tree. Elsewhere they count twice, but still serve to rank parts.
        self._sums: dict[Structure, Contents] = {}
        self._trees: set[Structure] = set()
        for part in parts:
            members = members_of(part)
            self._sums[part] = self._summed(members) if members else self._own(part)
            if members and self.has_own_share(part):
                self._sums[part] = self._sums[part]._replace(share=shares[name_of(part)])
            if all(member in self._trees and not self.is_shared(member) for member in members):
                self._trees.add(part)
        self._counted: dict[tuple[Structure, ...], Contents] = {}

    def has_own_share(self, part: Structure) -> bool:
        """Whether a share was given for the part as a whole."""
        return not self.add_up and name_of(part) in self._shares

    def capacity_text(self, part: Structure) -> str:
        """The part's capacity as a share of the demand, or "" if it has none."""
        capacity = capacity_of(part.copies.original if isinstance(part, Pool) else part)
        if capacity is None:
            return ""
        return f"capacity {rounding.plain(100 * capacity.amount / self._demand, 3)}%"

    def is_shared(self, part: Structure) -> bool:
        """Whether the part appears in more than one place."""
        if isinstance(part, Pool):
            name = part.copies.name
            return self._uses[part] > 1 or self._pools[name] > 1 or name in self._singled_out
        return self._uses[part] > 1 or _copy_of(part) in self._pools

    def holds_shared(self, parts: Sequence[Structure]) -> bool:
        """Whether anything inside the parts appears in more than one place."""
        return any(part not in self._trees for part in parts)

    def weight(self, part: Structure) -> float:
        """The part's share of failures, for ranking. Shared components may count twice."""
        return self._sums[part].share

    def contents(self, parts: tuple[Structure, ...]) -> Contents:
        """The components in the parts and their share, with each component counted once."""
        if parts not in self._counted:
            below = walk(
                *parts, members=lambda part: () if part in self._trees else members_of(part)
            )
            pools = {part.copies.name: part for part in below if isinstance(part, Pool)}
            rest = [
                part
                for part in below
                if part in self._trees
                and not isinstance(part, Pool)
                and _copy_of(part) not in pools
            ]
            counted = self._summed([*rest, *pools.values()])
            share = counted.share if self.add_up else self._summed(parts).share
            self._counted[parts] = counted._replace(share=share)
        return self._counted[parts]

    def _own(self, part: Structure) -> Contents:
        if isinstance(part, Pool):
            return Contents(part.copies.count, self._shares_of_copies[part.copies.name])
        return Contents(1, self._shares.get(name_of(part), 0.0))

    def _summed(self, parts: Sequence[Structure]) -> Contents:
        sums = [self._sums[part] for part in parts]
        count = min(sum(one.components for one in sums), 2**63)
        return Contents(count, self._joint([one.share for one in sums]))

    def _joint(self, shares: Sequence[float]) -> float:
        return min(sum(shares), 1.0) if self.add_up else max(shares, default=0.0)
