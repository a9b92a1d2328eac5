"""Lays a network out in columns, so that no link passes behind a member."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import TypeAlias

from reldsl.model.structures import Network, distances_from
from reldsl.report.plots.diagram.shapes import Dot, Drawing, Point, Shape, Wire

_Link: TypeAlias = tuple[int, int]
_Stop: TypeAlias = int | tuple[_Link, int]
"""A member or a terminal, or else the place where a link passes through a column."""

_COLUMN_GAP = 30.0
_ROW_GAP = 16.0
_SWEEPS = 4
_TERMINAL = Drawing(0, 0, 0, 0, (Dot(((0, 0),)),))
_PASSAGE = Drawing(0, 8, 4, 4, ())


def network(members: Sequence[Drawing], links: Sequence[_Link]) -> Drawing:
    """Lay out the drawings of a network's members in columns, and draw its links.

    Two-way links between members equally far from `in` stand upright, if they all can.
    """
    distance, present = distances_from(Network.IN, links), set(links)
    bridges = _bridges(present, distance)
    level = distance | {bridge: distance[bridge] - 1 for bridge in bridges}
    upright = {(a, b) for a, b in links if (b, a) in present and level[a] == level[b]}
    columns, routes = _arranged([link for link in links if link not in upright], level)
    _put_between(bridges, columns)
    if not _are_neighbours(upright, columns):
        upright = set()
        columns, routes = _arranged(links, distance)
    sheet = _Sheet(columns, members)
    shapes = [
        shape for stop in sheet.corners for shape in sheet.drawing(stop).at(*sheet.corners[stop])
    ]
    for (start, end), route in routes.items():
        points = sheet.through(route)
        shapes.append(Wire(points))
        # Heads sit on the slant, since several links may share the level stretch beside a member.
        if (start, end) in present and end != Network.OUT:
            shapes.append(Wire(points[-3:-1], arrow=True))
        if (end, start) in present:
            shapes.append(Wire(points[2:0:-1], arrow=True))
    shapes += [sheet.upright(start, end) for start, end in sorted(upright)]
    return Drawing(sheet.width, sheet.height, sheet.height / 2, sheet.height / 2, tuple(shapes))


def _bridges(links: set[_Link], distance: dict[int, int]) -> dict[int, set[int]]:
    """Members that only join two others both ways, with those two."""
    touching = defaultdict(set)
    for link in links:
        for stop in link:
            touching[stop].add(link)
    bridges = {}
    for stop, own in touching.items():
        ends = {end for link in own for end in link} - {stop}
        if len(own) == 4 and [distance[end] for end in ends] == [distance[stop] - 1] * 2:
            bridges[stop] = ends
    return bridges


def _put_between(bridges: dict[int, set[int]], columns: Sequence[list[_Stop]]) -> None:
    for column in columns:
        for bridge, ends in bridges.items():
            if {bridge, *ends} <= set(column):
                column.remove(bridge)
                column.insert(max(map(column.index, ends)), bridge)


def _are_neighbours(links: set[_Link], columns: Sequence[Sequence[_Stop]]) -> bool:
    touching = {pair for column in columns for pair in pairwise(column)}
    return all(link in touching or link[::-1] in touching for link in links)


def _forward(links: Sequence[_Link], distance: dict[int, int]) -> list[_Link]:
    """Each joined pair once, turned where needed so that no cycle is left."""
    beyond: dict[int, set[int]] = {stop: {stop} for stop in distance}
    forward: dict[_Link, None] = {}
    for link in sorted(links, key=lambda link: distance[link[1]] <= distance[link[0]]):
        start, end = link[::-1] if link[0] in beyond[link[1]] else link
        forward[start, end] = None
        for reached in beyond.values():
            if start in reached:
                reached |= beyond[end]
    return list(forward)


def _arranged(
    links: Sequence[_Link], distance: dict[int, int]
) -> tuple[list[list[_Stop]], dict[_Link, list[_Stop]]]:
    forward = _forward(links, distance)
    before: dict[int, list[int]] = {stop: [] for stop in distance}
    for start, end in forward:
        before[end].append(start)
    rank: dict[int, int] = {}
    for stop in TopologicalSorter(before).static_order():
        rank[stop] = max((rank[start] + 1 for start in before[stop]), default=distance[stop])
    rank[Network.OUT] = 1 + max(rank[stop] for stop in rank if stop != Network.OUT)
    columns: list[list[_Stop]] = [[] for _ in range(rank[Network.OUT] + 1)]
    for stop in sorted(distance):
        columns[rank[stop]].append(stop)
    routes: dict[_Link, list[_Stop]] = {}
    for link in forward:
        passages = [(link, column) for column in range(rank[link[0]] + 1, rank[link[1]])]
        routes[link] = [link[0], *passages, link[1]]
        for passage in passages:
            columns[passage[1]].append(passage)
    _untangle(columns, [pair for route in routes.values() for pair in pairwise(route)])
    return columns, routes


def _untangle(columns: list[list[_Stop]], steps: Sequence[tuple[_Stop, _Stop]]) -> None:
    """Move each stop toward the mean height of its neighbours, from each side in turn."""
    for sweep in range(2 * _SWEEPS + 1):
        neighbours: dict[_Stop, list[_Stop]] = defaultdict(list)
        for left, right in steps:
            neighbours[left if sweep % 2 else right].append(right if sweep % 2 else left)
        height: dict[_Stop, float] = {}
        for column in columns[:: -1 if sweep % 2 else 1]:
            pulls = {
                stop: fmean([height[other] for other in neighbours[stop]] or [_level(n, column)])
                for n, stop in enumerate(column)
            }
            column.sort(key=pulls.__getitem__)
            height |= {stop: _level(n, column) for n, stop in enumerate(column)}


def _level(position: int, column: Sequence[_Stop]) -> float:
    return position - (len(column) - 1) / 2


class _Sheet:
    """Where each stop lies, and the left and right edges of its column."""

    def __init__(self, columns: Sequence[Sequence[_Stop]], members: Sequence[Drawing]) -> None:
        self._members = members
        # A passage is as tall as a box, so that links run level beside the members.
        self._least = min(member.height for member in members)
        heights = [sum(self._slot(stop) for stop in column) for column in columns]
        self.height = max(heights) - _ROW_GAP
        self.corners: dict[_Stop, Point] = {}
        self._edges: dict[_Stop, tuple[float, float]] = {}
        x = 0.0
        for column, height in zip(columns, heights, strict=True):
            width = max((self.drawing(stop).width for stop in column), default=0.0)
            y = (self.height - height) / 2
            for stop in column:
                drawing, slot = self.drawing(stop), self._slot(stop)
                self.corners[stop] = (
                    x + (width - drawing.width) / 2,
                    y + (slot - drawing.height) / 2,
                )
                self._edges[stop] = x, x + width
                y += slot
            x += width + _COLUMN_GAP
        self.width = x - _COLUMN_GAP

    def drawing(self, stop: _Stop) -> Drawing:
        if isinstance(stop, tuple):
            return _PASSAGE
        return _TERMINAL if stop < 0 else self._members[stop]

    def _slot(self, stop: _Stop) -> float:
        return max(self.drawing(stop).height, self._least) + _ROW_GAP

    def through(self, route: Sequence[_Stop]) -> tuple[Point, ...]:
        """Links slant only between columns, where there is nothing to cross but other links."""
        points: list[Point] = []
        for left, right in pairwise(route):
            (x, y), start = self.corners[left], self.drawing(left)
            points += [(x + start.width, y + start.exit), (self._edges[left][1], y + start.exit)]
            (x, y), end = self.corners[right], self.drawing(right)
            points += [(self._edges[right][0], y + end.entry), (x, y + end.entry)]
        return tuple(points)

    def upright(self, start: int, end: int) -> Shape:
        x = fmean(self._edges[start])
        downward = self.corners[start][1] < self.corners[end][1]
        leaves = self.corners[start][1] + self.drawing(start).height * downward
        arrives = self.corners[end][1] + self.drawing(end).height * (not downward)
        return Wire(((x, leaves), (x, arrives)), arrow=True)
