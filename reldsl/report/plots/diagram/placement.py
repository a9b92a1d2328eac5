"""Lays out a block diagram: places the boxes of the tree from `folding.py`, and wires them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, assert_never

from reldsl.model.components import Component
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    keyword_of,
)
from reldsl.report import rounding
from reldsl.report.plots.axes import brief
from reldsl.report.plots.diagram.folding import Box, Node, PartStatistics, box_of
from reldsl.report.plots.diagram.network_placement import network
from reldsl.report.plots.diagram.shapes import (
    DETAIL_SIZE,
    NAME_SIZE,
    Dot,
    Drawing,
    Panel,
    Shape,
    TextLabel,
    moved,
    width_of,
    wire,
)

_LONGEST_NAME = 28
_LEAD_WIRE_LENGTH = 9.0
_GAP = 7.0
_ROW_GAP = 22.0
_SWITCH = 22.0
_STACK_OFFSET = 2.5
_PADDING, _CAPTION = 7.0, 16.0
_TERMINAL = 16.0


@dataclass(frozen=True)
class Layout:
    """Turns a folded structure into shapes.

    `shaded` says whether boxes show their share of failures.
    """

    statistics: PartStatistics
    shaded: bool

    def whole(self, top: Node, max_width: float) -> Drawing:
        """The diagram between its two terminals. The title names the outermost block."""
        is_block = isinstance(top.parts[0], Block) and top.children
        inner = self._node(top.children[0] if is_block else top, max_width - 2 * _TERMINAL)
        start, end = (2.0, inner.entry), (inner.width + 2 * _TERMINAL - 2, inner.exit)
        leads = wire(start, (_TERMINAL, inner.entry)), wire((end[0] - _TERMINAL + 2, end[1]), end)
        shapes = (*inner.at(_TERMINAL, 0), *leads, Dot((start,)), Dot((end,)))
        return inner._replace(width=inner.width + 2 * _TERMINAL, shapes=shapes)

    def _node(self, node: Node, max_width: float) -> Drawing:
        part = node.parts[0]
        if not node.children:
            return self._box(box_of(node, self.statistics))
        if isinstance(part, KOutOfN) and part.is_series:
            return _series(
                [self._node(child, max_width - 2 * _LEAD_WIRE_LENGTH) for child in node.children],
                max_width,
            )
        taken = 2 * _PADDING if isinstance(part, Block) else 2 * _LEAD_WIRE_LENGTH + 50
        members = [self._node(child, max_width - taken) for child in node.children]
        match part:
            case Network():
                return network(members, part.links)
            case Block():
                shared = self.statistics.is_shared(part)
                words = [
                    brief(part.name, 40),
                    self.statistics.capacity_text(part),
                    "shared" * shared,
                ]
                caption = " · ".join(filter(None, words))
                return _framed(members[0], caption, "frame", shared)
            case KOutOfN() | Standby() | Sharing():
                switched = _spares(node, part.need) if isinstance(part, Standby) else []
                drawing = _parallel(members, switched)
                if part.need > 1:
                    drawing = _with_vote(drawing, f"{part.need:,} of {len(part.members):,}")
                if isinstance(part, KOutOfN):
                    return drawing
                return _framed(drawing, _caption(part), "group")
            case Negation():
                raise TypeError("a target with a Negation is drawn as a fault tree")
            case Priority():
                order = (
                    "if all fail, from the top down"
                    if part.needs_all
                    else "if the top one fails first"
                )
                return _framed(
                    _parallel(members, []), f"{keyword_of(part)}: fails {order}", "group"
                )
            case Component() | Pool():
                raise TypeError("a part without members is drawn as a box")
            case _:
                assert_never(part)

    def _box(self, box: Box) -> Drawing:
        name = brief(box.name, _LONGEST_NAME)
        share = "largest " * box.is_largest + percent(box.share)
        detail = " · ".join([*box.details, *[share] * self.shaded])
        width = max(width_of(name, NAME_SIZE), width_of(detail, DETAIL_SIZE), 26) + 12
        height, lift = 26.0 if detail else 20.0, _STACK_OFFSET * box.stack
        shapes: list[Shape] = [
            Panel(((x, lift - x), (width + x, height + lift - x)), "box", box.share, box.shared)
            for x in ([lift, 0.0] if box.stack else [0.0])
        ]
        middle = lift + height / 2
        lines = [(name, NAME_SIZE, -4.5), (detail, DETAIL_SIZE, 6.0)]
        for text, size, drop in lines if detail else [(name, NAME_SIZE, 0.0)]:
            shapes.append(TextLabel(((width / 2, middle + drop),), text, size, on_panel=True))
        return Drawing(width + lift, height + lift, middle, middle, tuple(shapes))


def percent(share: float) -> str:
    """A share as a diagram writes it, with two digits."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{rounding.plain(100 * share, 2)}%"


def _spares(node: Node, need: int) -> list[int]:
    """The positions of the children whose members all start as spares."""
    before, spares = 0, []
    for position, child in enumerate(node.children):
        spares += [position] * (before >= need)
        before += len(child.parts)
    return spares


def _caption(group: Standby | Sharing) -> str:
    if isinstance(group, Sharing):
        return f"load sharing, exponent {rounding.plain(group.exponent)}"
    words = {0.0: "cold standby", 1.0: "hot standby"}
    caption = words.get(group.dormancy, f"standby, dormancy {rounding.plain(group.dormancy)}")
    return caption + f", switch {rounding.plain(group.switch)}" * (group.switch < 1)


