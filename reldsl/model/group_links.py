"""Finds how standby and sharing groups are linked: by spares that they share, and by nesting."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from reldsl.model.components import Component
from reldsl.model.structures import Group, Pool, Structure, members_of, walk


def contents_of(member: Structure) -> list[Component | Group]:
    """The components and groups in a member of a group, without those inside inner groups."""
    return [part for part in walk(member, members=_outside_groups) if isinstance(part, _Content)]


_Content = Component | Group


def _outside_groups(part: Structure) -> tuple[Structure, ...]:
    if isinstance(part, Pool):
        return part.copies.components
    return () if isinstance(part, Group) else members_of(part)


class GroupLinks:
    """The groups among some parts, in the order written, and what their members hold.

    `users` gives the groups of each member: a shared spare has several. `enclosing` gives the
    innermost member around each component or group that is in one. `contested` holds those that
    two different members claim, with the later group, and the compiler refuses them.
    """

    def __init__(self, parts: Iterable[Structure]) -> None:
        groups = [part for part in parts if isinstance(part, Group)]
        self.groups = sorted(groups, key=lambda group: group.span.start if group.span else 0)
        self.users: dict[Structure, list[Group]] = {}
        for group in self.groups:
            for member in group.members:
                self.users.setdefault(member, []).append(group)
        self.enclosing: dict[Structure, Structure] = {}
        self.contested: dict[Component | Group, Group] = {}
        for member, users in self.users.items():
            for part in contents_of(member):
                if self.enclosing.setdefault(part, member) is not member:
                    self.contested[part] = users[0]

    @property
    def shared(self) -> list[Structure]:
        """The spares that serve more than one group."""
        return [member for member, users in self.users.items() if len(users) > 1]

    @property
    def nested(self) -> list[Group]:
        """The groups that lie in a member of another."""
        return [group for group in self.groups if group in self.enclosing]

    @property
    def linked(self) -> list[Group]:
        """The groups that share a spare, hold a group or lie in one, in the order written."""
        nested = self.nested
        members = [*self.shared, *(self.enclosing[group] for group in nested)]
        linked = {*nested, *(group for member in members for group in self.users[member])}
        return [group for group in self.groups if group in linked]

    def places_of(self, part: Structure) -> Iterator[tuple[Group, Structure]]:
        """Each group around a component or group, at any depth, with the member that holds it."""
        pending, seen = [part], set()
        while pending:
            member = self.enclosing.get(pending.pop())
            if member is not None and member not in seen:
                seen.add(member)
                pending += self.users[member]
                yield from ((group, member) for group in self.users[member])
