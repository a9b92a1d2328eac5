"""Chooses what a drawing of a fault tree shows, and folds the rest."""

from __future__ import annotations

import heapq
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, TypeAlias, assert_never

from reldsl.model.components import Component
from reldsl.model.gates import inputs_of_xor, truth_of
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
    components_of,
    keyword_of,
    members_of,
    name_of,
)
from reldsl.results import Chart

Symbol: TypeAlias = Literal[
    "event", "house", "or", "and", "pand", "vote", "xor", "not", "other", "transfer", "more"
]
ProbabilityOf: TypeAlias = Callable[[Structure], float | None]

_MOST_COLUMNS, _MOST_LEVELS, _MOST_INPUTS = 13, 6, 7
_MOST_GATES_RANKED = 30
_COMMON_CAUSE = re.compile(r"common_cause\((.*)\)|common cause of (.*)")


@dataclass(eq=False)
class TreeNode:
    """An event or gate as drawn. `rule` stands in its symbol, and `remark` under it."""

    name: str
    probability: float | None
    symbol: Symbol
    rule: str = ""
    remark: str = ""
    inputs: list[TreeNode] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class FaultTreeChart(Chart):
    """The fault tree of each target, with the time of its probabilities if it has any."""

    trees: tuple[tuple[TreeNode, float | None], ...] = ()
    is_repaired: bool = False


def outline(root: Structure, probability_of: ProbabilityOf) -> TreeNode:
    """Open the gates level by level, the likeliest first, while the tree fits on a page."""
    top, columns, order = _node(root, probability_of), 1, count()
    waiting = [(1, 0.0, next(order), top, root)]
    opened: set[Structure] = set()
    while waiting:
        level, _, _, node, part = heapq.heappop(waiting)
        part = _inside(part)
        inputs = _inputs(part)
        if not inputs:
            continue
        room = min(_MOST_INPUTS if level > 1 else _MOST_COLUMNS, _MOST_COLUMNS - columns + 1)
        if part in opened or level >= _MOST_LEVELS or room < min(len(inputs), 3):
            size = len(components_of(part))
            node.remark = "drawn elsewhere" if part in opened else _counted(size, "event")
            node.symbol, node.rule = "transfer", ""
            continue
        opened.add(part)
        if len(inputs) > room:
            room = min(room, _MOST_INPUTS)
        shown = inputs if len(inputs) <= room else _likeliest(inputs, room - 1, probability_of)
        for one in shown:
            node.inputs.append(below := _node(one, probability_of))
            heapq.heappush(waiting, (level + 1, -(below.probability or 0), next(order), below, one))
        if hidden := len(inputs) - len(shown):
            node.inputs.append(TreeNode(f"{hidden:,} more", None, "more"))
        columns += len(node.inputs) - 1
    return top


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _inside(part: Structure) -> Structure:
    while isinstance(part, Block):
        part = part.structure
    return part


def _inputs(part: Structure) -> tuple[Structure, ...]:
    if isinstance(part, Component):
        return ()
    return inputs_of_xor(part) or members_of(part)


def _likeliest(
    inputs: tuple[Structure, ...], most: int, probability_of: ProbabilityOf
) -> tuple[Structure, ...]:
    """The likeliest inputs in their order. Too many to work out give the first ones."""
    if len(inputs) > _MOST_GATES_RANKED:
        return inputs[:most]
    places = heapq.nlargest(most, range(len(inputs)), key=lambda n: probability_of(inputs[n]) or 0)
    return tuple(inputs[place] for place in sorted(places))


def _node(part: Structure, probability_of: ProbabilityOf) -> TreeNode:
    inside = _inside(part)
    node = TreeNode(name_of(part), probability_of(part), *_symbol(inside))
    if isinstance(inside, Pool):
        node.name = node.name or inside.copies.name
        node.remark = f"{inside.copies.count:,} copies"
    elif isinstance(inside, Component) and inside is not part:
        node.remark = inside.name
    elif cause := _COMMON_CAUSE.fullmatch(node.name):
        node.name, node.remark = "common cause", f"of {cause[1] or cause[2]}"
    return node


def _symbol(part: Structure) -> tuple[Symbol, str]:
    match part:
        case Component():
            return "event" if truth_of(part) is None else "house", ""
        case KOutOfN():
            return ("xor", "") if inputs_of_xor(part) else _vote(part.need, len(part.members))
        case Pool():
            return _vote(part.need, part.copies.count)
        case Negation():
            return "not", ""
        case Standby() | Sharing():
            return "other", keyword_of(part)
        case Priority():
            return ("pand", "") if part.needs_all else ("other", "POR")
        case Network():
            return "other", "network"
        case Block():
            return _symbol(_inside(part))
        case _:
            assert_never(part)


def _vote(need: int, members: int) -> tuple[Symbol, str]:
    if need in (members, 1):
        return "or" if need == members else "and", ""
    return "vote", f"{members - need + 1}/{members}"
