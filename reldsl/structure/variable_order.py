"""Heuristic variable orders for decision diagrams. None of them is always good."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from reldsl.cancellation import checkpoint
from reldsl.structure.modules import Shape

Preference = Callable[[int, int, int], tuple[float, ...]]
"""Ranks a part, given how many of the inputs under it are still unplaced and already placed."""

_WIDEST_TO_RECONSIDER = 64
_FORCE_ROUNDS = 50


def orders(shape: Shape) -> Iterator[list[int]]:
    """Yield candidate orders of all the inputs. The one that is most often good comes first."""
    under = [1 << part for part in range(shape.inputs)]
    for _, members in shape.gates:
        under.append(0)
        for member in members:
            under[-1] |= under[member]
    uses = Counter(member for _, members in shape.gates for member in members)

    def inputs_then_large(part: int, new: int, old: int) -> tuple[float, ...]:
        return part >= shape.inputs, -new - old, -uses[part]

    def most_placed(part: int, new: int, old: int) -> tuple[float, ...]:
        return -old / (new + old), new, -uses[part]

    yield _depth_first(shape, under, most_placed)
    yield _depth_first(shape, under, inputs_then_large)
    yield (as_written := _depth_first(shape, under, lambda part, new, old: ()))
    yield (large_first := _depth_first(shape, under, lambda part, new, old: (-new - old,)))
    yield _depth_first(shape, under, lambda part, new, old: (new, -uses[part]))
    yield _force_order(shape, large_first)
    yield _force_order(shape, as_written)


def _depth_first(shape: Shape, under: list[int], preference: Preference) -> list[int]:
    order: list[int] = []
    unplaced = under[shape.top]

    def rank(part: int) -> tuple[float, ...]:
        new = (under[part] & unplaced).bit_count()
        return preference(part, new, under[part].bit_count() - new)

    def in_turn(members: tuple[int, ...]) -> Iterator[int]:
        checkpoint()
        # The ranks change only when an input under several of the members is placed.
        common = _in_several(members, under) if len(members) <= _WIDEST_TO_RECONSIDER else 0
        while waiting := [part for part in members if under[part] & unplaced]:
            common &= unplaced
            for part in sorted(waiting, key=rank):
                if under[part] & unplaced:
                    yield part
                if under[part] & common:
                    break

    path = [in_turn(shape.members(shape.top))]
    while path:
        part = next(path[-1], None)
        if part is None:
            path.pop()
        elif part < shape.inputs:
            order.append(part)
            unplaced &= ~under[part]
        else:
            path.append(in_turn(shape.members(part)))
    return order


def _in_several(members: tuple[int, ...], under: list[int]) -> int:
    """The inputs that are under more than one of the members, as bits."""
    seen = several = 0
    for member in members:
        several |= seen & under[member]
        seen |= under[member]
    return several


def _force_order(shape: Shape, start: list[int]) -> list[int]:
    """Aloul's FORCE: move each part to the mean of the centres of the gates that it touches."""
    place = np.zeros(shape.top + 1)
    place[start] = np.arange(shape.inputs)
    touches = []
    for number, (_, members) in enumerate(shape.gates):
        place[shape.inputs + number] = place[list(members)].mean()
        touches += [(number, part) for part in (shape.inputs + number, *members)]
    gates, parts = np.array(touches).T
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, place[parts]) / np.bincount(gates)
        pulled = np.bincount(parts, centres[gates]) / np.bincount(parts)
        place[np.argsort(pulled, kind="stable")] = np.arange(len(place))
    order: list[int] = np.argsort(place[: shape.inputs]).tolist()
    return order
