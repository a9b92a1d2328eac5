"""Declares the like events of a large tree in lists, which are much quicker to compile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.lazy import lazy_pattern

_PLAIN_EVENT = lazy_pattern(
    r"event (\w+) ~ (probability\(fails = |exponential\()([0-9][0-9.e-]*)\)"
)
# A line for each event is easier to read and edit, so a small tree keeps them.
_FEWEST_EVENTS = 200

_Cell = tuple[str, str, int]
"""The name of an event, its number, and the width of their column."""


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
    row: list[_Cell] = []
    opening, used = "", 0
    for line, event in zip(lines, events, strict=True):
        name, law, number = event.groups() if event else ("", "", "")
        size = max(len(name), len(number)) + len(", ")
        if row and (law != opening or used + size > width):
            yield from _declared(row, opening)
            row = []
        if event:
            opening, used = law, (used if row else len(f"event ~ {law}[")) + size
            row.append((name, number, size))
        else:
            yield line
    if row:
        yield from _declared(row, opening)


def _declared(row: Sequence[_Cell], law: str) -> list[str]:
    """One statement for the events, with each number below its name."""
    names = "".join([f"{name},".ljust(size) for name, _, size in row]).rstrip(", ")
    numbers = "".join([f"{number},".ljust(size) for _, number, size in row]).rstrip(", ")
    if not row[1:]:
        return [f"event {names} ~ {law}{numbers})"]
    return [f"event {names} ~ {law}[", f"      {numbers}])"]
