"""Declares the like events of a large tree in lists, which are much quicker to compile."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

_PLAIN_EVENT = re.compile(r"event (\w+) ~ (probability\(fails = |exponential\()([0-9][0-9.e-]*)\)")
# A line for each event is easier to read and edit, so a small tree keeps them.
_FEWEST_EVENTS = 200


def with_event_lists(lines: Sequence[str], width: int) -> Iterator[str]:
    """The lines, with neighbouring events that differ only in one number declared together.

    An event with a comment above it keeps its own line.
    """
    events = [
        None if above.startswith("#") else _PLAIN_EVENT.fullmatch(line)
        for above, line in zip(["", *lines], lines, strict=False)
    ]
    if sum(map(bool, events)) < _FEWEST_EVENTS:
        yield from lines
        return
    row: list[re.Match[str]] = []
    used = 0
    for line, event in zip(lines, events, strict=True):
        cell = _cell_width(event) if event else 0
        if row and not (event and event[2] == row[0][2] and used + cell <= width):
            yield from _declared(row)
            row = []
        if event:
            used = (used if row else len(f"event ~ {event[2]}[")) + cell
            row.append(event)
        else:
            yield line
    if row:
        yield from _declared(row)


def _cell_width(event: re.Match[str]) -> int:
    return max(len(event[1]), len(event[3])) + len(", ")


def _declared(row: Sequence[re.Match[str]]) -> Iterator[str]:
    """One statement for the events, with each number below its name."""
    if not row[1:]:
        yield row[0][0]
        return
    names, numbers = (
        "".join(f"{event[field]},".ljust(_cell_width(event)) for event in row).rstrip(", ")
        for field in (1, 3)
    )
    yield f"event {names} ~ {row[0][2]}["
    yield f"      {numbers}])"