def _row(members: Sequence[Drawing]) -> Drawing:
    shapes: list[Shape] = []
    x = level = top = bottom = 0.0
    for member in members:
        if x:
            shapes.append(wire((x, level), (x + 1.4 * _LEAD_WIRE_LENGTH, level)))
            x += 1.4 * _LEAD_WIRE_LENGTH
        y = level - member.entry
        shapes += member.at(x, y)
        x, level = x + member.width, y + member.exit
        top, bottom = min(top, y), max(bottom, y + member.height)
    return Drawing(x, bottom - top, -top, level - top, tuple(moved(shapes, 0, -top)))


def _series(members: Sequence[Drawing], max_width: float) -> Drawing:
    """A chain that is too long goes on in the next row, as text does."""
    lines: list[list[Drawing]] = [[]]
    for member in members:
        used = sum(other.width + 1.4 * _LEAD_WIRE_LENGTH for other in lines[-1])
        if lines[-1] and used + member.width > max_width - 2 * _LEAD_WIRE_LENGTH:
            lines.append([])
        lines[-1].append(member)
    rows = [_row(line) for line in lines]
    if len(rows) == 1:
        return rows[0]
    width = max(row.width for row in rows) + 3 * _LEAD_WIRE_LENGTH
    shapes: list[Shape] = [wire((0, rows[0].entry), (1.5 * _LEAD_WIRE_LENGTH, rows[0].entry))]
    y = 0.0
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        shapes += row.at(1.5 * _LEAD_WIRE_LENGTH, y)
        end, level = 1.5 * _LEAD_WIRE_LENGTH + row.width, y + row.exit
        y += row.height + _ROW_GAP
        if following is None:
            shapes.append(wire((end, level), (width, level)))
            break
        turn, lane, entry = end + _LEAD_WIRE_LENGTH, y - _ROW_GAP / 2, y + following.entry
        back = wire((end, level), (turn, level), (turn, lane), (turn / 2, lane))
        shapes.append(back._replace(arrow=True))
        shapes.append(
            wire((turn / 2, lane), (4, lane), (4, entry), (1.5 * _LEAD_WIRE_LENGTH, entry))
        )
    return Drawing(width, y - _ROW_GAP, rows[0].entry, level, tuple(shapes))


def _parallel(members: Sequence[Drawing], switched: Sequence[int]) -> Drawing:
    """Members between two rails. Those that are `switched` wait behind an open switch."""
    left = _LEAD_WIRE_LENGTH + _SWITCH * bool(switched)
    widest = max(member.width for member in members)
    width = left + widest + _LEAD_WIRE_LENGTH
    shapes: list[Shape] = []
    entries, exits, y = [], [], 0.0
    for position, member in enumerate(members):
        x = left + (widest - member.width) / 2
        entry, leaving = y + member.entry, y + member.exit
        shapes += [*member.at(x, y), wire((x + member.width, leaving), (width, leaving))]
        if position in switched:
            shapes += [wire((0, entry), (8, entry), (21, entry - 7)), Dot(((8, entry),))]
        shapes.append(wire((_SWITCH if position in switched else 0, entry), (x, entry)))
        entries.append(entry)
        exits.append(leaving)
        y += member.height + _GAP
    shapes += [wire((0, entries[0]), (0, entries[-1])), wire((width, exits[0]), (width, exits[-1]))]
    return Drawing(width, y - _GAP, _middle(entries), _middle(exits), tuple(shapes))


def _middle(levels: Sequence[float]) -> float:
    """Halfway along a rail, or level with a member that is nearly there."""
    middle = (levels[0] + levels[-1]) / 2
    nearest = min(levels, key=lambda level: abs(level - middle))
    return nearest if abs(nearest - middle) < 6 else middle


def _with_vote(inner: Drawing, rule: str) -> Drawing:
    left, y = inner.width + 6, inner.exit
    right = left + width_of(rule, DETAIL_SIZE + 0.5) + 10
    vote = (
        wire((inner.width, y), (left, y)),
        Panel(((left, y - 7.5), (right, y + 7.5)), "vote"),
        TextLabel((((left + right) / 2, y),), rule, DETAIL_SIZE + 0.5, on_panel=True),
    )
    return inner._replace(width=right, shapes=(*inner.shapes, *vote))


def _framed(
    inner: Drawing, caption: str, role: Literal["frame", "group"], shared: bool = False
) -> Drawing:
    width = max(inner.width, width_of(caption, DETAIL_SIZE + 0.5)) + 2 * _PADDING
    height, x = inner.height + _CAPTION + _PADDING, (width - inner.width) / 2
    entry, leaving = inner.entry + _CAPTION, inner.exit + _CAPTION
    shapes = (
        Panel(((0, 0), (width, height)), role, shared=shared),
        TextLabel(((_PADDING, _CAPTION / 2 + 0.5),), caption, DETAIL_SIZE + 0.5, "left"),
        wire((0, entry), (x, entry)),
        wire((x + inner.width, leaving), (width, leaving)),
        *inner.at(x, _CAPTION),
    )
    return Drawing(width, height, entry, leaving, shapes)
