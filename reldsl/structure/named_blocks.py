"""Flattens structures so that each named block stays a gate of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from reldsl.model.structures import Block, KOutOfN, Structure, members_of, walk, with_members
from reldsl.structure.flatten import flatten
from reldsl.structure.flows import flow_members, named_blocks


def flatten_keeping_blocks(
    roots: Sequence[Structure], with_blocks: bool
) -> tuple[list[Structure], dict[Block, Structure]]:
    """The flat roots with separate copies, and the flat part of each block inside the first."""
    blocks = named_blocks(roots[0]) if with_blocks else []
    kept = _set_apart(roots) if blocks else {root: root for root in roots}
    flat = flatten(*(kept[part] for part in (*roots, *blocks)), separate_copies=True)
    return flat[: len(roots)], dict(zip(blocks, flat[len(roots) :], strict=True))


def _set_apart(roots: Sequence[Structure]) -> dict[Structure, Structure]:
    """Put a gate into each block that only renames a part which is also used elsewhere.

    Else the block would become that part, and restoring it would restore the other uses too.
    Two out of three of one member is a gate that `flatten` leaves alone.
    """
    parts = walk(*roots)
    uses = Counter(member for part in parts for member in flow_members(part))
    rebuilt: dict[Structure, Structure] = {}
    renames_shared: set[Structure] = set()
    for part in parts:
        members = [rebuilt[member] for member in members_of(part)]
        first, *others = set(flow_members(part)) or [None]
        if first and not others and (uses[first] > 1 or first in renames_shared):
            if isinstance(part, Block):
                members = [KOutOfN(2, (members[0],) * 3)]
            else:
                renames_shared.add(part)
        rebuilt[part] = with_members(part, members)
    return rebuilt
