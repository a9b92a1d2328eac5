"""Turns the paths written in `network(...)` into a checked network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reldsl.diagnostics import Span, error
from reldsl.model.structures import Network, Structure, distances_from

TERMINALS = {"in": Network.IN, "out": Network.OUT}


@dataclass(frozen=True)
class Stop:
    """A place on a path: a member, or else `Network.IN` or `Network.OUT`."""

    at: Structure | int
    span: Span


@dataclass(frozen=True)
class Path:
    """A path as written in `network(...)`: its stops, and the arrows between them."""

    stops: tuple[Stop, ...]
    arrows: tuple[str, ...]


def network_of(paths: Sequence[Path]) -> Network:
    """Join paths into a network. Every member must lie on a path from `in` to `out`."""
    first_mention: dict[Structure, Stop] = {}
    for stop in (stop for path in paths for stop in path.stops):
        if not isinstance(stop.at, int):
            first_mention.setdefault(stop.at, stop)
    positions = {member: position for position, member in enumerate(first_mention)}

    def position(stop: Stop) -> int:
        return stop.at if isinstance(stop.at, int) else positions[stop.at]

    links: dict[tuple[int, int], None] = {}
    for path in paths:
        for start, arrow, end in zip(path.stops, path.arrows, path.stops[1:], strict=False):
            links |= dict.fromkeys(_links(position(start), position(end), arrow, end.span))
    from_in = distances_from(Network.IN, links)
    to_out = distances_from(Network.OUT, ((end, start) for start, end in links))
    if Network.OUT not in from_in:
        hint = "write whole paths, as in `network(in -> A -> out, in -> B -> out)`"
        raise error("broken-network", "no path leads from `in` to `out`", hint)
    for member, stop in first_mention.items():
        if positions[member] not in from_in or positions[member] not in to_out:
            message = f"`{stop.span.text}` lies on no path from `in` to `out`"
            hint = "add the link that is missing, or turn an arrow round"
            raise error("broken-network", message, hint, stop.span)
    return Network(tuple(first_mention), tuple(links))


def _links(start: int, end: int, arrow: str, span: Span) -> list[tuple[int, int]]:
    ways = [(start, end), (end, start)] if arrow == "<->" else [(start, end)]
    ways = [(a, b) for a, b in ways if a != Network.OUT and b != Network.IN and a != b]
    if not ways:
        message = "this link leads nowhere new"
        hint = "links lead away from `in`, toward `out`, and between different members"
        raise error("broken-network", message, hint, span)
    if (Network.IN, Network.OUT) in ways:
        message = "`in` leads straight to `out`, so the network could never fail"
        raise error("broken-network", message, "put a component between them", span)
    return ways
