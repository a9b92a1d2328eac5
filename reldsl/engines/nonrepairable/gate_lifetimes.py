"""The time at which a gate fails: an order statistic of its members', found as they come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar, assert_never, cast

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Floats
from reldsl.model.components import Component
from reldsl.model.structures import KOutOfN, Structure, as_static

_DEEPEST_NETWORK = 12

Marks: TypeAlias = "NDArray[np.signedinteger[Any]] | np.signedinteger[Any]"

MEMBERS_HELD = 16
"""A series or parallel gate replaces so many members by their outcome, to keep memory flat."""

Row = TypeVar("Row", bound=NDArray[Any])


def arrays_held(need: int, count: int) -> int:
    """How many arrays a `OrderStatistic` of `need` out of `count` keeps in memory."""
    depth = min(need, count - need + 1)
    return depth if depth <= _DEEPEST_NETWORK else 2 * count


class OrderStatistic:
    """Finds the elementwise `need`-th largest of `count` arrays, which it leaves unchanged.

    Near either end, a network of minima and maxima keeps just the few that can still matter.
    """

    def __init__(self, need: int, count: int) -> None:
        self._rank, self._left = count - need + 1, count
        self._depth = min(need, self._rank)
        from_below = self._rank <= need
        self._nearer, self._farther = (np.minimum, np.maximum)[:: 1 if from_below else -1]
        self._kept: list[Floats] = []
        self._owns_first = False

    def add(self, values: Floats) -> None:
        """Take in the next array."""
        kept, nearer, farther = self._kept, self._nearer, self._farther
        self._left -= 1
        if not kept or self._depth > _DEEPEST_NETWORK:
            kept.append(values)
            return
        known, first_needed = len(kept), self._depth - 1 - self._left
        if known < self._depth:
            kept.append(farther(kept[-1], values))
        spare = None
        for place in range(known - 1, max(first_needed, 1) - 1, -1):
            spare = farther(kept[place - 1], values, out=spare)
            nearer(kept[place], spare, out=kept[place])
        if first_needed <= 0:
            kept[0] = nearer(kept[0], values, out=kept[0] if self._owns_first else None)
            self._owns_first = True

    def result(self) -> Floats:
        """The order statistic, once all arrays are added."""
        if self._depth <= _DEEPEST_NETWORK:
            return self._kept[-1]
        by_run = np.stack(self._kept, axis=1)
        by_run.partition(self._rank - 1, axis=1)
        return by_run[:, self._rank - 1].copy()


class Failures(NamedTuple):
    """When a part fails in each run. The lowest bits of a mark name the cause.

    Of the components that fail at that very instant, the one with the highest mark takes the
    blame. The upper bits are random wherever ties can happen, so ties are shared equally.

    Triggered failures of one instant are no tie: they come in the order of their `turns`. Any
    other failure has turn 0, and None stands for that in all runs.
    """

    times: Floats
    marks: Marks
    turns: Floats | None = None


class TimedGate:
    """Finds a k-out-of-n gate's failure times and causes from those of its members."""

    def __init__(self, need: int, count: int) -> None:
        self._need, self._is_series = need, need == count
        self._members: list[Failures] = []

    def add(self, member: Failures) -> None:
        """Take in the failures of the next member."""
        if len(self._members) == MEMBERS_HELD and (self._is_series or self._need == 1):
            self._members = [self.result()]
        self._members.append(member)

    def result(self) -> Failures:
        """The gate's failures, from the members added so far."""
        members, turns = self._members, None
        moments = [member.times for member in members]
        times = decisive = self._decisive(moments)
        if any(member.turns is not None for member in members):
            moments = [_turns_at(times, member) for member in members]
            turns = decisive = self._decisive(moments)
        pairs = zip(moments, members, strict=True)
        candidates = ((moment == decisive) * member.marks for moment, member in pairs)
        marks = next(candidates)
        for candidate in candidates:
            np.maximum(marks, candidate, out=marks)
        return Failures(times, marks, turns)

    def _decisive(self, moments: list[Floats]) -> Floats:
        """Of the members' times or turns, the one at which the gate fails."""
        selection = OrderStatistic(len(moments) if self._is_series else self._need, len(moments))
        for moment in moments:
            selection.add(moment)
        return selection.result()


def _turns_at(instants: Floats, part: Failures) -> Floats:
    """The part's turn at each instant. It is infinite where the part fails at another time."""
    otherwise = np.where(part.times < instants, -np.inf, np.inf)
    return np.where(part.times == instants, 0.0 if part.turns is None else part.turns, otherwise)


def gate_lifetime(gate: Structure, known: Mapping[Structure, Row]) -> Row:
    """The gate's lifetime from those of its members; or whether it works, from whether they do."""
    part = as_static(gate)
    match part:
        case Component():
            return known[part]
        case KOutOfN():
            selection = OrderStatistic(part.need, len(part.members))
            for member in part.members:
                selection.add(known[member])
            return cast(Row, selection.result())
        case _:
            assert_never(part)
