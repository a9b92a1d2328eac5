"""Splits a structure of components and gates into modules, which share nothing with the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, assert_never

from reldsl.cancellation import checkpoint
from reldsl.immutable import immutable
from reldsl.model.components import Component
from reldsl.model.structures import KOutOfN, StaticPart, Structure, as_static, members_of

NOT = 0
"""The `need` that marks a NOT gate of one member. Only `NoncoherentFunction` makes such gates."""


@immutable()
class Module:
    """A part of a structure that shares no component with the rest.

    `gates`, members first, over `inputs` that are independent: components and other modules.

    Another module is known by its `top`.
    """

    gates: tuple[KOutOfN, ...]
    inputs: tuple[Structure, ...]

    @property
    def top(self) -> KOutOfN:
        """The gate that gives the module's state."""
        return self.gates[-1]

    @property
    def is_k_out_of_n(self) -> bool:
        """Whether it is just k out of n distinct inputs, which needs no decision diagram."""
        is_one_gate = len(self.gates) == 1 and self.top.need != NOT
        return is_one_gate and len(self.inputs) == len(self.top.members)


def split(root: Structure) -> list[Module]:
    """The modules of a structure, inner ones first. A bare component has none.

    Members of a series or parallel that form a module between them get a gate of their own.
    """
    visits = _Visits(root)
    rebuilt: dict[Structure, Structure] = {}
    tops: dict[KOutOfN, None] = {}
    for part in gates_among(visits.gates):
        checkpoint()
        members = list(map(rebuilt.get, part.members, part.members))
        if (part.is_series or part.is_parallel) and part not in visits.trees:
            own = _with_inner_modules(part, members, visits, tops)
        else:
            own = KOutOfN(part.need, tuple(members))
        rebuilt[part] = own
        if part in visits.trees or visits.encloses(part, *visits.below[part]):
            tops[own] = None
    return [_module(top, tops) for top in tops]


def gates_among(parts: Iterable[Structure]) -> list[KOutOfN]:
    """The k-out-of-n gates among the parts, in order, for code that handles no other gate."""
    gates = []
    for part in parts:
        static = part if isinstance(part, StaticPart) else as_static(part)
        if isinstance(static, KOutOfN):
            gates.append(static)
        elif not isinstance(static, Component):
            assert_never(static)
    return gates


def alike(gate: KOutOfN, members: list[Structure]) -> KOutOfN:
    """A series of the members if `gate` is one, and else a parallel."""
    return KOutOfN(len(members) if gate.is_series else 1, tuple(members))


class _Visits:
    """The dates of a depth-first walk, by which Dutuit and Rauzy tell modules in linear time."""

    def __init__(self, root: Structure) -> None:
        self.gates: list[Structure] = []
        shared: set[Structure] = set()
        first, last, left = {root: 0}, {root: 0}, {}
        date, path = 0, [(root, iter(members_of(root)))]
        while path:
            for member in path[-1][1]:
                last[member] = date = date + 1
                if member in first:
                    shared.add(member)
                    continue
                first[member] = date
                if type(member) is not Component and (inside := members_of(member)):
                    path.append((member, iter(inside)))
                    break
            else:
                part = path.pop()[0]
                left[part] = last[part] = date = date + 1
                self.gates.append(part)
        self._first, self._left = first, left
        # The dates of a part, widened to those of all that is under it.
        self._earliest, self._latest = dict(first), last
        self.below: dict[Structure, tuple[int, int]] = {}
        self.trees: set[Structure] = set()
        """The gates under which nothing is shared."""
        for part in self.gates:
            members = members_of(part)
            if shared.isdisjoint(members):
                self.trees.add(part)
                continue
            shared.add(part)
            earliest = min(map(self._earliest.__getitem__, members), default=0)
            latest = max(map(last.__getitem__, members), default=0)
            self.below[part] = earliest, latest
            self._earliest[part], last[part] = min(earliest, first[part]), max(latest, last[part])

    def encloses(self, gate: KOutOfN, first: int, last: int) -> bool:
        """Whether all visits between those dates were made from inside the gate."""
        return self._first[gate] < first and last < self._left[gate]

    def clusters(self, gate: KOutOfN) -> Iterator[tuple[list[int], bool]]:
        """The positions of members that may share parts, and whether they share none elsewhere."""
        spans = [
            (self._earliest[one], self._latest[one], at) for at, one in enumerate(gate.members)
        ]
        spans.sort()
        cluster: list[int] = []
        start, end = spans[0][:2]
        for first, last, position in spans:
            if first > end:
                yield sorted(cluster), self.encloses(gate, start, end)
                cluster, start = [], first
            cluster.append(position)
            end = max(end, last)
        yield sorted(cluster), self.encloses(gate, start, end)


def _with_inner_modules(
    gate: KOutOfN, members: list[Structure], visits: _Visits, tops: dict[KOutOfN, None]
) -> KOutOfN:
    """The gate again, with its private members gathered into one module. Adds those to `tops`."""
    clusters = list(visits.clusters(gate))
    if len(clusters) == 1:
        return alike(gate, members)

    def gathered(parts: list[Structure]) -> Structure:
        if len(parts) == 1:
            return parts[0]
        tops[inner := alike(gate, parts)] = None
        return inner

    private = [gathered([members[at] for at in cluster]) for cluster, own in clusters if own]
    shared = sorted(at for cluster, own in clusters if not own for at in cluster)
    if not shared:
        return alike(gate, private)
    if not private:
        return alike(gate, members)
    written = {at: members[at] for at in shared}
    written[next(cluster[0] for cluster, own in clusters if own)] = gathered(private)
    return alike(gate, [written[at] for at in sorted(written)])


def _module(top: KOutOfN, tops: dict[KOutOfN, None]) -> Module:
    inputs: dict[Structure, None] = {}
    gates: dict[KOutOfN, None] = {}
    path = [(top, iter(top.members))]
    while path:
        for member in path[-1][1]:
            if not isinstance(member, KOutOfN) or member in tops:
                inputs[member] = None
            elif member not in gates:
                path.append((member, iter(member.members)))
                break
        else:
            gates[path.pop()[0]] = None
    return Module(tuple(gates), tuple(inputs))


class Shape(NamedTuple):
    """A module's gates with parts as numbers, so that modules wired alike compare equal.

    Parts 0 up to `inputs` are the inputs. The gates follow, each as its need and its members.
    """

    inputs: int
    gates: tuple[tuple[int, tuple[int, ...]], ...]

    @property
    def top(self) -> int:
        """The number of the top gate."""
        return self.inputs + len(self.gates) - 1

    def members(self, part: int) -> tuple[int, ...]:
        """The numbers of a gate's members. An input has none."""
        return self.gates[part - self.inputs][1] if part >= self.inputs else ()


def shape_of(module: Module) -> Shape:
    """Number a module's inputs and gates."""
    numbers = {part: number for number, part in enumerate((*module.inputs, *module.gates))}
    gates = ((gate.need, tuple(map(numbers.__getitem__, gate.members))) for gate in module.gates)
    return Shape(len(module.inputs), tuple(gates))
