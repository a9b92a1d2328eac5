"""System structures: gates, blocks, networks and groups, and how to traverse them.

Structures form a graph without cycles, in which a part may appear twice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias, assert_never

from reldsl import limits
from reldsl.diagnostics import Span
from reldsl.immutable import immutable
from reldsl.lazy import lazy
from reldsl.model.components import Capacity, Component
from reldsl.model.timing import Timing


@immutable()
class KOutOfN:
    """A k-out-of-n gate, which works while at least `need` of its members work.

    A member may be listed twice. `adds_flows` tells `2 of (a, b)`, which passes the sum of their
    flows, from `a & b`, which passes the least.
    """

    need: int
    members: tuple[Structure, ...]
    adds_flows: bool = False

    @property
    def is_series(self) -> bool:
        """Whether all members must work."""
        return self.need == len(self.members)

    @property
    def is_parallel(self) -> bool:
        """Whether one working member is enough."""
        return self.need == 1


@immutable()
class Block:
    """A named subsystem. One that `is_gate` was written as its failure, in a fault tree."""

    name: str
    structure: Structure
    downtime_cost: float = 0.0
    pause: bool = False
    capacity: Capacity | None = None
    demand: float | None = None
    is_gate: bool = False
    timing: Timing | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Copies:
    """Independent copies of the component `original`, made one by one only when needed."""

    prefix: str
    original: Component
    count: int

    @property
    def name(self) -> str:
        """The name of the whole group, such as `pump#*`."""
        return f"{self.prefix}#*"

    @lazy
    def components(self) -> tuple[Component, ...]:
        """The copies as separate components, named `pump#1`, `pump#2` and so on."""
        hint = "so many copies can be used only once, as a whole, in `series`, `parallel` or `of`"
        limits.enforce(self.count, limits.COMPONENTS, "separate copies", hint, self.original.span)
        return tuple(
            replace(self.original, name=f"{self.prefix}#{number}", copy_of=self.name)
            for number in range(1, self.count + 1)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Pool:
    """A k-out-of-n gate over identical copies, which works while at least `need` work."""

    need: int
    copies: Copies
    adds_flows: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A two-terminal network, which works while working members link `IN` to `OUT`.

    A link leads one way, and its ends are positions in `members`, or `IN` or `OUT`.
    """

    IN = -1
    OUT = -2

    members: tuple[Structure, ...]
    links: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Standby:
    """A standby group: `need` members run, and the spares start in the order listed.

    Each start succeeds with probability `switch`. A waiting spare ages at the speed `dormancy`.
    """

    members: tuple[Structure, ...]
    need: int = 1
    switch: float = 1.0
    dormancy: float = 0.0
    span: Span | None = field(default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Sharing:
    """A load-sharing group, which works while at least `need` of its n members work.

    With m members left, each ages at the speed (n/m)^exponent.
    """

    members: tuple[Structure, ...]
    need: int = 1
    exponent: float = 1.0
    span: Span | None = field(default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Negation:
    """A NOT gate, which works while its member has failed. Only `engines/noncoherent` takes it."""

    member: Structure
    span: Span | None = field(default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Priority:
    """A priority gate, which works until its members have failed in a certain order.

    With `needs_all` it fails once all have, in the order listed. Without, it fails with its first
    member, if no other failed before. A tie counts as in order.
    """

    members: tuple[Structure, ...]
    needs_all: bool
    span: Span | None = field(default=None)


# Add a new structure to the narrowest of these unions that it fits. mypy then lists each `match`
# that must handle it, since all of them end in `assert_never`.
Group: TypeAlias = Standby | Sharing
# What decision diagrams take: whether it works depends only on which members work.
StaticPart: TypeAlias = Component | KOutOfN
# What is left after `flatten`, and so what the simulation engines take.
FlatPart: TypeAlias = StaticPart | Group | Priority
Structure: TypeAlias = FlatPart | Block | Pool | Network | Negation


def as_flat(part: Structure) -> FlatPart:
    """Narrow the type of a part of a flattened structure. Any other part is a bug in the caller."""
    match part:
        case Block() | Pool() | Network():
            raise TypeError(f"a {type(part).__name__} must be flattened first")
        case Negation():
            raise TypeError("a Negation must be refused first")
    return part


def as_static(part: Structure) -> StaticPart:
    """Narrow the type of a part of a flattened structure that has no groups."""
    flat = as_flat(part)
    match flat:
        case Standby() | Sharing() | Priority():
            raise TypeError(f"a {type(flat).__name__} must be refused or replaced first")
    return flat


def members_of(part: Structure) -> tuple[Structure, ...]:
    """The direct members of a part. A component or a pool has none."""
    # Every pass asks this of every part, and `type` is several times as fast as `match`.
    if type(part) is Component:
        return ()
    if type(part) is KOutOfN:
        return part.members
    if isinstance(part, Block):
        return (part.structure,)
    match part:
        case Component() | Pool():
            return ()
        case KOutOfN() | Network() | Standby() | Sharing() | Priority():
            return part.members
        case Negation():
            return (part.member,)
        case _:
            assert_never(part)


def with_members(part: Structure, members: Iterable[Structure]) -> Structure:
    """Return a part like this one, with other members."""
    match part:
        case Component() | Pool():
            return part
        case KOutOfN():
            return KOutOfN(part.need, tuple(members), part.adds_flows)
        case Network() | Standby() | Sharing() | Priority():
            return replace(part, members=tuple(members))
        case Block():
            return replace(part, structure=next(iter(members)))
        case Negation():
            return replace(part, member=next(iter(members)))
        case _:
            assert_never(part)


def name_of(part: Structure | Copies) -> str:
    """The name of a component, a block or a list of copies. Other parts give an empty string."""
    match part:
        case Component() | Block() | Copies():
            return part.name
        case KOutOfN() | Pool() | Negation() | Network() | Standby() | Sharing() | Priority():
            return ""
        case _:
            assert_never(part)


def capacity_of(part: Structure) -> Capacity | None:
    """The capacity of a component or block. None means that the part sets no limit."""
    return part.capacity if isinstance(part, (Component, Block)) else None


def keyword_of(group: Group | Priority) -> str:
    """The built-in with which a script writes the group or priority gate."""
    match group:
        case Standby():
            return "standby"
        case Sharing():
            return "sharing"
        case Priority():
            return "priority_and" if group.needs_all else "priority_or"
        case _:
            assert_never(group)


def walk(
    *roots: Structure, members: Callable[[Structure], Iterable[Structure]] = members_of
) -> list[Structure]:
    """List each distinct part once, after its members (post-order, with no limit on depth)."""
    ordered: list[Structure] = []
    seen: set[Structure] = set()
    path: list[Structure] = []
    pending = [iter(roots)]
    while pending:
        for part in pending[-1]:
            if part not in seen:
                seen.add(part)
                if inside := members(part):
                    path.append(part)
                    pending.append(iter(inside))
                    break
                ordered.append(part)
        else:
            pending.pop()
            if path:
                ordered.append(path.pop())
    return ordered


def inner_parts(*roots: Structure) -> list[Structure]:
    """Like `walk`, but without the components, and so quicker."""
    return walk(*_inner(roots), members=lambda part: _inner(members_of(part)))


def _inner(parts: Iterable[Structure]) -> list[Structure]:
    return [part for part in parts if type(part) is not Component]


def components_of(*roots: Structure) -> list[Component]:
    """The components under the roots, in the order written. Pools are not opened."""
    return [part for part in walk(*roots) if isinstance(part, Component)]


def distances_from(origin: int, links: Iterable[tuple[int, int]]) -> dict[int, int]:
    """The fewest links to each stop of a network that can be reached, in the order reached."""
    onward = defaultdict(list)
    for start, end in links:
        onward[start].append(end)
    distance, reached = {origin: 0}, [origin]
    for start in reached:
        for end in onward[start]:
            if end not in distance:
                distance[end] = distance[start] + 1
                reached.append(end)
    return distance
